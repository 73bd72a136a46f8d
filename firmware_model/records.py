"""The layout of everything that the kernels read, keep and report.

The firmware's C header is generated from these. A state of all zeros is a fresh one.
"""

from typing import Annotated

from firmware_model.codes import RATE_HZ
from firmware_model.fields import I16, I32, U8, U16, U32, Array, layout
from firmware_model.saadi.state import Running, Totals

NOISE_UNITS = 16  # the two noise measures count sixteenths of a count
NO_CLASS, CLEAN, NOISY = 0, 1, 2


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
    """What all channels share."""

    totals: Totals
    seconds: U32
    filled: U16
    newest: U8  # this second's row of `traits`


class Channel:
    """One channel's reports and state."""

    second: Second  # the report: the second before the newest
    pending: Second  # the newest second, which waits for the one after it
    saadi: Running
    gap_cells: U32
    means: Annotated[Array, U32, 2]  # the last two plus one, or 0 where there was no such second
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
    unbroken: U8  # the second before this one had samples to carry on from
    was_flat: U8


SECOND, NETWORK = layout(Second), layout(Network)
SHARED, CHANNEL = layout(Shared), layout(Channel)
