"""One source in a thread of its own, so that it can neither stall nor end the others."""

import threading
from dataclasses import replace

from device.captures.recorder import Recorder
from device.errors import PatchsqiError
from device.feeds import Feed, Stopped
from device.spans import Notice, Span
from patchsqi.live.listener import Listener
from patchsqi.live.mailbox import Mailbox
from patchsqi.live.session import Session
from patchsqi.live.sources import Source
from stream.event_stream import EventStream
from stream.events import Event, Link, Summary
from stream.profile import Profile


class Runner(Listener):
    """Posts a source's events, and hands all on to its `listeners`.

    Where it is `one_of_several`, events bear its name, and its failure is an event too.
    """

    def __init__(self, source: Source, mailbox: Mailbox, one_of_several: bool) -> None:
        self.source = source
        self.listeners: list[Listener] = []
        self.recorder: Recorder | None = None
        self.monitor: EventStream | None = None
        self.summary: Summary | None = None
        self.failure: Exception | None = None
        self.has_begun = False
        self.settled = threading.Event()  # it has begun, or never will
        self._mailbox = mailbox
        self._one_of_several = one_of_several
        self._thread: threading.Thread | None = None

    def start(self, method: str, profile: Profile | None, stopped: Stopped) -> None:
        """Open the source and grade it, until it ends or `stopped()` turns true."""
        arguments = method, profile, stopped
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
        for listener in self.listeners:
            listener.draw(span)

    def show(self, events: list[Event]) -> None:
        """Post the events, and hand them on."""
        if self._one_of_several:
            events = [replace(event, source=self.source.name) for event in events]
        if isinstance(events[-1], Summary):
            self.summary = events[-1]
        self._mailbox.put(events, may_wait=not self.source.is_link)
        for listener in self.listeners:
            listener.show(events)

    def warn(self, sentence: str) -> None:
        """Post a notice, and hand it on."""
        named = self._one_of_several and self.source.name not in sentence
        notice = Notice(f"{self.source.name}: {sentence}" if named else sentence)
        self._mailbox.put([notice], may_wait=not self.source.is_link)
        for listener in self.listeners:
            listener.warn(sentence)

    def _run(self, method: str, profile: Profile | None, stopped: Stopped) -> None:
        try:
            with self.source.open(self.recorder, stopped) as feed:
                if feed:
                    Session(replace(feed, name=self.source.name), self, method, profile).run()
        except Exception as error:  # raised again in the thread that watches
            # To leave before the first sample is no fault of the source's.
            if not (self._mailbox.is_abandoned and isinstance(error, PatchsqiError)):
                self.failure = error
        try:
            self._end()
        finally:
            self.settled.set()
            self._mailbox.leave()

    def _end(self) -> None:
        if self.recorder:
            self.recorder.close()
            self.failure = self.failure or self.recorder.loss
        if self.failure and self._one_of_several:
            self.show([Link(self.monitor.t if self.monitor else 0.0, "failed", str(self.failure))])
        for listener in self.listeners:
            listener.close()
