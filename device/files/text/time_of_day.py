"""A column of dates or times of day, read piece by piece as seconds from its first row."""

from datetime import date
from itertools import product

import numpy as np
from numpy.typing import NDArray

from device.files.stamps import dates_in, seconds_since_epoch, time_in, zone_in
from device.files.tables.jumps import RESET_S
from device.files.text.dialect import Dialect
from device.files.text.rows import Rows

_Floats = NDArray[np.float64]

_JUMP_S = 2.0
# A clock with no date starts again after an hour, half a day or a day: the turn, and the
# longest step that is believed to cross it.
_TURNS_S = ((3600, _JUMP_S), (43_200, _JUMP_S), (86_400, 21_600))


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
        offsets = np.zeros(len(jumps) + 1)
        for n, at in enumerate(jumps if len(jumps) < 100 + len(known) / 10 else (), 1):
            before = rows.line(known[at - 1]) if at else self._previous[1]
            offsets[n] = self._step_s(before, rows.line(known[at]), steps[at]) - steps[at]
        self._previous = seconds[known[-1]], rows.line(known[-1])
        offsets = self._offset_s + np.cumsum(offsets)
        self._offset_s = offsets[-1]
        return seconds + np.repeat(offsets, np.diff(np.r_[0, known[jumps], len(seconds)]))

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
    is_zone = zone_in(cell) and (cell[0].isalpha() or (cell[0] == "+" and len(cell) >= 5))
    return bool(is_zone) or cell.upper() in ("AM", "PM") or bool(dates_in(cell))
