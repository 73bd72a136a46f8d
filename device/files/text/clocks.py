"""Columns that keep time, read piece by piece as seconds from their first row."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import product

import numpy as np
from numpy.typing import NDArray

from device.files.text.dialect import Dialect
from device.files.text.jumps import RESET_S
from device.files.text.rows import Rows
from device.files.text.stamps import dates_in, seconds_since_epoch, time_in

_Floats = NDArray[np.float64]
Reader = Callable[[Rows], _Floats]

_JUMP_S = 2.0
# A clock with no date starts again after an hour, half a day or a day: the turn, and the
# longest step that is believed to cross it.
_TURNS_S = ((3600, _JUMP_S), (43_200, _JUMP_S), (86_400, 21_600))


@dataclass(frozen=True)
class Numeric:
    column: int
    origin: float
    unit_s: float

    def __call__(self, rows: Rows) -> _Floats:
        return (rows.column(self.column) - self.origin) * self.unit_s


class Counter:
    """A row number, which starts again after `modulus` steps if that is given."""

    def __init__(self, column: int, modulus: float | None, period_s: float) -> None:
        self._column, self._modulus, self._period_s = column, modulus, period_s
        self._previous = -np.inf
        self._turns = 0

    def __call__(self, rows: Rows) -> _Floats:
        counts = rows.column(self._column).copy()
        known = np.flatnonzero(~np.isnan(counts))
        if self._modulus and len(known):
            turns = self._turns + np.cumsum(np.diff(counts[known], prepend=self._previous) < 0)
            self._previous, self._turns = counts[known[-1]], turns[-1]
            counts[known] += turns * self._modulus
        return counts * self._period_s


class TimeOfDay:
    """The scanner reads only h:m:s. Date, zone and AM or PM are read where that jumps."""

    def __init__(self, column: int, dialect: Dialect) -> None:
        self._column, self._dialect = column, dialect
        self._previous: tuple[float, str] | None = None
        self._offset_s = 0.0

    def __call__(self, rows: Rows) -> _Floats:
        seconds = rows.column(self._column).copy()
        known = np.flatnonzero(~np.isnan(seconds))
        if not len(known):
            return seconds
        if self._previous is None:
            self._previous = seconds[known[0]], rows.line(known[0])
            self._offset_s = -self._previous[0]
        steps = np.diff(seconds[known], prepend=self._previous[0])
        jumps = np.flatnonzero((steps > _JUMP_S) | (steps < -RESET_S))
        offsets = np.zeros(len(known))
        offsets[0] = self._offset_s
        for at in jumps if len(jumps) < 100 + len(known) / 10 else ():
            before = rows.line(known[at - 1]) if at else self._previous[1]
            offsets[at] += self._step_s(before, rows.line(known[at]), steps[at]) - steps[at]
        self._previous = seconds[known[-1]], rows.line(known[-1])
        np.cumsum(offsets, out=offsets)
        self._offset_s = offsets[-1]
        seconds[known] += offsets
        return seconds

    def stamp(self, line: str) -> str:
        """The time's cell with its neighbours, which may hold the date, AM or PM, or the zone."""
        cells = self._dialect.split(line)
        before = cells[max(self._column - 3, 0) : self._column]
        after = [cell for cell in cells[self._column + 1 :][:2] if _belongs_to_stamp(cell)]
        return " ".join([*(c for c in before if ":" not in c), *cells[self._column :][:1], *after])

    def _step_s(self, before: str, after: str, scanned_s: float) -> float:
        stamps = self.stamp(before), self.stamp(after)
        first, second = map(time_in, stamps)
        if not first or not second:
            return scanned_s
        days = list(product(*map(dates_in, stamps)))
        steps = [
            seconds_since_epoch(next_day, *second) - seconds_since_epoch(day, *first)
            for day, next_day in days or [(date(1970, 1, 1),) * 2]
        ]
        step_s = min(steps, key=abs)  # 04/03 to 05/03 is a day, not a month
        turned = [step_s + turn for turn, longest in _TURNS_S if 0 <= step_s + turn <= longest]
        return turned[0] if turned and not days else step_s


def _belongs_to_stamp(cell: str) -> bool:
    is_zone = cell[:1] == "+" and len(cell) >= 5 and "." not in cell
    return is_zone or cell.upper() in ("AM", "PM", "UTC") or bool(dates_in(cell))
