"""A column that keeps time, read piece by piece as seconds from its first row."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HOUR_S, _DAY_S = 3600, 86_400
_LEEWAY_S = 2
_TIMER_TURNS = np.array([2.0**15, 2.0**16, 2.0**24, 2.0**31, 2.0**32])


@dataclass
class Elapsed:
    """A number that grows with time, but for starting again at midnight or as a timer overflows.

    A row counter starts again after `modulus` steps. With `local`, the moment of `origin` on a
    clock with no zone, an hour that is skipped or repeated for summer time is taken out.
    """

    origin: float
    unit_s: float
    local: datetime | None = None
    modulus: float = 0
    summer_changes: int = 0
    _previous_s: float = np.nan
    _shift_s: float = 0.0

    def __call__(self, values: NDArray[Any]) -> NDArray[np.float64]:
        seconds = (values.astype(np.float64) - self.origin) * self.unit_s
        known = np.isfinite(seconds)
        seconds[~known] = np.nan
        if not len(shown := seconds[known]):
            return seconds
        steps, shifts = np.diff(shown, prepend=self._previous_s), np.zeros(len(shown))
        if self.modulus:
            shifts[steps < 0] = self.modulus * self.unit_s
        elif self.local:
            for at in np.flatnonzero(np.abs(np.abs(steps) - _HOUR_S) < _LEEWAY_S):
                if _is_changeover(self.local, shown[at] - steps[at]):
                    shifts[at] = -np.sign(steps[at]) * _HOUR_S
                    self.summer_changes += 1
        else:
            turns_s, back = np.r_[_TIMER_TURNS * self.unit_s, _DAY_S], steps < -2 * _LEEWAY_S
            shifts[back] = (np.abs(steps[back, None] + turns_s - 1) < _LEEWAY_S) @ turns_s
        if self._shift_s or shifts.any():
            seconds[known] += self._shift_s + np.cumsum(shifts)
        self._previous_s, self._shift_s = shown[-1], self._shift_s + shifts.sum()
        return seconds


def _is_changeover(start: datetime, elapsed_s: float) -> bool:
    """Clocks change on the hour, in the small hours of a weekend in spring or autumn."""
    at = start + timedelta(seconds=np.clip(elapsed_s, -1e9, 1e9) + _LEEWAY_S)
    on_the_hour = at.hour <= 4 and at.minute == 0 and at.second <= 2 * _LEEWAY_S
    return on_the_hour and at.weekday() >= 4 and at.month in (3, 4, 9, 10, 11)
