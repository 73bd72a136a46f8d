"""Turns a file's pieces of text into rows of numbers, and those into spans.

`scan_rows` runs the compiled scanner, and does in Python the little that it leaves: lines with
words, and the dates beside times of day. `SpanBuilder` makes blocks, gaps and lead-off of the rows.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from device.files.content import CUT_OFF
from device.files.tables.time_column import split_rows
from device.files.text.decoding import lines_of
from device.files.text.dialect import COMMENT_MARK, Dialect
from device.files.text.scanner import scan
from device.files.time_text import DAY_S, HOUR_S, dates_in, seconds_since_epoch, time_in, zone_in
from device.lateness import CLOCK_RESET_S
from device.line_syntax import (
    COMMENT,
    DAMAGED,
    EMPTY,
    LEAD_OFF,
    LEAD_OFF_MARK,
    SAMPLES,
    TEXT,
    TIME,
    WORDS,
    cell_kind,
    is_missing,
    is_prose,
)
from device.spans import Block, Notice, Span

_BATCH_VALUES = 1 << 17

# Where a time of day jumps further than this, its date is read.
_JUMP_S = 2.0
# That is slow, so it is skipped in a batch with over _MAX_JUMPS + rows / _ROWS_PER_JUMP jumps.
_MAX_JUMPS, _ROWS_PER_JUMP = 100, 10
# A clock with no date wraps after an hour, half a day or a day. Each has the longest step that is
# believed to cross the wrap.
_WRAPS_S = ((HOUR_S, _JUMP_S), (12 * HOUR_S, _JUMP_S), (DAY_S, 6 * HOUR_S))
# A date may take this many cells before the time, and AM or PM and the zone this many after.
_CELLS_BEFORE_TIME, _CELLS_AFTER_TIME = 3, 2

# This many empty rows between samples are lost samples and not layout.
_MIN_EMPTY_RUN = 10
# A first or last row has lost digits if its step is this many times the largest step among its
# neighbours. The other two numbers bound how many neighbours are looked at.
_TORN_STEP_RATIO, _MIN_NEIGHBOURS, _MAX_NEIGHBOURS = 1.5, 50, 2000

_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Rows:
    """A batch of lines: the `values` in some `columns`, and each line's kind and start in `text`.

    An `unterminated` batch is the file's last line, which has no line end.
    """

    columns: Sequence[int]
    values: _Floats
    kinds: NDArray[np.uint8]
    starts: NDArray[np.int32]
    text: bytes
    unterminated: bool

    def column(self, number: int) -> _Floats:
        """A view of one column, by its number in the file."""
        return self.values[:, self.columns.index(number)]

    def line(self, row: int | np.integer) -> str:
        """The text of one row."""
        return next(lines_of(self.text, int(self.starts[row])))

    def only(self, kept: NDArray[np.bool_]) -> "Rows":
        """The flagged rows alone."""
        if kept.all():
            return self
        values, kinds, starts = self.values[kept], self.kinds[kept], self.starts[kept]
        return replace(self, values=values, kinds=kinds, starts=starts)

    def timed(self) -> "Rows":
        """The rows that take a sample time: samples, damaged ones and lead-off."""
        return self.only(self.kinds <= LEAD_OFF)


def scan_rows(pieces: Iterable[bytes], dialect: Dialect, columns: Sequence[int]) -> Iterator[Rows]:
    """The rows in a file's pieces, without comments, for some `columns` in rising order.

    Times are seconds from the file's first.
    """
    column_kinds = np.full(len(dialect.column_kinds), TEXT, np.uint8)
    column_kinds[list(columns)] = [dialect.column_kinds[number] for number in columns]
    times = {n: _TimeOfDay(n, dialect) for n in columns if column_kinds[n] == TIME}
    style = ord(dialect.separator), ord(dialect.decimal), dialect.number_first
    pattern, replacement = dialect.rewrite.pattern.encode(), dialect.rewrite.replacement.encode()
    for piece in pieces:
        unterminated = not piece.endswith((b"\n", b"\r"))
        text = piece + b"\n" if unterminated else piece
        text = re.sub(pattern, replacement, text) if pattern else text
        stored = np.frombuffer(text, np.uint8)
        room = min(_BATCH_VALUES // len(columns), len(text))
        at, kind_of = 0, cache(partial(_line_kind, dialect))
        while at < len(text):
            values = np.empty((room, len(columns)))
            kinds, starts = np.empty(room, np.uint8), np.empty(room, np.int32)
            count, at = scan(stored, np.uint64(at), column_kinds, style, values, kinds, starts)
            rows = Rows(columns, values[:count], kinds[:count], starts[:count], text, unterminated)
            for row in np.flatnonzero(rows.kinds == WORDS):
                kinds[row] = kind_of(rows.line(row))
            if rows.kinds.any():
                rows.values[rows.kinds == LEAD_OFF] = np.nan
            rows = rows.only(rows.kinds != COMMENT)
            if len(rows.kinds):
                for number, time_of_day in times.items():
                    rows.column(number)[:] = time_of_day.elapsed_s(rows)
                yield rows


def _line_kind(dialect: Dialect, line: str) -> int:
    """The kind of a line that the scanner could not wholly read."""
    cells = dialect.split(line)
    if not any(cells):
        return EMPTY
    if COMMENT_MARK.match(line):
        return COMMENT
    if LEAD_OFF_MARK in cells or dialect.is_lead_off(line):
        return LEAD_OFF
    if is_missing(cells[0]) and all(cell_kind(cell) != TEXT or is_missing(cell) for cell in cells):
        return SAMPLES
    titled = dialect.number_first and cell_kind(cells[0]) == TEXT and is_prose(cells[0])
    numberless = is_prose(line) and all(cell_kind(cell) == TEXT for cell in cells)
    return WORDS if titled or numberless else DAMAGED


class _TimeOfDay:
    """The scanner reads only h:m:s. This reads the date, zone and AM or PM where that jumps."""

    def __init__(self, column: int, dialect: Dialect) -> None:
        self._column, self._dialect = column, dialect
        self._previous: tuple[float, str] | None = None
        self._offset_s = 0.0

    def elapsed_s(self, rows: Rows) -> _Floats:
        seconds = rows.column(self._column).copy()
        known = np.flatnonzero(~np.isnan(seconds))
        if not len(known):
            return seconds
        if self._previous is None:
            self._previous = seconds[known[0]], rows.line(known[0])
            self._offset_s = -self._previous[0]
        previous_s, previous_line = self._previous
        steps_s = np.diff(seconds[known], prepend=previous_s)
        jumps = np.flatnonzero((steps_s > _JUMP_S) | (steps_s < -CLOCK_RESET_S))
        offsets_s = np.zeros(len(jumps) + 1)
        if len(jumps) < _MAX_JUMPS + len(known) / _ROWS_PER_JUMP:
            for n, at in enumerate(jumps, 1):
                before = rows.line(known[at - 1]) if at else previous_line
                offsets_s[n] = self._step_s(before, rows.line(known[at]), steps_s[at]) - steps_s[at]
        self._previous = seconds[known[-1]], rows.line(known[-1])
        offsets_s = self._offset_s + np.cumsum(offsets_s)
        self._offset_s = offsets_s[-1]
        return seconds + np.repeat(offsets_s, np.diff(np.r_[0, known[jumps], len(seconds)]))

    def _step_s(self, before: str, after: str, scanned_s: float) -> float:
        """The true time from one line to the next."""
        stamps = [timestamp_text(line, self._column, self._dialect) for line in (before, after)]
        first, second = map(time_in, stamps)
        if not first or not second:
            return scanned_s
        days = list(product(*map(dates_in, stamps)))
        steps_s = [
            seconds_since_epoch(next_day, *second) - seconds_since_epoch(day, *first)
            for day, next_day in days or [(date(1970, 1, 1),) * 2]
        ]
        step_s = min(steps_s, key=abs)  # 04/03 to 05/03 is a day, not a month
        wrapped = [step_s + wrap for wrap, longest in _WRAPS_S if 0 <= step_s + wrap <= longest]
        return wrapped[0] if wrapped and not days else step_s


def timestamp_text(line: str, column: int, dialect: Dialect) -> str:
    """A time's cell with its neighbours, which may hold the date, AM or PM, or the zone."""
    cells = dialect.split(line)
    before = [
        cell for cell in cells[max(column - _CELLS_BEFORE_TIME, 0) : column] if ":" not in cell
    ]
    after = filter(_may_follow_time, cells[column + 1 :][:_CELLS_AFTER_TIME])
    return " ".join([*before, *cells[column:][:1], *after])


