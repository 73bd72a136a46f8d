"""The filters that a profile may put ahead of F2 and F3. A step across a gap reaches neither."""

from firmware_model.codes import FULL_SCALE
from firmware_model.compiler import hot, i32, kernel, u16, u32
from firmware_model.compiler.intrinsics import fits_u16
from firmware_model.fields import Array
from firmware_model.saadi.state import ABSENT, SUMS_KEPT, Running
from firmware_model.settings import Settings

STRIDE = 4


@hot
@kernel
def band_pass(running: Running, samples: Array, values: int, x: Array) -> None:
    """The last eight samples' sum less that of the eight before, at every fourth sample.

    It passes 11 to 38 Hz, and nothing at 0 or 64 Hz. |x| is at most 32,760.
    """
    first, second, third = (
        fits_u16(running.sums[0]),
        fits_u16(running.sums[1]),
        fits_u16(running.sums[2]),
    )
    for m in range(values):
        n = STRIDE * m
        halves = u32(_pair(samples, n) + _pair(samples, n + 2))
        newest = fits_u16(u16(halves + (halves >> 16)))
        x[m] = newest + third - second - first
        first, second, third = second, third, newest
    running.sums[0], running.sums[1], running.sums[2] = first, second, third


@kernel
def _pair(samples: Array, n: int) -> int:
    """Two samples in one word, which a compiler reads with one load."""
    return u32(u32(samples[n]) | u32(u32(samples[n + 1]) << u32(16)))


@kernel
def mark_unsettled(running: Running, samples: Array, values: int, has_gaps: bool, x: Array) -> int:
    """Make ABSENT each value of the band-pass that lacks one of its samples. Returns how many."""
    absent = i32(0)
    if has_gaps or running.settled < SUMS_KEPT:
        for m in range(values):
            n = STRIDE * m
            is_whole = (samples[n] | samples[n + 1] | samples[n + 2] | samples[n + 3]) <= FULL_SCALE
            if not is_whole or running.settled < SUMS_KEPT:
                x[m] = ABSENT
                absent = i32(absent + 1)
                running.settled = running.settled + 1 if is_whole else 0
    return absent


@hot
@kernel
def one_pole_filters(
    running: Running, settings: Settings, samples: Array, count: int, x: Array
) -> None:
    """A high-pass and a low-pass, as in version 1 profiles. A shift of k is near 81 / 2^k Hz.

    Their state is Q12, at most 2^25, and x is in quarter counts, at most 16,380.
    """
    high_shift, low_shift = settings.high_pass_shift & 15, settings.low_pass_shift & 15
    baseline, smoothed = running.baseline, running.smoothed
    if not running.settled:
        baseline, smoothed = i32(samples[0] << 12), i32(0)
    for n in range(count):
        if samples[n] > FULL_SCALE:
            baseline, smoothed = i32(samples[min(n + 1, count - 1)] << 12), i32(0)
            continue
        above = i32(i32(samples[n] << 12) - baseline)
        baseline = i32(baseline + (above >> high_shift))
        smoothed = i32(smoothed + (i32(above - smoothed) >> low_shift))
        x[n] = i32(smoothed + 512) >> 10
    running.baseline, running.smoothed = baseline, smoothed
    running.settled = samples[count - 1] <= FULL_SCALE
