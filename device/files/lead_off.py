"""Turns a recorder's own lead-off channels into spans.

A flag may be a mask of single electrodes, stuck, or the wrong way up. So it is believed only
until a lead beats under it; from then until the flag changes, the samples speak for themselves.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.channels import is_contact
from device.files.options import HeartSearch
from device.files.signals import Signal
from device.runs import runs
from device.spans import Block, LeadOff, SignalFormat, Span

WINDOW_S = 60
# A grade lags the signal by about this much, and so many more readable seconds prove a heart.
_LAG_S, _PROOF_S = 2, 3
# A channel with more values than this in a window is a measurement, and no flag.
_MAX_STATES = 32


def with_lead_off(
    spans: Iterator[Span], flags: Sequence[Signal], format: SignalFormat, hearts: HeartSearch | None
) -> Iterator[Span]:
    """`spans` hold the leads and then the flags. Those returned hold the leads alone."""
    width, rate_hz = len(format.names), format.rate_hz
    last = np.full(len(flags), np.nan)
    disproved = 0.0  # the state under which a heart has beaten since it was entered
    for span in _windows(spans, WINDOW_S * rate_hz):
        if not isinstance(span, Block):
            yield span
            continue
        leads, states = span.samples[:, :width], _states(span.samples[:, width:], flags, last)
        beats: Any = None
        passed = 0
        for first, end in zip(*(edges.tolist() for edges in runs(states)), strict=True):
            if states[first] in (0, disproved):
                disproved = states[first]
                continue
            if beats is None:
                beats = hearts(leads, format).any(axis=1) if hearts else np.zeros(0, bool)
            seconds = beats[int(first / rate_hz) : int((end - 1) / rate_hz) + 1]
            proof = seconds[_LAG_S:].tobytes().find(b"\1" * _PROOF_S)
            disproved = states[first] if proof >= 0 else 0.0
            if proof >= 0:
                end = first + round(proof * rate_hz)
            if end > first and not (len(seconds) and seconds.all()):
                if first > passed:
                    yield Block(leads[passed:first])
                yield LeadOff(end - first)
                passed = end
        if passed < len(leads):
            yield Block(leads[passed:])


def _windows(spans: Iterator[Span], rows: float) -> Iterator[Span]:
    """The same spans, with blocks joined until they are long enough to find beats in."""
    blocks: list[NDArray[Any]] = []
    count = 0
    for span in spans:
        if isinstance(span, Block):
            blocks.append(span.samples)
            count += len(span.samples)
        if count and (count >= rows or not isinstance(span, Block)):
            yield Block(np.concatenate(blocks))
            blocks, count = [], 0
        if not isinstance(span, Block):
            yield span
    if count:
        yield Block(np.concatenate(blocks))


def _states(
    counts: NDArray[Any], flags: Sequence[Signal], last: NDArray[np.float64]
) -> NDArray[np.float64]:
    """0 where no flag says off, else a number for what they say. An absent flag keeps `last`."""
    states = np.zeros(len(counts))
    for at, flag in enumerate(flags):
        values = np.rint((counts[:, at] - float(flag.zero)) * flag.step)
        if (absent := ~np.isfinite(values)).any():
            latest = np.maximum.accumulate(np.where(absent, 0, np.arange(1, len(values) + 1)))
            values = np.r_[last[at], values][latest]
        last[at] = values[-1]
        said = values == 0 if is_contact(flag.name) else np.abs(np.nan_to_num(values))
        if len(np.unique(said[runs(said)[0]])) <= _MAX_STATES:
            states = states * np.pi + said  # no two sets of whole numbers give the same
    return states
