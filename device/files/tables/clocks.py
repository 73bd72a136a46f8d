"""Columns that keep time, read piece by piece as seconds from their first row."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
Reader = Callable[[NDArray[Any]], _Floats]

_HOUR_S, _DAY_S = 3600, 86_400
_LEEWAY_S = 2


class Elapsed:
    """A number that grows with time. With `local`, the moment of `origin` on a clock with no
    zone, an hour that the clock skips or repeats for summer time is taken out."""

    def __init__(self, origin: float, unit_s: float, local: datetime | None) -> None:
        self._origin, self._unit_s, self._local = origin, unit_s, local
        self._previous, self._shift_s = np.nan, 0.0
        self.changes = 0

    def __call__(self, values: NDArray[Any]) -> _Floats:
        seconds = (values.astype(np.float64) - self._origin) * self._unit_s
        known = np.flatnonzero(np.isfinite(seconds))
        if len(known) < len(seconds):
            seconds[np.isinf(seconds)] = np.nan
        if not len(known):
            return seconds
        shown = seconds[known]
        steps = np.diff(shown, prepend=self._previous)
        self._previous = shown[-1]
        seconds += self._shift_s
        for at in np.flatnonzero(np.abs(steps) > _HOUR_S - _LEEWAY_S):
            shift_s = self._correction_s(shown[at] - steps[at], steps[at])
            if shift_s:
                seconds[known[at] :] += shift_s
                self._shift_s += shift_s
        return seconds

    def _correction_s(self, before_s: float, step_s: float) -> float:
        if self._local is None:  # a time of day with no date starts again at midnight
            return _DAY_S if abs(step_s + _DAY_S) < _LEEWAY_S else 0
        if abs(abs(step_s) - _HOUR_S) > _LEEWAY_S or abs(before_s) > 1e9:
            return 0
        # Clocks change on the hour, in the small hours of a weekend in spring or autumn.
        at = self._local + timedelta(seconds=before_s + _LEEWAY_S)
        on_the_hour = at.hour <= 4 and at.minute == 0 and at.second <= 2 * _LEEWAY_S
        if not (on_the_hour and at.weekday() >= 4 and at.month in (3, 4, 9, 10, 11)):
            return 0
        self.changes += 1
        return -_HOUR_S if step_s > 0 else _HOUR_S


class Counter:
    """A row number, which starts again after `modulus` steps if that is given."""

    def __init__(self, modulus: float | None, period_s: float) -> None:
        self._modulus, self._period_s = modulus, period_s
        self._previous = -np.inf
        self._turns = 0

    def __call__(self, values: NDArray[Any]) -> _Floats:
        counts = values.astype(np.float64)
        known = np.flatnonzero(~np.isnan(counts))
        if self._modulus and len(known):
            turns = self._turns + np.cumsum(np.diff(counts[known], prepend=self._previous) < 0)
            self._previous, self._turns = counts[known[-1]], turns[-1]
            counts[known] += turns * self._modulus
        return counts * self._period_s
