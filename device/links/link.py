"""What every link shares: the reading thread, reconnection, and the watchdog.

A `Link` knows only bytes. The `Watchdog` also sees whether they decode into frames, and so can
tell when a connection that looks well must be given up.
"""

import threading
from abc import abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime

from device.errors import LinkError
from device.line_syntax import quote_message
from device.protocols import PROTOCOLS, RECOGNITION_BYTES, Settings, recognise
from device.receiver import Arrival, ArrivalKind, ArrivalQueue, Receiver, host_clock_s, link_change

POLL_S = 0.1
# After a second has been graded, nothing new can be shown for nearly a second, so bytes may gather.
GATHER_FOR_S = 0.98
# A BITalino misses a command that follows another sooner.
COMMAND_PAUSE_S = 0.1
CLOSE_WITHIN_S = 8
QUEUE_BYTES = 16 << 20
# The memory that Python needs to keep one arrival, beside its bytes.
ARRIVAL_OVERHEAD_BYTES = 150
HINT_AFTER_S = 4


@dataclass(frozen=True)
class Timeouts:
    """A link's timeouts, and the range of its waits between attempts to reconnect."""

    first_bytes_s: float = 10  # long, since opening a port resets an Arduino, which then boots
    first_frame_s: float = 3  # for bytes that keep coming to make a frame
    stall_s: float = 3  # between frames
    first_retry_s: float = 0.1
    longest_retry_s: float = 0.5


class Link(AbstractContextManager["Link"]):
    """A connection to a device, read by a thread of its own that reconnects until it is closed.

    Times count from the first connection. `protocol` may be None until the link is open, if it
    can be learned from the device.
    """

    def __init__(
        self, name: str, protocol: str | None, settings: Settings, timeouts: Timeouts
    ) -> None:
        self.name = name
        self.protocol = protocol
        self.settings = settings
        self.timeouts = timeouts
        self.start = datetime.now()
        self._origin_s = host_clock_s()
        self._queue = ArrivalQueue(QUEUE_BYTES)
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)
        self._opened = threading.Event()
        self._closing = threading.Event()
        self._failure: Exception | None = None
        self._drop_reason: str | None = None
        self._is_up = False
        self._has_delivered = False
        self._taken_s = self._gather_until_s = 0.0

    def __exit__(self, *_: object) -> None:
        self.close()

    def now_s(self) -> float:
        """The link's time, rounded to whole microseconds as a capture stores it."""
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
        arrivals, dropped_bytes = self._queue.take(timeout_s)
        self._taken_s = arrivals[-1].time_s if arrivals else self._taken_s
        if dropped_bytes:
            message = "This computer fell behind and dropped data; close other programs."
            arrivals.append(link_change(ArrivalKind.OVERFLOW, self.now_s(), message))
        if self._failure and not arrivals:
            raise self._failure
        return arrivals

    def second_graded(self) -> None:
        """Let the next second's bytes gather, so that the program wakes less often."""
        self._gather_until_s = self._taken_s + GATHER_FOR_S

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
    def _run_connection(self) -> None:
        """Connect, call `_report_connected`, and then `_deliver` bytes while `_keep_reading()`.

        Raise LinkError if the connection cannot be made or is lost.
        """

    def _report_connected(self, message: str) -> None:
        if not self._opened.is_set():
            self.start, self._origin_s = datetime.now().replace(microsecond=0), host_clock_s()
        self._is_up, self._drop_reason = True, None
        self._queue.put(link_change(ArrivalKind.CONNECTED, self.now_s(), message), 0)
        self._opened.set()

    def _deliver(self, data: bytes, kind: ArrivalKind = ArrivalKind.DATA) -> None:
        self._has_delivered |= kind == ArrivalKind.DATA
        self._queue.put(Arrival(kind, self.now_s(), data), ARRIVAL_OVERHEAD_BYTES + len(data))

    def _report_lost(self, message: str) -> None:
        if self._is_up:
            self._is_up = False
            self._queue.put(link_change(ArrivalKind.LOST, self.now_s(), message), 0)

    def _keep_reading(self) -> bool:
        """False once the link is being closed. Raises LinkError after `drop`."""
        if self._is_up and self._drop_reason:
            raise LinkError(self._drop_reason)
        return not self._closing.is_set()

    def _run(self) -> None:
        try:
            self._keep_connected()
        except Exception as error:  # raised again in the thread that uses the link
            self._failure = error
        finally:
            self._opened.set()

    def _keep_connected(self) -> None:
        wait_s = self.timeouts.first_retry_s
        while not self._closing.is_set():
            self._has_delivered = False
            try:
                self._run_connection()
            except LinkError as error:
                if not self._opened.is_set():
                    raise
                self._report_lost(str(error))
            if self._has_delivered:
                wait_s = self.timeouts.first_retry_s
            self._closing.wait(wait_s)
            wait_s = min(2 * wait_s, self.timeouts.longest_retry_s)


