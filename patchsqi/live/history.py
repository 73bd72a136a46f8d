"""What a display draws of the past, in fixed memory: recent samples, and the session's grades."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from device.spans import Block, SignalFormat, Span, length
from patchsqi.findings.source_samples import mv_per_step
from patchsqi.report.timeline_layout import SHADES, STACK_ORDER

TRACE_WINDOW_S = 5
MAX_POINTS_HZ = 260
# Until it has had a good second, a plot spans at least this many millivolts or, where the scale is
# unknown, this share of the converter's range. A range of more than 12 bits counts as 12.
MIN_RANGE_MV, MIN_RANGE_SHARE, MAX_ADC_RANGE = 0.5, 0.1, 4096
# The page's script has the same two numbers.
TIMELINE_COLUMNS, TIMELINE_ROWS = 120, 8


class Trace:
    """A ring buffer of the last two windows of samples, with NaN where there were none.

    A plot of a channel spans at least its `min_range`, so that a flat line is not magnified until
    it looks like noise.
    """

    def __init__(self, format: SignalFormat) -> None:
        channels = len(format.names)
        self._window = int(TRACE_WINDOW_S * format.rate_hz)
        self._ring = np.full((2 * self._window, channels), np.nan)
        self._count = 0
        self._samples_per_pair = 2 * math.ceil(format.rate_hz / MAX_POINTS_HZ)
        self.points_hz = 2 * format.rate_hz / self._samples_per_pair
        low, high = format.adc or (0, 0)
        unscaled = MIN_RANGE_SHARE * min(high - low, MAX_ADC_RANGE)
        scales = mv_per_step(format)
        self.min_range = np.array([MIN_RANGE_MV / abs(mv) if mv else unscaled for mv in scales])

    def _rows(self, start: int, stop: int) -> NDArray[np.int64]:
        """Where the ring holds these samples, which are counted from the session's start."""
        return np.arange(start, stop) % len(self._ring)

    def add(self, span: Span) -> None:
        """Append the next samples, or a time without any."""
        kept = min(length(span), len(self._ring))
        self._count += length(span)
        if kept:
            rows = self._rows(self._count - kept, self._count)
            self._ring[rows] = span.samples[-kept:] if isinstance(span, Block) else np.nan

    def update_min_range(self, is_good: Sequence[bool]) -> None:
        """On each channel whose last graded second was good, take its beats' size as the range."""
        second = self._window // TRACE_WINDOW_S
        # Grading lags by a second, so these are the graded second and the one before it.
        rows = self._rows(self._count - 3 * second, self._count - second)
        with np.errstate(invalid="ignore"):
            size = np.ptp(self._ring[rows], axis=0)
        self.min_range = np.where(np.isfinite(size) & is_good, size, self.min_range)

    def envelope(self, columns: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The lowest and highest value in each column of the window, shaped (columns, channels).

        A sample stays in one column as the plot scrolls, or the waves would shimmer.
        """
        step = self._window / columns
        edges = (np.arange(-columns, 1) + (self._count - 1) // step) * step // 1
        first, last = int(edges[0]), int(edges[-1])
        samples = self._ring[self._rows(first, last + 1)]
        samples[~np.isfinite(samples)] = np.nan
        starts = (edges - first).astype(int)
        # Each column reaches to the next one's first sample, so that the line is unbroken.
        next_first = samples[starts[1:]]
        low = np.fmin(np.fmin.reduceat(samples, starts[:-1]), next_first)
        return low, np.fmax(np.fmax.reduceat(samples, starts[:-1]), next_first)

    def points(self, skip: int) -> tuple[NDArray[np.float32], int]:
        """The points after the first `skip`, as far as they are kept, and the count of all so far.

        The signal is decimated to `points_hz`. Each pair of points is the minimum and the maximum
        of a group of samples, in their order, so that no beat or hum is lost.
        """
        size = self._samples_per_pair
        stop = self._count // size
        start = min(max(skip // 2, stop - len(self._ring) // size + 1, 0), stop)
        samples = self._ring[self._rows(start * size, stop * size)]
        groups = samples.reshape(stop - start, size, self._ring.shape[1])
        low, high = groups.min(axis=1), groups.max(axis=1)
        rises = (groups.argmin(axis=1) <= groups.argmax(axis=1))[:, None]
        points = np.where(rises, np.stack([low, high], axis=1), np.stack([high, low], axis=1))
        with np.errstate(over="ignore"):
            return points.reshape(-1, low.shape[1]).astype(np.float32), 2 * stop


class TimelineCounts:
    """Counts the seconds of each shade in columns of `column_s`, which doubles when all are full.

    A shade is an index into the report's SHADES. The report lays its timeline out from every
    second of a recording, which a session of any length cannot keep.
    """

    def __init__(self, channels: int) -> None:
        self.seconds, self.column_s = 0, 1
        self._counts = np.zeros((TIMELINE_COLUMNS, channels, len(SHADES)), np.int64)

    def add(self, shades: tuple[int, ...]) -> None:
        """Count one more second, with a shade for each channel."""
        if self.seconds == TIMELINE_COLUMNS * self.column_s:
            halved = self._counts[0::2] + self._counts[1::2]
            self._counts = np.concatenate([halved, np.zeros_like(halved)])
            self.column_s *= 2
        for channel, shade in enumerate(shades):
            self._counts[self.seconds // self.column_s, channel, shade] += 1
        self.seconds += 1

    def bands(self) -> NDArray[np.uint8]:
        """The shade of each cell, shaped (channels, columns, rows), with the top row first.

        Shades are stacked from the worst upwards and rounded up, so even one bad second is seen.
        """
        order = np.array(STACK_ORDER[::-1], np.uint8)
        counts = self._counts[: math.ceil(self.seconds / self.column_s), :, order]
        heights = -(-counts * TIMELINE_ROWS // counts.sum(axis=2, keepdims=True))
        rows = np.arange(TIMELINE_ROWS)[::-1, None]
        return order[(heights.cumsum(axis=2)[:, :, None] <= rows).sum(axis=3)].transpose(1, 0, 2)
