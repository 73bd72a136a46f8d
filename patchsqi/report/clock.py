"""Times as the report words them: by the clock where there is one, else from the start."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from patchsqi.report.markup import Html, lane, tag

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86_400
MAX_TICKS = 10
TICK_STEPS_S = (
    *(1, 2, 5, 10, 30),
    *(n * MINUTE_S for n in (1, 2, 5, 10, 30)),
    *(n * HOUR_S for n in (1, 2, 3, 6, 12)),
    *(n * DAY_S for n in (1, 2, 7, 14, 28)),
)


@dataclass(frozen=True)
class Clock:
    start: datetime | None
    seconds: int

    @property
    def offset_s(self) -> int:
        """How far into its day the recording starts."""
        start = self.start
        return start.hour * HOUR_S + start.minute * MINUTE_S + start.second if start else 0

    def edges(self, step_s: int) -> NDArray[np.int64]:
        """The start, each whole multiple of `step_s` on the clock, and the end."""
        return np.r_[
            0, np.arange(step_s - self.offset_s % step_s, self.seconds, step_s), self.seconds
        ]

    def moment(self, second: int) -> str:
        """As in "21:30:05 on Sun 1 Mar" or "2 h 5 s from the start"."""
        if self.start:
            return f"{self._at(second):%H:%M:%S} on {self.day(second)}"
        return f"{elapsed(second)} from the start" if second else "the start"

    def day(self, second: int) -> str:
        if self.start:
            time = self._at(second)
            return f"{time:%a} {time.day} {time:%b}"
        return f"Day {second // DAY_S + 1}"

    def label(self, second: int, step_s: int) -> str:
        """A short name for a time, on a scale that is marked every `step_s`."""
        if not self.start:
            return self.day(second) if step_s >= DAY_S else elapsed(second)
        if step_s >= DAY_S or (self.offset_s + second) % DAY_S == 0:
            return self.day(second)
        return f"{self._at(second):%H:%M:%S}" if step_s < MINUTE_S else f"{self._at(second):%H:%M}"

    def axis(self) -> Html:
        """The time scale that goes under lanes which span the whole recording."""
        # Labels such as "1 min 30 s" and "Wed 11 Mar" need more room than "5 s".
        most = MAX_TICKS if self.seconds <= MAX_TICKS and not self.start else MAX_TICKS - 2
        step_s = next((s for s in TICK_STEPS_S if self.seconds <= s * most), TICK_STEPS_S[-1])
        first = -self.offset_s % min(step_s, DAY_S)
        ticks = (
            tag("span", self.label(second, step_s), style=f"left:{second / self.seconds:.2%}")
            for second in range(first, self.seconds + 1, step_s)
        )
        return lane(None, "axis", ticks)

    def _at(self, second: int) -> datetime:
        assert self.start
        return self.start + timedelta(seconds=int(second))


def elapsed(seconds: int) -> str:
    """To the second, unlike a duration, so that the place can be found again."""
    parts = ((seconds // HOUR_S, "h"), (seconds // MINUTE_S % 60, "min"), (seconds % 60, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0"
