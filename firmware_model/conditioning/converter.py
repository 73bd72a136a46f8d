"""A converter as conditioning sees it: its constants, its filter, and each channel's state.

Importing this compiles nothing.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, RATE_HZ
from firmware_model.fields import I16, I32, U8, U16, U64, Array, Records, layout

GAIN_BITS = 18  # a scaled reading is in counts, Q18
WINDOW_BITS = 3  # and Q3 in the window
TAP_BITS = 14
POSITION_BITS = 32
PHASE_BITS = 7  # the filter has a row of taps for each 128th of the source's period
TAP_GROUP = 8  # a row is a whole number of these

# A sample of this value has no reading. The caller says which count it stands for.
ABSENT = -(1 << 31)

# A reading is even in the window. Any other sample repeats the one before, with these low bits.
LOW_RAIL, HIGH_RAIL, LEAD_OFF, MISSING = 1, 3, 5, 7
FLAG_MASK = 7

KAISER_BETA = 5.0
CELLS_PER_SECOND = 16
CAPACITY = 64
REACH_COUNTS = 3072
READING_BITS = 29  # a wider converter loses its last bits, so that differences fit
MIN_SPAN = 255  # a smaller range is one of volts or millivolts, whose values have fractions
MAX_UV_PER_COUNT = 640.0
MIN_UV_PER_COUNT = 1e-6


class Converter:
    """The constants for one converter. Their names stand in the test vectors."""

    step: U64  # the source's samples to one count, in Q32
    rail_low: I32  # the rails and the gain are for a sample that has lost its `drop_bits`
    rail_high: I32
    gain: I32
    reach: I32  # how far from the offset a reading may lie before it is clipped
    zero: I32  # where the offset stays put, the reading that becomes count 0
    least_count: U16
    most_count: U16
    cell: U16  # samples that share one update of the offset: about a sixteenth of a second
    capacity: U16  # of a window: one cell, or several, which is only faster
    taps: U16
    drop_bits: U8
    follows: U8  # whether the offset follows the baseline


class Lead:
    """One channel's state, all zero at first.

    Beside it goes a window of int16, which holds `taps` - 1 old samples and then `capacity` more.
    """

    position: U64  # the next count's time among the window's new samples, in Q32
    origin: I32  # the offset is this reading, and `drift` scaled counts more
    drift: I32
    slope: I32  # how much the drift grows with each sample
    total: I32  # of the cell's readings
    reading: I32  # the last one
    reading_before: I32  # the last one of the cell before
    filled: U16  # new samples in the window
    in_cell: U16  # samples of the running cell
    readings: U16  # those of them that were readings
    side: I16  # 1 or -1 where the last cell was out of range
    has_flags: U8  # among the new samples
    had_flags: U8  # among those before the window slid
    has_offset: U8


CONVERTER, LEAD = layout(Converter), layout(Lead)


def is_narrow(adc: tuple[int, int]) -> bool:
    """Whether a converter has up to 12 bits, so that it can be laid over the whole range."""
    return adc[1] - adc[0] <= FULL_SCALE + 1


def fits(adc: tuple[int, int], uv_per_count: float | None) -> bool:
    """Whether the kernels can take this converter's readings as they are."""
    if not -(1 << 31) <= adc[0] <= adc[1] - MIN_SPAN < (1 << 31) - MIN_SPAN:
        return False
    if uv_per_count is None:
        return is_narrow(adc) and max(-adc[0], adc[1]) < 1 << READING_BITS
    drop_bits = _drop_bits(adc, uv_per_count)
    in_range = MIN_UV_PER_COUNT <= uv_per_count <= MAX_UV_PER_COUNT / 2**drop_bits
    return in_range and (adc[1] - adc[0]) >> drop_bits >= 4


def design(
    rate_hz: float, adc: tuple[int, int], uv_per_count: float | None, rails: tuple[int, int]
) -> tuple[Records, Array]:
    """One CONVERTER record, and its table of taps, for a converter that `fits`.

    `rails` are the profile's, in counts; the converter gets the same shares of its range. Without
    `uv_per_count`, it is laid over the whole range.
    """
    low, high = adc
    step = Fraction(rate_hz).limit_denominator(10_000) / RATE_HZ
    taps = TAP_GROUP * math.ceil(step)
    cell = TAP_GROUP * max(1, round(rate_hz / CELLS_PER_SECOND / TAP_GROUP))
    drop_bits = 0 if uv_per_count is None else _drop_bits(adc, uv_per_count)
    if uv_per_count is None:
        gain, reach = round((FULL_SCALE << GAIN_BITS) / (high - low)), high - low
    else:
        gain = round(_gain(uv_per_count) * 2**drop_bits)
        reach = (REACH_COUNTS << GAIN_BITS) // gain
    fields = {
        "rail_low": (low + rails[0] * (high - low) // FULL_SCALE) >> drop_bits,
        "rail_high": (high - (FULL_SCALE - rails[1]) * (high - low) // FULL_SCALE) >> drop_bits,
        "gain": gain,
        "reach": reach,
        "zero": low >> drop_bits,
        "step": math.floor(step * 2**POSITION_BITS),
        "least_count": rails[0] + 1,
        "most_count": rails[1] - 1,
        "cell": cell,
        "capacity": cell * max(1, CAPACITY // cell),
        "taps": taps,
        "drop_bits": drop_bits,
        "follows": uv_per_count is not None,
    }
    record = np.array([tuple(fields[name] for name in CONVERTER.names or ())], CONVERTER)
    return record, _table(taps, max(1.0, float(step)))


def window_length(converter: Records) -> int:
    """How many int16 each channel's window holds."""
    return int(converter["taps"][0]) + int(converter["capacity"][0])


def _gain(uv_per_count: float) -> float:
    return uv_per_count / 1000 * COUNTS_PER_MV * 2**GAIN_BITS


def _drop_bits(adc: tuple[int, int], uv_per_count: float) -> int:
    """Enough to leave room for differences, and a gain that is right to a part in a thousand."""
    for_gain = math.ceil(math.log2(512 / _gain(max(uv_per_count, MIN_UV_PER_COUNT))))
    return max(0, for_gain, max(-adc[0] - 1, adc[1]).bit_length() - READING_BITS)


@lru_cache(maxsize=16)
def _table(taps: int, stretch: float) -> Array:
    """A Kaiser-windowed sinc, cut off at half the slower rate. Each row sums to exactly one."""
    half, phases = taps // 2, 1 << PHASE_BITS
    distance = np.arange(1 - half, half + 1) - np.arange(phases)[:, None] / phases
    rows = np.sinc(distance / stretch) * np.i0(KAISER_BETA * np.sqrt(1 - (distance / half) ** 2))
    running = np.rint(np.cumsum(rows, axis=1) / rows.sum(axis=1, keepdims=True) * 2**TAP_BITS)
    return np.diff(running, axis=1, prepend=0).astype(np.int16).reshape(-1)
