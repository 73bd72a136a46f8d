"""A profile, as the kernels read it."""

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


SETTINGS = layout(Settings)
