"""From grades by the second back to the source's own samples.

A result keeps no samples, so those that are asked for are read from the source a second time. It
does keep the holes, which are the exact runs of samples without a reading, because a second with a
few of them can still be GOOD. The mask is the grades spread over the samples, less the holes.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from device.spans import Block, Notice, Recording, SignalFormat, Span, length, truncated
from patchsqi.findings.intervals import true_runs

Samples = NDArray[np.float64]

HOLE = np.dtype([("start", "i8"), ("end", "i8"), ("channel", "u1")])
MASK_CHUNK_VALUES = 1 << 22


def first_samples(seconds: ArrayLike, rate_hz: float) -> NDArray[np.int64]:
    """The number of the first sample at or after each of these times."""
    # Rounding first keeps 10 × 128.3 from becoming 1284.
    return np.ceil(np.round(np.multiply(seconds, float(rate_hz)), 4)).astype(np.int64)


def mv_per_step(format: SignalFormat) -> tuple[float | None, ...]:
    """Each channel's scale as the source states it; None where it states none."""
    return format.mv_per_step or (None,) * len(format.names)


def read_windows(recording: Recording, windows: Iterable[tuple[int, int]]) -> Iterator[Samples]:
    """The samples from each start up to its stop, in one pass. The starts must be in order.

    They are in mV where the scale is stated, and NaN where there is no reading.
    """
    waiting = deque(windows)
    filling: deque[tuple[int, Samples]] = deque()

    def empty_window(first: int, stop: int) -> tuple[int, Samples]:
        return first, np.full((stop - first, len(recording.format.names)), np.nan)

    for position, block in _blocks(recording, max((stop for _, stop in waiting), default=0)):
        end = position + len(block)
        while waiting and waiting[0][0] < end:
            filling.append(empty_window(*waiting.popleft()))
        for first, window in filling:
            low, high = max(first, position), min(first + len(window), end)
            if low < high:
                window[low - first : high - first] = block[low - position : high - position]
        while filling and filling[0][0] + len(filling[0][1]) <= end:
            yield _to_millivolts(filling.popleft()[1], recording)
    for _, window in (*filling, *(empty_window(*bounds) for bounds in waiting)):
        yield _to_millivolts(window, recording)


def envelope(recording: Recording, first: int, stop: int, step: int) -> Samples:
    """The lowest and highest of every `step` samples, shaped (columns, 2, channels)."""
    extremes = np.full((-((first - stop) // step), 2, len(recording.format.names)), np.nan)
    for position, block in _blocks(recording, stop):
        part = block[max(first - position, 0) :]
        if not len(part):
            continue
        column, offset = divmod(max(position - first, 0), step)
        starts = np.arange(-offset, len(part), step).clip(0)
        for side, extreme in enumerate((np.fmin, np.fmax)):
            known = extremes[column : column + len(starts), side]
            found = [extreme.reduceat(samples, starts) for samples in part.T]
            extreme(known, np.transpose(found), out=known)
    return _to_millivolts(extremes, recording)


def _blocks(recording: Recording, stop: int) -> Iterator[tuple[int, NDArray[Any]]]:
    """Each block before sample `stop`, with the number of its first sample."""
    position = 0
    for span in truncated(recording.spans(), stop):
        if isinstance(span, Block):
            yield position, span.samples
        position += length(span)


def _to_millivolts(samples: Samples, recording: Recording) -> Samples:
    samples *= [mv or 1.0 for mv in mv_per_step(recording.format)]
    samples[np.isinf(samples)] = np.nan
    return samples


def holes_in(span: Span, first: int, channels: int) -> NDArray[np.void]:
    """HOLE rows for a span that begins at the source's sample `first`."""
    if isinstance(span, Block) and span.samples.dtype.kind == "f":
        tables = []
        for channel, absent in enumerate(~np.isfinite(span.samples).T):
            bounds = first + true_runs(absent)
            table = np.empty(len(bounds), HOLE)
            table["start"], table["end"], table["channel"] = *bounds.T, channel
            tables.append(table)
        return np.concatenate(tables)
    if isinstance(span, Block | Notice):
        return np.empty(0, HOLE)
    return np.array([(first, first + span.samples, channel) for channel in range(channels)], HOLE)


def seconds_with_holes(
    holes: NDArray[np.void], channel: int, rate_hz: float, seconds: int
) -> NDArray[np.bool_]:
    """Which of a channel's seconds lack a sample."""
    holes = holes[holes["channel"] == channel]
    edges = first_samples(np.arange(seconds + 1), rate_hz)
    begun = np.searchsorted(np.sort(holes["start"]), edges[1:])
    ended = np.searchsorted(np.sort(holes["end"]), edges[:-1], side="right")
    return begun > ended


def mask_chunks(
    usable: NDArray[np.bool_], holes: NDArray[np.void], rate_hz: float, samples: int
) -> Iterator[NDArray[np.bool_]]:
    """The mask in consecutive chunks, since two weeks of it are over a gigabyte.

    `usable` has a row for each second. The ungraded part of a second at the end is False.
    """
    usable = np.pad(usable, ((0, 1), (0, 0)))
    edges = first_samples(np.arange(len(usable) + 1), rate_hz).clip(max=samples)
    edges[-1] = samples
    chunk_s = int(MASK_CHUNK_VALUES / usable.shape[1] / rate_hz)
    for second in range(0, len(usable), chunk_s):
        bounds = edges[second : second + chunk_s + 1]
        chunk = np.repeat(usable[second : second + chunk_s], np.diff(bounds), axis=0)
        first, stop = bounds[[0, -1]].tolist()
        for start, end, channel in holes[(holes["start"] < stop) & (holes["end"] > first)].tolist():
            chunk[max(start - first, 0) : end - first, channel] = False
        yield chunk
