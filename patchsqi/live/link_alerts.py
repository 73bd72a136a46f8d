"""Link events, and one alert for each outage however often the link flaps within it."""

from device.arrivals import Arrival, Kind
from stream.events import Alert, Event, Link

# So many seconds of samples without another loss end an outage.
STEADY_S = 2


class LinkAlerts:
    """One link's alert."""

    def __init__(self) -> None:
        self.active = False
        self._back_since: float | None = None

    def change(self, t: float, arrival: Arrival) -> list[Event]:
        """The link has changed at this device time."""
        events: list[Event] = [Link(t, arrival.kind.name.lower(), arrival.message)]
        if arrival.kind == Kind.LOST:
            self._back_since = None
            if not self.active:
                self.active = True
                events.append(Alert(t, "link", True, f"{arrival.message} Reconnecting."))
        return events

    def samples(self, start: float, stop: float) -> list[Event]:
        """Samples have come for this span of device time."""
        if not self.active:
            return []
        if self._back_since is None:
            self._back_since = start
        if stop - self._back_since < STEADY_S:
            return []
        self.active = False
        return [Alert(self._back_since, "link", False, "The link is back.")]
