"""The latest events of all sources, which each client reads at its own pace."""

import threading
from collections import deque
from itertools import islice

from patchsqi.live.listener import Listener
from stream.events import Event

KEPT_EVENTS = 4000


class EventLog(Listener):
    """A client keeps only its place in this, so a slow one costs no memory."""

    def __init__(self) -> None:
        self._events: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._count = 0
        self._lock = threading.Lock()

    def show(self, events: list[Event]) -> None:
        """Keep these, and forget the oldest."""
        with self._lock:
            self._events.extend(events)
            self._count += len(events)

    def read(self, place: int, most: int) -> tuple[list[Event], int]:
        """The events from a place on, or from the oldest that is kept, and the place after them."""
        with self._lock:
            waiting = min(self._count - place, len(self._events))
            events = list(islice(reversed(self._events), waiting))[::-1][:most]
            return events, self._count - waiting + len(events)
