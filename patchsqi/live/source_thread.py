"""One source in a thread of its own, so that it can neither stall nor end the others."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from device.captures.recorder import Recorder
from device.errors import LinkError, PatchsqiError
from device.feeds import Feed, Stopped
from device.links.link import POLL_S
from device.spans import Notice, Span
from patchsqi.live.event_queue import EventQueue
from patchsqi.live.listener import Listener
from patchsqi.live.source_loop import SourceLoop
from patchsqi.live.sources import Source
from stream.event_stream import EventStream
from stream.events import Event, Link, Summary
from stream.profile import Profile

RETRY_AFTER_S = 3


class SourceThread(Listener):
    """Posts a source's events, and hands all on to its `listeners`.

    Where it is `one_of_several`, events bear its name, and its failure is an event too. A link that
    gave no sample is then tried again, in silence, for as long as another source is well.
    """

    def __init__(self, source: Source, queue: EventQueue, one_of_several: bool) -> None:
        self.source = source
        self.listeners: list[Listener] = []
        self.recorder: Recorder | None = None
        self.monitor: EventStream | None = None
        self.summary: Summary | None = None
        self.failure: Exception | None = None
        self.has_begun = self._has_ended = False
        self.settled = threading.Event()  # it has begun, or never will
        self._queue = queue
        self._one_of_several = one_of_several
        self._thread: threading.Thread | None = None

    @property
    def is_well(self) -> bool:
        """Whether it has neither failed nor ended."""
        return not (self.failure or self._has_ended)

    def start(
        self, method: str, profile: Profile | None, stopped: Stopped, any_well: Callable[[], bool]
    ) -> None:
        """Open the source and grade it, until it ends or `stopped()` turns true."""

        def is_over() -> bool:
            return stopped() or (self.failure is not None and not any_well())

        arguments = method, profile, is_over
        self._thread = threading.Thread(None, self._run, "source", arguments, daemon=True)
        self._thread.start()

    def join(self) -> None:
        """Wait until its link and its capture are closed."""
        if self._thread:
            self._thread.join()
        elif self.recorder:
            self.recorder.close()

    def begin(self, feed: Feed, monitor: EventStream | None) -> None:
        """The source is open."""
        self.monitor, self.has_begun = monitor, True
        for listener in self.listeners:
            listener.begin(feed, monitor)
        self.settled.set()

    def draw(self, span: Span) -> None:
        """Hand the samples on."""
        if self._is_heard():
            for listener in self.listeners:
                listener.draw(span)

    def show(self, events: list[Event]) -> None:
        """Post the events, and hand them on."""
        if self._is_heard():
            self._post(events)

    def warn(self, sentence: str) -> None:
        """Post a notice, and hand it on."""
        if not self._is_heard():
            return
        named = self._one_of_several and self.source.name not in sentence
        notice = Notice(f"{self.source.name}: {sentence}" if named else sentence)
        self._queue.put([notice], may_wait=not self.source.is_link)
        for listener in self.listeners:
            listener.warn(sentence)

    @property
    def _t(self) -> float:
        return self.monitor.t if self.monitor else 0.0

    def _is_heard(self) -> bool:
        """A failure stands until a sample has come."""
        if self.failure and self._t:
            self.failure = None
            self._post([Link(0.0, "connected", f"{self.source.name} is sending now.")])
        return self.failure is None

    def _post(self, events: list[Event]) -> None:
        if self._one_of_several:
            events = [replace(event, source=self.source.name) for event in events]
        if isinstance(events[-1], Summary):
            self.summary = events[-1]
        self._queue.put(events, may_wait=not self.source.is_link)
        for listener in self.listeners:
            listener.show(events)

    def _run(self, method: str, profile: Profile | None, is_over: Stopped) -> None:
        try:
            self._attempt(method, profile, is_over)
            while self._may_try_again() and _waited(RETRY_AFTER_S, is_over):
                self._attempt(method, profile, is_over)
            for listener in self.listeners:
                listener.close()
        finally:
            self._has_ended = True
            self.settled.set()
            self._queue.leave()

    def _attempt(self, method: str, profile: Profile | None, is_over: Stopped) -> None:
        told = str(self.failure)
        try:
            if self.failure and self.source.capture:
                self.recorder = Recorder(self.source.capture)
            with self.source.open(self.recorder, is_over) as feed:
                if feed:
                    SourceLoop(replace(feed, name=self.source.name), self, method, profile).run()
        except Exception as error:  # raised again in the thread that watches
            # To leave before the first sample is no fault of the source's.
            if not (self._queue.is_abandoned and isinstance(error, PatchsqiError)):
                self.failure = error
        if self.recorder:
            self.recorder.close()
            self.failure = self.failure or self.recorder.loss
        if self._one_of_several and self.failure and str(self.failure) != told:
            again = " Trying again." * (self._may_try_again() and not is_over())
            self._post([Link(self._t, "failed", f"{self.failure}{again}")])

    def _may_try_again(self) -> bool:
        """Bytes that were no frames stay in their capture, and a capture is never replaced."""
        source = self.source
        is_absent = source.is_link and isinstance(self.failure, LinkError) and not self._t
        has_capture = source.capture is not None and source.capture.exists()
        return self._one_of_several and is_absent and not has_capture


def _waited(seconds: float, is_over: Stopped) -> bool:
    """False if it was over first."""
    end_s = time.monotonic() + seconds
    while not is_over() and time.monotonic() < end_s:
        time.sleep(POLL_S)
    return not is_over()
