"""Lays rows out in time by their stamps: in order, once each, and with their gaps."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.files.tables.jumps import new_state
from device.files.tables.order import sampling_order
from device.files.tables.timing import Clock
from device.signal_format import checked_gap
from device.spans import Block, LeadOff, Notice, Span

_MAX_SLIP = 0.001

_Floats = NDArray[np.float64]


def on_timeline(spans: Iterator[Span], clock: Clock, rate_hz: float) -> Iterator[Span]:
    """The last column of each block is the clock's. It alone tells the gaps."""
    timeline = _Timeline(clock, rate_hz)
    notices = []
    for span in spans:
        if isinstance(span, Notice):
            notices.append(span)
        elif isinstance(span, Block | LeadOff):
            yield from timeline.feed(span)
    yield from timeline.finish()
    yield from notices


class _Timeline:
    """Rows wait here until the stamps after them have shown any gap or repeat."""

    def __init__(self, clock: Clock, rate_hz: float) -> None:
        self._pace, self._rate_hz, self._torn_first = clock.pace, rate_hz, clock.torn_first
        self._read_times = clock.reader()
        self._state = new_state()
        self._waiting: list[tuple[NDArray[Any], NDArray[np.bool_], _Floats]] = []
        self._count = self._length = self._repeats = self._moved = 0
        self._was_off = False

    def feed(self, span: Block | LeadOff) -> Iterator[Span]:
        if isinstance(span, Block):
            samples, times_s = span.samples[:, :-1], self._read_times(span.samples[:, -1])
            if self._torn_first:
                times_s[np.flatnonzero(~np.isnan(times_s))[:1]], self._torn_first = np.nan, False
        elif self._waiting:
            samples = np.full((span.samples, self._waiting[0][0].shape[1]), np.nan)
            times_s = samples[:, 0]
        else:
            yield span
            return
        self._waiting.append((samples, np.full(len(samples), isinstance(span, LeadOff)), times_s))
        self._count += len(samples)
        if self._count > 2 * self._pace.lookahead:
            yield from self._release(self._pace.lookahead)

    def finish(self) -> Iterator[Span]:
        if self._count:
            yield from self._release(0)
        state = self._state[0]
        if self._repeats:
            yield Notice(f"{self._repeats} rows repeat earlier ones, and are left out.")
        if self._moved:
            yield Notice(f"{self._moved} rows were written out of turn, and are put in order.")
        if self._read_times.summer_changes:
            yield Notice("The clock changes for summer time; later times keep to the first clock.")
        if resets := state["resets"]:
            times = "once" if resets == 1 else f"{resets} times"
            yield Notice(f"The times step back {times}; the rows are graded in file order.")
        stamped_s = state["previous"] - state["first"] + state["reset_s"]
        counted_s = (self._length - state["unstamped"]) * self._pace.period_s
        if abs(stamped_s - counted_s) > max(2 + self._pace.burst_s, _MAX_SLIP * counted_s):
            yield Notice(
                f"The rate is not steady: the times span {stamped_s:.0f} s and the samples "
                f"{counted_s:.0f} s, so later clock times are off."
            )

    def _release(self, held: int) -> Iterator[Span]:
        samples, off, times_s = (np.concatenate(part) for part in zip(*self._waiting, strict=True))
        with np.errstate(all="ignore"):
            order, repeats, moved = sampling_order(times_s, samples)
        if order is not None:
            samples, off, times_s = samples[order], off[order], times_s[order]
            self._repeats, self._moved = self._repeats + repeats, self._moved + moved
        count = max(len(off) - held, 0)
        self._waiting = [(samples[count:], off[count:], times_s[count:])]
        self._count = len(off) - count
        lost = self._pace.lost_before(times_s, count, self._state)
        gaps = {row: lost[row] for row in np.flatnonzero(lost).tolist()}
        changes = (np.flatnonzero(off[1:count] != off[: max(count - 1, 0)]) + 1).tolist()
        for first, end in pairwise(sorted({0, *gaps, *changes, count})):
            if first in gaps:
                gap = checked_gap(gaps[first], self._rate_hz)
                # A sketch that says once that a lead is off may then wait for it.
                yield LeadOff(gap.samples) if self._was_off else gap
            self._was_off = bool(off[first])
            yield LeadOff(end - first) if self._was_off else Block(samples[first:end])
        self._length += count + int(lost.sum())
