"""The last few seconds of signal."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from device.span_parts import length
from device.spans import Block, SignalFormat, Span

WINDOW_S = 5
POINTS_A_SECOND = 260
LEAST_MV, LEAST_SHARE = 0.5, 0.1


class Trace:
    """A ring of samples, with NaN where there were none.

    A picture spans at least each channel's `least`, so that silence is not blown up into noise.
    """

    def __init__(self, format: SignalFormat) -> None:
        width = len(format.names)
        self._window = int(WINDOW_S * format.rate_hz)
        self._ring = np.full((2 * self._window, width), np.nan)
        self._count = 0
        self._group = 2 * math.ceil(format.rate_hz / POINTS_A_SECOND)
        self.points_hz = 2 * format.rate_hz / self._group
        low, high = format.adc or (0, 0)
        of_range = LEAST_SHARE * min(high - low, 4096)
        scales = format.mv_per_step or (None,) * width
        self.least = np.array([LEAST_MV / abs(mv) if mv else of_range for mv in scales])

    def add(self, span: Span) -> None:
        """The next samples, or a time without any."""
        kept = min(length(span), len(self._ring))
        self._count += length(span)
        if kept:
            rows = np.arange(self._count - kept, self._count) % len(self._ring)
            self._ring[rows] = span.samples[-kept:] if isinstance(span, Block) else np.nan

    def keep_size(self, is_good: Sequence[bool]) -> None:
        """Where the second just graded was good, its beats set the picture's least span."""
        second = self._window // WINDOW_S
        rows = np.arange(self._count - 3 * second, self._count - second) % len(self._ring)
        with np.errstate(invalid="ignore"):
            size = np.ptp(self._ring[rows], axis=0)
        self.least = np.where(np.isfinite(size) & is_good, size, self.least)

    def envelope(self, columns: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The lowest and highest value in each column, shaped (columns, channels).

        A sample stays in one column as the picture scrolls, or the waves would shimmer.
        """
        step = self._window / columns
        edges = (np.arange(-columns, 1) + (self._count - 1) // step) * step // 1
        first, last = int(edges[0]), int(edges[-1])
        samples = self._ring[np.arange(first, last + 1) % len(self._ring)]
        samples[~np.isfinite(samples)] = np.nan
        starts = (edges - first).astype(int)
        # Each column reaches to the next one's first sample, so that the line is unbroken.
        joint = samples[starts[1:]]
        low = np.fmin(np.fmin.reduceat(samples, starts[:-1]), joint)
        return low, np.fmax(np.fmax.reduceat(samples, starts[:-1]), joint)

    def points(self, have: int) -> tuple[NDArray[np.float32], int]:
        """What is kept of the points after the first `have`, and how many there have been.

        Each two points are the ends of the range of some samples, so no beat or hum is thinned out.
        """
        size = self._group
        stop = self._count // size
        start = min(max(have // 2, stop - len(self._ring) // size + 1, 0), stop)
        rows = np.arange(start * size, stop * size) % len(self._ring)
        groups = self._ring[rows].reshape(stop - start, size, self._ring.shape[1])
        low, high = groups.min(axis=1), groups.max(axis=1)
        rises = (groups.argmin(axis=1) <= groups.argmax(axis=1))[:, None]
        points = np.where(rises, np.stack([low, high], axis=1), np.stack([high, low], axis=1))
        with np.errstate(over="ignore"):
            return points.reshape(-1, low.shape[1]).astype(np.float32), 2 * stop
