"""BLE sensors for the stand-in BlueZ. Each sends one packet a tick, far faster than real time."""

from device.simulated_ecg import simulated_counts
from tests.standins.frames import bitalino_frame, cut, movesense_packet, patch_frame, polar_frame

COUNTS = simulated_counts(20).astype(int)


def _signal(first, samples, step=1):
    return COUNTS.take(range(first * step, (first + samples) * step, step), axis=0, mode="wrap")


class Sensor:
    """`packet` numbers the next one; adding to it loses some. `stalled` sends nothing, silently."""

    advertises = True
    starts_itself = False

    def __init__(self, name, address):
        self.name, self.address = name, address
        self.connected = self.streaming = self.stalled = False
        self.must_drop = self.needs_pairing = False
        self.refusal = None
        self.packet = self.connections = 0
        self.written = []

    def connect(self, connected):
        self.connections += connected and not self.connected
        self.connected, self.stalled = connected, False
        self.streaming = connected and self.starts_itself

    def notifications(self):
        if not self.streaming or self.stalled:
            return []
        self.packet += 1
        return [(list(self.characteristics)[1], value) for value in self.values(self.packet - 1)]


class Polar(Sensor):
    advertises = False
    service = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
    control = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
    START, STOP = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00"), bytes.fromhex("03 00")

    def __init__(self, name="Polar H10 1A2B3C4D", address="A0:9E:1A:00:00:01"):
        super().__init__(name, address)
        self.characteristics = {
            self.control: ["read", "write", "indicate"],
            "fb005c82-02e7-f387-1cad-8acd2d8df0c8": ["notify"],
        }

    def command(self, value):
        status = 0 if value == self.STOP else self.refusal or (0 if value == self.START else 5)
        self.streaming = value == self.START and not status
        return [(self.control, bytes([0xF0, value[0], 0, status, 0]))]

    def values(self, packet):
        last_ns = 599_616_000 * 10**9 + round((73 * packet + 72) * 1e9 / 130.17)
        return [polar_frame(last_ns, (_signal(73 * packet, 73, 4)[:, 0] - 2048) * 2.5)]


class Movesense(Sensor):
    service = "34802252-7185-4d5d-b431-630e7050e8f0"
    data = "34800002-7185-4d5d-b431-630e7050e8f0"

    def __init__(self, name="Movesense 2101", address="0C:8C:DC:00:00:02"):
        super().__init__(name, address)
        self.characteristics = {
            "34800001-7185-4d5d-b431-630e7050e8f0": ["write"],
            self.data: ["notify"],
        }

    def command(self, value):
        self.reference = value[1]
        self.streaming = value[0] == 1 and value[2:] == b"/Meas/ECG/512" and not self.refusal
        return [(self.data, bytes([1, value[1]]) + (self.refusal or 200).to_bytes(2, "little"))]

    def values(self, packet):
        counts = (_signal(16 * packet, 16)[:, 0] - 2048) * 7
        return [movesense_packet(self.reference, int(packet * 31.25), counts)]


class UartPatch(Sensor):
    starts_itself = True
    service = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"

    def __init__(self, name="Patch", address="C0:00:00:00:00:03", swapped=False):
        super().__init__(name, address)
        write, notify = (3, 2) if swapped else (2, 3)
        self.characteristics = {
            f"6e40000{write}-b5a3-f393-e0a9-e50e24dcca9e": ["write", "write-without-response"],
            f"6e40000{notify}-b5a3-f393-e0a9-e50e24dcca9e": ["notify"],
        }

    def values(self, packet):
        return cut(patch_frame(64 * packet, _signal(64 * packet, 64)), 20)


class Bitalino(Sensor):
    service = "c566488a-0882-4e1b-a6d0-0b717e652234"

    def __init__(self, name="BITalino-0A-1B", address="20:16:00:00:00:05"):
        super().__init__(name, address)
        self.characteristics = {
            "4051eb11-bf0a-4c74-8730-a48f4193fcea": ["write"],
            "40fdba6b-672e-47c4-808a-e529adff3633": ["notify"],
        }

    def command(self, value):
        self.streaming = value == b"\x09"
        return []

    def values(self, packet):
        rows = enumerate(_signal(60 * packet, 60)[:, :1] // 4, 60 * packet)
        return cut(b"".join(bitalino_frame(*row) for row in rows), 20)


class Lamp(Sensor):
    service = "0000180f-0000-1000-8000-00805f9b34fb"

    def __init__(self, name="Lamp", address="D0:00:00:00:00:04"):
        super().__init__(name, address)
        self.characteristics = {"00002a19-0000-1000-8000-00805f9b34fb": ["read"]}
