"""What the kernels are given, and what they report.

The names and the order of the fields are released: they stand in the C header and in the test
vectors. Only the last two of `Status` are not.
"""

from typing import Annotated

from firmware_model.fields import I32, I64, U8, U16, U32, Array, layout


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
    band_pass: U8
    peak_floor: U8  # Q8
    high_pass_shift: U8  # with neither filter, the baseline is taken to be mid-scale
    low_pass_shift: U8
    score_good: U8
    score_fair: U8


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


class Status:
    """One second of the whole recording, as far as is known at its time."""

    heart_rate: U16  # in HEART_RATE_UNITS; 0 where it cannot be trusted
    worn: U8
    alert: U8  # 1 while any alert is active: for a channel's quality, or for wear
    confirmed_state: U8  # WORN or OFF holds for this second and the UNCONFIRMED ones before it
    provisional_state: U8  # how the unconfirmed seconds would count if the recording ended here


SETTINGS, SECOND, MINUTE, STATUS = layout(Settings), layout(Second), layout(Minute), layout(Status)
