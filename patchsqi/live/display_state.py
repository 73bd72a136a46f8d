"""What the terminal view and the page both show of one source.

A `DisplayState` collects the facts as the source's thread publishes them. `current_status` turns
them into a headline and advice, so that both displays say the same.
"""

import threading
from collections import deque
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import islice

from device.feeds import Feed
from device.line_syntax import quote_message
from device.receiver import host_clock_s
from device.spans import SignalFormat, Span
from firmware_model.codes import Cause, Level
from firmware_model.recording.verdict import WORN_AT_LEAST_S
from patchsqi.live.history import TimelineCounts, Trace
from patchsqi.live.source_thread import Listener
from patchsqi.live.sources import Source
from patchsqi.report.timeline_layout import NO_BEATS, NOT_WORN, SHADES
from patchsqi.terminal import printable
from patchsqi.wording import capitalised, counted, describe_event, log_line
from stream.event_stream import EventStream
from stream.events import Alert, Event, Gap, Link, Minute, Second
from stream.messages import ADVICE, CAUSE_WORDS, PATCH_IS_OFF, WAITING_FOR_BEATS, duration

HISTORY_S = 1800
LOG_ENTRIES = 5
# When a source has sent nothing for this long, its last grade is no longer shown.
STALE_S = 4
# A bad second raises a source's priority for this long, or the order would change all the time.
PRIORITY_HOLD_S = 5


