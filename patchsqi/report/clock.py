"""Times as the report words them: by the clock where there is one, else from the start."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from device.spans import NO_DATE
from patchsqi.report.markup import Html, lane, tag
from patchsqi.wording.phrases import elapsed

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86_400
MAX_TICKS = 8
ROUND_STEPS_S = (
    *(1, 2, 5, 10, 30),
    *(n * MINUTE_S for n in (1, 2, 5, 10, 30)),
    *(n * HOUR_S for n in (1, 2, 3, 6, 12)),
    *(n * DAY_S for n in (1, 2, 7, 14, 28)),
)


def round_step(seconds: int, most: int) -> int:
    """The shortest round length that cuts `seconds` into at most `most` parts."""
    fitting = (step_s for step_s in ROUND_STEPS_S if seconds <= step_s * most)
    return next(fitting, -(-seconds // (most * DAY_S)) * DAY_S)


@dataclass(frozen=True)
class Clock:
    """A recording's clock time at second 0, if it has one, and its length."""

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
        """As in "Sun 1 Mar" or "Day 2"."""
        if self.start and self.start.date() != NO_DATE:
            time = self._at(second)
            return f"{time:%a} {time.day} {time:%b}"
        return f"Day {(self.offset_s + second) // DAY_S + 1}"

    def label(self, second: int, step_s: int) -> str:
        """A short name for a time, on a scale that is marked every `step_s`."""
        if not self.start:
            return self.day(second) if step_s >= DAY_S else elapsed(second)
        if step_s >= DAY_S or (self.offset_s + second) % DAY_S == 0:
            return self.day(second)
        return f"{self._at(second):%H:%M:%S}" if step_s < MINUTE_S else f"{self._at(second):%H:%M}"

    def ticks(self, first: int, last: int, most: int = MAX_TICKS) -> dict[int, str]:
        """Round times from one second to another, with their labels."""
        step_s = round_step(last - first, most)
        first += -(self.offset_s + first) % min(step_s, DAY_S)
        return {second: self.label(second, step_s) for second in range(first, last + 1, step_s)}

    def axis(self) -> Html:
        """The time scale that goes under lanes which span the whole recording."""
        # Whole seconds, such as "5 s", are short enough for a label each.
        most = 10 if self.seconds <= 10 and not self.start else MAX_TICKS
        ticks = (
            tag("span", label, style=f"left:{second / self.seconds:.2%}")
            for second, label in self.ticks(0, self.seconds, most).items()
        )
        return lane(None, "axis", ticks)

    def _at(self, second: int) -> datetime:
        assert self.start
        return self.start + timedelta(seconds=int(second))
