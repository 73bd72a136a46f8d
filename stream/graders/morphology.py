"""Xie et al.: eight features of what an opening and a closing take away, and a random forest.

The paper gives no structuring element, filter length, entropy bins or lags. The element was chosen
by validation (`benchmarks.papers`). The score is the forest's mean posterior, not a count of votes.
"""

import numpy as np
from scipy import ndimage, special

from firmware_model.codes import RATE_HZ
from stream.graders.lempel_ziv import complexity
from stream.graders.spectral import Signal, autocorrelation, fir
from stream.graders.windowed import WindowGrader, WindowMethod

FEATURES = ("kurtosis", "skewness", "entropy", "maxCorr", "LZc", "meanECG", "stdECG", "validAmp")
WINDOW_S = 4
BAND_HZ = (0.67, 40)
ELEMENT_SAMPLES = 31
ENTROPY_BINS = 64
BEAT_LAGS = slice(RATE_HZ // 5, 2 * RATE_HZ + 1)  # 300 down to 30 beats a minute


def features(windows: Signal, element: int = ELEMENT_SAMPLES) -> Signal:
    """FEATURES of windows shaped (windows, 1, samples)."""
    return describe(peaks_and_valleys(normalise(windows[:, 0]), element))


def normalise(windows: Signal) -> Signal:
    """The band-pass, then the paper's equation 1: each window spans -0.5 to 0.5."""
    filtered = fir(windows, *BAND_HZ)
    span = np.maximum(np.ptp(filtered, axis=1, keepdims=True), 1e-9)
    return (filtered - filtered.min(axis=1, keepdims=True)) / span - 0.5


def peaks_and_valleys(normalised: Signal, element: int) -> Signal:
    """The paper's `pve`: whatever is narrower than a flat element of so many samples."""
    opened = ndimage.grey_opening(normalised, size=(1, element))
    return normalised - ndimage.grey_closing(opened, size=(1, element))


def describe(pve: Signal) -> Signal:
    """FEATURES of each row, whose values lie between -1 and 1."""
    mean, deviation = pve.mean(axis=1), pve.std(axis=1)
    standard = (pve - mean[:, None]) / np.maximum(deviation, 1e-9)[:, None]
    squared = standard**2
    return np.column_stack(
        [
            np.mean(squared**2, axis=1),
            np.mean(squared * standard, axis=1),
            _entropy_bits(pve),
            autocorrelation(pve, BEAT_LAGS.stop)[:, BEAT_LAGS].max(axis=1),
            complexity(standard > 0),
            mean,
            deviation,
            np.hypot(mean, deviation),
        ]
    )


def _entropy_bits(pve: Signal) -> Signal:
    bins = np.rint((pve + 1) * (ENTROPY_BINS / 2)).astype(np.intp)
    counts = np.array([np.bincount(row, minlength=ENTROPY_BINS + 1) for row in bins])
    return special.entr(counts / pve.shape[1]).sum(axis=1) / np.log(2)


METHOD = WindowMethod("morphology", WINDOW_S, 3, len(FEATURES), features)


class MorphologyGrader(WindowGrader):
    """Grades four-second windows by what morphology leaves of them."""

    method = METHOD
