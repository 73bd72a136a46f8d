"""A device's own bytes, in a capture or a plain dump, in a file or a pipe, as a recording."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from device.capture import CAPTURE_MAGIC, is_capture
from device.channel_names import as_list
from device.errors import InputError
from device.files.signal_source import ReadOptions
from device.protocols import Settings, recognise
from device.receiver import Receiver
from device.replay import (
    CHUNK_BYTES,
    CaptureReader,
    check_dumpable,
    decode_dump,
    peek,
    read_chunks,
    source_name,
)
from device.signal_format import with_given_scale
from device.spans import Recording, SignalFormat, Span

# A capture's length is estimated only if its first span took this much signal to decode. A
# shorter one says nothing about how many samples a chunk holds.
_MIN_DECODED_S = 10


def open_bytes(name: str, options: ReadOptions) -> Recording:
    """Open whatever is in no other format. If it is no dump either, say what it may be."""
    channels = None if options.channels is None else tuple(as_list(options.channels))
    settings = Settings(options.rate_hz, options.unit, options.adc, channels)
    try:
        dump = open_dump(name, options.protocol, settings)
    except InputError:
        if options.protocol or name == "-" or not Path(name).is_file() or is_capture(name):
            raise
    else:
        if options.uv_per_count is None:
            return dump
        format = with_given_scale(dump.format, options.unit, options.uv_per_count)
        return replace(dump, format=format)
    if likely := recognise(next(read_chunks(name)), other_than="patch"):
        raise InputError(f"The file looks like {likely} bytes; give --protocol {likely}.")
    if name.lower().endswith(".dat"):
        raise InputError(
            f"There is no WFDB header {Path(name).stem}.hea beside the file; put it there, "
            "or name the --protocol of a device's bytes."
        )
    raise InputError(
        "The file is of no kind that is known here; "
        "if it holds a device's bytes, name their --protocol."
    )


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
    can_estimate = decoded > _MIN_DECODED_S * format.rate_hz or not is_capture(path)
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
