"""Saadi's features in plain NumPy, from the paper's equations. The kernels are held to these."""

import numpy as np
from numpy.typing import NDArray

MINUTE = 60 * 512


def minute_measures(counts: NDArray[np.uint16]) -> tuple[NDArray[np.int64], ...]:
    """One channel's sum of |x|, twice its scale s, and its peaks, for each whole minute."""
    x = counts.astype(np.int16) - 2048
    minutes = len(x) // MINUTE
    size = np.abs(x[: minutes * MINUTE]).reshape(minutes, 30, MINUTE // 30)
    maxima = np.sort(size.max(axis=2), axis=1).astype(np.int64)
    peak = np.zeros(len(x), bool)
    peak[3:-3] = True
    for start in (0, 1, 2, 4, 5, 6):
        peak[3:-3] &= x[3:-3] > x[start : len(x) - 6 + start]
    peaks = peak[: minutes * MINUTE].reshape(minutes, MINUTE).sum(axis=1)
    return size.sum(axis=(1, 2)), maxima[:, 14] + maxima[:, 15], peaks


def epatch_features(counts: NDArray[np.uint16]) -> tuple[float, float | None, float | None]:
    """F1, F2 and F3 of samples shaped (samples, channels), scaled to two channels."""
    f1 = 2 * int(np.count_nonzero((counts == 0) | (counts == 4095))) / counts.size
    if len(counts) < MINUTE:
        return f1, None, None
    total, twice_scale, peaks = np.stack([minute_measures(column) for column in counts.T], axis=1)
    # mean |x| / s > 0.2, with the divisions multiplied out
    above_t2 = (twice_scale == 0) | (10 * total > MINUTE * twice_scale)
    return f1, 2 * int(above_t2.sum()) / peaks.size, 2 * int((peaks > 2000).sum()) / peaks.size
