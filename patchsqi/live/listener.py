"""What a session tells those who follow it."""

from device.feeds import Feed
from device.spans import Span
from stream.event_stream import EventStream
from stream.events import Event


class Listener:
    """Follows one source. It is called from that source's thread, which it must not hold up."""

    def begin(self, feed: Feed, monitor: EventStream | None) -> None:
        """Called once the source is open, and again once its format is known."""

    def draw(self, span: Span) -> None:
        """The samples themselves."""

    def show(self, events: list[Event]) -> None:
        """One or more events."""

    def warn(self, sentence: str) -> None:
        """Something was inferred or repaired, or the device said something."""

    def close(self) -> None:
        """The source has ended."""