class DisplayState(Listener):
    """The facts of one source, in memory that does not grow with the session's length.

    The source's thread writes them, so hold `lock` while reading.
    """

    def __init__(self, source: Source, method: str = "patch") -> None:
        self.name, self.method = source.name, method
        self.lock = threading.Lock()
        self.format: SignalFormat | None = None
        self.trace: Trace | None = None
        self.timeline: TimelineCounts | None = None
        self.t = 0.0  # seconds of device time
        self.last_sample_s = host_clock_s()  # when `t` last advanced
        self.latest: Second | None = None  # the last grade since the link last changed
        self.shades: deque[tuple[int, ...]] = deque(maxlen=HISTORY_S)  # by second and channel
        self.worn_s = 0
        self.has_ended = False
        self.verdict: str | None = None
        self.bayes_class: str | None = None
        self.alerts: dict[tuple[str, str | None], Alert] = {}  # the active, by kind and channel
        self.link: Link | None = None
        self.log: deque[str] = deque(maxlen=LOG_ENTRIES)
        self._source = source
        self._last_logged_s = 0.0
        self._outages = self._missing_samples = 0
        self._feed: Feed | None = None
        self._monitor: EventStream | None = None

    @property
    def caption(self) -> str:
        """The source's caption for this moment, if it has captions."""
        begun = [t for t in self._source.captions if t <= self.t]
        return self._source.captions[max(begun)] if begun else ""

    @property
    def down_s(self) -> float:
        """For how long a lost link has sent nothing."""
        is_down = self._source.is_link and ("link", None) in self.alerts and not self.has_ended
        return host_clock_s() - self.last_sample_s if is_down else 0.0

    @property
    def elapsed_s(self) -> float:
        """The time to show. Unlike device time, it runs on while the link is down."""
        return self.t + self.down_s

    @property
    def device_text(self) -> str:
        """A sentence that quotes what the device sends in place of samples, if it does."""
        receiver = self._feed.receiver if self._feed else None
        text = receiver.decoder.status_message if receiver else ""
        return quote_message(text) if text else ""

    @property
    def capture_failure(self) -> str | None:
        """Why the capture is not being saved."""
        return self._feed.recorder.failure if self._feed and self._feed.recorder else None

    def facts(self) -> str:
        """One line on the link: its state, protocol, rate, losses and capture."""
        receiver = self._feed.receiver if self._feed else None
        recorder = self._feed.recorder if self._feed else None
        facts = [f"Link {self.link.state}"] if self.link and not self.has_ended else []
        if receiver:
            facts.append(receiver.protocol)
        if self.format:
            facts.append(f"{self.format.rate_hz:g} Hz")
        if self.format and self._missing_samples:
            facts.append(f"{self._missing_samples / self.format.rate_hz:.1f} s missing")
        if self._outages:
            facts.append(counted(self._outages, "outage"))
        if receiver and receiver.decoder.skipped_bytes:
            facts.append(counted(receiver.decoder.skipped_bytes, "bad byte"))
        if recorder and not recorder.failure:
            facts.append(f"capture {printable(recorder.path.name)}")
        return ", ".join(facts)

    def on_open(self, feed: Feed, monitor: EventStream | None) -> None:
        """Make the trace and the timeline, once the channels are known."""
        with self.lock:
            self._feed, self._monitor = feed, monitor
            if monitor:
                self.format, self.trace = monitor.format, Trace(monitor.format)
                self.timeline = TimelineCounts(len(monitor.format.names))

    def on_span(self, span: Span) -> None:
        """Add the samples to the trace."""
        assert self.trace
        with self.lock:
            self.trace.add(span)
            self._update_time()

    def on_events(self, events: list[Event]) -> None:
        """Keep what a display needs of these events."""
        with self.lock:
            self._update_time()
            for event in events:
                self._apply(event)
            seconds = [event for event in events if isinstance(event, Second)]
            if seconds and self._monitor and self.trace:
                is_early = self.worn_s < WORN_AT_LEAST_S
                self.verdict = None if is_early else str(self._monitor.verdict())
                self.trace.update_min_range([level == Level.GOOD for level in seconds[-1].level])

    def on_notice(self, sentence: str) -> None:
        """Add the notice to the log."""
        with self.lock:
            self._add_to_log(printable(sentence))

    def on_end(self) -> None:
        """Note the end, after which the last grade is no longer shown."""
        self.has_ended = True

    def _update_time(self) -> None:
        if self._monitor and self._monitor.t > self.t:
            self.t, self.last_sample_s = self._monitor.t, host_clock_s()

    def _apply(self, event: Event) -> None:
        """Update the facts, and log the event unless the display shows it elsewhere."""
        match event:
            case Second():
                assert self.timeline
                self.latest = event
                self.worn_s += event.worn
                grades = zip(event.level, event.cause, strict=True)
                self.shades.append(tuple(_shade(*grade, event.worn) for grade in grades))
                self.timeline.add(self.shades[-1])
                return
            case Minute():
                self.bayes_class = event.verdict if self.method == "epatch" else None
                return
            case Gap():
                self._missing_samples += event.samples
            case Link() if event.state != "overflow":
                self.link, self.latest = event, None
            case Alert(active=True):
                self.alerts[event.kind, event.channel] = event
                self._outages += event.kind == "link"
                if event.cause:  # the log leaves out the advice, since the status gives it
                    event = replace(event, message=f"{event.channel}: {CAUSE_WORDS[event.cause]}.")
            case Alert():
                self.alerts.pop((event.kind, event.channel), None)
                if event.channel and self.latest and not self.latest.worn:
                    return  # it ended only because the patch is off, which has its own alert
        if text := describe_event(event, self.t, (), self.method):
            self._add_to_log(text)

    def _add_to_log(self, text: str) -> None:
        self._last_logged_s = max(self._last_logged_s, self.elapsed_s)  # times never run back
        self.log.append(log_line(self._last_logged_s, text))


def _shade(level: Level, cause: Cause, is_worn: bool) -> int:
    """How one channel's second is drawn, as an index into SHADES."""
    if level != Level.MISSING:
        if not is_worn:
            return NOT_WORN
        if cause == Cause.NO_BEATS:
            return NO_BEATS
    return int(level)


class Priority(IntEnum):
    """Why a source needs attention, the most urgent reason first."""

    NO_BEATS = 0
    NOT_WORN = 1
    LINK = 2
    SIGNAL = 3
    NONE = 4
    ENDED = 5


