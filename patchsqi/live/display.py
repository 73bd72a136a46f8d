"""What a session needs from whatever shows it."""

import sys
from abc import ABC, abstractmethod
from typing import Self

from device.feeds import Feed
from device.spans import Span
from stream.event_stream import EventStream
from stream.events import Event


class Display(ABC):
    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def watch(self, feed: Feed, monitor: EventStream | None) -> None:  # noqa: B027
        """Called as the session begins, and again once there is a monitor."""

    def draw(self, span: Span) -> None:  # noqa: B027
        """The samples themselves."""

    @abstractmethod
    def show(self, events: list[Event]) -> None: ...

    @abstractmethod
    def warn(self, sentence: str) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Returns when everything has been shown."""


def wants_view(as_json: bool) -> bool:
    """Whether standard output is a terminal on which the live view can be drawn."""
    if as_json or not sys.stdout.isatty():
        return False
    from rich.console import Console

    return not Console().is_dumb_terminal
