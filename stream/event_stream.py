"""Spans in, events out. How the input is cut into blocks changes neither them nor their order."""

from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from device import spans
from device.errors import UsageError
from device.runs import runs
from device.signal_format import TWELVE_LEADS
from device.spans import SignalFormat, Span
from firmware_model.codes import RATE_HZ
from stream.alerts import Alerts
from stream.events import HOUR_S, Event, Gap, Hour
from stream.pipeline import Pipeline, absent_rows
from stream.profile import Profile
from stream.rows import Rows, minute_event, second_event
from stream.tally import Tally
from stream.verdict import Verdict, judge

WARM_UP_S = 21


class EventStream:
    """One recording's events, as its spans arrive."""

    def __init__(
        self,
        format: SignalFormat,
        method: str = "patch",
        profile: Profile | None = None,
        source: str | None = None,
    ) -> None:
        self.format = format
        self._pipeline = Pipeline(format, method, profile, source)
        self._alerts = Alerts(format.names)
        self._hour = Tally(format.names)
        self._minutes: deque[NDArray[np.void]] = deque()
        self._seconds = 0
        self._gap_from: int | None = None
        self._finished = False

    @property
    def t(self) -> float:
        """Seconds of device time taken so far."""
        return self._pipeline.samples / self.format.rate_hz

    def feed(self, span: Span) -> list[Event]:
        """A run of NaN is one gap event, when it ends. A Missing span is one at once."""
        self._check_open()
        self._pipeline.check(span)
        if isinstance(span, spans.Notice):
            return self._take(span)
        if isinstance(span, spans.Missing):
            return self._take_missing(span) + self._end_gap() if span.samples else []
        if isinstance(span, spans.LeadOff):
            return self._end_gap() + self._take(span) if span.samples else []
        absent = absent_rows(span.samples)
        if absent is None:
            return self._end_gap() + self._take(span) if len(span.samples) else []
        events: list[Event] = []
        for start, stop in np.transpose(runs(absent)).tolist():
            part = spans.Block(span.samples[start:stop])
            events += (
                self._take_missing(part) if absent[start] else self._end_gap() + self._take(part)
            )
        return events

    def finish(self) -> list[Event]:
        """The events that were waiting, and then the summary."""
        self._check_open()
        self._finished = True
        events = self._end_gap() + self._events(self._pipeline.finish())
        return [*events, self._pipeline.summary()]

    def verdict(self) -> Verdict:
        """The class of the recording so far."""
        return self._pipeline.verdict()

    def take_notices(self) -> list[str]:
        """What was inferred or repaired since the last call."""
        notices, self._pipeline.new_notices = self._pipeline.new_notices, []
        return notices

    def _check_open(self) -> None:
        if self._finished:
            raise UsageError("This monitor has finished; make a new one for another recording.")

    def _take(self, span: Span) -> list[Event]:
        return self._events(self._pipeline.feed(span))

    def _take_missing(self, span: Span) -> list[Event]:
        if self._gap_from is None:
            self._gap_from = self._pipeline.samples
        return self._take(span)

    def _end_gap(self) -> list[Event]:
        if self._gap_from is None:
            return []
        start, self._gap_from = self._gap_from, None
        return [Gap(start / self.format.rate_hz, self._pipeline.samples - start)]

    def _events(self, batches: Iterable[Rows]) -> list[Event]:
        events: list[Event] = []
        for rows in batches:
            self._minutes.extend(rows.minutes)
            seconds, status = rows.seconds, rows.status
            while len(seconds):
                room = HOUR_S - self._hour.seconds
                self._hour.add(seconds[:room], status[:room])
                for row, state in zip(seconds[:room], status[:room], strict=True):
                    events += self._second(row, state)
                seconds, status = seconds[room:], status[room:]
        return events

    def _second(self, row: NDArray[np.void], status: np.void) -> list[Event]:
        second = second_event(self._seconds, row, status)
        self._seconds += 1
        events: list[Event] = [second, *self._alerts.update(second, bool(status["alert"]))]
        if self._seconds % 60 == 0:
            events.append(minute_event(self._seconds - 60, self._minutes.popleft()))
        if self._seconds % HOUR_S == 0:
            hour, self._hour = self._hour, Tally(self.format.names)
            verdict = judge(hour)
            events.append(Hour(self._seconds - HOUR_S, hour.share(), str(verdict), verdict.reason))
        return events


def warm_up(method: str = "patch") -> None:
    """Load or compile what a monitor may run, so that its first samples do not wait for it."""
    names = TWELVE_LEADS if method == "recurrence" else ("ECG",)
    wave = 500 + 100 * np.sin(np.arange(WARM_UP_S * RATE_HZ)[:, None] / 9 + np.arange(len(names)))
    monitor = EventStream(SignalFormat(RATE_HZ - 1, names), method)
    monitor.feed(spans.Block(wave))
    monitor.feed(spans.Missing(8))
    monitor.finish()
