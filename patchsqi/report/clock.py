"""Times as the report words them: by the clock where there is one, else from the start."""

from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from device.spans import NO_DATE
from patchsqi.findings.graded import GradedRecording
from patchsqi.wording import DAY_S, HOUR_S, MINUTE_S, elapsed

MAX_TICKS = 8
ROUND_STEPS_S = (
    *(1, 2, 5, 10, 30),
    *(n * MINUTE_S for n in (1, 2, 5, 10, 30)),
    *(n * HOUR_S for n in (1, 2, 3, 6, 12)),
    *(n * DAY_S for n in (1, 2, 7, 14, 28)),
)


def round_step(seconds: int, max_parts: int) -> int:
    """The shortest round length, in seconds, that cuts `seconds` into at most `max_parts`."""
    fitting = (step_s for step_s in ROUND_STEPS_S if seconds <= step_s * max_parts)
    return next(fitting, -(-seconds // (max_parts * DAY_S)) * DAY_S)


class Clock:
    """Names the seconds of one recording. `offset_s` is how far into its day that starts."""

    def __init__(self, result: GradedRecording) -> None:
        self.start = start = result.start
        self.seconds = result.summary.seconds
        self.offset_s = start.hour * HOUR_S + start.minute * MINUTE_S + start.second if start else 0

    def edges(self, step_s: int) -> NDArray[np.int64]:
        """The start, each whole multiple of `step_s` on the clock, and the end."""
        multiples = np.arange(step_s - self.offset_s % step_s, self.seconds, step_s)
        return np.r_[0, multiples, self.seconds]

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
        return self._at(second).strftime("%H:%M:%S" if step_s < MINUTE_S else "%H:%M")

    def ticks(self, first: int, last: int, max_ticks: int = MAX_TICKS) -> dict[int, str]:
        """Round times from one second to another, with their labels."""
        step_s = round_step(last - first, max_ticks)
        first += -(self.offset_s + first) % min(step_s, DAY_S)
        return {second: self.label(second, step_s) for second in range(first, last + 1, step_s)}

    def _at(self, second: int) -> datetime:
        assert self.start
        return self.start + timedelta(seconds=int(second))