def _may_follow_time(cell: str) -> bool:
    is_zone = zone_in(cell) and (
        cell[0].isalpha() or (cell[0] == "+" and len(cell) >= len("+0100"))
    )
    return bool(is_zone) or cell.upper() in ("AM", "PM") or bool(dates_in(cell))


class SpanBuilder:
    """Makes spans of one pass over a file's rows, and counts what was wrong with them.

    `signals` are the places among the rows' values of those that are no times, counters or flags.
    """

    def __init__(self, signals: list[int], one_column: bool) -> None:
        self._signals = signals
        # A lone "" is how pandas writes a lost sample.
        self._min_empty_run = 1 if one_column else _MIN_EMPTY_RUN
        self._recent: _Floats | None = None
        self._empty_run = self._damaged_lines = self._text_lines = 0
        self._first_is_torn = self._last_is_torn = False

    def feed(self, rows: Rows, cut_off: bool) -> Iterator[Span]:
        """The spans of the next rows. `cut_off` says that the file is known to end early."""
        kinds = rows.kinds
        if rows.unterminated and kinds[0] in (SAMPLES, DAMAGED) and self._recent is not None:
            last = rows.values[0, self._signals]
            lacks_cells = bool((np.isnan(last) & ~np.isnan(self._recent[-1])).any())
            self._last_is_torn = cut_off or lacks_cells or _is_torn(last, self._recent)
            if self._last_is_torn:
                return
        if not kinds.any() and not self._empty_run:  # all are SAMPLES
            yield Block(self._repaired(rows.values))
            return
        self._damaged_lines += int(np.count_nonzero(kinds == DAMAGED))
        self._text_lines += int(np.count_nonzero(kinds == WORDS))
        empty_so_far = self._empty_run + np.cumsum(kinds == EMPTY)
        empty_before = np.diff(empty_so_far[kinds <= LEAD_OFF], prepend=0)
        self._empty_run = int(empty_so_far[-1] - empty_before.sum())
        lost = np.where(empty_before >= self._min_empty_run, empty_before, 0)
        rows = rows.timed()
        yield from split_rows(self._repaired(rows.values), rows.kinds == LEAD_OFF, lost)

    def finish(self, cut_off: bool) -> Iterator[Span]:
        """A notice for each kind of fault that was met."""
        if self._first_is_torn:
            yield Notice("The first line is torn, so the second stands in for it.")
        if cut_off or self._last_is_torn:
            yield CUT_OFF
        if count := self._damaged_lines:
            yield Notice(f"{_lines_are(count)} damaged; what was unreadable is missing.")
        if count := self._text_lines:
            yield Notice(f"{_lines_are(count)} text among the samples, and skipped.")

    def _repaired(self, values: _Floats) -> _Floats:
        """With a torn first row replaced: a logger that starts in mid-line writes 7 for 337."""
        signals = self._signals
        if self._recent is None and len(values) > 1:
            self._first_is_torn = _is_torn(
                values[0, signals], values[_MAX_NEIGHBOURS:0:-1, signals]
            )
            if self._first_is_torn:
                values[0, signals] = values[1, signals]
        if len(values):
            self._recent = values[-_MAX_NEIGHBOURS:, signals]
        return values


def _is_torn(row: _Floats, neighbours: _Floats) -> bool:
    """Whether a first or last row has lost digits. The last of `neighbours` is next to it."""
    if len(neighbours) < _MIN_NEIGHBOURS:
        return False
    steepest = np.fmax.reduce(np.abs(np.diff(neighbours, axis=0)), axis=0)
    smaller = np.abs(row) < np.abs(neighbours[-1]) / 2
    return bool(np.any(smaller & (np.abs(row - neighbours[-1]) > _TORN_STEP_RATIO * steepest)))


def _lines_are(count: int) -> str:
    return "One line is" if count == 1 else f"{count} lines are"
