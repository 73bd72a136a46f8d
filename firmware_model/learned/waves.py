"""Is a second one regular wave? Ventricular tachycardia, flutter and fibrillation nearly are.

They have no quiet baseline and no sharp beats, so by those tests they are noise. This compares the
slope at 32 Hz with itself at each lag up to a second: a wave differs much at half its period and
little at the whole. Slopes are at most 14,333, and their sums under 2^20.
"""

from firmware_model.arithmetic import log_byte
from firmware_model.compiler import i16, i32, kernel, u32
from firmware_model.compiler.intrinsics import fits_i16, local_array
from firmware_model.fields import Array
from firmware_model.learned.dot_and_distance import distance
from firmware_model.learned.state import (
    ECHO_POINTS,
    SLOW_KEPT,
    SLOW_MEMORY,
    SMOOTH_MEMORY,
    Learned,
    Traits,
)

SLOW_POINTS = 32
ECHO_DELAY = 4  # slow points from a beat to the start of its T wave
SLOW_LENGTH = SLOW_MEMORY + SLOW_POINTS


@kernel
def wave_traits(learned: Learned, unbroken: bool, smooth: Array, traits: Traits) -> None:
    """The slopes' size; the difference at one step, and at its highest; three lowest; a period."""
    slow, differences = local_array(i16, SLOW_LENGTH), local_array(i32, SLOW_MEMORY)
    for n in range(SLOW_KEPT):
        slow[n] = learned.slow[n] if unbroken else 0
    for n in range(SLOW_KEPT, SLOW_LENGTH):
        at = SMOOTH_MEMORY + 4 * (n - SLOW_MEMORY)
        slow[n] = i32(smooth[at + 3] + smooth[at + 1] - smooth[at - 1] - smooth[at - 3]) >> 2
    now, size = slow[SLOW_MEMORY:], i32(0)
    for n in range(SLOW_KEPT):
        learned.slow[n] = now[n]
    for n in range(SLOW_POINTS):
        size = i32(size + abs(fits_i16(now[n])))

    for k in range(SLOW_MEMORY):  # at a lag of k + 1
        differences[k] = distance(now, slow[u32(SLOW_MEMORY - 1 - k) :], SLOW_POINTS)
    highest = i32(0)
    for k in range(8):
        highest = max(highest, differences[k])
    quick, middle = _lowest(differences, 4, 9), _lowest(differences, 10, 18)
    traits.slopes = log_byte(size >> 3)
    traits.apart_at_once = log_byte(differences[0] >> 3)
    traits.apart_at_most = log_byte(highest >> 3)
    traits.quick_repeat = log_byte(quick >> 9)
    traits.middle_repeat = log_byte(middle >> 9)
    traits.slow_repeat = log_byte(_lowest(differences, 19, SLOW_MEMORY) >> 9)
    traits.period = log_byte(min(quick, middle) & 63)
    _echo_traits(learned, slow, traits)


@kernel
def _echo_traits(learned: Learned, slow: Array, traits: Traits) -> None:
    """What follows the last whole beat, and how it differs from the last. A spike has no T."""
    found, size, apart = learned.detector.earlier, i32(0), i32(0)
    start = u32((found.last >> 2) + ECHO_DELAY)
    for n in range(ECHO_POINTS):
        slope = slow[start + n] if found.beats else learned.echo[n]
        size, apart = i32(size + abs(i32(slope))), i32(apart + abs(i32(slope - learned.echo[n])))
        learned.echo[n] = slope
    traits.echo_size, traits.echo_distance = (
        log_byte(size),
        log_byte(apart if found.beats else size),
    )


@kernel
def _lowest(differences: Array, first_lag: int, last_lag: int) -> int:
    """The lowest difference, with its lag in the six low bits."""
    lowest = i32(1 << 30)
    for lag in range(first_lag, last_lag + 1):
        lowest = min(lowest, i32(differences[lag - 1] << 6 | lag))
    return lowest
