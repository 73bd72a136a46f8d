"""BIOPAC's AcqKnowledge files, through bioread."""

import io
import logging
import math
import zlib
from collections.abc import Iterator
from copy import copy
from pathlib import Path
from typing import IO, Any

import numpy as np

from device.files.content import check_whole_size, import_extra, native, signed_range, unpacked_size
from device.files.ecg_recording import recording_of
from device.files.signal_source import ReadOptions, Selection, Signal, SignalSource
from device.spans import Recording, Span

_MAX_DIVIDER = 1 << 15
# How many reads bioread is allowed: at first, and then for a compressed file, whose samples lie
# behind all of its markers.
_MAX_READS = (8000, 300_000)


class _BoundedReader(io.BufferedReader):
    """Stops bioread, which trusts a damaged count of markers, from reading billions of them."""

    reads_left = 0

    def read(self, size: int | None = -1) -> bytes:
        stored, self.reads_left = super().read(size), self.reads_left - 1
        if (size and not stored) or self.reads_left < 0:
            raise EOFError
        return stored


def open_acqknowledge(path: Path, options: ReadOptions) -> Recording:
    """Each channel has its own rate. Only a compressed file is read whole."""
    reader = _read_headers(path)
    datafile = reader.datafile
    frame = math.lcm(*(channel.frequency_divider for channel in datafile.channels))
    if not 0 < frame <= _MAX_DIVIDER:
        raise ValueError("no recorder divides its rate so")
    signals = []
    for channel in datafile.channels:
        is_integer, step = channel.dtype.kind == "i", channel.raw_scale_factor or 1.0
        limits = signed_range(16) if is_integer else None
        per_frame, zero = frame // channel.frequency_divider, -channel.raw_offset / step
        signals.append(Signal(channel.name, channel.units, step, limits, per_frame, zero))

    def read(selection: Selection) -> Iterator[Span]:
        with path.open("rb") as file:
            pieces = _unpacked if datafile.is_compressed else _streamed
            for columns in pieces(reader, file, selection.numbers):
                if all(map(len, columns)):
                    yield from selection.blocks(list(map(native, columns)))

    frames = max(channel.point_count * channel.frequency_divider for channel in datafile.channels)
    start = datafile.earliest_marker_created_at
    source = SignalSource(signals, datafile.samples_per_second / frame, read, frames / frame, start)
    return recording_of(source, options)


def _read_headers(path: Path) -> Any:
    bioread = import_extra("bioread")
    logging.getLogger("bioread").setLevel(logging.CRITICAL + 1)
    for most in _MAX_READS:
        with _BoundedReader(io.FileIO(path)) as file:
            file.reads_left = most
            reader = bioread.reader_for_streaming(file)
        if not reader.is_compressed or file.reads_left >= 0:
            break
    return reader


def _streamed(reader: Any, file: IO[bytes], numbers: list[int]) -> Iterator[list[Any]]:
    reader = copy(reader)
    reader.acq_file = file
    for chunks in reader.stream(sorted(numbers)):
        yield [chunks[number].buffer for number in numbers]


def _unpacked(reader: Any, file: IO[bytes], numbers: list[int]) -> Iterator[list[Any]]:
    columns, size = [], 0
    for number in numbers:
        place = reader.channel_compression_headers[number]
        file.seek(place.compressed_data_offset)
        check_whole_size(size := size + unpacked_size(file), "save it uncompressed")
        file.seek(place.compressed_data_offset)
        stored = zlib.decompress(file.read(place.compressed_data_len))
        columns.append(np.frombuffer(stored, reader.datafile.channels[number].dtype))
    yield columns
