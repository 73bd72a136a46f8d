"""The loop of a session: from a feed, through the monitor, to a display."""

from dataclasses import replace

from device.arrivals import Arrival
from device.captures.recorder import Recorder
from device.errors import PatchsqiError
from device.feeds import Feed, Item
from device.span_parts import length, part
from device.spans import Missing, Notice, Span
from patchsqi.live.display import Display
from patchsqi.live.link_alerts import LinkAlerts
from stream.event_stream import EventStream
from stream.events import Second
from stream.profile import Profile

# A longer span is taken in parts, so that its events are not all in memory at once.
LONGEST_BLOCK_S, LONGEST_GAP_S = 600, 86_400


class Session:
    def __init__(
        self,
        feed: Feed,
        display: Display,
        method: str = "patch",
        profile: Profile | None = None,
        recorder: Recorder | None = None,
    ) -> None:
        self._feed = feed
        self._display = display
        self._method = method
        self._profile = profile
        self._recorder = recorder
        self._monitor: EventStream | None = None
        self._link_alerts = LinkAlerts()

    def run(self) -> None:
        """Until the feed ends. What was graded gets its summary even if the feed fails."""
        self._display.watch(self._feed, None)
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
            self._display.watch(self._feed, self._monitor)
        return self._monitor

    def _take(self, item: Item) -> None:
        if item is None:
            self._pass_on_warnings()
        elif isinstance(item, Arrival):
            t = self._monitor.t if self._monitor else 0.0
            self._display.show(self._link_alerts.change(t, item))
        elif monitor := self._start_monitor():
            longest_s = LONGEST_GAP_S if isinstance(item, Missing) else LONGEST_BLOCK_S
            longest = int(longest_s * monitor.format.rate_hz)
            for start in range(0, length(item) or 1, longest):
                self._grade(monitor, part(item, start, start + longest))
        elif isinstance(item, Notice):
            self._display.warn(item.text)

    def _grade(self, monitor: EventStream, span: Span) -> None:
        start = monitor.t
        events = monitor.feed(span)
        if not isinstance(span, Missing | Notice):
            events += self._link_alerts.samples(start, monitor.t)
        self._display.draw(span)
        if events:
            self._display.show(events)
        if any(isinstance(event, Second) for event in events):
            self._feed.rest()
        for notice in monitor.take_notices():
            self._display.warn(notice)

    def _pass_on_warnings(self) -> None:
        for warning in self._recorder.take_warnings() if self._recorder else ():
            self._display.warn(warning)

    def _finish(self) -> None:
        if self._recorder:
            self._recorder.close()
            self._pass_on_warnings()
        if self._monitor and self._monitor.t:
            events = self._monitor.finish()
            for notice in self._monitor.take_notices():
                self._display.warn(notice)
            self._display.show(events)
