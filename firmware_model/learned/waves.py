"""Is a second one regular wave? Ventricular tachycardia, flutter and fibrillation nearly are.

They have no quiet baseline and no sharp beats, so by those tests they are noise. This compares the
slope at 32 Hz with itself at each lag up to a second: a wave differs much at half its period and
little at the whole. Slopes are at most 14,333, and their sums under 2^20.
"""

from firmware_model.arithmetic import log_byte, manhattan_distance
from firmware_model.compiler import fits_i16, i16, i32, kernel, local_array, u32
from firmware_model.fields import Array
from firmware_model.learned.features import (
    SLOW_KEPT,
    SMOOTH_MEMORY,
    T_WAVE_POINTS,
    Features,
    GraderState,
)

SLOW_POINTS = 32  # slopes a second
SLOW_MEMORY = 32  # those that are not kept are worked out again from the smooth signal
T_WAVE_DELAY = 4  # slopes from a beat to the start of its T wave
SLOW_LENGTH = SLOW_MEMORY + SLOW_POINTS


@kernel
def wave_features(
    grader: GraderState, is_continuous: bool, smooth: Array, features: Features
) -> None:
    """How large the slopes are, how they differ from themselves at each lag, and their period."""
    slow, differences = local_array(i16, SLOW_LENGTH), local_array(i32, SLOW_MEMORY)
    for n in range(SLOW_KEPT):
        slow[n] = grader.slow[n] if is_continuous else 0
    for n in range(SLOW_KEPT, SLOW_LENGTH):
        at = SMOOTH_MEMORY + 4 * (n - SLOW_MEMORY)
        slow[n] = i32(smooth[at + 3] + smooth[at + 1] - smooth[at - 1] - smooth[at - 3]) >> 2
    now, size = slow[SLOW_MEMORY:], i32(0)
    for n in range(SLOW_KEPT):
        grader.slow[n] = now[n]
    for n in range(SLOW_POINTS):
        size = i32(size + abs(fits_i16(now[n])))

    for k in range(SLOW_MEMORY):  # at a lag of k + 1
        differences[k] = manhattan_distance(now, slow[u32(SLOW_MEMORY - 1 - k) :], SLOW_POINTS)
    highest = i32(0)
    for k in range(8):
        highest = max(highest, differences[k])
    short_lag, middle_lag = _lowest(differences, 4, 9), _lowest(differences, 10, 18)
    features.slopes = log_byte(size >> 3)
    features.first_lag_difference = log_byte(differences[0] >> 3)
    features.highest_difference = log_byte(highest >> 3)
    features.short_lag_minimum = log_byte(short_lag >> 9)
    features.middle_lag_minimum = log_byte(middle_lag >> 9)
    features.long_lag_minimum = log_byte(_lowest(differences, 19, SLOW_MEMORY) >> 9)
    features.period = log_byte(min(short_lag, middle_lag) & 63)
    _t_wave_features(grader, slow, features)


@kernel
def _t_wave_features(grader: GraderState, slow: Array, features: Features) -> None:
    """What follows the last beat, and how it differs from the time before. A spike has no T."""
    beats, size, distance = grader.detector.earlier, i32(0), i32(0)
    start = u32((beats.last >> 2) + T_WAVE_DELAY)
    for n in range(T_WAVE_POINTS):
        slope = slow[start + n] if beats.count else grader.t_wave[n]
        size = i32(size + abs(i32(slope)))
        distance = i32(distance + abs(i32(slope - grader.t_wave[n])))
        grader.t_wave[n] = slope
    features.t_wave_size = log_byte(size)
    features.t_wave_distance = log_byte(distance if beats.count else size)


@kernel
def _lowest(differences: Array, first_lag: int, last_lag: int) -> int:
    """The lowest difference, with its lag in the six low bits."""
    lowest = i32(1 << 30)
    for lag in range(first_lag, last_lag + 1):
        lowest = min(lowest, i32(differences[lag - 1] << 6 | lag))
    return lowest
