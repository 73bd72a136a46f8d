"""What a session watches: a link, a replayed capture, piped bytes or a recording.

A feed yields spans, changes of the link as arrivals, and None whenever it has caught up, which is
several times a second even if nothing comes. It ends soon after `stopped()` turns true.
"""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from device.arrivals import Arrival, Kind
from device.captures.layout import Header
from device.captures.reader import CaptureReader
from device.captures.recorder import Recorder
from device.dump import MAX_LEADING_BYTES, mostly_skipped, no_frames
from device.links.link import POLL_S, Link
from device.links.watchdog import Watchdog
from device.protocols.recognition import SAMPLE_BYTES
from device.receiver import Receiver
from device.span_parts import length, part
from device.spans import Missing, Notice, Recording, SignalFormat, Span

Item = Span | Arrival | None
Stopped = Callable[[], bool]

SLICES_A_SECOND = 16
CHANGES = (Kind.CONNECTED, Kind.LOST, Kind.OVERFLOW)


@dataclass(frozen=True)
class Feed:
    """`format()` is known by the first span that takes time. `receiver` counts bytes and frames.

    `rest` is to be called whenever a second has been graded.
    """

    name: str
    format: Callable[[], SignalFormat | None]
    items: Iterator[Item]
    receiver: Receiver | None = None
    start: datetime | None = None
    rest: Callable[[], None] = lambda: None
    recorder: Recorder | None = None


def link_feed(
    link: Link, duration_s: float | None, recorder: Recorder | None, stopped: Stopped
) -> Feed:
    """`link` is open."""
    assert link.protocol
    receiver = Receiver(link.protocol, link.settings, duration_s)
    watchdog = Watchdog(link, receiver)
    if recorder:
        recorder.begin(Header(link.protocol, link.settings, link.name, link.start, duration_s))

    def take(arrivals: Iterable[Arrival]) -> Iterator[Item]:
        for arrival in arrivals:
            yield from _received(watchdog.dated(arrival), receiver, recorder)
            watchdog.saw(arrival)

    def items() -> Iterator[Item]:
        while not (receiver.done or stopped()):
            now_s = link.now_s()
            arrivals = link.take()
            if not arrivals and receiver.decoder.quiet_s:
                # The device is silent until its leads are back, and that time must pass.
                arrivals = [Arrival(Kind.DATA, now_s)]
            yield from take(arrivals)
            if receiver.overdue(now_s):
                break
            if not receiver.done and (hint := watchdog.check(now_s)):
                yield Notice(hint)
            yield None
        yield from take([*link.take(0), Arrival(Kind.END, link.now_s())])
        if not receiver.samples:
            raise watchdog.no_frames()

    return Feed(
        link.name, lambda: receiver.format, items(), receiver, link.start, link.rest, recorder
    )


def capture_feed(
    capture: CaptureReader, receiver: Receiver, speed: float, stopped: Stopped
) -> Feed:
    """A capture, replayed in time."""

    def items() -> Iterator[Item]:
        clock = _Clock(speed, stopped)
        for arrival in capture.arrivals():
            if arrival:
                yield from clock.wait_until(arrival.time_s)
            if stopped():
                yield from receiver.take(Arrival(Kind.END, 0))
                return
            yield from _received(arrival, receiver, None) if arrival else [None]
            if receiver.done:
                break
        if not receiver.samples:
            raise capture.no_samples(receiver)

    return Feed(capture.name, lambda: receiver.format, items(), receiver, capture.header.start)


