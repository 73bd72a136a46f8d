"""`polar`: the H10's measurement service. One notification is a time and 24-bit microvolts."""

import numpy as np

from device.errors import LinkError, UsageError
from device.protocols.device_time import TimestampDecoder
from device.protocols.known_protocols import Settings
from device.spans import SignalFormat

FORMAT = SignalFormat(130.0, ("ECG",), (0.001,))
ECG = 0
HEADER_BYTES = 10
START, STOP = 0x02, 0x03
RESPONSE, STREAM_ENDED = 0xF0, 0x01
SUCCESS, ALREADY_DONE = 0, 6

_NOT_AN_H10 = "check that it is an H10 with current firmware"
REFUSALS = {
    1: f"it does not know the command; {_NOT_AN_H10}",
    2: f"it does not know what an ECG is; {_NOT_AN_H10}",
    3: f"it cannot measure an ECG; {_NOT_AN_H10}",
    4: f"it finds the command's length wrong; {_NOT_AN_H10}",
    5: f"it rejects a parameter; {_NOT_AN_H10}",
    7: f"it rejects a resolution of 14 bits; {_NOT_AN_H10}",
    8: f"it rejects a rate of 130 Hz; {_NOT_AN_H10}",
    9: f"it rejects the range; {_NOT_AN_H10}",
    10: "the link's MTU is under 232 bytes; use an adapter with Bluetooth 4.2 or later",
    11: f"it rejects the number of channels; {_NOT_AN_H10}",
    12: "it is in the wrong state; close other apps that use it, or take it off the strap a minute",
    13: "it is charging; take it off the charger",
    14: "its memory is full; delete its stored recordings",
}


class PolarDecoder(TimestampDecoder):
    """Decodes an H10's ECG notifications."""

    ticks_per_s = 10**9
    clock_bits = 64
    timestamp_is_of_last_sample = True
    # One setting each: the rate, 130 Hz, and the resolution, 14 bits.
    start_commands = (bytes([START, ECG, 0, 1, 130, 0, 1, 1, 14, 0]),)
    stop_commands = (bytes([STOP, ECG]),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if settings.rate_hz not in (None, FORMAT.rate_hz):
            raise UsageError("A Polar H10 always runs at 130 Hz; leave out --rate.")
        self._set_format(FORMAT, settings.channels)

    def reply(self, message: bytes) -> None:
        if message[:1] == bytes([STREAM_ENDED]) and ECG in message[1:]:
            raise LinkError("The Polar sensor ended its stream; check its strap and battery.")
        if len(message) < 4 or message[0] != RESPONSE or message[1] == STOP:
            return
        status = message[3]
        if status not in (SUCCESS, ALREADY_DONE):
            reason = REFUSALS.get(status, f"it answers with status {status}; {_NOT_AN_H10}")
            raise LinkError(f"The Polar sensor refused to start: {reason}.")

    def _decode(self, data: bytes, final: bool) -> bytes:
        size = len(data) - HEADER_BYTES
        if size <= 0 or size % 3 or data[0] != ECG or data[9] != 0:
            self.skipped_bytes += len(data)
            return b""
        # Each sample becomes the top of an int32, and the shift down extends its sign.
        words = np.zeros((size // 3, 4), np.uint8)
        words[:, 1:] = np.frombuffer(data, np.uint8, offset=HEADER_BYTES).reshape(-1, 3)
        self._emit_packet(int.from_bytes(data[1:9], "little"), words.view("<i4") >> 8)
        return b""
