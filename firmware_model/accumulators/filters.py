"""The x of Saadi's equations for F2 and F3: a sample's distance from the baseline.

The ePatch's own front end holds the baseline at mid-scale, so x is the count minus 2048. For other
devices a profile puts a filter first, which the paper does not have. A step across a gap reaches
neither filter.
"""

from firmware_model.codes import FULL_SCALE, MID_SCALE
from firmware_model.compiler import fits_u16, hot, i32, kernel, u16, u32
from firmware_model.fields import Array
from firmware_model.records import Settings
from firmware_model.state import SUMS_KEPT, Accumulators

STRIDE = 4  # the band-pass gives one value of x for this many samples
ABSENT = 0x7FFF  # x in a gap. It is above any other, so a gap is never on the low side of a peak.


@kernel
def samples_per_value(settings: Settings) -> int:
    """How many samples one value of x stands for."""
    return i32(STRIDE) if settings.band_pass else i32(1)


@kernel
def centre(
    saadi: Accumulators, settings: Settings, samples: Array, count: int, has_gaps: bool, x: Array
) -> tuple[int, int]:
    """Fill `x` from `count` samples. Returns how many values it holds, and how many are ABSENT."""
    if settings.band_pass:
        values = i32(count >> 2)
        band_pass(saadi, samples, values, x)
        return values, mark_unsettled(saadi, samples, values, has_gaps, x)
    if settings.high_pass_shift:
        one_pole_filters(saadi, settings, samples, count, x)
    else:
        _from_mid_scale(samples, count, x)
    return i32(count), _mark_gaps(samples, count, x) if has_gaps else i32(0)


@hot
@kernel
def _from_mid_scale(samples: Array, count: int, x: Array) -> None:
    for n in range(count):
        x[n] = samples[n] - MID_SCALE


@kernel
def _mark_gaps(samples: Array, count: int, x: Array) -> int:
    absent = i32(0)
    for n in range(count):
        x[n] = x[n] if samples[n] <= FULL_SCALE else ABSENT
        absent = i32(absent + (samples[n] > FULL_SCALE))
    return absent


@hot
@kernel
def band_pass(saadi: Accumulators, samples: Array, values: int, x: Array) -> None:
    """The last eight samples' sum less that of the eight before, at every fourth sample.

    It passes 11 to 38 Hz, and nothing at 0 or 64 Hz. |x| is at most 32,760.
    """
    first, second, third = (
        fits_u16(saadi.sums[0]),
        fits_u16(saadi.sums[1]),
        fits_u16(saadi.sums[2]),
    )
    for m in range(values):
        n = STRIDE * m
        halves = u32(_pair(samples, n) + _pair(samples, n + 2))
        newest = fits_u16(u16(halves + (halves >> 16)))
        x[m] = newest + third - second - first
        first, second, third = second, third, newest
    saadi.sums[0], saadi.sums[1], saadi.sums[2] = first, second, third


@kernel
def _pair(samples: Array, n: int) -> int:
    """Two samples in one word, which a compiler reads with one load."""
    return u32(u32(samples[n]) | u32(u32(samples[n + 1]) << u32(16)))


@kernel
def mark_unsettled(
    saadi: Accumulators, samples: Array, values: int, has_gaps: bool, x: Array
) -> int:
    """Make ABSENT each value of the band-pass that lacks one of its samples. Returns how many."""
    absent = i32(0)
    if has_gaps or saadi.settled < SUMS_KEPT:
        for m in range(values):
            n = STRIDE * m
            is_whole = (samples[n] | samples[n + 1] | samples[n + 2] | samples[n + 3]) <= FULL_SCALE
            if not is_whole or saadi.settled < SUMS_KEPT:
                x[m] = ABSENT
                absent = i32(absent + 1)
                saadi.settled = saadi.settled + 1 if is_whole else 0
    return absent


@hot
@kernel
def one_pole_filters(
    saadi: Accumulators, settings: Settings, samples: Array, count: int, x: Array
) -> None:
    """A high-pass and a low-pass, as in version 1 profiles. A shift of k is near 81 / 2^k Hz.

    Their state is Q12, at most 2^25, and x is in quarter counts, at most 16,380.
    """
    high_shift, low_shift = settings.high_pass_shift & 15, settings.low_pass_shift & 15
    baseline, smoothed = saadi.baseline, saadi.smoothed
    if not saadi.settled:
        baseline, smoothed = i32(samples[0] << 12), i32(0)
    for n in range(count):
        if samples[n] > FULL_SCALE:
            baseline, smoothed = i32(samples[min(n + 1, count - 1)] << 12), i32(0)
            continue
        above = i32(i32(samples[n] << 12) - baseline)
        baseline = i32(baseline + (above >> high_shift))
        smoothed = i32(smoothed + (i32(above - smoothed) >> low_shift))
        x[n] = i32(smoothed + 512) >> 10
    saadi.baseline, saadi.smoothed = baseline, smoothed
    saadi.settled = samples[count - 1] <= FULL_SCALE
