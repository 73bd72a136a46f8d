"""Spans in, events out. How the input is cut into blocks changes neither them nor their order."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from device import spans
from device.errors import UsageError
from device.runs import runs
from device.signal_format import TWELVE_LEADS
from device.spans import SignalFormat, Span
from firmware_model.codes import RATE_HZ, Cause, Level
from firmware_model.fields import Records
from firmware_model.host import Judge
from firmware_model.recording.alerts import RECOVERY_S, WINDOW_S
from firmware_model.recording.wear import WAITING_S
from firmware_model.records import STATUS
from stream.events import HOUR_S, Alert, Event, Gap, Hour, Second
from stream.messages import ADVICE, CAUSE_WORDS, PATCH_IS_OFF, PATCH_IS_ON, WAITING_FOR_BEATS
from stream.pipeline import Pipeline, absent_rows
from stream.profile import Profile
from stream.rows import ROW, Rows, minute_event, second_event
from stream.summary import Verdict, judge_rows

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
        self._alerts = AlertEvents(format.names)
        self._hour_rows = np.empty((HOUR_S, len(format.names)), ROW)
        self._hour_status = np.empty(HOUR_S, STATUS)
        self._minutes: deque[Records] = deque()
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
            for row, status, alerts in zip(rows.seconds, rows.status, rows.alerts, strict=True):
                events += self._second(row, status, alerts)
        return events

    def _second(self, row: Records, status: np.void, alerts: Records) -> list[Event]:
        second = second_event(self._seconds, row, status)
        events: list[Event] = [second, *self._alerts.update(second, status, alerts)]
        self._hour_rows[self._seconds % HOUR_S] = row
        self._hour_status[self._seconds % HOUR_S] = status
        self._seconds += 1
        if self._seconds % 60 == 0:
            events.append(minute_event(self._seconds - 60, self._minutes.popleft()))
        if self._seconds % HOUR_S == 0:
            hour, verdict = judge_rows(self.format.names, self._hour_rows, self._hour_status)
            events.append(Hour(self._seconds - HOUR_S, hour.share(), str(verdict), verdict.reason))
        return events


class AlertEvents:
    """The kernels report which alerts are active. This words each change, and says since when."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._channels = [_ChannelAlertEvents(name) for name in names]
        self._was_worn = self._wear_is_active = False

    def update(self, second: Second, status: np.void, alerts: Records) -> list[Alert]:
        """Take a second, with its STATUS and each channel's ALERT."""
        found = [self._wear_alert(second, bool(status["alert"]))]
        for index, channel in enumerate(self._channels):
            found.append(channel.update(second, index, alerts[index]))
        return [alert for alert in found if alert]

    def _wear_alert(self, second: Second, any_is_active: bool) -> Alert | None:
        self._was_worn |= second.worn
        is_active = not second.worn and (any_is_active or self._wear_is_active)
        if is_active == self._wear_is_active:
            return None
        self._wear_is_active = is_active
        if not self._was_worn:
            return Alert(max(0, second.t + 1 - WAITING_S), "wear", True, WAITING_FOR_BEATS)
        return Alert(second.t, "wear", is_active, PATCH_IS_OFF if is_active else PATCH_IS_ON)


class _ChannelAlertEvents:
    """The same for one channel's quality."""

    def __init__(self, name: str) -> None:
        self._name, self._cause, self._is_for_silence = name, Cause.NONE, False
        # The time of each of the last seconds that were not missing, and why it was unusable.
        self._recent: deque[tuple[int, Cause]] = deque(maxlen=RECOVERY_S)

    def update(self, second: Second, index: int, report: np.void) -> Alert | None:
        level, name = second.level[index], self._name
        if not second.worn:
            self._recent.clear()
        elif level != Level.MISSING:
            why = second.cause[index] if level == Level.UNUSABLE else Cause.NONE
            self._recent.append((second.t, why))
        cause, is_for_silence = int(report["cause"]), bool(report["is_for_silence"])
        if cause == self._cause and is_for_silence == self._is_for_silence:
            return None
        ended, self._cause, self._is_for_silence = self._cause, Cause(cause), is_for_silence
        if self._cause:
            return self._raised(none_is_readable=min(second.level) >= Level.UNUSABLE)
        if second.worn:
            since, message = self._recent[0][0], f"{name} can be read again."
        else:
            since, message = second.t, f"{name} is not judged while the patch is off."
        return Alert(since, "quality", False, message, name, ended)

    def _raised(self, none_is_readable: bool) -> Alert:
        cause, window = self._cause, list(self._recent)[-WINDOW_S:]
        since = next(t for t, why in window if why == cause or (why and cause != Cause.NO_BEATS))
        message = f"{self._name}: {CAUSE_WORDS[cause]}. {ADVICE[cause]}"
        if cause == Cause.FLAT and none_is_readable:
            message += " If they are, check the wearer."
        return Alert(since, "quality", True, message, self._name, cause)


def warm_up(method: str = "patch") -> None:
    """Load or compile what a monitor may run, so that its first samples do not wait for it."""
    names = TWELVE_LEADS if method == "recurrence" else ("ECG",)
    wave = 500 + 100 * np.sin(np.arange(WARM_UP_S * RATE_HZ)[:, None] / 9 + np.arange(len(names)))
    monitor = EventStream(SignalFormat(RATE_HZ - 1, names), method)
    monitor.feed(spans.Block(wave))
    monitor.feed(spans.Missing(8))
    monitor.finish()
    Judge(1).push(np.empty((0, 1), ROW), np.empty(0, STATUS))  # for the first whole hour
