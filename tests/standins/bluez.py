"""Enough of BlueZ, on a private dbus-daemon, for unpatched bleak to scan, connect and stream."""

import asyncio
import subprocess
import threading
from contextlib import contextmanager

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

ADAPTER = "/org/bluez/hci0"
DEVICE, CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
DAEMON, PROPERTIES = "org.freedesktop.DBus", "org.freedesktop.DBus.Properties"
CONFIGURATION = """<busconfig><listen>unix:path={}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow user="*"/><allow own="*"/>
<allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
TICK_S = 0.01


@contextmanager
def private_bus(folder):
    """The address of a bus of our own."""
    (folder / "bus.conf").write_text(CONFIGURATION.format(folder / "bus"))
    command = ["dbus-daemon", f"--config-file={folder / 'bus.conf'}", "--nofork", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
        try:
            assert daemon.stdout.readline().startswith(b"unix:"), "dbus-daemon did not start"
            yield f"unix:path={folder / 'bus'}"
        finally:
            daemon.terminate()


class Bluez:
    """Serves `sensors` (see sensors.py) from a thread of its own."""

    def __init__(self, address, sensors, powered=True):
        self._address = address
        self._sensors = {f"{ADAPTER}/dev_{s.address.replace(':', '_')}": s for s in sensors}
        self._objects = {
            ADAPTER: {
                "org.bluez.Adapter1": {
                    "Powered": Variant("b", powered),
                    "Roles": Variant("as", ["central"]),
                }
            }
        }
        for path, sensor in self._sensors.items():
            self._add(path, sensor)
        self._discovering = False
        self._notifying = set()
        self._ready = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)

    def __enter__(self):
        self._thread.start()
        assert self._ready.wait(10)
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()

    def _add(self, path, sensor):
        self._objects[path] = {
            DEVICE: {
                "Address": Variant("s", sensor.address),
                "Name": Variant("s", sensor.name),
                "Alias": Variant("s", sensor.name),
                "Adapter": Variant("o", ADAPTER),
                "UUIDs": Variant("as", [sensor.service] * (sensor.advertises or sensor.connected)),
                "Paired": Variant("b", False),
                "Connected": Variant("b", sensor.connected),
                "ServicesResolved": Variant("b", sensor.connected),
            }
        }
        service = f"{path}/service0010"
        self._objects[service] = {
            "org.bluez.GattService1": {
                "UUID": Variant("s", sensor.service),
                "Device": Variant("o", path),
            }
        }
        for number, (uuid, flags) in enumerate(sensor.characteristics.items()):
            self._objects[f"{service}/char001{number + 1}"] = {
                CHARACTERISTIC: {
                    "UUID": Variant("s", uuid),
                    "Service": Variant("o", service),
                    "Flags": Variant("as", flags),
                    "MTU": Variant("q", 247),
                }
            }

    async def _serve(self):
        self._bus = await MessageBus(bus_address=self._address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        self._ready.set()
        tick = 0
        while not self._closing:
            tick += 1
            for path, sensor in self._sensors.items():
                if sensor.must_drop:
                    sensor.must_drop = False
                    self._connect(path, False)
                if self._discovering and not sensor.connected:
                    self._change(path, DEVICE, RSSI=Variant("n", -50 - tick % 7))
                for uuid, value in sensor.notifications() if sensor.connected else ():
                    self._notify(path, uuid, value)
            # A round trip keeps the daemon from being flooded.
            await self._bus.call(Message(DAEMON, "/", DAEMON, "GetId"))
            await asyncio.sleep(TICK_S)
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    def _answer(self, message):
        if message.message_type != MessageType.METHOD_CALL:
            return None
        path, member = message.path, message.member
        sensor = self._sensors.get(path.split("/service")[0])
        if member == "GetManagedObjects":
            return Message.new_method_return(message, "a{oa{sa{sv}}}", [self._objects])
        if member in ("StartDiscovery", "StopDiscovery"):
            self._discovering = member == "StartDiscovery"
        elif member in ("Connect", "Disconnect", "Pair"):
            sensor.needs_pairing &= member != "Pair"
            self._connect(path, member != "Disconnect")
        elif member in ("StartNotify", "WriteValue") and not sensor.connected:
            return Message.new_error(message, "org.bluez.Error.Failed", "Not connected")
        elif member == "StartNotify":
            self._notifying.add(path)
        elif member == "WriteValue":
            if sensor.needs_pairing:
                error = "Operation failed with ATT error: 0x05"
                return Message.new_error(message, "org.bluez.Error.Failed", error)
            sensor.written.append(bytes(message.body[0]))
            for uuid, value in sensor.command(bytes(message.body[0])):
                self._notify(path.split("/service")[0], uuid, value)
        return Message.new_method_return(message)

    def _connect(self, path, connected):
        self._sensors[path].connect(connected)
        self._notifying = {each for each in self._notifying if not each.startswith(path)}
        state = Variant("b", connected)
        self._change(path, DEVICE, Connected=state, ServicesResolved=state)

    def _notify(self, device, uuid, value):
        number = list(self._sensors[device].characteristics).index(uuid)
        path = f"{device}/service0010/char001{number + 1}"
        if path in self._notifying:
            self._change(path, CHARACTERISTIC, Value=Variant("ay", value))

    def _change(self, path, interface, **values):
        self._objects[path][interface].update(values)
        body = [interface, values, []]
        self._bus.send(Message.new_signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", body))