def bytes_feed(
    name: str,
    chunks: Iterable[bytes],
    header: Header,
    recorder: Recorder | None,
    speed: float,
    stopped: Stopped,
) -> Feed:
    """A dump or a pipe, which has no times of its own and is paced by its samples."""
    receiver = Receiver(header.protocol, header.settings, header.duration_s)
    if recorder:
        recorder.begin(header)

    def items() -> Iterator[Item]:
        origin_s, head = time.monotonic(), b""
        for chunk in chunks:
            if chunk:
                head += chunk[: SAMPLE_BYTES - len(head)]
                arrival = Arrival(Kind.DATA, time.monotonic() - origin_s, chunk)
                yield from _received(arrival, receiver, recorder)
            hopeless = not receiver.decoder.frames and receiver.received_bytes > MAX_LEADING_BYTES
            if receiver.done or hopeless or stopped():
                break
            yield None
        yield from _received(Arrival(Kind.END, time.monotonic() - origin_s), receiver, recorder)
        if not receiver.samples:
            raise no_frames(name, header.protocol, head)
        yield from mostly_skipped(header.protocol, receiver.decoder, receiver.received_bytes)

    def format() -> SignalFormat | None:
        return receiver.format

    spans = paced(items(), format, speed, stopped)
    return Feed(name, format, spans, receiver, header.start, recorder=recorder)


def recording_feed(
    recording: Recording, duration_s: float | None, speed: float, stopped: Stopped
) -> Feed:
    """A recording, played in time."""

    def items() -> Iterator[Item]:
        left = math.ceil(duration_s * recording.format.rate_hz) if duration_s else None
        for span in recording.spans():
            if left is not None and length(span) >= left:
                yield part(span, 0, left)
                return
            left = left and left - length(span)
            yield span
            if stopped():
                return
            yield None

    def format() -> SignalFormat:
        return recording.format

    spans = paced(items(), format, speed, stopped)
    return Feed(recording.name, format, spans, start=recording.format.start)


def paced(
    items: Iterator[Item], format: Callable[[], SignalFormat | None], speed: float, stopped: Stopped
) -> Iterator[Item]:
    """Each span in slices, each slice when its last sample is due."""
    clock = _Clock(speed, stopped)
    done = 0
    for item in items:
        if speed == math.inf or item is None or isinstance(item, Arrival | Notice):
            yield item
            continue
        known = format()
        assert known
        step = max(int(known.rate_hz * max(speed, 1) / SLICES_A_SECOND), 1)
        step = max(length(item), 1) if isinstance(item, Missing) else step  # which is one event
        for start in range(0, length(item), step):
            piece = part(item, start, start + step)
            done += length(piece)
            yield from clock.wait_until(done / known.rate_hz)
            if stopped():
                return
            yield piece


def polled(chunks: Iterator[bytes], stopped: Stopped) -> Iterator[bytes]:
    """A pipe's chunks, with an empty one whenever it has been quiet for a moment."""
    waiting: queue.Queue[bytes | Exception | None] = queue.Queue(16)

    def read() -> None:
        try:
            for chunk in chunks:
                waiting.put(chunk)
            waiting.put(None)
        except Exception as error:  # raised again in the thread that takes the chunks
            waiting.put(error)

    threading.Thread(target=read, name="pipe", daemon=True).start()
    while not stopped():
        try:
            chunk = waiting.get(timeout=POLL_S)
        except queue.Empty:
            chunk = b""
        if chunk is None:
            return
        if isinstance(chunk, Exception):
            raise chunk
        yield chunk


def _received(arrival: Arrival, receiver: Receiver, recorder: Recorder | None) -> Iterator[Item]:
    if receiver.done:
        return
    if recorder:
        recorder.append(arrival)
    yield from receiver.take(arrival)
    if arrival.kind in CHANGES:
        yield arrival


class _Clock:
    """The source's time, at `speed` times the host's. It starts at the first time asked for."""

    def __init__(self, speed: float, stopped: Stopped) -> None:
        self._speed = speed
        self._stopped = stopped
        self._origin_s: float | None = None
        self._idle_s = 0.0

    def wait_until(self, source_s: float) -> Iterator[None]:
        now_s = time.monotonic()
        if self._origin_s is None:
            self._origin_s = now_s - source_s / self._speed
        due_s = self._origin_s + source_s / self._speed
        while (now_s < due_s or now_s > self._idle_s + POLL_S) and not self._stopped():
            yield None
            time.sleep(min(max(due_s - time.monotonic(), 0), POLL_S))
            self._idle_s = now_s = time.monotonic()
