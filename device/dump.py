"""A plain dump of a device's bytes, in a file or on standard input, as a recording."""

import sys
from collections.abc import Iterable, Iterator
from io import BufferedIOBase
from itertools import chain
from pathlib import Path
from typing import cast

from device.errors import InputError, UsageError
from device.protocols import PROTOCOLS, Settings, make_decoder
from device.protocols.decoder import Decoder
from device.spans import Notice, Recording, Span

STANDARD_INPUT = "standard input"
# Large enough to hide Python's cost per call, small enough to stay in the processor's cache.
CHUNK_BYTES = 1 << 18
# A source with no frame in this many bytes is refused without reading the rest.
MAX_LEADING_BYTES = 1 << 22


def read_chunks(path: str | Path) -> Iterator[bytes]:
    """A file's bytes, or standard input's for `-`. A pipe's are passed on as soon as they come."""
    if str(path) == "-":
        stream = cast(BufferedIOBase, sys.stdin.buffer)
        yield from iter(lambda: stream.read1(CHUNK_BYTES), b"")
        return
    try:
        with Path(path).open("rb") as file:
            yield from iter(lambda: file.read1(CHUNK_BYTES), b"")
    except FileNotFoundError:
        raise InputError(f"There is no file {path}; check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path.") from None


def no_frames(name: str, protocol: str, received_bytes: int) -> InputError:
    if not received_bytes:
        return InputError(f"There is nothing to grade: {name} is empty; check what wrote it.")
    others = ", ".join(
        other for other, kind in PROTOCOLS.items() if kind.baud and other != protocol
    )
    return InputError(
        f"There are no {protocol} frames in {name}; name its protocol with --protocol ({others})."
    )


def _decode(name: str, protocol: str, decoder: Decoder, chunks: Iterable[bytes]) -> Iterator[Span]:
    received = 0
    for chunk in chunks:
        received += len(chunk)
        yield from decoder.feed(chunk)
        if not decoder.frames and received > MAX_LEADING_BYTES:
            break
    yield from decoder.finish()
    if not decoder.samples:
        raise no_frames(name, protocol, received)
    if decoder.skipped_bytes > received / 2:
        yield Notice(f"Most of the input was not {protocol} frames, and was skipped.")


def open_dump(
    path: str | Path, protocol: str = "patch", settings: Settings | None = None
) -> Recording:
    """Open a dump, `-` being standard input. An empty or foreign one raises InputError at once."""
    name = STANDARD_INPUT if str(path) == "-" else str(path)
    decoder = make_decoder(protocol, settings)
    if not PROTOCOLS[protocol].baud:
        raise UsageError(
            f"A plain dump loses the borders of {protocol} notifications; "
            "record the sensor with 'patchsqi monitor --record' instead."
        )
    is_file = str(path) != "-" and Path(path).is_file()
    stream = _decode(name, protocol, decoder, read_chunks(path))
    first = next(stream)
    assert decoder.format is not None
    if not is_file:
        return Recording(name, decoder.format, lambda: chain([first], stream), rereadable=False)

    def spans() -> Iterator[Span]:
        return _decode(name, protocol, make_decoder(protocol, settings), read_chunks(path))

    size = Path(path).stat().st_size
    samples = decoder.samples * size // min(size, CHUNK_BYTES)
    return Recording(name, decoder.format, spans, samples, files=(str(path),))
