"""Grades one source in a thread of its own, so that it can neither stall nor end the others.

A `SourceThread` publishes its results in two ways. It calls each `Listener` at once, and it puts
events and notices on the `EventQueue` that all threads of a session share with their one reader.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from device.capture import Recorder
from device.errors import LinkError, PatchsqiError
from device.feeds import Feed, Item, Stopped
from device.links.link import POLL_S
from device.receiver import Arrival, ArrivalKind
from device.spans import Missing, Notice, Span, length, part
from patchsqi.live.sources import Source
from stream.event_stream import EventStream
from stream.events import Alert, Event, Link, Second, Summary
from stream.profile import Profile

RETRY_AFTER_S = 3
# A longer span is graded in parts, so that its events are not all in memory at once.
MAX_BLOCK_S, MAX_GAP_S = 600, 86_400
# An outage is over once this many seconds of samples have come without another loss.
STABLE_LINK_S = 2
# A link cannot wait for its reader, so about a day of its events is queued. A file can wait.
MAX_QUEUED_FROM_LINK, MAX_QUEUED_FROM_FILE = 100_000, 500


class Listener:
    """Follows one source. It is called from that source's thread, which it must not block."""

    def on_open(self, feed: Feed, monitor: EventStream | None) -> None:
        """Called when the source is open, and again with a `monitor` once its format is known."""

    def on_span(self, span: Span) -> None:
        """Called with each span of samples, after the events that it caused."""

    def on_events(self, events: list[Event]) -> None:
        """Called with one or more new events."""

    def on_notice(self, sentence: str) -> None:
        """Called with a notice: something was inferred or repaired, or the device sent text."""

    def on_end(self) -> None:
        """Called when the source has ended."""


