"""`movesense`: the GATT sensor-data protocol. One notification is a time and 16 samples."""

import numpy as np

from device.errors import LinkError, UsageError
from device.protocols.device_time import TimestampDecoder
from device.protocols.known_protocols import Settings
from device.spans import SignalFormat

RATES_HZ = (125, 128, 200, 250, 256, 500, 512)
UV_PER_COUNT = 0.381469726563
SUBSCRIBE, UNSUBSCRIBE = 1, 2
RESPONSE, DATA, CONTINUATION = 1, 2, 3
REFERENCE = 99
TIMESTAMP_BYTES = 4
# The size of sixteen samples as int16 microvolts, and as int32 counts.
MICROVOLT_BYTES, COUNT_BYTES = 32, 64
# A payload of this length has a second part.
SPLIT_BYTES = 150
ALREADY_SUBSCRIBED = 409

REFUSALS = {
    400: "it rejects the request; try another --rate",
    403: "it forbids the request; close other apps that use it",
    404: "it has no ECG at this rate; try another --rate, or update its firmware",
    501: "it does not support this rate; try another --rate",
    503: "it is busy; close other apps that use it, or stop its own logging",
    507: "it has no room for another subscription; take its battery out for a moment",
}


class MovesenseDecoder(TimestampDecoder):
    """Blocks are in microvolts, whichever of the two forms the sensor sends."""

    ticks_per_s = 1000
    clock_bits = 32
    timestamp_is_of_last_sample = False
    stop_commands = (bytes([UNSUBSCRIBE, REFERENCE]),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        rate_hz = settings.rate_hz or 512.0
        if rate_hz not in RATES_HZ:
            raise UsageError(
                f"A Movesense does not run at {rate_hz:g} Hz; "
                f"give --rate as one of {', '.join(map(str, RATES_HZ))}."
            )
        self.start_commands = (bytes([SUBSCRIBE, REFERENCE]) + b"/Meas/ECG/%d" % rate_hz,)
        self._set_format(SignalFormat(float(rate_hz), ("ECG",), (0.001,)), settings.channels)
        self._first_part = b""

    def reply(self, message: bytes) -> None:
        if len(message) < 4 or message[:2] != bytes([RESPONSE, REFERENCE]):
            return
        status = int.from_bytes(message[2:4], "little")
        if not 100 <= status < 600:  # older firmware has the bytes the other way round
            status = int.from_bytes(message[2:4], "big")
        if 400 <= status < 600 and status != ALREADY_SUBSCRIBED:
            reason = REFUSALS.get(status, "take its battery out for a moment, and try again")
            raise LinkError(f"The Movesense refused to start, with status {status}: {reason}.")

    def _decode(self, data: bytes, final: bool) -> bytes:
        kind, payload = data[0] if data[1:2] == bytes([REFERENCE]) else None, data[2:]
        if kind == RESPONSE:
            self.reply(data)
            return b""
        first_part, self._first_part = self._first_part, b""
        if kind == DATA and len(payload) == SPLIT_BYTES:
            self._first_part = payload
            return b""
        if kind == CONTINUATION and first_part:
            kind, payload = DATA, first_part + payload
        body = payload[TIMESTAMP_BYTES:]
        # Fewer than sixteen samples is a notification that a small MTU has cut.
        is_cut = len(body) < COUNT_BYTES and len(body) != MICROVOLT_BYTES
        if kind != DATA or len(body) % 4 or is_cut:
            self.skipped_bytes += len(data)
            return b""
        if len(body) == MICROVOLT_BYTES:
            microvolts = np.frombuffer(body, "<i2").astype(np.float64)
        else:
            microvolts = np.frombuffer(body, "<i4") * UV_PER_COUNT
        self._emit_packet(int.from_bytes(payload[:TIMESTAMP_BYTES], "little"), microvolts)
        return b""
