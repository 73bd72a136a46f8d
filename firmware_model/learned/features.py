"""What the learned grader knows of a second, and what it remembers of the seconds before.

It works on the signal at 128 Hz. A sample at that rate is a point, and eight points are a frame.
Nearly all features are logarithms of a size, sixteen steps an octave, so a ratio is a subtraction.
A stored model has a weight for each feature by its place, so the order of the fields is fixed.
"""

from typing import Annotated

from firmware_model.fields import I16, U8, U16, Array, layout

POINTS = 128  # a second
FRAME = 8
FRAMES = POINTS // FRAME
SECONDS_KEPT = 6
PROBABILITY_ONE = 128

# `Features.bands` holds four sizes for each band: those at these ranks of its sixteen frames.
BANDS = 6
HUM, MUSCLE, QRS, SLOPE, STEP, SWING = range(BANDS)
RANKS = (2, 7, 11, 15)
QRS_FLOOR = QRS * len(RANKS)
QRS_PEAK = QRS * len(RANKS) + 3  # the feature that the other sizes are measured against
SWING_PEAK = SWING * len(RANKS) + 3

FILTER_MEMORY = 4  # points
SMOOTH_MEMORY = 36  # points
SLOW_KEPT = 24  # slopes at 32 Hz
SHAPE_POINTS, SHAPES_KEPT = 16, 8
BEAT_REACH = 3  # frames on each side that a beat must be above
T_WAVE_POINTS = 10  # slopes at 32 Hz


class Features:
    """What is known of one second."""

    bands: Annotated[Array, U8, BANDS * len(RANKS)]
    # The size, and the distance from recent shapes, of three of the second's deflections.
    tallest_size: U8
    tallest_distance: U8
    familiar_size: U8
    familiar_distance: U8
    unfamiliar_size: U8
    unfamiliar_distance: U8
    deflections: U8  # sixteen times their number; 0 where the second has no features
    # The slopes at 32 Hz, and how much they differ from themselves at a lag.
    slopes: U8
    first_lag_difference: U8
    highest_difference: U8
    short_lag_minimum: U8
    middle_lag_minimum: U8
    long_lag_minimum: U8
    period: U8
    span: U8
    wander: U8
    # A model of version 1 reads none of what follows. How the tallest deflection is built:
    tallest_core: U8
    tallest_step: U8
    # What a converter or a machine leaves, and a heart does not.
    lowest_hf: U8
    highest_hf: U8
    steeper_edge: U8
    gentler_edge: U8
    longer_dwell: U8
    shorter_dwell: U8
    still_points: U8
    # What the QRS detector found, and what followed the last beat.
    beats: U8  # sixteen times their number
    weakest_beat: U8
    strongest_rejected: U8
    shortest_interval: U8
    longest_interval: U8
    t_wave_size: U8
    t_wave_distance: U8


FEATURES = layout(Features).itemsize
# The features that do not grow with the signal's gain. All others are sizes.
NOT_SIZES = (
    "deflections",
    "period",
    "longer_dwell",
    "shorter_dwell",
    "still_points",
    "beats",
    "shortest_interval",
    "longest_interval",
)


class Beats:
    """The beats of one second. The first and the last are placed in 128ths of it."""

    count: U8
    first: U8
    last: U8


class Detector:
    """The QRS detector's memory, and what it found in the last two seconds."""

    last_heights: Annotated[Array, U16, 2 * BEAT_REACH]  # of the last frames
    tallest: Annotated[Array, U16, SECONDS_KEPT]  # each second's highest frame
    last_beat_height: U16
    frames_since_beat: U8
    earlier: Beats
    newest: Beats


class GraderState:
    """One channel's memory of its last few seconds."""

    quarter_rate: Annotated[Array, I16, FILTER_MEMORY]
    smooth: Annotated[Array, I16, SMOOTH_MEMORY]
    slow: Annotated[Array, I16, SLOW_KEPT]
    shapes: Annotated[Array, I16, SHAPES_KEPT, SHAPE_POINTS]
    t_wave: Annotated[Array, I16, T_WAVE_POINTS]
    detector: Detector
    features: Annotated[Array, Features, SECONDS_KEPT]  # a ring, with a row for each second
    next_shape: U8
    beat_size: U8  # the QRS band's peak when beats were last clear
    miscount_probability: U8  # that the reported second's beats are miscounted, in 128ths
