"""A second's report for one channel, and the classes of a recording."""

from firmware_model.fields import U8, U16, U32, layout

NOISE_UNITS = 16  # the two noise measures count sixteenths of a count
NO_CLASS, CLEAN, NOISY = 0, 1, 2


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


class Measures:
    """What is known of a second before it is graded. The fields are those of `Second`."""

    baseline_wander: U32
    hf_noise: U16
    fault: U8
    railed: U8


SECOND = layout(Second)
