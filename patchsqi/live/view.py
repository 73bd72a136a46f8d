"""The live view. rich draws it from a thread of its own, so a slow terminal only drops frames."""

import threading
from collections import deque
from collections.abc import Mapping

from rich.console import Console, Group
from rich.live import Live

from device.captures.recorder import Recorder
from device.feeds import Feed
from device.spans import Span
from patchsqi.live.board import Board
from patchsqi.live.display import Display
from patchsqi.live.screen import draw
from patchsqi.live.trace import Trace
from patchsqi.wording.summary import format_summary
from patchsqi.wording.terminal import warn
from stream.event_stream import EventStream
from stream.events import Event, Second, Summary

FRAMES_A_SECOND = 10
KEPT_WARNINGS = 20
HOW_TO_STOP = "Ctrl-C ends the session and prints its summary."


class LiveView(Display):
    """`captions` are lines to show from given seconds on. Warnings are repeated at the end."""

    def __init__(
        self,
        recorder: Recorder | None = None,
        captions: Mapping[int, str] | None = None,
        console: Console | None = None,
    ) -> None:
        self._recorder = recorder
        self._captions = captions or {0: HOW_TO_STOP}
        self._console = console or Console()
        self._board = Board(capture=recorder.path.name if recorder else None)
        self._lock = threading.Lock()
        self._feed: Feed | None = None
        self._monitor: EventStream | None = None
        self._summary: Summary | None = None
        self._warnings: deque[str] = deque(maxlen=KEPT_WARNINGS)
        self._live = Live(
            console=self._console,
            screen=True,
            refresh_per_second=FRAMES_A_SECOND,
            get_renderable=self.frame,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def watch(self, feed: Feed, monitor: EventStream | None) -> None:
        with self._lock:
            self._feed, self._monitor = feed, monitor
            self._board.source = feed.name
            self._board.protocol = feed.receiver.protocol if feed.receiver else None
            if monitor:
                self._board.format, self._board.trace = monitor.format, Trace(monitor.format)
        if monitor is None:
            self._live.start()

    def draw(self, span: Span) -> None:
        assert self._board.trace and self._monitor
        with self._lock:
            self._board.trace.add(span)
            self._board.t = self._monitor.t

    def show(self, events: list[Event]) -> None:
        with self._lock:
            for event in events:
                self._board.take(event)
        if isinstance(events[-1], Summary):
            self._summary = events[-1]
        elif self._monitor and any(isinstance(event, Second) for event in events):
            self._board.verdict = str(self._monitor.verdict())

    def warn(self, sentence: str) -> None:
        self._warnings.append(sentence)
        with self._lock:
            self._board.note(sentence)

    def close(self) -> None:
        self._live.stop()
        for sentence in self._warnings:
            warn(sentence)
        if self._summary:
            self._console.out(format_summary(self._summary), highlight=False)

    def frame(self) -> Group:
        with self._lock:
            board = self._board
            board.caption = self._captions[max(t for t in self._captions if t <= board.t)]
            board.capture_failure = self._recorder.failure if self._recorder else None
            if self._feed and self._feed.receiver:
                board.skipped_bytes = self._feed.receiver.decoder.skipped_bytes
            return Group(*draw(board, self._console))
