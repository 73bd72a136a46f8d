"""What serial and BLE links share: the reading thread, its queue, and reconnection."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from device.arrivals import Arrival, Kind, change, host_clock_s
from device.backlog import Backlog
from device.errors import LinkError
from device.protocols import Settings

POLL_S = 0.1
REST_S = 0.98
# A BITalino misses a command that follows another sooner.
COMMAND_PAUSE_S = 0.1
CLOSE_WITHIN_S = 8
BACKLOG_BYTES = 16 << 20
# What Python needs to keep one arrival, beside its bytes.
ARRIVAL_BYTES = 150


@dataclass(frozen=True)
class Patience:
    """How long to wait, in seconds."""

    first_bytes_s: float = 10  # opening a port resets an Arduino, which then boots
    first_frame_s: float = 3  # while bytes keep coming
    stall_s: float = 3
    first_retry_s: float = 0.1
    longest_retry_s: float = 0.5


class Link(ABC):
    """Once open, it reconnects until it is closed. Its times count from its first connection.

    `protocol` may be None until the link is open, where the device can tell it.
    """

    def __init__(
        self, name: str, protocol: str | None, settings: Settings, patience: Patience
    ) -> None:
        self.name = name
        self.protocol = protocol
        self.settings = settings
        self.patience = patience
        self.start = datetime.now()
        self._origin_s = host_clock_s()
        self._backlog: Backlog[Arrival] = Backlog(BACKLOG_BYTES)
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)
        self._opened = threading.Event()
        self._closing = threading.Event()
        self._failure: Exception | None = None
        self._drop_reason: str | None = None
        self._is_up = False
        self._has_delivered = False
        self._taken_s = self._urgent_from_s = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def now_s(self) -> float:
        """In whole microseconds, as a capture keeps it."""
        return round((host_clock_s() - self._origin_s) * 1e6) / 1e6

    def open(self, stopped: Callable[[], bool] = lambda: False) -> bool:
        """Make the first connection, or raise LinkError. False if `stopped()` came first."""
        self._thread.start()
        while not self._opened.wait(POLL_S):
            if stopped():
                return False
        if self._failure:
            raise self._failure
        return True

    def take(self, timeout_s: float = POLL_S) -> list[Arrival]:
        """What has arrived, waiting a moment if nothing has."""
        arrivals, refused = self._backlog.take(timeout_s)
        self._taken_s = arrivals[-1].time_s if arrivals else self._taken_s
        if refused:
            message = "This computer fell behind and dropped data; close other programs."
            arrivals.append(change(Kind.OVERFLOW, self.now_s(), message))
        if self._failure and not arrivals:
            raise self._failure
        return arrivals

    def rest(self) -> None:
        """A second has just been graded, so the bytes of the next few moments are not urgent."""
        self._urgent_from_s = self._taken_s + REST_S

    def drop(self, reason: str) -> None:
        """Give up this connection and make a new one."""
        self._drop_reason = reason

    def close(self) -> None:
        """Stop the device's stream and disconnect."""
        self._closing.set()
        if self._thread.ident:
            self._thread.join(CLOSE_WITHIN_S)

    @abstractmethod
    def advice(self) -> str:
        """What to try when this link gives no frames, as the end of a sentence."""

    @abstractmethod
    def _connection(self) -> None:
        """Connect, call `_connected`, and `_deliver` while `_wanted()`. Raise LinkError if lost."""

    def _release(self) -> None:  # noqa: B027
        """Free what outlives a connection."""

    def _connected(self, message: str) -> None:
        if not self._opened.is_set():
            self.start, self._origin_s = datetime.now().replace(microsecond=0), host_clock_s()
        self._is_up, self._drop_reason = True, None
        self._backlog.put(change(Kind.CONNECTED, self.now_s(), message), 0)
        self._opened.set()

    def _deliver(self, data: bytes, kind: Kind = Kind.DATA) -> None:
        self._has_delivered |= kind == Kind.DATA
        self._backlog.put(Arrival(kind, self.now_s(), data), ARRIVAL_BYTES + len(data))

    def _lost(self, message: str) -> None:
        if self._is_up:
            self._is_up = False
            self._backlog.put(change(Kind.LOST, self.now_s(), message), 0)

    def _wanted(self) -> bool:
        if self._is_up and self._drop_reason:
            raise LinkError(self._drop_reason)
        return not self._closing.is_set()

    def _run(self) -> None:
        try:
            self._keep_connected()
        except Exception as error:  # raised again in the thread that uses the link
            self._failure = error
        finally:
            self._release()
            self._opened.set()

    def _keep_connected(self) -> None:
        wait_s = self.patience.first_retry_s
        while not self._closing.is_set():
            self._has_delivered = False
            try:
                self._connection()
            except LinkError as error:
                if not self._opened.is_set():
                    raise
                self._lost(str(error))
            if self._has_delivered:
                wait_s = self.patience.first_retry_s
            self._closing.wait(wait_s)
            wait_s = min(2 * wait_s, self.patience.longest_retry_s)