class SourceThread:
    """Opens a source, grades it and publishes the results.

    If it is `one_of_several`, its events carry its name and its failure is an event too. A link
    that gave no sample is then retried silently, for as long as another source is running.
    """

    def __init__(
        self,
        source: Source,
        queue: "EventQueue",
        method: str,
        profile: Profile | None,
        one_of_several: bool,
    ) -> None:
        self.source = source
        self.listeners: list[Listener] = []
        self.recorder: Recorder | None = None
        self.monitor: EventStream | None = None
        self.summary: Summary | None = None
        self.failure: Exception | None = None
        self.has_opened = self._has_ended = False
        self.opened_or_ended = threading.Event()
        self._queue, self._method, self._profile = queue, method, profile
        self._one_of_several = one_of_several
        self._link_alerts = LinkAlerts()
        self._thread: threading.Thread | None = None

    @property
    def is_running(self) -> bool:
        """Whether it has neither failed nor ended."""
        return not (self.failure or self._has_ended)

    @property
    def _t(self) -> float:
        return self.monitor.t if self.monitor else 0.0

    def start(self, stopped: Stopped, any_running: Callable[[], bool]) -> None:
        """Open the source and grade it, until it ends or `stopped()` turns true."""

        def must_end() -> bool:
            return stopped() or (self.failure is not None and not any_running())

        self._thread = threading.Thread(None, self._run, "source", [must_end], daemon=True)
        self._thread.start()

    def join(self) -> None:
        """Wait until its link and its capture are closed."""
        if self._thread:
            self._thread.join()
        elif self.recorder:
            self.recorder.close()

    def _run(self, stopped: Stopped) -> None:
        try:
            self._attempt(stopped)
            while self._may_retry() and _sleep_unless(stopped, RETRY_AFTER_S):
                self._attempt(stopped)
            for listener in self.listeners:
                listener.on_end()
        finally:
            self._has_ended = True
            self.opened_or_ended.set()
            self._queue.writer_done()

    def _attempt(self, stopped: Stopped) -> None:
        """Open and grade the source once. A failure is published unless it repeats the last."""
        last_failure = str(self.failure)
        try:
            if self.failure and self.source.capture:
                self.recorder = Recorder(self.source.capture)
            with self.source.open(self.recorder, stopped) as feed:
                if feed:
                    self.grade(replace(feed, name=self.source.name))
        except Exception as error:  # Watch raises it again, in the reader's thread
            # If the reader left before the first sample, that is not the source's fault.
            if not (self._queue.is_closed and isinstance(error, PatchsqiError)):
                self.failure = error
        if self.recorder:
            self.recorder.close()
            self.failure = self.failure or self.recorder.loss
        if self._one_of_several and self.failure and str(self.failure) != last_failure:
            retrying = " Trying again." if self._may_retry() and not stopped() else ""
            self._publish([Link(self._t, "failed", f"{self.failure}{retrying}")])

    def _may_retry(self) -> bool:
        is_absent = self.source.is_link and isinstance(self.failure, LinkError) and not self._t
        # Bytes that held no frames stay in their capture, and a capture is never replaced.
        has_capture = self.source.capture is not None and self.source.capture.exists()
        return self._one_of_several and is_absent and not has_capture

    def grade(self, feed: Feed) -> None:
        """Grade an open feed to its end. What was graded is summarised even if the feed fails."""
        self.monitor, self.has_opened, self._link_alerts = None, True, LinkAlerts()
        for listener in self.listeners:
            listener.on_open(feed, None)
        self.opened_or_ended.set()
        self._start_monitor(feed)
        try:
            for item in feed.items:
                self._grade_item(feed, item)
        except PatchsqiError:
            self._finish(feed)
            raise
        self._finish(feed)

    def _start_monitor(self, feed: Feed) -> EventStream | None:
        """Make the monitor, if the feed's format is known by now."""
        if format := feed.format():
            format = replace(format, start=feed.start)
            self.monitor = EventStream(format, self._method, self._profile, feed.name)
            for listener in self.listeners:
                listener.on_open(feed, self.monitor)
        return self.monitor

    def _grade_item(self, feed: Feed, item: Item) -> None:
        if item is None:  # the feed has caught up
            if feed.recorder:
                self._warn(feed.recorder.take_warnings())
        elif isinstance(item, Arrival):
            events = self._link_alerts.link_changed(self._t, item)
            if self._may_publish():
                self._publish(events)
        elif monitor := self.monitor or self._start_monitor(feed):
            max_s = MAX_GAP_S if isinstance(item, Missing) else MAX_BLOCK_S
            max_samples = int(max_s * monitor.format.rate_hz)
            if length(item) <= max_samples:
                self._grade_span(feed, monitor, item)
            else:
                for start in range(0, length(item), max_samples):
                    self._grade_span(feed, monitor, part(item, start, start + max_samples))
        elif isinstance(item, Notice):
            self._warn([item.text])

    def _grade_span(self, feed: Feed, monitor: EventStream, span: Span) -> None:
        start_s = monitor.t
        events = monitor.feed(span)
        if self._link_alerts.is_active and not isinstance(span, Missing | Notice):
            events += self._link_alerts.samples_received(start_s, monitor.t)
        if self._may_publish():
            if events:
                self._publish(events)
                if any(isinstance(event, Second) for event in events):
                    feed.second_graded()
            for listener in self.listeners:
                listener.on_span(span)
        if notices := monitor.take_notices():
            self._warn(notices)

    def _finish(self, feed: Feed) -> None:
        if feed.recorder:
            feed.recorder.close()
            self._warn(feed.recorder.take_warnings())
        if self.monitor and self.monitor.t and self._may_publish():
            events = self.monitor.finish()
            self._warn(self.monitor.take_notices())
            self._publish(events)

    def _may_publish(self) -> bool:
        """A retry is silent until its first sample, which clears the failure and is announced."""
        if self.failure and self._t:
            self.failure = None
            self._publish([Link(0.0, "connected", f"{self.source.name} is sending now.")])
        return self.failure is None

    def _publish(self, events: list[Event]) -> None:
        if self._one_of_several:
            events = [replace(event, source=self.source.name) for event in events]
        if isinstance(events[-1], Summary):
            self.summary = events[-1]
        self._queue.put(events, may_block=not self.source.is_link)
        for listener in self.listeners:
            listener.on_events(events)

    def _warn(self, sentences: list[str]) -> None:
        for sentence in sentences:
            if self._may_publish():
                needs_name = self._one_of_several and self.source.name not in sentence
                notice = Notice(f"{self.source.name}: {sentence}" if needs_name else sentence)
                self._queue.put([notice], may_block=not self.source.is_link)
                for listener in self.listeners:
                    listener.on_notice(sentence)


