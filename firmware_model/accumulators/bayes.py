"""Saadi's class: Gaussian Bayes on F1 to F3, with a diagonal covariance per class and equal priors.

Each class costs Σ((F − μ) / σ)² + ln|Σ|, which is −2 times the paper's discriminant. Its
equation 5 prints another constant; a Gaussian needs −½ ln|Σ|. Features are Q20 and at most 2,
1/σ is Q8 and under 2^22, so a cost is Q24 and under 2^57.
"""

from firmware_model.arithmetic import quotient
from firmware_model.codes import CLEAN, NO_CLASS, NOISY
from firmware_model.compiler import i64, kernel, u64
from firmware_model.fields import Array
from firmware_model.records import Settings
from firmware_model.state import Totals


@kernel
def _feature(count: int, total: int) -> int:
    """count / total, scaled to two channels. After 90 days the numerator is under 2^58."""
    return i64(quotient(u64(u64(count) << u64(21)), u64(total)))


@kernel
def bayes_class(totals: Totals, settings: Settings) -> int:
    """CLEAN or NOISY for the recording so far; NO_CLASS until a minute has counted."""
    if totals.minutes == 0:
        return NO_CLASS
    features = (
        _feature(totals.railed, totals.present),
        _feature(u64(totals.above_t2), u64(totals.minutes)),
        _feature(u64(totals.above_t3), u64(totals.minutes)),
    )
    clean, noisy = settings.bayes_offset[0], settings.bayes_offset[1]  # the two costs
    for k in range(3):
        clean += _squared_z(features[k], settings.bayes_mean[0, k], settings.bayes_weight[0, k])
        noisy += _squared_z(features[k], settings.bayes_mean[1, k], settings.bayes_weight[1, k])
    return CLEAN if clean <= noisy else NOISY


@kernel
def _squared_z(feature: int, mean: int, weight: int) -> int:
    z = (feature - mean) * weight >> 16
    return z * z


@kernel
def report_class(totals: Totals, channels: Array, settings: Settings) -> None:
    """Put the class so far into each channel's minute report."""
    verdict = bayes_class(totals, settings)
    for channel in channels:
        channel.saadi.minute.verdict = verdict
