"""The `patch` frame: sync, type, length, sample index, packed 12-bit pairs and a CRC-16."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from device.compiled import compiled
from device.errors import InputError, UsageError
from device.protocols.decoder import Decoder
from device.protocols.known_protocols import Settings
from device.spans import SignalFormat

FORMAT = SignalFormat(512.0, ("ECG1", "ECG2"), adc=(0, 4095), profile="epatch")

SYNC_0, SYNC_1 = 0xEC, 0x51
TYPE_SAMPLES = 1
HEADER_BYTES = 8
OVERHEAD_BYTES = HEADER_BYTES + 2
MAX_PAYLOAD_BYTES = 234
MAX_PAIRS = MAX_PAYLOAD_BYTES // 3
# Sixteen frames a second: 1,696 of the 1,920 bytes a second that 19,200 baud carries.
FRAME_PAIRS = 32
INDEX_MASK = 0xFFFF_FFFF

# The scanner's state: the next index (-1 before the first frame), two counters, and the index and
# CRC of the latest frames, by which a repeat is told from a restart.
EXPECTED, FRAMES, SKIPPED, RECENT = range(4)
RECENT_FRAMES = 32
ONE_SECOND_PAIRS = 512


def _crc_tables() -> NDArray[np.uint16]:
    """Row k is the CRC-16/CCITT remainder of a byte followed by k zero bytes."""
    remainder = np.arange(256) << 8
    rows = []
    for _ in range(8):
        for _ in range(8):
            remainder = (remainder << 1 ^ (remainder >> 15) * 0x1021) & 0xFFFF
        rows.append(remainder)
    return np.array(rows, np.uint16)


CRC_TABLES = _crc_tables()


@compiled
def crc16(data: NDArray[np.uint8]) -> int:
    """CRC-16/CCITT-FALSE, for compiled code. In Python it is `binascii.crc_hqx(data, 0xFFFF)`.

    It takes eight bytes a step: one at a time, each lookup would wait for the one before.
    """
    tables = CRC_TABLES
    crc = 0xFFFF
    for step in range(len(data) // 8):
        at = 8 * step
        rest = 0
        for k in range(2, 8):
            rest ^= tables[7 - k, data[at + k]]
        crc = rest ^ tables[7, data[at] ^ crc >> 8] ^ tables[6, data[at + 1] ^ crc & 0xFF]
    for byte in data[len(data) & ~7 :]:
        crc = crc << 8 & 0xFFFF ^ tables[0, byte ^ crc >> 8]
    return crc


@compiled
def _scan(
    data: NDArray[np.uint8],
    final: bool,
    state: NDArray[np.int64],
    counts: NDArray[np.uint16],
    jumps: NDArray[np.int64],
) -> tuple[int, int, int]:
    """Unpack every good frame into the flat `counts`.

    Each jump of the index becomes a row of `jumps`: the pairs before it, and its signed size.
    Returns the bytes used, the pairs and the jumps.
    """
    expected, frames, skipped = state[EXPECTED], state[FRAMES], state[SKIPPED]
    recent = state[RECENT:]
    at = pairs = jump_count = 0
    while at + OVERHEAD_BYTES <= len(data):
        length: Any = np.int64(data[at + 3])
        end = at + OVERHEAD_BYTES + length
        has_samples = data[at + 2] == TYPE_SAMPLES
        plausible = (
            data[at] == SYNC_0
            and data[at + 1] == SYNC_1
            and length <= MAX_PAYLOAD_BYTES
            and not (has_samples and length % 3)
        )
        if plausible and end > len(data) and not final:
            break
        crc = crc16(data[at + 2 : end - 2]) if plausible and end <= len(data) else -1
        if crc < 0 or crc != data[end - 2] + 256 * data[end - 1]:
            # One byte only: a good frame may begin inside a cut one.
            at += 1
            skipped += 1
            continue
        frame = data[at:end]
        at = end
        if not has_samples or length == 0:
            continue

        index = np.int64(frame[4] + (frame[5] << 8) + (frame[6] << 16) + (frame[7] << 24))
        identity = index << 16 | crc
        if expected >= 0 and index != expected:
            jump = ((index - expected + 2**31) & INDEX_MASK) - 2**31
            if jump < 0:
                # A device that boots into the same signal sends the same first frame again.
                rebooted = index == 0 and jump < -ONE_SECOND_PAIRS
                repeated = False
                for earlier in recent:
                    repeated |= earlier == identity
                if repeated and not rebooted:
                    continue
                recent[:] = -1
            jumps[jump_count, 0] = pairs
            jumps[jump_count, 1] = jump
            jump_count += 1
        recent[frames % RECENT_FRAMES] = identity
        frames += 1
        expected = (index + length // 3) & INDEX_MASK

        payload = frame[HEADER_BYTES:]
        out = counts[2 * pairs :]
        for k in range(length // 3):
            middle = payload[3 * k + 1]
            out[2 * k] = payload[3 * k] | (middle & 0x0F) << 8
            out[2 * k + 1] = middle >> 4 | payload[3 * k + 2] << 4
        pairs += length // 3
    state[EXPECTED], state[FRAMES], state[SKIPPED] = expected, frames, skipped
    return at, pairs, jump_count


class PatchDecoder(Decoder):
    """Consecutive frames come out as one block."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if settings.rate_hz not in (None, FORMAT.rate_hz):
            raise UsageError("The patch protocol always runs at 512 Hz; leave out --rate.")
        self._set_format(FORMAT, settings.channels)
        self._state = np.full(RECENT + RECENT_FRAMES, -1, np.int64)
        self._state[FRAMES] = 0
        self._decode(b"", final=False)  # loads the scanner before a link opens

    def _decode(self, data: bytes, final: bool) -> bytes:
        counts = np.empty((len(data) // 3, 2), np.uint16)
        jumps = np.empty((len(data) // OVERHEAD_BYTES, 2), np.int64)
        self._state[SKIPPED] = 0
        used, pairs, jump_count = _scan(
            np.frombuffer(data, np.uint8), final, self._state, counts.reshape(-1), jumps
        )
        self.frames = int(self._state[FRAMES])
        self.skipped_bytes += int(self._state[SKIPPED])
        start = 0
        for position, jump in jumps[:jump_count].tolist():
            self._emit_block(counts[start:position])
            self._emit_clock_jump(jump, arriving=pairs - position)
            start = position
        self._emit_block(counts[start:pairs])
        return data[used:]


@compiled
def _pack(counts: NDArray[np.uint16], index: int, frame_pairs: int, out: NDArray[np.uint8]) -> None:
    at = 0
    for first in range(0, len(counts), frame_pairs):
        pairs = counts[first : first + frame_pairs]
        frame = out[at : at + OVERHEAD_BYTES + 3 * len(pairs)]
        frame[0], frame[1], frame[2], frame[3] = SYNC_0, SYNC_1, TYPE_SAMPLES, 3 * len(pairs)
        for k in range(4):
            frame[4 + k] = (index + first) >> 8 * k & 0xFF
        payload = frame[HEADER_BYTES:]
        for k in range(len(pairs)):
            payload[3 * k] = pairs[k, 0] & 0xFF
            payload[3 * k + 1] = pairs[k, 0] >> 8 | (pairs[k, 1] & 0x0F) << 4
            payload[3 * k + 2] = pairs[k, 1] >> 4
        crc = crc16(frame[2:-2])
        frame[-2], frame[-1] = crc & 0xFF, crc >> 8
        at += len(frame)


def encode(counts: ArrayLike, index: int = 0, frame_pairs: int = FRAME_PAIRS) -> bytes:
    """Frames for 12-bit counts shaped (samples, 2). The first pair gets `index`, which wraps."""
    pairs = np.asarray(counts)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"A patch frame holds two channels; give (samples, 2), not {pairs.shape}.")
    if pairs.size and not 0 <= pairs.min() <= pairs.max() <= 4095:
        raise InputError("A patch frame holds 12 bits a sample; scale the counts to 0:4095.")
    if not 1 <= frame_pairs <= MAX_PAIRS:
        raise UsageError(f"A patch frame holds 1 to {MAX_PAIRS} pairs, not {frame_pairs}.")
    frames = -(-len(pairs) // frame_pairs)
    out = np.empty(3 * len(pairs) + OVERHEAD_BYTES * frames, np.uint8)
    _pack(np.ascontiguousarray(pairs, np.uint16), index & INDEX_MASK, frame_pairs, out)
    return out.tobytes()
