"""The layout of everything that the kernels read, keep and report.

The firmware's C header is generated from these. A state of all zeros is a fresh one.
"""

from typing import Annotated

from firmware_model.codes import RATE_HZ
from firmware_model.fields import I16, I32, I64, U8, U16, U32, U64, Array, layout

NOISE_UNITS = 16  # the two noise measures count sixteenths of a count
NO_CLASS, CLEAN, NOISY = 0, 1, 2

PEAK_REACH = 3
MAXIMA = 30

FILTER_MEMORY = 4
SMOOTH_MEMORY = 36
SLOW_MEMORY = 32
BEAT_POINTS = 16
BEATS_KEPT = 8
BANDS, RANKS_KEPT = 6, 4
SECONDS_KEPT = 6

HIDDEN = 32
OUTPUTS = 6
MAX_WEIGHT = (1 << 13) - 1
MAX_BIAS = (1 << 29) - 1


class Second:
    """One second of one channel. `fault` is a Cause by plain rules, which hold for any method."""

    hf_noise: U32
    baseline_wander: U32
    score: U8
    level: U8
    cause: U8
    fault: U8
    activity_score: U8
    activity_level: U8
    activity_cause: U8
    railed: U8  # in 128ths of the second


class Minute:
    """One minute of one channel. Its scaled mean is (magnitude / present) / (twice_scale / 2)."""

    magnitude: U32
    twice_scale: U32
    present: U16
    saturated: U16
    peaks: U16
    counted: U8  # 0 where over half of the minute is missing
    verdict: U8  # the Bayes class of the recording so far


class Settings:
    """A profile, as integers."""

    bayes_offset: Annotated[Array, I64, 2]  # ln|Σ| in Q24, for clean and for noisy
    bayes_mean: Annotated[Array, I32, 2, 3]  # Q20
    bayes_weight: Annotated[Array, I32, 2, 3]  # 1/σ in Q8
    noise_fair: U32  # in NOISE_UNITS
    noise_unusable: U32
    hf_weight: U16  # Q8
    wander_weight: U16
    rail_low: U16
    rail_high: U16
    t2_thousandths: U16
    t3: U16
    high_pass_shift: U8  # 0 takes the baseline to be mid-scale, and filters nothing
    low_pass_shift: U8
    score_good: U8
    score_fair: U8


class Traits:
    """What the learned grader knows of one second. Nearly all are logarithms of a size."""

    bands: Annotated[Array, U8, BANDS * RANKS_KEPT]
    # The size, and the distance from recent shapes, of three of the second's deflections.
    tallest_size: U8
    tallest_distance: U8
    familiar_size: U8
    familiar_distance: U8
    strange_size: U8
    strange_distance: U8
    deflections: U8
    # The slow slopes, and how they differ from themselves at a lag.
    slopes: U8
    apart_at_once: U8
    apart_at_most: U8
    quick_repeat: U8
    middle_repeat: U8
    slow_repeat: U8
    period: U8
    span: U8
    wander: U8


TRAITS = layout(Traits).itemsize
INPUTS = 4 * TRAITS


class Network:
    """The learned grader's model. Weights are Q10, and biases are scaled like their sums."""

    bias1: Annotated[Array, I32, HIDDEN]
    bias2: Annotated[Array, I32, HIDDEN]
    bias3: Annotated[Array, I32, OUTPUTS]
    weights1: Annotated[Array, I16, HIDDEN, INPUTS]
    weights2: Annotated[Array, I16, HIDDEN, HIDDEN]
    weights3: Annotated[Array, I16, OUTPUTS, HIDDEN]


class Shared:
    """What all channels share. Totals cover them all: 90 days of sixteen reach 2^36."""

    railed: U64
    present: U64
    minutes: U32
    above_t2: U32
    above_t3: U32
    seconds: U32
    filled: U16
    second_of_minute: U8
    newest: U8  # this second's row of `traits`
    unused: U32


class Channel:
    """One channel's reports and state."""

    # The reports: the second before the newest, and the last whole minute.
    second: Second
    minute: Minute
    # The newest second, which waits for the one after it.
    pending: Second
    gap_cells: U32
    # ePatch: the running minute and the filter.
    magnitude: U32
    baseline: I32
    smoothed: I32
    # Activity: the last two means plus one, or 0 where there was no such second.
    means: Annotated[Array, U32, 2]
    present: U16
    saturated: U16
    peaks: U16
    maxima: Annotated[Array, U16, MAXIMA]
    recent: Annotated[Array, I16, 2 * PEAK_REACH]
    last_sample: U16
    samples: Annotated[Array, U16, RATE_HZ + 1]  # one spare, which a loop may read and ignore
    # The learned grader.
    quarter_rate: Annotated[Array, I16, FILTER_MEMORY]
    smooth: Annotated[Array, I16, SMOOTH_MEMORY]
    slow: Annotated[Array, I16, SLOW_MEMORY]
    beats: Annotated[Array, I16, BEATS_KEPT, BEAT_POINTS]
    traits: Annotated[Array, Traits, SECONDS_KEPT]
    has_traits: Annotated[Array, U8, SECONDS_KEPT]
    next_beat: U8
    filter_running: U8
    unbroken: U8  # the second before this one had samples to carry on from
    was_flat: U8


SECOND, MINUTE, SETTINGS, NETWORK = map(layout, (Second, Minute, Settings, Network))
SHARED, CHANNEL = layout(Shared), layout(Channel)
