"""Joins rows into blocks, gaps and lead-off, and keeps count of what was wrong with them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from device.files.text.jumps import new_state
from device.files.text.rows import Rows
from device.files.text.scanner import DAMAGED, EMPTY, LEAD_OFF, SAMPLES, WORDS
from device.files.text.timing import Timing
from device.signal_format import checked_gap
from device.spans import Block, LeadOff, Notice, Span

# With no clock, this many empty rows between samples are lost samples and not layout.
MIN_EMPTY_RUN = 10
_NEIGHBOURS = 2000
_MAX_SLIP = 0.001

_Floats = NDArray[np.float64]


class Assembly:
    """One pass over a file. Rows wait here until the stamps after them have shown any gap."""

    def __init__(self, chosen: Sequence[int], timing: Timing, one_column: bool) -> None:
        self._chosen = chosen
        self._rate_hz = timing.rate_hz
        self._clock = timing.clock
        self._read_times = timing.clock.reader() if timing.clock else None
        self._state = new_state()
        # A lone "" is how pandas writes a lost sample.
        self._min_empty_run = 1 if one_column else MIN_EMPTY_RUN
        self._waiting: list[tuple[_Floats, NDArray[np.bool_], _Floats]] = []
        self._recent: _Floats | None = None
        self._empty_run = self._damaged = self._words = self._length = 0
        self._torn_first = self._torn_last = False

    def feed(self, rows: Rows, cut_off: bool) -> Iterator[Span]:
        """`cut_off` says that the file is known to end early."""
        samples = rows.values.take([rows.columns.index(n) for n in self._chosen], axis=1)
        kinds = rows.kinds
        if rows.unterminated and kinds[0] in (SAMPLES, DAMAGED) and self._recent is not None:
            self._torn_last = (
                cut_off or bool(np.isnan(samples).any()) or _strays(samples[0], self._recent)
            )
            if self._torn_last:
                return
        times_s = self._read_times(rows) if self._read_times else np.empty(0)
        if kinds.any() or self._empty_run:
            self._damaged += int(np.count_nonzero(kinds == DAMAGED))
            self._words += int(np.count_nonzero(kinds == WORDS))
            kept = np.flatnonzero(kinds < EMPTY)
            samples, kinds = samples[kept], kinds[kept]
            if self._clock:
                times_s = times_s[kept]
            else:
                yield from self._between_empty_runs(samples, kinds, rows.kinds)
                return
        yield from self._take(samples, kinds == LEAD_OFF, times_s)

    def finish(self, cut_off: bool) -> Iterator[Span]:
        yield from self._release(final=True)
        remarks = []
        if self._torn_first:
            remarks.append("The first line is torn, so the second stands in for it.")
        if cut_off or self._torn_last:
            remarks.append("The file is cut off, and is graded as far as it goes.")
        if self._damaged:
            remarks.append(f"{_lines(self._damaged)} damaged; what was unreadable is missing.")
        if self._words:
            remarks.append(f"{_lines(self._words)} text among the samples, and skipped.")
        yield from map(Notice, remarks + self._clock_remarks())

    def _between_empty_runs(
        self, samples: _Floats, kinds: NDArray[np.uint8], all_kinds: NDArray[np.uint8]
    ) -> Iterator[Span]:
        empties = self._empty_run + np.cumsum(all_kinds == EMPTY)
        before = empties[all_kinds < EMPTY]
        self._empty_run = int(empties[-1] - (before[-1] if len(before) else 0))
        runs = np.diff(before, prepend=0)
        runs[runs < self._min_empty_run] = 0
        yield from self._spans(self._mended(samples), kinds == LEAD_OFF, runs)

    def _take(self, samples: _Floats, off: NDArray[np.bool_], times_s: _Floats) -> Iterator[Span]:
        if self._clock is None:
            yield from self._spans(self._mended(samples), off, np.zeros(0))
            return
        if self._clock.torn_first and self._recent is None:
            times_s[np.flatnonzero(~np.isnan(times_s))[:1]] = np.nan
        self._waiting.append((self._mended(samples), off, times_s))
        yield from self._release(final=False)

    def _mended(self, samples: _Floats) -> _Floats:
        """A logger that joins a stream in mid-line writes 7 for 337."""
        if self._recent is None and len(samples) > 1:
            self._torn_first = _strays(samples[0], samples[_NEIGHBOURS:0:-1])
            if self._torn_first:
                samples[0] = samples[1]
        if len(samples):
            self._recent = samples[-_NEIGHBOURS:]
        return samples

    def _release(self, final: bool) -> Iterator[Span]:
        if not self._clock or not self._waiting:
            return
        held = 0 if final else self._clock.pace.lookahead
        if sum(len(off) for _, off, _ in self._waiting) <= 2 * held:
            return
        samples, off, times_s = (np.concatenate(part) for part in zip(*self._waiting, strict=True))
        count = len(off) - held
        self._waiting = [(samples[count:], off[count:], times_s[count:])]
        lost = self._clock.pace.lost_before(times_s, count, self._state)
        yield from self._spans(samples[:count], off[:count], lost)

    def _spans(self, samples: _Floats, off: NDArray[np.bool_], lost: _Floats) -> Iterator[Span]:
        gaps = {row: lost[row] for row in np.flatnonzero(lost).tolist()}
        changes = (np.flatnonzero(off[1:] != off[:-1]) + 1).tolist()
        for first, end in pairwise(sorted({0, *gaps, *changes, len(samples)})):
            if first in gaps:
                yield checked_gap(gaps[first], self._rate_hz)
            yield LeadOff(end - first) if off[first] else Block(samples[first:end])
        self._length += len(samples) + int(lost.sum())

    def _clock_remarks(self) -> list[str]:
        if self._clock is None:
            return []
        state, remarks = self._state[0], []
        if resets := state["resets"]:
            times = "once" if resets == 1 else f"{resets} times"
            remarks.append(f"The times step back {times}; the rows are graded in file order.")
        stamped_s = state["previous"] - state["first"] + state["reset_s"]
        counted_s = (self._length - state["unstamped"]) * self._clock.pace.period_s
        if abs(stamped_s - counted_s) > max(2 + self._clock.pace.burst_s, _MAX_SLIP * counted_s):
            remarks.append(
                f"The rate is not steady: the times span {stamped_s:.0f} s and the samples "
                f"{counted_s:.0f} s, so later clock times are off."
            )
        return remarks


def _strays(row: _Floats, neighbours: _Floats) -> bool:
    """Whether an end row is further from the last of `neighbours` than they ever step."""
    if len(neighbours) < 50:
        return False
    steepest = np.fmax.reduce(np.abs(np.diff(neighbours, axis=0)), axis=0)
    # A torn number has lost digits, so it is smaller.
    smaller = np.abs(row) < np.abs(neighbours[-1]) / 2
    return bool(np.any(smaller & (np.abs(row - neighbours[-1]) > 1.5 * steepest)))


def _lines(count: int) -> str:
    return "One line is" if count == 1 else f"{count} lines are"
