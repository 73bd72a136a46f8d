"""The layout of everything that the kernels read, keep and report.

The firmware's C header is generated from these. A state of all zeros is a fresh one.
"""

import numpy as np

from firmware_model.codes import RATE_HZ

NOISE_UNITS = 16  # the two noise measures count sixteenths of a count
NO_CLASS, CLEAN, NOISY = 0, 1, 2

PEAK_REACH = 3
MAXIMA = 30

FILTER_MEMORY = 4
SMOOTH_MEMORY = 36
SLOW_MEMORY = 32
BEAT_POINTS = 16
BEATS_KEPT = 8
TRAITS = 40
SECONDS_KEPT = 6

INPUTS = 4 * TRAITS
HIDDEN = 32
OUTPUTS = 6
MAX_WEIGHT = (1 << 13) - 1
MAX_BIAS = (1 << 29) - 1


def _record(*fields: tuple[object, ...]) -> np.dtype[np.void]:
    return np.dtype(list(fields), align=True)


# One second of one channel. `fault` is a Cause that plain rules found, which holds for any method.
SECOND = _record(
    ("hf_noise", "u4"),
    ("baseline_wander", "u4"),
    ("score", "u1"),
    ("level", "u1"),
    ("cause", "u1"),
    ("fault", "u1"),
    ("activity_score", "u1"),
    ("activity_level", "u1"),
    ("activity_cause", "u1"),
    ("railed", "u1"),  # in 128ths of the second
)

# One minute of one channel. Its scaled mean is (magnitude / present) / (twice_scale / 2).
MINUTE = _record(
    ("magnitude", "u4"),
    ("twice_scale", "u4"),
    ("present", "u2"),
    ("saturated", "u2"),
    ("peaks", "u2"),
    ("counted", "u1"),  # 0 where over half of the minute is missing
    ("verdict", "u1"),  # the Bayes class of the recording so far
)

# A profile, as integers.
SETTINGS = _record(
    ("bayes_offset", "i8", 2),  # ln|Σ| in Q24, for clean and for noisy
    ("bayes_mean", "i4", (2, 3)),  # Q20
    ("bayes_weight", "i4", (2, 3)),  # 1/σ in Q8
    ("noise_fair", "u4"),  # in NOISE_UNITS
    ("noise_unusable", "u4"),
    ("hf_weight", "u2"),  # Q8
    ("wander_weight", "u2"),
    ("rail_low", "u2"),
    ("rail_high", "u2"),
    ("t2_thousandths", "u2"),
    ("t3", "u2"),
    ("high_pass_shift", "u1"),  # 0 takes the baseline to be mid-scale, and filters nothing
    ("low_pass_shift", "u1"),
    ("score_good", "u1"),
    ("score_fair", "u1"),
)

# The learned grader's model. Weights are Q10, and biases are scaled like the sums that they join.
NETWORK = _record(
    ("bias1", "i4", HIDDEN),
    ("bias2", "i4", HIDDEN),
    ("bias3", "i4", OUTPUTS),
    ("weights1", "i2", (HIDDEN, INPUTS)),
    ("weights2", "i2", (HIDDEN, HIDDEN)),
    ("weights3", "i2", (OUTPUTS, HIDDEN)),
)

# What all channels share. The totals are summed over channels: 90 days of sixteen reach 2^36.
SHARED = _record(
    ("railed", "u8"),
    ("present", "u8"),
    ("minutes", "u4"),
    ("above_t2", "u4"),
    ("above_t3", "u4"),
    ("seconds", "u4"),
    ("filled", "u2"),
    ("second_of_minute", "u1"),
    ("newest", "u1"),  # this second's row of `traits`
    ("unused", "u4"),
)

CHANNEL = _record(
    # The reports: the second before the newest, and the last whole minute.
    ("second", SECOND),
    ("minute", MINUTE),
    # The newest second, which waits for the one after it.
    ("pending", SECOND),
    ("gap_cells", "u4"),
    # ePatch: the running minute and the filter.
    ("magnitude", "u4"),
    ("baseline", "i4"),
    ("smoothed", "i4"),
    # Activity: the last two means plus one, or 0 where there was no such second.
    ("means", "u4", 2),
    ("present", "u2"),
    ("saturated", "u2"),
    ("peaks", "u2"),
    ("maxima", "u2", MAXIMA),
    ("recent", "i2", 2 * PEAK_REACH),
    ("last_sample", "u2"),
    ("samples", "u2", RATE_HZ + 1),  # one spare, which a loop may read and ignore
    # The learned grader.
    ("quarter_rate", "i2", FILTER_MEMORY),
    ("smooth", "i2", SMOOTH_MEMORY),
    ("slow", "i2", SLOW_MEMORY),
    ("beats", "i2", (BEATS_KEPT, BEAT_POINTS)),
    ("traits", "u1", (SECONDS_KEPT, TRAITS)),
    ("has_traits", "u1", SECONDS_KEPT),
    ("next_beat", "u1"),
    ("filter_running", "u1"),
    ("unbroken", "u1"),  # the second before this one had samples to carry on from
    ("was_flat", "u1"),
)