class Watchdog:
    """Raises an error if a link never gives a frame, and reconnects one that stops giving them."""

    def __init__(self, link: Link, receiver: Receiver) -> None:
        self._link = link
        self._receiver = receiver
        self._frames = 0
        self._undecoded = b""  # the latest bytes, until there has been a frame
        self._first_byte_s: float | None = None
        self._last_byte_s = self._last_frame_s = 0.0
        self._deadline_s: float | None = None
        self._booting_until_s = 0.0  # no deadline may come before this
        self._hinted = self._quoted = self._stalled = False

    def backdated(self, arrival: Arrival) -> Arrival:
        """The arrival, with the time of the last frame if it is a loss, which is noticed late."""
        if arrival.kind in (ArrivalKind.LOST, ArrivalKind.OVERFLOW) and self._frames:
            return arrival._replace(time_s=self._last_frame_s)
        return arrival

    def observe(self, arrival: Arrival) -> None:
        """Call after the receiver has taken an arrival."""
        timeouts = self._link.timeouts
        if self._receiver.decoder.frames != self._frames:
            self._frames = self._receiver.decoder.frames
            if arrival.kind == ArrivalKind.DATA:
                self._last_frame_s = arrival.time_s
                quiet_s = timeouts.stall_s + self._receiver.decoder.quiet_s
                self._deadline_s = max(arrival.time_s + quiet_s, self._booting_until_s)
        elif arrival.kind == ArrivalKind.DATA and not self._frames:
            self._undecoded = (self._undecoded + arrival.data)[-RECOGNITION_BYTES:]
            self._last_byte_s = arrival.time_s
            if self._first_byte_s is None:
                self._first_byte_s = arrival.time_s
        if arrival.kind == ArrivalKind.CONNECTED:
            self._deadline_s = arrival.time_s + timeouts.first_bytes_s
            # Opening a port can yield a few stale frames and then reset the board. If its booting
            # counted as another stall, it would be reset for ever, so allow time for that.
            self._booting_until_s = self._deadline_s if self._stalled else 0
            self._stalled = False
        elif arrival.kind == ArrivalKind.LOST:
            self._deadline_s = None

    def check(self, now_s: float) -> str | None:
        """Act on any timeout, and return a hint for the user if a new one is due.

        Every arrival up to `now_s` must have been observed.
        """
        if not self._frames:
            return self._check_start(now_s)
        refusal, self._receiver.refusal = self._receiver.refusal, None
        if self._deadline_s is not None and (refusal or now_s > self._deadline_s):
            self._deadline_s, self._stalled = None, True
            self._link.drop(refusal or f"{self._link.name} has gone silent; check the sensor.")
        message = self._receiver.decoder.status_message
        if message and self._receiver.format is None and not self._quoted:
            self._quoted = True
            return quote_message(message)
        return None

    def _check_start(self, now_s: float) -> str | None:
        """Before the first frame, when `now_s` is the time since the first connection."""
        link, timeouts = self._link, self._link.timeouts
        # A board that prints a greeting as it boots, and then falls quiet, gets `first_bytes_s`.
        undecoded_s = self._last_byte_s - (self._first_byte_s or self._last_byte_s)
        if now_s > timeouts.first_bytes_s or undecoded_s > timeouts.first_frame_s:
            raise self.no_frames_error()
        if self._hinted or self._undecoded or now_s < HINT_AFTER_S:
            return None
        self._hinted = True
        return f"Still waiting for data from {link.name}; {link.advice()}."

    def no_frames_error(self) -> LinkError:
        """Why the link gave nothing to grade."""
        link, protocol = self._link, self._receiver.protocol
        if said := self._receiver.decoder.status_message:
            return LinkError(f'{link.name} sent no samples, only "{said}"; check its electrodes.')
        if not self._undecoded:
            return LinkError(f"Nothing arrived from {link.name}; {link.advice()}.")
        likely = PROTOCOLS[protocol].is_byte_stream and recognise(self._undecoded, protocol)
        advice = f"they look like {likely}, so give --protocol {likely}" if likely else None
        return LinkError(
            f"Bytes arrive from {link.name}, but no {protocol} frames; {advice or link.advice()}."
        )
