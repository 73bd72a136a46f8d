"""`bitalino`: frames of up to six channels, with a 4-bit sequence, a 4-bit CRC and no sync byte."""

import numpy as np
from numpy.typing import NDArray

from device.channel_names import requested_channels
from device.compiled import compiled
from device.errors import UsageError
from device.protocols.device_time import BufferedDecoder
from device.protocols.known_protocols import Settings
from device.spans import SignalFormat

NAMES = ("A1", "A2", "A3", "A4", "A5", "A6")
ECG_INPUT = ("A2",)
FRAME_BYTES = (3, 4, 6, 7, 8, 8)
MV_PER_COUNT = 3 / 1023
RATE_COMMANDS = {100: b"\x83", 1000: b"\xc3"}
IDLE, STOP = b"\xff", b"\x00"

# One frame in 16 of random bytes passes the CRC, so it takes a run of them to synchronise.
LOCK_FRAMES = 6
SEQUENCE_PERIOD = 16
# The scanner's state: the next sequence number (-1 at first), whether it is synchronised, and the
# bytes skipped since it last was.
EXPECTED, LOCKED, SKIPPED = range(3)


@compiled
def _sequence(frame: NDArray[np.uint8]) -> int:
    """A frame's sequence number, or -1 if its CRC (x⁴ + x + 1) is wrong."""
    remainder = 0
    for at in range(len(frame)):
        byte = frame[at] & 0xF0 if at == len(frame) - 1 else frame[at] & 0xFF
        for bit in range(7, -1, -1):
            remainder = remainder << 1 | byte >> bit & 1
            remainder ^= (remainder >> 4) * 0x13
    return frame[-1] >> 4 if remainder == frame[-1] & 0x0F else -1


@compiled
def _scan(
    data: NDArray[np.uint8],
    size: int,
    state: NDArray[np.int64],
    counts: NDArray[np.uint16],
    lost: NDArray[np.int64],
) -> tuple[int, int]:
    """Unpack good frames, with the frames lost before each. Returns the bytes used and frames."""
    at = frames = 0
    while at + size * (1 if state[LOCKED] else LOCK_FRAMES) <= len(data):
        sequence = _sequence(data[at : at + size])
        if state[LOCKED] and sequence != state[EXPECTED]:
            state[LOCKED] = 0
            continue
        lost[frames] = 0
        if not state[LOCKED]:
            run = int(sequence >= 0)
            while 0 < run < LOCK_FRAMES:
                following = _sequence(data[at + run * size : at + (run + 1) * size])
                run = run + 1 if following == (sequence + run) % SEQUENCE_PERIOD else 0
            if not run:
                at += 1
                state[SKIPPED] += 1
                continue
            if state[EXPECTED] >= 0:
                # The skipped bytes tell how often the sequence number wrapped.
                step = (sequence - state[EXPECTED]) % SEQUENCE_PERIOD
                wraps = (state[SKIPPED] // size - step + SEQUENCE_PERIOD // 2) // SEQUENCE_PERIOD
                lost[frames] = step + SEQUENCE_PERIOD * max(wraps, 0)
            state[LOCKED], state[SKIPPED] = 1, 0
        state[EXPECTED] = (sequence + 1) % SEQUENCE_PERIOD

        bits = 0
        for k in range(size - 1):
            bits |= int(data[at + k]) << 8 * k
        shift = 8 * size - 12
        for channel in range(counts.shape[1]):
            full_scale = 1023 if channel < 4 else 63
            shift -= 10 if channel < 4 else 6
            counts[frames, channel] = (bits >> shift & full_scale) * 1023 // full_scale
        frames += 1
        at += size
    return at, frames


class BitalinoDecoder(BufferedDecoder):
    """The chosen channels are the ones that the board is told to send. 6-bit ones are widened."""

    stop_commands = (STOP,)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        rate_hz = settings.rate_hz or 1000.0
        if rate_hz not in RATE_COMMANDS:
            raise UsageError("A BITalino can be graded at 100 or 1000 Hz; give one as --rate.")
        streamed = settings.channels if settings.streamed is None else settings.streamed
        inputs = sorted(requested_channels(NAMES, streamed or ECG_INPUT))
        start = bytes([1 + sum(4 << number for number in inputs)])
        self.start_commands = (IDLE, RATE_COMMANDS[int(rate_hz)], start)
        names = tuple(NAMES[number] for number in inputs)
        format = SignalFormat(rate_hz, names, (MV_PER_COUNT,) * len(names), adc=(0, 1023))
        self._set_format(
            format, [NAMES[n] for n in requested_channels(NAMES, settings.channels or names)]
        )
        self._buffer_if_live(SEQUENCE_PERIOD)
        self._width = len(names)
        self._state = np.array([-1, 0, 0], np.int64)
        self._decode(b"", final=False)  # loads the scanner before a link opens

    def _decode(self, data: bytes, final: bool) -> bytes:
        size = FRAME_BYTES[self._width - 1]
        counts = np.empty((len(data) // size, self._width), np.uint16)
        lost = np.empty(len(counts), np.int64)
        used, frames = _scan(np.frombuffer(data, np.uint8), size, self._state, counts, lost)
        self.frames += frames
        self.skipped_bytes += used - frames * size
        if frames:
            self._emit_gap(self._outage_samples(frames))
        start = 0
        for position in np.flatnonzero(lost[:frames]).tolist():
            self._emit_block(counts[start:position])
            self._emit_gap(int(lost[position]))
            start = position
        self._emit_block(counts[start:frames])
        if final:
            self._state[:] = -1, 0, 0  # a board that is started again counts afresh
        self._buffer_spans(self._now_s)
        return data[used:]
