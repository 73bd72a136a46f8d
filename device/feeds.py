"""What a live session watches: a link, a replayed capture, a dump or pipe, or a recording.

A feed yields spans, changes of the link as arrivals, and None whenever it has caught up, which is
several times a second even if nothing comes. It ends soon after `stopped()` turns true. Stored
sources play at `speed` times real time.
"""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from device.capture import CaptureHeader, Recorder
from device.links.link import POLL_S, Link, Watchdog
from device.receiver import Arrival, ArrivalKind, Receiver
from device.replay import CaptureReader, decode_dump
from device.spans import Missing, Notice, Recording, SignalFormat, Span, length, part, truncated

Item = Span | Arrival | None
Stopped = Callable[[], bool]

SLICES_PER_S = 16
PIPE_QUEUE_CHUNKS = 16
LINK_CHANGES = (ArrivalKind.CONNECTED, ArrivalKind.LOST, ArrivalKind.OVERFLOW)


@dataclass(frozen=True)
class Feed:
    """A source's items, with what a view shows about it. `receiver` counts bytes and frames.

    `format()` is known by the first span that takes time. Call `second_graded` after each graded
    second: a link then lets the next second's bytes gather, and wakes the program less often.
    """

    name: str
    format: Callable[[], SignalFormat | None]
    items: Iterator[Item]
    receiver: Receiver | None = None
    start: datetime | None = None
    second_graded: Callable[[], None] = lambda: None
    recorder: Recorder | None = None


def link_feed(
    link: Link, duration_s: float | None, recorder: Recorder | None, stopped: Stopped
) -> Feed:
    """The feed of a link that is open."""
    assert link.protocol
    header = CaptureHeader(link.protocol, link.settings, link.name, link.start, duration_s)
    receiver = _new_receiver(header, recorder)
    watchdog = Watchdog(link, receiver)

    def take(arrivals: Iterable[Arrival]) -> Iterator[Item]:
        for arrival in arrivals:
            yield from _items_of(watchdog.backdated(arrival), receiver)
            watchdog.observe(arrival)

    def items() -> Iterator[Item]:
        while not (receiver.done or stopped()):
            now_s = link.now_s()
            arrivals = link.take()
            if not arrivals and receiver.decoder.quiet_s:
                # The device is silent until its leads are back on, but the decoder must count
                # that time.
                arrivals = [Arrival(ArrivalKind.DATA, now_s)]
            yield from take(arrivals)
            if receiver.overdue(now_s):
                break
            if not receiver.done and (hint := watchdog.check(now_s)):
                yield Notice(hint)
            yield None
        yield from take([*link.take(0), Arrival(ArrivalKind.END, link.now_s())])
        if not receiver.samples:
            raise watchdog.no_frames_error()

    return Feed(
        link.name,
        lambda: receiver.format,
        items(),
        receiver,
        link.start,
        link.second_graded,
        recorder,
    )


def capture_feed(
    capture: CaptureReader, receiver: Receiver, speed: float, stopped: Stopped
) -> Feed:
    """The feed of a capture, which is paced by its recorded times."""

    def items() -> Iterator[Item]:
        clock = _PlaybackClock(speed, stopped)
        for arrival in capture.arrivals():
            if arrival:
                yield from clock.wait_until(arrival.time_s)
            if stopped():
                yield from receiver.take(Arrival(ArrivalKind.END, 0))
                return
            yield from _items_of(arrival, receiver) if arrival else [None]
            if receiver.done:
                break
        if not receiver.samples:
            raise capture.no_samples_error(receiver)

    return Feed(capture.name, lambda: receiver.format, items(), receiver, capture.header.start)


def bytes_feed(
    name: str,
    chunks: Iterable[bytes],
    header: CaptureHeader,
    recorder: Recorder | None,
    speed: float,
    stopped: Stopped,
) -> Feed:
    """The feed of a dump or a pipe, which has no times of its own and is paced by its samples."""
    receiver = _new_receiver(header, recorder)

    def items() -> Iterator[Item]:
        origin_s = time.monotonic()
        yield from decode_dump(name, chunks, receiver, lambda: time.monotonic() - origin_s, stopped)

    paced = _paced(items(), lambda: receiver.format, speed, stopped)
    return Feed(name, lambda: receiver.format, paced, receiver, header.start, recorder=recorder)


def recording_feed(
    recording: Recording, duration_s: float | None, speed: float, stopped: Stopped
) -> Feed:
    """The feed of a recording, which is paced by its samples."""
    format = recording.format

    def items() -> Iterator[Item]:
        samples = math.ceil(duration_s * format.rate_hz) if duration_s else math.inf
        for span in truncated(recording.spans(), samples):
            yield span
            if stopped():
                return
            yield None

    paced = _paced(items(), lambda: format, speed, stopped)
    return Feed(recording.name, lambda: format, paced, start=format.start)


def polled(chunks: Iterator[bytes], stopped: Stopped) -> Iterator[bytes]:
    """A pipe's chunks, with an empty one whenever it has been quiet for a moment."""
    waiting: queue.Queue[bytes | Exception | None] = queue.Queue(PIPE_QUEUE_CHUNKS)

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


def _new_receiver(header: CaptureHeader, recorder: Recorder | None) -> Receiver:
    """A receiver with the header's settings, whose arrivals also go to the recorder, if any."""
    receiver = Receiver(header.protocol, header.settings, header.duration_s)
    if recorder:
        recorder.begin(header)
        receiver.record = recorder.append
    return receiver


def _items_of(arrival: Arrival, receiver: Receiver) -> Iterator[Item]:
    """The spans that an arrival completes, and then the arrival itself if it is a link change."""
    if not receiver.done:
        yield from receiver.take(arrival)
        if arrival.kind in LINK_CHANGES:
            yield arrival


def _paced(
    items: Iterator[Item], format: Callable[[], SignalFormat | None], speed: float, stopped: Stopped
) -> Iterator[Item]:
    """Cuts each span into slices, and yields each slice when its last sample is due."""
    clock = _PlaybackClock(speed, stopped)
    done = 0
    for item in items:
        if speed == math.inf or item is None or isinstance(item, Arrival | Notice):
            yield item
            continue
        known = format()
        assert known
        step = max(int(known.rate_hz * max(speed, 1) / SLICES_PER_S), 1)
        if isinstance(item, Missing):  # a gap is reported as one event, so it stays whole
            step = max(length(item), 1)
        for start in range(0, length(item), step):
            piece = part(item, start, start + step)
            done += length(piece)
            yield from clock.wait_until(done / known.rate_hz)
            if stopped():
                return
            yield piece


class _PlaybackClock:
    """The source's time, at `speed` times the host's. It starts at the first time asked for."""

    def __init__(self, speed: float, stopped: Stopped) -> None:
        self._speed = speed
        self._stopped = stopped
        self._origin_s: float | None = None
        self._yielded_s = 0.0

    def wait_until(self, source_s: float) -> Iterator[None]:
        """Sleep until that time. Yields every POLL_S, even when the playback is running late."""
        now_s = time.monotonic()
        if self._origin_s is None:
            self._origin_s = now_s - source_s / self._speed
        due_s = self._origin_s + source_s / self._speed
        while (now_s < due_s or now_s > self._yielded_s + POLL_S) and not self._stopped():
            yield None
            time.sleep(min(max(due_s - time.monotonic(), 0), POLL_S))
            self._yielded_s = now_s = time.monotonic()
