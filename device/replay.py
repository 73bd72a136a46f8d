"""Reads a device's stored bytes from a file or a pipe, and decodes them.

The bytes are either a capture, which keeps the times of arrival and names its protocol, or a plain
dump, which keeps neither. `open_dump` makes a recording of either, and `feeds.py` plays them in
real time.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from device.capture import (
    CAPTURE_MAGIC,
    MAX_HEADER_BYTES,
    MAX_RECORD_DATA_BYTES,
    RECORD_MARKER,
    RECORD_OVERHEAD_BYTES,
    RECORD_PREFIX_BYTES,
    decode_header,
    is_capture,
)
from device.compiled import compiled
from device.errors import InputError, UsageError
from device.protocols import PROTOCOLS, RECOGNITION_BYTES, Settings, recognise
from device.protocols.patch import crc16
from device.receiver import NO_TIME, Arrival, ArrivalKind, Receiver, link_change
from device.spans import Notice, Recording, SignalFormat, Span, joined_blocks

# Large enough to hide Python's cost per call, small enough to stay in the processor's cache.
CHUNK_BYTES = 1 << 18
# A dump with no frame in this many bytes is refused without reading the rest.
MAX_LEADING_BYTES = 1 << 22
# Every block has a fixed cost to grade, so up to this many small ones are joined.
MAX_JOINED_BLOCKS, SMALL_BLOCK_SAMPLES = 256, 1024
# A capture's length is estimated only if its first span took this much signal to decode. A
# shorter one says nothing about how many samples a chunk holds.
MIN_DECODED_S = 10
MAX_OVERFLOW_NOTICES = 3
DAMAGE_MESSAGE = "Part of the capture is damaged; what it held counts as missing."

# The columns of the rows that `_scan_records` writes, and the KIND of a run of damaged bytes.
KIND, MICROSECONDS, END_OFFSET = range(3)
DAMAGED = 0


def open_dump(
    path: str | Path, protocol: str | None = None, settings: Settings | None = None
) -> Recording:
    """Open a dump or a capture, `-` being standard input.

    A capture names its own protocol, and a dump is `patch` unless told. An empty or foreign input
    raises InputError at once.
    """
    given = settings or Settings()
    spans, format, receiver = _begin_reading(path, protocol, given)
    if str(path) == "-" or not Path(path).is_file():
        return Recording(source_name(path), format, lambda: spans, rereadable=False)
    size, decoded = Path(path).stat().st_size, receiver.decoder.samples
    can_estimate = decoded > MIN_DECODED_S * format.rate_hz or not is_capture(path)
    return Recording(
        str(path),
        format,
        lambda: _begin_reading(path, protocol, given)[0],
        decoded * size // min(size, CHUNK_BYTES) if can_estimate else None,
        files=(str(path),),
    )


def _begin_reading(
    path: str | Path, protocol: str | None, settings: Settings
) -> tuple[Iterator[Span], SignalFormat, Receiver]:
    """One pass over the bytes, decoded as far as the first span so that the format is known."""
    name, start = source_name(path), None
    head, chunks = peek(read_chunks(path))
    if head.startswith(CAPTURE_MAGIC):
        capture = CaptureReader(name, chunks)
        receiver, start = capture.receiver(settings, protocol), capture.header.start
        spans = capture.spans(receiver)
    else:
        check_dumpable(protocol or "patch")
        receiver = Receiver(protocol or "patch", settings)
        spans = filter(None, decode_dump(name, chunks, receiver))
    first = next(spans)
    assert receiver.format is not None
    return chain([first], spans), replace(receiver.format, start=start), receiver


def source_name(path: str | Path) -> str:
    """What to call a path or standard input in a message."""
    return "standard input" if str(path) == "-" else str(path)


def read_chunks(path: str | Path, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    """A file's bytes, or standard input's for `-`. A pipe's are passed on as soon as they come."""
    if str(path) == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError(
            "Nothing is piped to standard input; pipe a device's bytes, or name a file."
        )
    try:
        # Unbuffered, so that a thread that waits here holds no lock when the program ends.
        target = os.dup(sys.stdin.fileno()) if str(path) == "-" else path
        with open(target, "rb", buffering=0) as file:  # noqa: PTH123
            yield from iter(lambda: file.read(size), b"")
    except FileNotFoundError:
        raise InputError(f"There is no file {path}; check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path.") from None


def peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the first bytes to recognise a capture, and all the chunks, those included."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= len(CAPTURE_MAGIC) or not CAPTURE_MAGIC.startswith(head):
            break
    return head, chain([head], chunks)


def check_dumpable(protocol: str) -> None:
    """Refuse a protocol that cannot be read from a plain stream of bytes."""
    if protocol in PROTOCOLS and not PROTOCOLS[protocol].is_byte_stream:
        raise UsageError(
            f"A plain stream of bytes loses the borders of {protocol} notifications; use "
            "'patchsqi monitor ble:NAME', and --record to keep them."
        )


def decode_dump(
    name: str,
    chunks: Iterable[bytes],
    receiver: Receiver,
    now_s: Callable[[], float] = lambda: NO_TIME,
    stopped: Callable[[], bool] = lambda: False,
) -> Iterator[Span | None]:
    """The spans of a plain dump, with None after each chunk. `now_s` times the chunks.

    Raises InputError at the end if there were no samples.
    """
    head, protocol = b"", receiver.protocol
    for chunk in chunks:
        if chunk:
            head += chunk[: RECOGNITION_BYTES - len(head)]
            yield from receiver.take(Arrival(ArrivalKind.DATA, now_s(), chunk))
        is_foreign = not receiver.decoder.frames and receiver.received_bytes > MAX_LEADING_BYTES
        if receiver.done or is_foreign or stopped():
            break
        yield None
    yield from receiver.take(Arrival(ArrivalKind.END, now_s()))
    if not receiver.samples:
        raise _no_frames_error(name, protocol, head)
    if receiver.decoder.skipped_bytes > receiver.received_bytes / 2:
        yield Notice(f"Most of the input was not {protocol} frames, and was skipped.")


def _no_frames_error(name: str, protocol: str, head: bytes) -> InputError:
    """Why a dump that begins with `head` gave nothing to grade."""
    if not head:
        return InputError(f"There is nothing to grade: {name} is empty; check what wrote it.")
    if likely := recognise(head, other_than=protocol):
        advice = f"it looks like {likely}, so give --protocol {likely}"
    else:
        others = [n for n, known in PROTOCOLS.items() if known.is_byte_stream and n != protocol]
        advice = f"name its protocol with --protocol ({', '.join(others)})"
    return InputError(f"There are no {protocol} frames in {name}; {advice}.")