def _sleep_unless(stopped: Stopped, seconds: float) -> bool:
    """Sleep, and return whether the time passed without `stopped()` turning true."""
    end_s = time.monotonic() + seconds
    while not stopped() and time.monotonic() < end_s:
        time.sleep(POLL_S)
    return not stopped()


class LinkAlerts:
    """Makes a link's events, with one alert for each outage however often the link flaps in it."""

    def __init__(self) -> None:
        self.is_active = False
        self._resumed_s: float | None = None

    def link_changed(self, t: float, arrival: Arrival) -> list[Event]:
        """The events for a change of the link at device time `t`."""
        events: list[Event] = [Link(t, arrival.kind.name.lower(), arrival.message)]
        if arrival.kind == ArrivalKind.LOST:
            self._resumed_s = None
            if not self.is_active:
                self.is_active = True
                events.append(Alert(t, "link", True, f"{arrival.message} Reconnecting."))
        return events

    def samples_received(self, start_s: float, stop_s: float) -> list[Event]:
        """The end of the active alert, if the samples of this span of time end the outage."""
        if self._resumed_s is None:
            self._resumed_s = start_s
        if stop_s - self._resumed_s < STABLE_LINK_S:
            return []
        self.is_active = False
        return [Alert(self._resumed_s, "link", False, "The link is back.")]


class EventQueue:
    """A bounded queue of events and notices, from several `writers` to one reader."""

    def __init__(self, writers: int) -> None:
        self.is_closed = False
        self._writers = writers
        self._items: deque[Event | Notice] = deque()
        self._dropped = 0
        self._changed = threading.Condition(threading.Lock())

    @property
    def is_finished(self) -> bool:
        """Whether there will be nothing more to take."""
        return self.is_closed or not (self._writers or self._items)

    def put(self, items: Sequence[Event | Notice], may_block: bool) -> None:
        """Add items. If there is no room, wait for it, or else drop all of them but a summary."""
        with self._changed:
            while may_block and len(self._items) >= MAX_QUEUED_FROM_FILE and not self.is_closed:
                self._changed.wait()
            if self.is_closed:
                return
            if not may_block and len(self._items) >= MAX_QUEUED_FROM_LINK:
                kept = [item for item in items if isinstance(item, Summary)]
                self._dropped += len(items) - len(kept)
                items = kept
            if items and self._dropped:
                text = (
                    f"The output was not read in time, and {self._dropped:,} events were dropped; "
                    "grading and the capture lost nothing."
                )
                self._items.append(Notice(text))
                self._dropped = 0
            self._items.extend(items)
            self._changed.notify_all()

    def writer_done(self) -> None:
        """Called by each writer when it will put no more."""
        with self._changed:
            self._writers -= 1
            self._changed.notify_all()

    def take(self) -> Event | Notice | None:
        """Remove and return the oldest item, without waiting."""
        with self._changed:
            if len(self._items) == MAX_QUEUED_FROM_FILE // 2:  # time to wake a blocked writer
                self._changed.notify_all()
            return self._items.popleft() if self._items else None

    def wait(self, timeout_s: float) -> None:
        """Wait until there is something to take, or nothing more to come."""
        with self._changed:
            if not (self._items or self.is_finished):
                self._changed.wait(timeout_s)

    def close(self) -> None:
        """Called by the reader when it will take no more. All items are discarded from then on."""
        with self._changed:
            self.is_closed = True
            self._items.clear()
            self._changed.notify_all()
