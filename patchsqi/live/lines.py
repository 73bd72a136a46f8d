"""A session as lines on standard output: plain text or JSON."""

import json
import sys

from device.feeds import Feed
from patchsqi.live.display import Display
from patchsqi.live.event_text import describe
from patchsqi.live.printer import Printer
from patchsqi.wording.summary import format_summary
from patchsqi.wording.terminal import printable
from stream.event_stream import EventStream
from stream.events import Event, Summary


class LinesDisplay(Display):
    def __init__(self, printer: Printer, as_json: bool) -> None:
        self._printer = printer
        self._as_json = as_json
        self._names: tuple[str, ...] = ()

    def watch(self, feed: Feed, monitor: EventStream | None) -> None:
        self._names = monitor.format.names if monitor else ()

    def show(self, events: list[Event]) -> None:
        if text := "".join(f"{line}\n" for line in map(self._line, events) if line):
            self._printer.print(sys.stdout, text, keep=isinstance(events[-1], Summary))

    def warn(self, sentence: str) -> None:
        self._printer.print(sys.stderr, f"patchsqi: {printable(sentence)}\n")

    def close(self) -> None:
        self._printer.close()

    def _line(self, event: Event) -> str | None:
        if self._as_json:
            return json.dumps(event.to_dict(), allow_nan=False)
        if isinstance(event, Summary):
            return f"\n{format_summary(event)}"
        return describe(event, self._names)
