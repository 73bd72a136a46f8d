"""Firoozabadi's one-second noise measures, in sixteenths of a count.

The activity function is the squared first difference, summed over channels. The paper gives no
windows, so these are ours: the low-pass is a sum over 32 samples, taken every 16; a local minimum
is the lowest within three such steps on each side; the deviation is that of its 32 samples.
A channel's 16 squares are capped at 2^26, so that sixteen channels fit in 31 bits.
"""

from firmware_model.arithmetic import square_root
from firmware_model.codes import FULL_SCALE, NOISE_UNITS, RATE_HZ, Cause, Level
from firmware_model.compiler import (
    fits_i16,
    hot,
    i32,
    i64,
    kernel,
    local_array,
    trailing_zeros,
    true_on_host,
    u32,
)
from firmware_model.fields import Array
from firmware_model.records import Second, Settings

CELL = 16  # samples
CELLS = RATE_HZ // CELL
WINDOW = 2 * CELL
WINDOWS = CELLS - 1
REACH = 3
MAX_MINIMA = 8
CELL_CAP = 1 << 26
NO_MINIMUM = 0xFFFF_FFFF
PADDED_WINDOWS = CELLS + 2 * REACH


@hot
@kernel
def add_activity(samples: Array, activity: Array) -> None:
    """Add one channel's squared differences to `activity`, which has an entry for each 16."""
    for cell in range(CELLS):
        total = i32(0)
        for k in range(CELL):  # the last step leaves the cell, but sixteen fill a vector
            n = cell * CELL + k
            step = fits_i16(fits_i16(samples[n + 1] - samples[n]) * (k < CELL - 1))
            total = i32(total + i32(step) * i32(step))
        activity[cell] += min(total, i32(CELL_CAP))


@kernel
def hf_noise(samples: Array, activity: Array, gap_cells: int) -> int:
    """The median of the standard deviations at the activity's local minima, away from gaps."""
    variances, minima, count = local_array(u32, MAX_MINIMA), _minima(activity, gap_cells), u32(0)
    for k in range(MAX_MINIMA):
        variances[k] = NO_MINIMUM
    while minima:
        variances[count] = _variance(samples[u32(trailing_zeros(minima) * CELL) :])
        minima, count = u32(minima & minima - 1), u32(count + 1)
    lower, upper = _middle_two(variances, count)
    return u32(square_root(lower) + square_root(upper) + 1) >> 1


@kernel
def _minima(activity: Array, gap_cells: int) -> int:
    """A bit for each window at which the low-passed activity has a local minimum."""
    smooth = local_array(u32, PADDED_WINDOWS)
    for w in range(PADDED_WINDOWS):
        smooth[w] = NO_MINIMUM
    for w in range(WINDOWS):
        smooth[w + REACH] = activity[w] + activity[w + 1]
    gap_windows = u32((gap_cells | gap_cells >> 1) & 0x7FFF_FFFF)
    if 0 < gap_windows < 0x7FFF_FFFF:  # with gaps everywhere, the interpolated samples must do
        for w in range(WINDOWS):
            if gap_windows & u32(1 << w):
                smooth[w + REACH] = NO_MINIMUM

    minima = u32(0)
    for w in range(CELLS):
        own = smooth[w + REACH]
        if true_on_host(own < smooth[w + 2]) and true_on_host(own <= smooth[w + 4]):
            before = min(smooth[w], smooth[w + 1], smooth[w + 2])
            after = min(smooth[w + 4], smooth[w + 5], smooth[w + 6])
            minima = u32(minima | ((own < before) & (own <= after)) << w)
    return minima


@kernel
def _middle_two(values: Array, count: int) -> tuple[int, int]:
    """Found by counting the smaller values, because a sort's branches cannot be predicted."""
    smaller = local_array(u32, MAX_MINIMA)
    for k in range(MAX_MINIMA):
        smaller[k] = 0
    for other in range(count):
        for k in range(MAX_MINIMA):
            smaller[k] += values[other] < values[k]
    lower = upper = u32(0)
    for k in range(MAX_MINIMA):
        lower = max(lower, values[k] if smaller[k] <= u32(u32(count - 1) >> 1) else u32(0))
        upper = max(upper, values[k] if smaller[k] <= u32(count >> 1) else u32(0))
    return lower, upper


@hot
@kernel
def _variance(samples: Array) -> int:
    """256 times the variance of WINDOW samples, which is at most 2^30."""
    total = squares = i32(0)
    for n in range(WINDOW):
        x = i32(fits_i16(samples[n]))
        total, squares = i32(total + x), i32(squares + x * x)
    return u32((i64(squares) * WINDOW - i64(total) * i64(total)) >> 2)


@hot
@kernel
def baseline_wander(samples: Array, means: Array, present: int) -> int:
    """|mean − previous mean| + |mean − the mean before that|, of the samples that arrived."""
    total = u32(0)
    for n in range(RATE_HZ):
        total = u32(total + samples[n])
    if present < RATE_HZ:
        for n in range(RATE_HZ):
            x = samples[n]
            total = u32(total - (x if x > FULL_SCALE else 0))
    mean = i32(u32(total * NOISE_UNITS + (present >> 1)) // u32(present) + 1)
    wander = i32(0)
    for earlier in (means[0], means[1]):
        wander = i32(wander + (abs(mean - i32(earlier)) if earlier else 0))
    remember_mean(means, mean)
    return wander


@kernel
def remember_mean(means: Array, mean: int) -> None:
    """Keep this second's mean for the next two."""
    means[1] = means[0]
    means[0] = mean


@kernel
def grade_activity(second: Second, settings: Settings) -> None:
    """Noise is α HF + β BW, under 2^26. The score is 50 where it meets the threshold."""
    fast = u32(i64(second.hf_noise) * settings.hf_weight >> 8)
    slow = u32(i64(second.baseline_wander) * settings.wander_weight >> 8)
    noise, limit = u32(fast + slow), settings.noise_unusable
    second.activity_score = u32(100 * limit) // u32(limit + noise)
    if noise <= settings.noise_fair:
        second.activity_level, second.activity_cause = Level.GOOD, Cause.NONE
    else:
        second.activity_level = Level.FAIR if noise <= limit else Level.UNUSABLE
        second.activity_cause = Cause.MUSCLE if fast >= slow else Cause.BASELINE
