"""What comes over a link, and the receiver that decodes it into spans.

An `Arrival` is some bytes or a change in the link, with the time at which it came. A capture
stores exactly these, and its replay passes through the same `Receiver` as the live session did,
so the two agree.
"""

import math
import sys
import threading
import time
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from device.errors import LinkError
from device.protocols import Settings, make_decoder
from device.spans import MAX_GAP_S, Missing, SignalFormat, Span, length, truncated

# The time of bytes from a plain dump, which keeps none.
NO_TIME = math.nan
# A link lost for less than this before the session ends leaves no gap: the user has unplugged
# the sensor, and then stopped the program.
CLOSING_GRACE_S = 10


class ArrivalKind(IntEnum):
    """What an arrival is: bytes, or a change in the link. Captures store these numbers."""

    DATA = 1
    REPLY = 2  # bytes from a BLE control characteristic
    CONNECTED = 3
    LOST = 4
    OVERFLOW = 5  # the host fell behind and dropped bytes
    END = 6


class Arrival(NamedTuple):
    """`data` is the device's bytes, or for a change in the link one sentence in UTF-8.

    A LOST or OVERFLOW carries the time of the last samples before it. For a device without a
    clock, the gap is measured from that time.
    """

    kind: ArrivalKind
    time_s: float
    data: bytes = b""

    @property
    def message(self) -> str:
        """The sentence of a change in the link."""
        return self.data.decode(errors="replace")


def link_change(kind: ArrivalKind, time_s: float, message: str) -> Arrival:
    """A change in the link, with its sentence."""
    return Arrival(kind, time_s, message.encode(errors="replace"))


def host_clock_s() -> float:
    """A steady clock that, where the system has one, runs on while the computer sleeps."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":  # where this clock counts sleep, and time.monotonic does not
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


class ArrivalQueue:
    """A queue between two threads, bounded in bytes, in which the producer never waits.

    Once full, it drops everything until it has been emptied, so that the loss is a single gap.
    """

    def __init__(self, capacity_bytes: int) -> None:
        self._capacity_bytes = capacity_bytes
        self._arrivals: list[Arrival] = []
        self._held_bytes = self._dropped_bytes = 0
        self._filled = threading.Condition(threading.Lock())

    def put(self, arrival: Arrival, size_bytes: int) -> None:
        """Add an arrival, or drop it. One that is given a size of 0 is never dropped."""
        with self._filled:
            is_full = self._dropped_bytes or self._held_bytes + size_bytes > self._capacity_bytes
            if size_bytes and is_full:
                self._dropped_bytes += size_bytes
            else:
                self._arrivals.append(arrival)
                self._held_bytes += size_bytes
            self._filled.notify()

    def take(self, timeout_s: float = 0) -> tuple[list[Arrival], int]:
        """Every arrival that waits, and how many bytes were dropped after them."""
        with self._filled:
            if timeout_s and not self._arrivals:
                self._filled.wait(timeout_s)
            taken = self._arrivals, self._dropped_bytes
            self._arrivals, self._held_bytes, self._dropped_bytes = [], 0, 0
        return taken


class Receiver:
    """Decodes arrivals into spans, and is `done` after exactly `duration_s` of device time.

    If the device refuses to stream before its first frame, `take` raises LinkError. A later
    refusal is left in `refusal`, because a session that has begun is worth a new connection.
    `record`, if set, is called with every arrival before it is decoded.
    """

    def __init__(self, protocol: str, settings: Settings, duration_s: float | None = None) -> None:
        self.protocol = protocol
        self.decoder = make_decoder(protocol, settings)
        self.duration_s = duration_s
        self.record: Callable[[Arrival], None] | None = None
        self.samples = 0
        self.received_bytes = 0
        self.refusal: str | None = None
        self.done = False

    @property
    def format(self) -> SignalFormat | None:
        """None until the decoder knows it."""
        return self.decoder.format

    def take(self, arrival: Arrival) -> list[Span]:
        """The spans that one arrival completes."""
        if self.done:
            return []
        if self.record:
            self.record(arrival)
        try:
            spans = self._decode(arrival)
        except LinkError as refusal:
            if not self.decoder.frames:
                raise
            self.refusal = str(refusal)
            return []
        samples, limit = self.samples + sum(map(length, spans)), self._max_samples()
        if spans and samples >= limit:
            spans = list(truncated(spans, limit - self.samples))
            samples, self.done = int(limit), True
        self.samples = samples
        return spans

    def overdue(self, now_s: float) -> bool:
        """Whether the duration has run out, by the host's clock, while no samples come."""
        if self.duration_s and self.decoder.waited_s >= self.duration_s:
            return True
        return self.samples + self._lost_samples(now_s) >= self._max_samples()

    def _decode(self, arrival: Arrival) -> list[Span]:
        kind, time_s, data = arrival
        if kind == ArrivalKind.DATA:
            self.received_bytes += len(data)
            return self.decoder.feed(data, None if math.isnan(time_s) else time_s)
        if kind == ArrivalKind.REPLY:
            self.decoder.reply(data)
        elif kind in (ArrivalKind.LOST, ArrivalKind.OVERFLOW):
            return self.decoder.interrupt(time_s)
        elif kind == ArrivalKind.END:
            self.done = True
            spans = self.decoder.finish()
            lost = self._lost_samples(time_s)
            long_lost = self.format and lost >= CLOSING_GRACE_S * self.format.rate_hz
            if lost and (long_lost or self.overdue(time_s)):
                return [*spans, Missing(lost)]
            return spans
        return []

    def _lost_samples(self, now_s: float) -> int:
        """The sample times for which the link has been down, or 0 if it is up."""
        if self.decoder.lost_at_s is None or self.format is None:
            return 0
        return int(min(max(now_s - self.decoder.lost_at_s, 0), MAX_GAP_S) * self.format.rate_hz)

    def _max_samples(self) -> float:
        if self.duration_s is None or self.format is None:
            return math.inf
        return -(-self.duration_s * self.format.rate_hz // 1)  # rounded up
