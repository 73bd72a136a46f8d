"""The source's own samples, read a second time: a result keeps only their grades."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from device.spans import Block, Notice, Recording

Samples = NDArray[np.float64]


def first_samples(seconds: ArrayLike, rate_hz: float) -> NDArray[np.int64]:
    """The number of the first sample at or after each of these times."""
    # Rounding first keeps 10 × 128.3 from becoming 1284.
    return np.ceil(np.round(np.multiply(seconds, float(rate_hz)), 4)).astype(np.int64)


def mv_per_step(recording: Recording) -> tuple[float | None, ...]:
    """Each channel's scale as the source states it; None where it states none."""
    return recording.format.mv_per_step or (None,) * len(recording.format.names)


def read_windows(recording: Recording, windows: Iterable[tuple[int, int]]) -> Iterator[Samples]:
    """The samples from each start up to its stop, in one pass. The starts must be in order.

    They are in mV where the scale is stated, and NaN where there is no reading.
    """
    waiting = deque(windows)
    filling: deque[tuple[int, Samples]] = deque()

    def opened(first: int, stop: int) -> tuple[int, Samples]:
        return first, np.full((stop - first, len(recording.format.names)), np.nan)

    for position, block in _blocks(recording, max((stop for _, stop in waiting), default=0)):
        end = position + len(block)
        while waiting and waiting[0][0] < end:
            filling.append(opened(*waiting.popleft()))
        for first, window in filling:
            low, high = max(first, position), min(first + len(window), end)
            if low < high:
                window[low - first : high - first] = block[low - position : high - position]
        while filling and filling[0][0] + len(filling[0][1]) <= end:
            yield _scaled(filling.popleft()[1], recording)
    for _, window in (*filling, *(opened(*bounds) for bounds in waiting)):
        yield _scaled(window, recording)


def envelope(recording: Recording, first: int, stop: int, step: int) -> Samples:
    """The lowest and highest of every `step` samples, shaped (columns, 2, channels)."""
    extremes = np.full((-((first - stop) // step), 2, len(recording.format.names)), np.nan)
    for position, block in _blocks(recording, stop):
        part = block[max(first - position, 0) : max(stop - position, 0)]
        if not len(part):
            continue
        column, into = divmod(max(position - first, 0), step)
        starts = np.arange(-into, len(part), step).clip(0)
        for side, extreme in enumerate((np.fmin, np.fmax)):
            known = extremes[column : column + len(starts), side]
            found = [extreme.reduceat(samples, starts) for samples in part.T]
            extreme(known, np.transpose(found), out=known)
    return _scaled(extremes, recording)


def _blocks(recording: Recording, stop: int) -> Iterator[tuple[int, NDArray[Any]]]:
    position = 0
    for span in recording.spans():
        if isinstance(span, Block):
            yield position, span.samples
            position += len(span.samples)
        elif not isinstance(span, Notice):
            position += span.samples
        if position >= stop:
            return


def _scaled(samples: Samples, recording: Recording) -> Samples:
    samples *= [mv or 1.0 for mv in mv_per_step(recording)]
    samples[np.isinf(samples)] = np.nan
    return samples
