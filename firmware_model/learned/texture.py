"""The marks of a machine: spikes and hum above 64 Hz, clipped tops, steps and perfect stillness.

All are read before the smoothing, from the samples or from their sums of four.
"""

from firmware_model.arithmetic import log_byte
from firmware_model.compiler import hot, i32, kernel
from firmware_model.compiler.intrinsics import fits_i16
from firmware_model.fields import Array
from firmware_model.learned.state import FRAME, FRAMES, POINTS, Traits


@hot
@kernel
def fine_traits(samples: Array, traits: Traits) -> None:
    """The least and the most that any frame holds above 64 Hz."""
    least, most = i32(1 << 30), i32(0)
    for frame in range(FRAMES):
        total = i32(0)
        for k in range(FRAME):
            at = 4 * (frame * FRAME + k)
            bend = fits_i16(samples[at] - samples[at + 1] - samples[at + 2] + samples[at + 3])
            total = i32(total + abs(bend))
        least, most = min(least, total), max(most, total)
    traits.least_fine, traits.most_fine = log_byte(4 * least), log_byte(4 * most)


@hot
@kernel
def level_traits(quarter: Array, traits: Traits) -> None:
    """The steepest rise and fall; and how long the signal stays at its top, its bottom or still.

    `quarter` has one point before the second's own.
    """
    low = high = fits_i16(quarter[1])
    rise = fall = fits_i16(0)
    for n in range(POINTS):
        x, step = fits_i16(quarter[n + 1]), fits_i16(quarter[n + 1] - quarter[n])
        low, high, rise, fall = min(low, x), max(high, x), max(rise, step), min(fall, step)
    near, little = fits_i16((high - low) >> 5), fits_i16((high - low) >> 8)
    top, bottom = fits_i16(high - near), fits_i16(low + near)
    at_top = at_bottom = still = fits_i16(0)
    for n in range(POINTS):
        x, step = fits_i16(quarter[n + 1]), fits_i16(quarter[n + 1] - quarter[n])
        at_top, at_bottom = fits_i16(at_top + (x >= top)), fits_i16(at_bottom + (x <= bottom))
        still = fits_i16(still + (abs(step) <= little))
    traits.steeper = log_byte(i32(max(rise, -fall)))
    traits.gentler = log_byte(i32(min(rise, -fall)))
    traits.longer_dwell = log_byte(i32(max(at_top, at_bottom)))
    traits.shorter_dwell = log_byte(i32(min(at_top, at_bottom)))
    traits.stillness = still
