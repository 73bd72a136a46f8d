"""Moeyersons et al.: three features of six autocorrelations, and RUSBoost's posterior for clean.

The paper leaves the filter's order and its similarity feature open. Ours is the largest Euclidean
distance between two epochs' curves at lags of 30 to 115 ms.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_model.codes import RATE_HZ
from stream.graders.spectral import Signal, autocorrelation, butterworth
from stream.graders.windowed import WindowGrader, WindowMethod

FEATURES = ("first_minimum_ms", "amplitude_at_35_ms", "dissimilarity")
WINDOW_S = 10
EPOCH_S = 5
BAND_HZ = (1, 40)
FILTER_ORDER = 2
LAST_LAG = round(0.250 * RATE_HZ)
AMPLITUDE_LAG = round(0.035 * RATE_HZ)
SIMILARITY_LAGS = slice(round(0.030 * RATE_HZ), round(0.115 * RATE_HZ) + 1)


def features(windows: Signal) -> Signal:
    """FEATURES of windows shaped (windows, 1, samples)."""
    filtered = butterworth(windows[:, 0], *BAND_HZ, FILTER_ORDER)
    epochs = sliding_window_view(filtered, EPOCH_S * RATE_HZ, axis=1)[:, ::RATE_HZ]
    return curve_features(autocorrelation(epochs, LAST_LAG + 1))


def curve_features(curves: Signal) -> Signal:
    """FEATURES of autocorrelations shaped (windows, epochs, lags)."""
    rises = np.diff(curves, append=np.inf) > 0
    compared = curves[..., SIMILARITY_LAGS]
    distances = np.linalg.norm(compared[:, :, None] - compared[:, None], axis=-1)
    return np.column_stack(
        [
            rises.argmax(axis=-1).min(axis=1) * 1000 / RATE_HZ,
            curves[..., AMPLITUDE_LAG].max(axis=1),
            distances.max(axis=(1, 2)),
        ]
    )


# Two epochs are the fewest that can be compared.
METHOD = WindowMethod("autocorrelation", WINDOW_S, EPOCH_S + 1, len(FEATURES), features)


class AutocorrelationGrader(WindowGrader):
    """Grades ten-second windows by their autocorrelation."""

    method = METHOD
