"""The loop of one source: from its feed, through the monitor, to a listener."""

from dataclasses import replace

from device.arrivals import Arrival
from device.errors import PatchsqiError
from device.feeds import Feed, Item
from device.span_parts import length, part
from device.spans import Missing, Notice, Span
from patchsqi.live.link_alerts import LinkAlerts
from patchsqi.live.listener import Listener
from stream.event_stream import EventStream
from stream.events import Second
from stream.profile import Profile

# A longer span is taken in parts, so that its events are not all in memory at once.
LONGEST_BLOCK_S, LONGEST_GAP_S = 600, 86_400


class SourceLoop:
    """Grades one feed."""

    def __init__(
        self,
        feed: Feed,
        listener: Listener,
        method: str = "patch",
        profile: Profile | None = None,
    ) -> None:
        self._feed = feed
        self._listener = listener
        self._method = method
        self._profile = profile
        self._monitor: EventStream | None = None
        self._link_alerts = LinkAlerts()

    def run(self) -> None:
        """Until the feed ends. What was graded gets its summary even if the feed fails."""
        self._listener.begin(self._feed, None)
        self._start_monitor()
        try:
            for item in self._feed.items:
                self._take(item)
        except PatchsqiError:
            self._finish()
            raise
        self._finish()

    def _start_monitor(self) -> EventStream | None:
        if self._monitor is None and (format := self._feed.format()):
            format = replace(format, start=self._feed.start)
            self._monitor = EventStream(format, self._method, self._profile, self._feed.name)
            self._listener.begin(self._feed, self._monitor)
        return self._monitor

    def _take(self, item: Item) -> None:
        if item is None:
            if self._feed.recorder:
                self._warn(self._feed.recorder.take_warnings())
        elif isinstance(item, Arrival):
            t = self._monitor.t if self._monitor else 0.0
            self._listener.show(self._link_alerts.change(t, item))
        elif monitor := self._start_monitor():
            longest_s = LONGEST_GAP_S if isinstance(item, Missing) else LONGEST_BLOCK_S
            longest = int(longest_s * monitor.format.rate_hz)
            for start in range(0, length(item) or 1, longest):
                self._grade(monitor, part(item, start, start + longest))
        elif isinstance(item, Notice):
            self._warn([item.text])

    def _grade(self, monitor: EventStream, span: Span) -> None:
        start = monitor.t
        events = monitor.feed(span)
        if not isinstance(span, Missing | Notice):
            events += self._link_alerts.samples(start, monitor.t)
        if events:
            self._listener.show(events)
            if any(isinstance(event, Second) for event in events):
                self._feed.rest()
        self._listener.draw(span)
        self._warn(monitor.take_notices())

    def _warn(self, sentences: list[str]) -> None:
        for sentence in sentences:
            self._listener.warn(sentence)

    def _finish(self) -> None:
        if self._feed.recorder:
            self._feed.recorder.close()
            self._warn(self._feed.recorder.take_warnings())
        if self._monitor and self._monitor.t:
            events = self._monitor.finish()
            self._warn(self._monitor.take_notices())
            self._listener.show(events)
