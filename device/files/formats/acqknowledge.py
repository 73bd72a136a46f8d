"""BIOPAC's AcqKnowledge files, through bioread."""

import io
import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from device.files.libraries import check_size, library, unpacked_size
from device.files.options import ReadOptions
from device.files.signals import Selection, Signal, Source, native
from device.files.source import recording_of
from device.spans import Recording, Span

_MAX_DIVIDER = 1 << 15
_MAX_HEADERS, _HEADER_BYTES = 100_000, 1024


class _Bounded(io.BufferedReader):
    """bioread believes a damaged count of markers, and would read billions past the file's end."""

    _headers = 0

    def read(self, size: int | None = -1) -> bytes:
        stored = super().read(size)
        self._headers += len(stored) < _HEADER_BYTES
        if (size and not stored) or self._headers > _MAX_HEADERS:
            raise EOFError
        return stored


def open_acqknowledge(path: Path, options: ReadOptions) -> Recording:
    """Each channel has its own rate. Only a compressed file is read whole."""
    bioread = library("bioread")
    logging.getLogger("bioread").setLevel(logging.CRITICAL + 1)
    with _Bounded(io.FileIO(path)) as file:
        about = bioread.read_headers(file)
    frame = math.lcm(*(channel.frequency_divider for channel in about.channels))
    if not 0 < frame <= _MAX_DIVIDER:
        raise ValueError("no recorder divides its rate so")
    signals = []
    for channel in about.channels:
        counted, step = channel.dtype.kind == "i", channel.raw_scale_factor or 1.0
        limits = (-32_768, 32_767) if counted else None
        per_frame, zero = frame // channel.frequency_divider, -channel.raw_offset / step
        signals.append(Signal(channel.name, channel.units, step, limits, per_frame, zero))

    def read(selection: Selection) -> Iterator[Span]:
        per_frame = [signals[number].per_frame for number in selection.numbers]
        with _Bounded(io.FileIO(path)) as file:
            pieces = _unpacked if about.is_compressed else _streamed
            for columns in pieces(bioread.reader_for_streaming(file), selection.numbers):
                if all(map(len, columns)):
                    yield from selection.blocks(list(map(native, columns)), per_frame)

    frames = max(channel.point_count * channel.frequency_divider for channel in about.channels)
    start = about.earliest_marker_created_at
    source = Source(signals, about.samples_per_second / frame, read, frames / frame, start)
    return recording_of(source, options)


def _streamed(reader: Any, numbers: list[int]) -> Iterator[list[Any]]:
    for chunks in reader.stream(sorted(numbers)):
        yield [chunks[number].buffer for number in numbers]


def _unpacked(reader: Any, numbers: list[int]) -> Iterator[list[Any]]:
    size = 0
    for number in numbers:
        reader.acq_file.seek(reader.channel_compression_headers[number].compressed_data_offset)
        check_size(size := size + unpacked_size(reader.acq_file), "save it uncompressed")
    reader.acq_file.seek(0)
    channels = reader.read(reader.acq_file, numbers).datafile.channels
    yield [channels[number].raw_data for number in numbers]
