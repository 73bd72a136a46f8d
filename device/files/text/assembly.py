"""Joins scanned rows into blocks, gaps and lead-off, and counts what was wrong with them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from device.files.text.rows import Rows
from device.files.text.scanner import DAMAGED, EMPTY, LEAD_OFF, SAMPLES, WORDS
from device.spans import Block, LeadOff, Missing, Notice, Span

# This many empty rows between samples are lost samples and not layout.
MIN_EMPTY_RUN = 10
_NEIGHBOURS = 2000

_Floats = NDArray[np.float64]


class Assembly:
    """One pass over a file. `signals` are the places of the columns that are no clocks."""

    def __init__(self, signals: list[int], one_column: bool) -> None:
        self._signals = signals
        # A lone "" is how pandas writes a lost sample.
        self._min_empty_run = 1 if one_column else MIN_EMPTY_RUN
        self._recent: _Floats | None = None
        self._empty_run = self._damaged = self._words = 0
        self._torn_first = self._torn_last = False

    def feed(self, rows: Rows, cut_off: bool) -> Iterator[Span]:
        """`cut_off` says that the file is known to end early."""
        values, kinds = rows.values, rows.kinds
        if rows.unterminated and kinds[0] in (SAMPLES, DAMAGED) and self._recent is not None:
            last = values[0, self._signals]
            lacking = np.isnan(last) & ~np.isnan(self._recent[-1])
            self._torn_last = cut_off or bool(lacking.any()) or _strays(last, self._recent)
            if self._torn_last:
                return
        if not kinds.any() and not self._empty_run:
            yield Block(self._mended(values))
            return
        self._damaged += int(np.count_nonzero(kinds == DAMAGED))
        self._words += int(np.count_nonzero(kinds == WORDS))
        empties = self._empty_run + np.cumsum(kinds == EMPTY)
        before = empties[kinds < EMPTY]
        self._empty_run = int(empties[-1] - (before[-1] if len(before) else 0))
        lost = np.diff(before, prepend=0)
        values, off = self._mended(values[kinds < EMPTY]), kinds[kinds < EMPTY] == LEAD_OFF
        gaps = set(np.flatnonzero(lost >= self._min_empty_run).tolist())
        changes = (np.flatnonzero(off[1:] != off[:-1]) + 1).tolist()
        for first, end in pairwise(sorted({0, *gaps, *changes, len(values)})):
            if first in gaps:
                yield Missing(int(lost[first]))
            yield LeadOff(end - first) if off[first] else Block(values[first:end])

    def finish(self, cut_off: bool) -> Iterator[Span]:
        """A notice for each kind of fault that was met."""
        if self._torn_first:
            yield Notice("The first line is torn, so the second stands in for it.")
        if cut_off or self._torn_last:
            yield Notice("The file is cut off, and is graded as far as it goes.")
        if self._damaged:
            yield Notice(f"{_lines(self._damaged)} damaged; what was unreadable is missing.")
        if self._words:
            yield Notice(f"{_lines(self._words)} text among the samples, and skipped.")

    def _mended(self, values: _Floats) -> _Floats:
        """A logger that joins a stream in mid-line writes 7 for 337."""
        signals = self._signals
        if self._recent is None and len(values) > 1:
            self._torn_first = _strays(values[0, signals], values[_NEIGHBOURS:0:-1, signals])
            if self._torn_first:
                values[0, signals] = values[1, signals]
        if len(values):
            self._recent = values[-_NEIGHBOURS:, signals]
        return values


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
