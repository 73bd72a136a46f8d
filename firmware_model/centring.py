"""The x of Saadi's equations: a sample's distance from the baseline.

The ePatch's own front end holds the baseline at mid-scale, so x is the count minus 2048. For other
devices a one-pole high-pass and low-pass come first; a shift of k puts a corner near 81 / 2^k Hz.
Their state is Q12, at most 2^25, and x is then in quarter counts, at most 16,380.
"""

from firmware_model.codes import FULL_SCALE, MID_SCALE
from firmware_model.compiler import Array, Record, i16, i32, kernel

PIECE = 256
ABSENT = 0x7FFF  # above any x, so that a gap is never on the low side of a peak


@kernel
def centre(channel: Record, settings: Record, samples: Array, x: Array) -> None:
    """Fill `x` from PIECE samples."""
    if settings.high_pass_shift:
        _band_pass(channel, settings, samples, x)
        return
    for n in range(PIECE):
        x[n] = i16(samples[n] - MID_SCALE) if samples[n] <= FULL_SCALE else i16(ABSENT)


@kernel
def _band_pass(channel: Record, settings: Record, samples: Array, x: Array) -> None:
    high_shift, low_shift = settings.high_pass_shift & 15, settings.low_pass_shift & 15
    baseline, smoothed, running = channel.baseline, channel.smoothed, channel.filter_running
    for n in range(PIECE):
        if samples[n] > FULL_SCALE:
            x[n] = ABSENT
            running = False
            continue
        level = i32(i32(samples[n]) << 12)
        if not running:  # a step across a gap is not signal
            baseline, smoothed, running = level, i32(0), True
        above = i32(level - baseline)
        baseline = i32(baseline + (above >> high_shift))
        smoothed = i32(smoothed + (i32(above - smoothed) >> low_shift))
        x[n] = i32(smoothed + 512) >> 10
    channel.baseline, channel.smoothed, channel.filter_running = baseline, smoothed, running