@dataclass(frozen=True)
class Status:
    """A source's state at this moment, and what to do about it."""

    shade: int  # an index into SHADES
    headline: str
    advice: str
    priority: Priority
    finding: str = ""
    second: Second | None = None  # the latest grade, if it is current and the patch is worn

    @property
    def sentence(self) -> str:
        """What was found, and then what to do."""
        return f"{self.finding} {self.advice}".strip()

    @property
    def needs_attention(self) -> bool:
        """Whether the displays count this source among those that someone should look at."""
        return self.priority < Priority.NONE

    @property
    def heart_rate(self) -> int | None:
        """In whole beats a minute, or None where none can be trusted."""
        return round(self.second.heart_rate) if self.second and self.second.heart_rate else None


def current_status(state: DisplayState) -> Status:
    """The status of a source. Call it with the state's lock held."""
    link, second, device_text = state.link, state.latest, state.device_text
    if link and link.state == "failed":
        return Status(Level.MISSING, "Failed", link.message, Priority.LINK)
    if state.has_ended:
        return Status(Level.MISSING, "Ended", "This recording has ended.", Priority.ENDED)
    if link and link.state == "lost":
        down = f"Down for {duration(int(state.down_s))}." if state.down_s >= 1 else ""
        advice = f"{link.message} Reconnecting."
        return Status(Level.MISSING, "No link", advice, Priority.LINK, down)
    if second is None and device_text:
        return Status(NOT_WORN, "Waiting", WAITING_FOR_BEATS, Priority.NOT_WORN, device_text)
    if second is None:
        priority = Priority.LINK if state.shades else Priority.NONE
        return Status(Level.MISSING, "Waiting", "Waiting for samples.", priority)
    if host_clock_s() - state.last_sample_s > STALE_S:
        return Status(Level.MISSING, "No data", ADVICE[Cause.MISSING], Priority.LINK, device_text)
    if not second.worn and min(second.level) < Level.MISSING:
        headline = "Not worn" if state.worn_s else "Waiting"
        advice = PATCH_IS_OFF if state.worn_s else WAITING_FOR_BEATS
        return Status(NOT_WORN, headline, advice, Priority.NOT_WORN, device_text)
    return _status_of_grade(state, second, device_text)


def _status_of_grade(state: DisplayState, second: Second, device_text: str) -> Status:
    """The status of the worst channel. A missing heartbeat ranks above any noise."""
    assert state.format
    level, cause = max(
        zip(second.level, second.cause, strict=True),
        key=lambda grade: (grade[1] == Cause.NO_BEATS, grade[0], grade[1] != Cause.NONE),
    )
    recent = {shade for row in islice(reversed(state.shades), PRIORITY_HOLD_S) for shade in row}
    is_bad = state.alerts or max(recent) >= Level.UNUSABLE
    priority = (
        Priority.NO_BEATS if NO_BEATS in recent else Priority.SIGNAL if is_bad else Priority.NONE
    )
    headline = capitalised(str(level))
    if cause == Cause.NONE:
        advice = f"{capitalised(SHADES[level].meaning or 'the signal cannot be read')}."
        return Status(level, headline, advice, priority, second=second)
    where = _on_channels(cause, second, state.format.names)
    finding, advice = device_text or f"{capitalised(CAUSE_WORDS[cause])}{where}.", ADVICE[cause]
    if cause == Cause.NO_BEATS:
        return Status(NO_BEATS, "No beats", advice, priority, finding, second)
    if cause == Cause.FLAT and min(second.level) >= Level.UNUSABLE:
        advice += " If they are, check the wearer."
    return Status(level, headline, advice, priority, finding, second)


def _on_channels(cause: Cause, second: Second, names: tuple[str, ...]) -> str:
    """Which channels have this cause, as in " on ECG2"; empty where that goes without saying."""
    affected = [name for name, each in zip(names, second.cause, strict=True) if each == cause]
    if len(affected) < len(names):
        listed = " and ".join(affected) if len(affected) <= 2 else f"{len(affected)} channels"
        return f" on {listed}"
    if cause == Cause.NO_BEATS or len(names) == 1:
        return ""
    return " on both channels" if len(names) == 2 else " on every channel"
