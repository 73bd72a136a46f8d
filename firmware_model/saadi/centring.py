"""The x of Saadi's equations: a sample's distance from the baseline.

The ePatch's own front end holds the baseline at mid-scale, so x is the count minus 2048. For other
devices a one-pole high-pass and low-pass come first; a shift of k puts a corner near 81 / 2^k Hz.
Their state is Q12, at most 2^25, and x is then in quarter counts, at most 16,380.
"""

from firmware_model.codes import FULL_SCALE, MID_SCALE, RATE_HZ
from firmware_model.compiler import hot, i32, kernel
from firmware_model.compiler.intrinsics import HAS_VECTORS
from firmware_model.fields import Array
from firmware_model.saadi.state import Running
from firmware_model.settings import Settings

PIECE = RATE_HZ if HAS_VECTORS else RATE_HZ // 2  # a microcontroller has less stack
ABSENT = 0x7FFF  # above any x, so that a gap is never on the low side of a peak


@hot
@kernel
def centre(running: Running, settings: Settings, samples: Array, has_gaps: bool, x: Array) -> None:
    """Fill `x` from PIECE samples."""
    if settings.high_pass_shift:
        _band_pass(running, settings, samples, x)
    else:
        for n in range(PIECE):
            x[n] = samples[n] - MID_SCALE
    if has_gaps:
        for n in range(PIECE):
            x[n] = x[n] if samples[n] <= FULL_SCALE else ABSENT


@kernel
def _band_pass(running: Running, settings: Settings, samples: Array, x: Array) -> None:
    """A step across a gap is not signal, so the filter starts afresh from the sample after one."""
    high_shift, low_shift = settings.high_pass_shift & 15, settings.low_pass_shift & 15
    baseline, smoothed = running.baseline, running.smoothed
    if not running.filter_running:
        baseline, smoothed = i32(samples[0] << 12), i32(0)
    for n in range(PIECE):
        if samples[n] > FULL_SCALE:
            baseline, smoothed = i32(samples[min(n + 1, PIECE - 1)] << 12), i32(0)
            continue
        above = i32(i32(samples[n] << 12) - baseline)
        baseline = i32(baseline + (above >> high_shift))
        smoothed = i32(smoothed + (i32(above - smoothed) >> low_shift))
        x[n] = i32(smoothed + 512) >> 10
    running.baseline, running.smoothed = baseline, smoothed
    running.filter_running = samples[PIECE - 1] <= FULL_SCALE