class CaptureReader:
    """Reads a capture's header at once, and its records on demand. Chunks may be empty."""

    def __init__(self, name: str, chunks: Iterable[bytes]) -> None:
        self.name = name
        self._chunks = iter(chunks)
        head = b""
        for chunk in self._chunks:
            head += chunk
            if b"\n" in head[len(CAPTURE_MAGIC) :] or len(head) > MAX_HEADER_BYTES:
                break
        if not head.startswith(CAPTURE_MAGIC):
            raise InputError(f"{name} is not a capture; make one with 'patchsqi monitor --record'.")
        line, _, self._first_chunk = head[len(CAPTURE_MAGIC) :].partition(b"\n")
        self.header = decode_header(line[:MAX_HEADER_BYTES], name)
        self._time_s = 0.0
        self._damaged = False
        self._has_ended = False

    def receiver(self, given: Settings, protocol: str | None = None) -> Receiver:
        """A receiver with the recorded settings, except where the user now gives others."""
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
        """Every arrival, and an END even if none was recorded. None stands for an empty chunk.

        While `may_join()` is true, consecutive DATA come as one, which is many times faster.
        """
        pending = b""
        for chunk in chain([self._first_chunk], self._chunks, [None]):
            if chunk == b"":
                yield None
                continue
            data = pending + (chunk or b"")
            payloads = np.empty(len(data), np.uint8)
            rows = np.empty((2 * (len(data) // RECORD_OVERHEAD_BYTES) + 1, 3), np.int64)
            stored = np.frombuffer(data, np.uint8)
            used, count = _scan_records(stored, chunk is None, payloads, rows)
            pending = data[used:]
            yield from self._unpack(payloads, rows[:count], may_join)
        if not self._has_ended:
            yield Arrival(ArrivalKind.END, self._time_s)

    def _unpack(
        self, payloads: NDArray[np.uint8], rows: NDArray[np.int64], may_join: Callable[[], bool]
    ) -> Iterator[Arrival]:
        """The arrivals in the rows that `_scan_records` wrote."""
        others = np.append(np.flatnonzero(rows[:, KIND] != ArrivalKind.DATA), len(rows))
        row = start = 0
        while row < len(rows):
            if rows[row, KIND] == DAMAGED:
                # Reported only if a good record follows: a killed recorder cuts its last one short.
                self._damaged = True
                row += 1
                continue
            if self._damaged:
                self._damaged = False
                yield link_change(ArrivalKind.OVERFLOW, self._time_s, DAMAGE_MESSAGE)
            if rows[row, KIND] == ArrivalKind.DATA and may_join():
                row = int(others[np.searchsorted(others, row)]) - 1
            kind, microseconds, stop = rows[row].tolist()
            if kind <= max(ArrivalKind):
                self._time_s = max(self._time_s, microseconds / 1e6)
                self._has_ended |= kind == ArrivalKind.END
                yield Arrival(ArrivalKind(kind), microseconds / 1e6, payloads[start:stop].tobytes())
            row, start = row + 1, stop

    def spans(self, receiver: Receiver) -> Iterator[Span]:
        """The spans of the whole capture, as fast as they can be decoded."""
        return joined_blocks(
            self._spans(receiver),
            lambda run, _: len(run) == MAX_JOINED_BLOCKS or len(run[-1]) >= SMALL_BLOCK_SAMPLES,
        )

    def _spans(self, receiver: Receiver) -> Iterator[Span]:
        is_stream = PROTOCOLS[self.header.protocol].is_byte_stream
        reported: set[bytes] = set()
        for arrival in self.arrivals(lambda: is_stream and not receiver.decoder.needs_times):
            if arrival is None:
                continue
            yield from receiver.take(arrival)
            is_overflow = arrival.kind == ArrivalKind.OVERFLOW and receiver.samples
            if is_overflow and len(reported) < MAX_OVERFLOW_NOTICES:
                if arrival.data not in reported:
                    yield Notice(arrival.message)
                reported.add(arrival.data)
            if receiver.done:
                break
        if not receiver.samples:
            raise self.no_samples_error(receiver)

    def no_samples_error(self, receiver: Receiver) -> InputError:
        """Why a capture gave nothing to grade."""
        if not receiver.received_bytes:
            return InputError(f"The capture {self.name} holds no data; record it again.")
        return InputError(
            f"The capture {self.name} holds no {receiver.protocol} frames; name another protocol "
            "with --protocol, or record again at another --baud."
        )


@compiled
def _scan_records(
    data: NDArray[np.uint8], final: bool, payloads: NDArray[np.uint8], rows: NDArray[np.int64]
) -> tuple[int, int]:
    """Copy the bytes of every good record to `payloads`, end to end.

    Each record, and each run of damaged bytes, gets a row in `rows`. Returns how many bytes of
    `data` were used, and how many rows. If `final`, no more data follows.
    """
    at = count = size = 0
    while at + RECORD_OVERHEAD_BYTES <= len(data):
        length = int(data[at + 2] + 256 * data[at + 3])
        end = at + RECORD_OVERHEAD_BYTES + length
        good = data[at] == RECORD_MARKER and data[at + 1] != DAMAGED
        good = good and length <= MAX_RECORD_DATA_BYTES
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
        source, target = data[at + RECORD_PREFIX_BYTES :], payloads[size:]
        for k in range(length):
            target[k] = source[k]
        size += length
        rows[count, KIND] = data[at + 1]
        rows[count, MICROSECONDS] = microseconds
        rows[count, END_OFFSET] = size
        count += 1
        at = end
    return at, count
