"""The exact samples that have no reading. A second with a few of them can still be GOOD."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from device.spans import Block, Notice, Span
from patchsqi.findings.samples import first_samples

HOLE = np.dtype([("start", "i8"), ("end", "i8"), ("channel", "u1")])


def holes_in(span: Span, first: int, channels: int) -> NDArray[np.void]:
    """HOLE rows for a span that begins at the source's sample `first`."""
    if isinstance(span, Block) and span.samples.dtype.kind == "f":
        return _not_finite(span.samples, first)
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
    over = np.searchsorted(np.sort(holes["end"]), edges[:-1], side="right")
    return begun > over


def _not_finite(samples: NDArray[Any], first: int) -> NDArray[np.void]:
    tables = []
    for channel, absent in enumerate(~np.isfinite(samples).T):
        starts, ends = runs(absent)
        table = np.empty(len(starts), HOLE)
        table["start"], table["end"], table["channel"] = first + starts, first + ends, channel
        tables.append(table[absent[starts]])
    return np.concatenate(tables)
