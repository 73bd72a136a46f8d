"""What a display knows of one source. Its size does not grow with the session's length."""

import threading
from collections import deque
from dataclasses import replace

from device.arrivals import host_clock_s
from device.feeds import Feed
from device.spans import SignalFormat, Span
from firmware_model.codes import Level
from firmware_model.recording.verdict import WORN_AT_LEAST_S
from patchsqi.live.display.event_text import describe, stamped
from patchsqi.live.display.shade_columns import ShadeColumns, second_shades
from patchsqi.live.display.trace import Trace
from patchsqi.live.listener import Listener
from patchsqi.live.sources import Source
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import printable
from stream.advice import CAUSE_WORDS
from stream.event_stream import EventStream
from stream.events import Alert, Event, Gap, Link, Minute, Second

HISTORY_S = 1800
LOG_LINES = 5


class Board(Listener):
    """Written by the source's thread. Hold `lock` while reading it."""

    def __init__(self, source: Source, method: str = "patch") -> None:
        self.name, self.method = source.name, method
        self.lock = threading.Lock()
        self.format: SignalFormat | None = None
        self.trace: Trace | None = None
        self.timeline: ShadeColumns | None = None
        self.t = 0.0
        self.latest: Second | None = None
        self.shades: deque[tuple[int, ...]] = deque(maxlen=HISTORY_S)
        self.worn_s = 0
        self.has_ended = False
        self.verdict: str | None = None
        self.bayes_class: str | None = None
        self.alerts: dict[tuple[str, str | None], Alert] = {}  # those that stand
        self.link: Link | None = None
        self.log: deque[str] = deque(maxlen=LOG_LINES)
        self.heard_s = host_clock_s()
        self._captions, self._is_link = source.captions, source.is_link
        self._logged_t = 0.0
        self._outages = self._missing_samples = 0
        self._feed: Feed | None = None
        self._monitor: EventStream | None = None

    @property
    def caption(self) -> str:
        """What the source itself has to say of this moment."""
        begun = [t for t in self._captions if t <= self.t]
        return self._captions[max(begun)] if begun else ""

    @property
    def down_s(self) -> float:
        """How long a lost link has given nothing. Device time stands still until it is back."""
        is_down = self._is_link and ("link", None) in self.alerts and not self.has_ended
        return host_clock_s() - self.heard_s if is_down else 0.0

    @property
    def says(self) -> str:
        """The words that the device now sends in place of samples."""
        return self._feed.receiver.decoder.says if self._feed and self._feed.receiver else ""

    @property
    def capture_failure(self) -> str | None:
        """Why the capture is not being saved."""
        return self._feed.recorder.failure if self._feed and self._feed.recorder else None

    def facts(self) -> str:
        """The link's health, in a line."""
        receiver = self._feed.receiver if self._feed else None
        recorder = self._feed.recorder if self._feed else None
        facts = [f"Link {self.link.state}"] if self.link and not self.has_ended else []
        facts += [receiver.protocol] if receiver else []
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

    def begin(self, feed: Feed, monitor: EventStream | None) -> None:
        """Make room for the channels, once they are known."""
        with self.lock:
            self._feed, self._monitor = feed, monitor
            if monitor:
                self.format, self.trace = monitor.format, Trace(monitor.format)
                self.timeline = ShadeColumns(len(monitor.format.names))

    def draw(self, span: Span) -> None:
        """Add to the trace."""
        assert self.trace
        with self.lock:
            self.trace.add(span)
            self._keep_time()

    def show(self, events: list[Event]) -> None:
        """Keep what a display needs of these events."""
        with self.lock:
            self._keep_time()
            for event in events:
                self._take(event)
            seconds = [event for event in events if isinstance(event, Second)]
            if seconds and self._monitor and self.trace:
                is_early = self.worn_s < WORN_AT_LEAST_S
                self.verdict = None if is_early else str(self._monitor.verdict())
                self.trace.keep_size([level == Level.GOOD for level in seconds[-1].level])

    def warn(self, sentence: str) -> None:
        """Add to the log."""
        with self.lock:
            self._note(printable(sentence))

    def close(self) -> None:
        """Its last grade no longer holds."""
        self.has_ended = True

    def _keep_time(self) -> None:
        if self._monitor and self._monitor.t > self.t:
            self.t, self.heard_s = self._monitor.t, host_clock_s()

    def _take(self, event: Event) -> None:
        match event:
            case Second():
                assert self.timeline
                self.latest = event
                self.worn_s += event.worn
                self.shades.append(second_shades(event))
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
                if event.cause:  # whose advice stands above the log while it holds
                    event = replace(event, message=f"{event.channel}: {CAUSE_WORDS[event.cause]}.")
            case Alert():
                self.alerts.pop((event.kind, event.channel), None)
                if event.channel and self.latest and not self.latest.worn:
                    return  # the alert that the patch is off has said it all
        if text := describe(event, self.t, (), self.method):
            self._note(text)

    def _note(self, text: str) -> None:
        self._logged_t = max(self._logged_t, self.t + self.down_s)
        self.log.append(stamped(self._logged_t, text))
