"""The queue from the sources' threads to whoever iterates over a watch."""

import threading
from collections import deque
from collections.abc import Sequence

from device.spans import Notice
from stream.events import Event, Summary

# A link cannot wait for its reader, so about a day of its events is kept. A file can.
KEPT_EVENTS, AHEAD_EVENTS = 100_000, 500

Mail = Event | Notice


class EventQueue:
    """Bounded. It is finished once each of the `senders` has left and all has been taken."""

    def __init__(self, senders: int, capacity: int = KEPT_EVENTS) -> None:
        self._senders = senders
        self._capacity = capacity
        self._mail: deque[Mail] = deque()
        self._dropped = 0
        self._changed = threading.Condition(threading.Lock())
        self.is_abandoned = False

    def put(self, mail: Sequence[Mail], may_wait: bool) -> None:
        """What cannot wait for room is dropped, but a summary never is."""
        with self._changed:
            while may_wait and len(self._mail) >= AHEAD_EVENTS and not self.is_abandoned:
                self._changed.wait()
            if self.is_abandoned:
                return
            if not may_wait and len(self._mail) >= self._capacity:
                kept = [each for each in mail if isinstance(each, Summary)]
                self._dropped += len(mail) - len(kept)
                mail = kept
            if mail and self._dropped:
                self._mail.append(_apology(self._dropped))
                self._dropped = 0
            self._mail.extend(mail)
            self._changed.notify_all()

    def leave(self) -> None:
        """One sender will send no more."""
        with self._changed:
            self._senders -= 1
            self._changed.notify_all()

    def abandon(self) -> None:
        """Nobody will take any more."""
        with self._changed:
            self.is_abandoned = True
            self._mail.clear()
            self._changed.notify_all()

    @property
    def is_finished(self) -> bool:
        """Whether there will be nothing more to take."""
        return self.is_abandoned or not (self._senders or self._mail)

    def wait(self, timeout_s: float) -> None:
        """Until there is something to take, or nothing more to come."""
        with self._changed:
            if not (self._mail or self.is_finished):
                self._changed.wait(timeout_s)

    def take(self) -> Mail | None:
        """The oldest, without waiting."""
        with self._changed:
            if len(self._mail) == AHEAD_EVENTS // 2:
                self._changed.notify_all()
            return self._mail.popleft() if self._mail else None


def _apology(dropped: int) -> Notice:
    return Notice(
        f"The output was not read in time, and {dropped:,} events were dropped; "
        "grading and the capture lost nothing."
    )
