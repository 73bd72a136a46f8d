"""What the learned grader keeps and reads. A state of all zeros is a fresh one."""

from typing import Annotated

from firmware_model.fields import I16, I32, U8, U16, Array, layout

POINTS = 128  # a second, at a quarter of the rate
FRAME = 8
FRAMES = POINTS // FRAME
BANDS, RANKS_KEPT = 6, 4
FILTER_MEMORY = 4
SMOOTH_MEMORY = 36
SLOW_MEMORY = 32
SLOW_KEPT = 24  # the rest are worked out again from the smooth memory
BEAT_POINTS = 16
BEATS_KEPT = 8
BEAT_REACH = 3  # frames on each side that a beat must top
ECHO_POINTS = 10
SECONDS_KEPT = 6


class Traits:
    """What is known of one second. Nearly all are logarithms of a size."""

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
    # A model of version 1 reads none of what follows. How the tallest deflection is built:
    tallest_core: U8
    tallest_step: U8
    # What a converter or a machine leaves, and a heart does not.
    least_fine: U8
    most_fine: U8
    steeper: U8
    gentler: U8
    longer_dwell: U8
    shorter_dwell: U8
    stillness: U8
    # What the detector found, and what followed the last beat.
    beats: U8
    weakest_beat: U8
    strongest_other: U8
    shortest_interval: U8
    longest_interval: U8
    echo_size: U8
    echo_distance: U8


TRAITS = layout(Traits).itemsize
INPUTS = 4 * TRAITS
WIDE, NARROW = 32, 32  # the two hidden layers
# The outputs: the score; a vote for each of four noises; and the odds of four findings.
SCORE, FIRST_VOTE, VOTES = 0, 1, 4
NO_BEATS, NOT_ECG, FIBRILLATION, MISCOUNT = 5, 6, 7, 8
OUTPUTS = 9
MAX_WEIGHT = (1 << 13) - 1
MAX_BIAS = (1 << 29) - 1


class Network:
    """The model. Weights are Q10, and biases are scaled like the sums that they join."""

    weights1: Annotated[Array, I16, WIDE, INPUTS]
    weights2: Annotated[Array, I16, NARROW, WIDE]
    weights3: Annotated[Array, I16, OUTPUTS, NARROW]
    bias1: Annotated[Array, I32, WIDE]
    bias2: Annotated[Array, I32, NARROW]
    bias3: Annotated[Array, I32, OUTPUTS]


class Found:
    """The beats of one second. The first and the last are placed in 128ths of it."""

    beats: U8
    first: U8
    last: U8


class Detector:
    """The beat detector's memory, and what it found in the last two seconds."""

    edge: Annotated[Array, U16, 2 * BEAT_REACH]  # the last frames' heights
    tallest: Annotated[Array, U16, SECONDS_KEPT]  # each second's highest frame
    last_height: U16
    since: U8  # frames from the last beat
    earlier: Found
    newest: Found


class Learned:
    """One channel's memory of its last few seconds."""

    quarter_rate: Annotated[Array, I16, FILTER_MEMORY]
    smooth: Annotated[Array, I16, SMOOTH_MEMORY]
    slow: Annotated[Array, I16, SLOW_KEPT]
    shapes: Annotated[Array, I16, BEATS_KEPT, BEAT_POINTS]
    echo: Annotated[Array, I16, ECHO_POINTS]
    detector: Detector
    traits: Annotated[Array, Traits, SECONDS_KEPT]
    next_shape: U8
    beat_size: U8  # the QRS band's peak when beats were last plain
    doubt: U8  # the chance, in 128ths, that the reported second's beats are miscounted


NETWORK = layout(Network)
