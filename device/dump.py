"""A device's bytes, as a plain dump or a capture, in a file or a pipe, as a recording."""

import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from device.captures.layout import MAGIC
from device.captures.reader import CaptureReader
from device.errors import InputError, UsageError
from device.protocols import PROTOCOLS, Settings, make_decoder
from device.protocols.recognition import recognise
from device.spans import Notice, Recording, SignalFormat, Span

if TYPE_CHECKING:
    from device.protocols.decoder import Decoder

STANDARD_INPUT = "standard input"
# Large enough to hide Python's cost per call, small enough to stay in the processor's cache.
CHUNK_BYTES = 1 << 18
# A source with no frame in this many bytes is refused without reading the rest.
MAX_LEADING_BYTES = 1 << 22


def source_name(path: str | Path) -> str:
    """What to call a path or standard input in a message."""
    return STANDARD_INPUT if str(path) == "-" else str(path)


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
    """Enough of the beginning to tell a capture by, and the chunks with nothing taken out."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= len(MAGIC) or not MAGIC.startswith(head):
            break
    return head, chain([head], chunks)


def check_dumpable(protocol: str) -> None:
    """Refuse a protocol that cannot be read from a plain stream of bytes."""
    if protocol in PROTOCOLS and not PROTOCOLS[protocol].baud:
        raise UsageError(
            f"A plain stream of bytes loses the borders of {protocol} notifications; use "
            "'patchsqi monitor ble:NAME', and --record to keep them."
        )


def no_frames(name: str, protocol: str, head: bytes) -> InputError:
    """`head` is the beginning of the input."""
    if not head:
        return InputError(f"There is nothing to grade: {name} is empty; check what wrote it.")
    if likely := recognise(head, other_than=protocol):
        way_out = f"it looks like {likely}, so give --protocol {likely}"
    else:
        others = [other for other, kind in PROTOCOLS.items() if kind.baud and other != protocol]
        way_out = f"name its protocol with --protocol ({', '.join(others)})"
    return InputError(f"There are no {protocol} frames in {name}; {way_out}.")


def mostly_skipped(protocol: str, decoder: "Decoder", received_bytes: int) -> list[Notice]:
    """A notice, if over half of the bytes were no frames."""
    if decoder.skipped_bytes <= received_bytes / 2:
        return []
    return [Notice(f"Most of the input was not {protocol} frames, and was skipped.")]


class _Reading:
    """One pass over the bytes, begun far enough to know the format."""

    def __init__(self, path: str | Path, protocol: str | None, settings: Settings) -> None:
        self._name = source_name(path)
        self._head, chunks = peek(read_chunks(path))
        start = None
        self.is_capture = self._head.startswith(MAGIC)
        if self.is_capture:
            capture = CaptureReader(self._name, chunks)
            receiver = capture.receiver(settings, protocol)
            self.decoder, spans = receiver.decoder, capture.spans(receiver)
            start = capture.header.start
        else:
            protocol = protocol or "patch"
            check_dumpable(protocol)
            self.decoder = make_decoder(protocol, settings)
            spans = self._decode(protocol, chunks)
        self.spans: Iterator[Span] = chain([next(spans)], spans)
        assert self.decoder.format is not None
        self.format: SignalFormat = replace(self.decoder.format, start=start)

    def _decode(self, protocol: str, chunks: Iterable[bytes]) -> Iterator[Span]:
        received = 0
        for chunk in chunks:
            received += len(chunk)
            yield from self.decoder.feed(chunk)
            if not self.decoder.frames and received > MAX_LEADING_BYTES:
                break
        yield from self.decoder.finish()
        if not self.decoder.samples:
            raise no_frames(self._name, protocol, self._head)
        yield from mostly_skipped(protocol, self.decoder, received)


def open_dump(
    path: str | Path, protocol: str | None = None, settings: Settings | None = None
) -> Recording:
    """Open a dump or a capture, `-` being standard input.

    A capture names its own protocol, and a dump is `patch` unless told. An empty or foreign input
    raises InputError at once.
    """
    given = settings or Settings()
    first = _Reading(path, protocol, given)
    if str(path) == "-" or not Path(path).is_file():
        return Recording(source_name(path), first.format, lambda: first.spans, rereadable=False)
    size = Path(path).stat().st_size
    # A capture of a slow protocol has been read only as far as its first span.
    known = not first.is_capture or first.decoder.samples > 10 * first.format.rate_hz
    samples = first.decoder.samples * size // min(size, CHUNK_BYTES) if known else None
    return Recording(
        str(path),
        first.format,
        lambda: _Reading(path, protocol, given).spans,
        samples,
        files=(str(path),),
    )
