"""Reads a capture back: as arrivals for a replay, or as a recording at full speed."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.arrivals import Arrival, Kind, change
from device.captures.layout import (
    MAGIC,
    MARKER,
    MAX_HEADER_BYTES,
    MAX_RECORD_DATA,
    OVERHEAD_BYTES,
    PREFIX_BYTES,
    Header,
    decode_header,
)
from device.compiled import compiled
from device.errors import InputError
from device.protocols import PROTOCOLS, Settings
from device.protocols.crc import crc16
from device.receiver import Receiver
from device.spans import Block, Notice, Span

DAMAGED = 0
DAMAGE = "Part of the capture is damaged; what it held counts as missing."
JOINED_BLOCKS = 256
SMALL_BLOCK = 1024
KIND, MICROSECONDS, END_OFFSET = range(3)


@compiled
def _scan(
    data: NDArray[np.uint8], final: bool, joined: NDArray[np.uint8], rows: NDArray[np.int64]
) -> tuple[int, int]:
    """Join the bytes of every good record, with a row for each and for each run of damage.

    Returns the bytes used and the rows.
    """
    at = count = size = 0
    while at + OVERHEAD_BYTES <= len(data):
        length = int(data[at + 2] + 256 * data[at + 3])
        end = at + OVERHEAD_BYTES + length
        good = data[at] == MARKER and data[at + 1] != DAMAGED and length <= MAX_RECORD_DATA
        if good and end > len(data) and not final:
            break
        good = good and end <= len(data)
        if not good or crc16(data[at + 1 : end - 2]) != data[end - 2] + 256 * data[end - 1]:
            if count == 0 or rows[count - 1, KIND] != DAMAGED:
                rows[count, KIND], rows[count, END_OFFSET] = DAMAGED, size
                count += 1
            at += 1
            continue
        microseconds = 0
        for k in range(6):
            microseconds |= int(data[at + 4 + k]) << 8 * k
        source, target = data[at + PREFIX_BYTES :], joined[size:]
        for k in range(length):
            target[k] = source[k]
        size += length
        rows[count, KIND] = data[at + 1]
        rows[count, MICROSECONDS] = microseconds
        rows[count, END_OFFSET] = size
        count += 1
        at = end
    return at, count


class CaptureReader:
    """Reads the header at once. `chunks` may hold empty ones, for a pipe with nothing to say."""

    def __init__(self, name: str, chunks: Iterable[bytes]) -> None:
        self.name = name
        self._chunks = iter(chunks)
        head = b""
        for chunk in self._chunks:
            head += chunk
            if b"\n" in head[len(MAGIC) :] or len(head) > MAX_HEADER_BYTES:
                break
        if not head.startswith(MAGIC):
            raise InputError(f"{name} is not a capture; make one with 'patchsqi monitor --record'.")
        line, _, self._first = head[len(MAGIC) :].partition(b"\n")
        self.header: Header = decode_header(line[:MAX_HEADER_BYTES], name)
        self._time_s = 0.0
        self._damaged = False
        self.ended = False

    def receiver(self, given: Settings, protocol: str | None = None) -> Receiver:
        """A receiver as the live session had it, but for what the user now says otherwise."""
        header, recorded = self.header, self.header.settings
        scale = given if given.unit or given.uv_per_count else recorded
        settings = Settings(
            given.rate_hz or recorded.rate_hz,
            scale.unit,
            given.adc or recorded.adc,
            given.channels or recorded.channels,
            live=recorded.live,
            streamed=recorded.channels or (),
            uv_per_count=scale.uv_per_count,
        )
        return Receiver(protocol or header.protocol, settings, header.duration_s)

    def arrivals(self, may_join: Callable[[], bool] = lambda: False) -> Iterator[Arrival | None]:
        """Every arrival, and always an END. None stands for an empty chunk.

        While `may_join()` holds, a run of DATA comes as one, which is many times faster.
        """
        pending = b""
        for chunk in chain([self._first], self._chunks, [None]):
            if chunk == b"":
                yield None
                continue
            data = pending + (chunk or b"")
            joined = np.empty(len(data), np.uint8)
            rows = np.empty((2 * (len(data) // OVERHEAD_BYTES) + 1, 3), np.int64)
            used, count = _scan(np.frombuffer(data, np.uint8), chunk is None, joined, rows)
            pending = data[used:]
            yield from self._unpack(joined, rows[:count], may_join)
        if not self.ended:
            yield Arrival(Kind.END, self._time_s)

    def _unpack(
        self, joined: NDArray[np.uint8], rows: NDArray[np.int64], may_join: Callable[[], bool]
    ) -> Iterator[Arrival]:
        others = np.append(np.flatnonzero(rows[:, KIND] != Kind.DATA), len(rows))
        row = start = 0
        while row < len(rows):
            if rows[row, KIND] == DAMAGED:
                # Told only once a good record follows: a killed recorder leaves a torn last one.
                self._damaged = True
                row += 1
                continue
            if self._damaged:
                self._damaged = False
                yield change(Kind.OVERFLOW, self._time_s, DAMAGE)
            if rows[row, KIND] == Kind.DATA and may_join():
                row = int(others[np.searchsorted(others, row)]) - 1
            kind, microseconds, stop = rows[row].tolist()
            if kind <= max(Kind):
                self._time_s = max(self._time_s, microseconds / 1e6)
                self.ended |= kind == Kind.END
                yield Arrival(Kind(kind), microseconds / 1e6, joined[start:stop].tobytes())
            row, start = row + 1, stop

    def spans(self, receiver: Receiver) -> Iterator[Span]:
        """The whole capture at full speed."""
        return _joined(self._spans(receiver))

    def _spans(self, receiver: Receiver) -> Iterator[Span]:
        is_stream = PROTOCOLS[self.header.protocol].baud is not None
        told: set[bytes] = set()
        for arrival in self.arrivals(lambda: is_stream and not receiver.decoder.needs_times):
            if arrival is None:
                continue
            yield from receiver.take(arrival)
            if arrival.kind == Kind.OVERFLOW and receiver.samples and len(told) < 3:
                if arrival.data not in told:
                    yield Notice(arrival.message)
                told.add(arrival.data)
            if receiver.done:
                break
        if not receiver.samples:
            raise self.no_samples(receiver)

    def no_samples(self, receiver: Receiver) -> InputError:
        """Why a capture gave nothing to grade."""
        if not receiver.received_bytes:
            return InputError(f"The capture {self.name} holds no data; record it again.")
        return InputError(
            f"The capture {self.name} holds no {receiver.protocol} frames; name another protocol "
            "with --protocol, or record again at another --baud."
        )


def _joined(spans: Iterable[Span]) -> Iterator[Span]:
    """A run of small blocks as one, since each block has a fixed cost to grade."""
    run: list[NDArray[Any]] = []
    for span in chain(spans, [None]):
        small = isinstance(span, Block) and len(span.samples) < SMALL_BLOCK
        if run and (not small or len(run) == JOINED_BLOCKS):
            yield Block(np.concatenate(run))
            run = []
        if small and isinstance(span, Block):
            run.append(span.samples)
        elif span:
            yield span
