"""Cuts windows of unbroken samples from conditioned counts, which may hold gaps."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import FULL_SCALE
from stream.graders.spectral import Signal

Counts = NDArray[np.uint16]

WINDOWS_AT_ONCE = 32  # enough to hide NumPy's overhead, and few enough to stay in the cache


def window_before(counts: Counts, end: int, length: int) -> Signal:
    """The last `length` samples that arrived before `end`, shaped (channels, samples).

    A sample time counts only if every channel has a reading. The two sides of a gap are joined
    at one level, so that a gap adds neither a step nor a flat line. The search goes back two
    lengths, and the window is short if that is not enough.
    """
    window = counts[max(end - length, 0) : end]
    if window.max(initial=0) <= FULL_SCALE:
        return window.T.astype(np.float64, order="C")
    reach = counts[max(end - 2 * length, 0) : end]
    arrived = np.flatnonzero((reach <= FULL_SCALE).all(axis=1))[-length:]
    samples = reach[arrived].T.astype(np.float64, order="C")
    steps = np.diff(samples) * (np.diff(arrived) > 1)
    samples[:, 1:] -= steps.cumsum(axis=1)
    return samples


def measure(windows: Sequence[Signal], features: Callable[[Signal], Signal]) -> Signal:
    """One row of `features` for each window. Windows of equal length are measured together."""
    by_length = defaultdict(list)
    for place, window in enumerate(windows):
        by_length[window.shape[-1]].append(place)
    rows: dict[int, Signal] = {}
    for places in by_length.values():
        for first in range(0, len(places), WINDOWS_AT_ONCE):
            some = places[first : first + WINDOWS_AT_ONCE]
            rows.update(zip(some, features(np.stack([windows[p] for p in some])), strict=True))
    return np.array([rows[place] for place in range(len(windows))])
