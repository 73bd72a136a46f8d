"""A NumPy file (.npy, or .npz with perhaps its rate beside the samples) as a recording."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from device.errors import InputError
from device.files.content import cut_off_notice, with_final_notice
from device.files.in_memory import check_table
from device.files.named_arrays import MIN_ROWS, NamedArray, arrays_recording, setting_text
from device.files.signal_source import ReadOptions
from device.files.tables.columns import MAX_COLUMNS
from device.spans import MAX_CHANNELS, Recording

_MAX_SETTING_BYTES = 1 << 16

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class _StoredArray:
    """An array on disk. `by_channel` says that each channel's samples lie together."""

    open: _Opener
    offset: int
    size: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    by_channel: bool

    @property
    def column_types(self) -> list[np.dtype[Any]]:
        """The type of each field, or the array's own if it has none."""
        return [self.dtype[name] for name in self.dtype.names or ()] or [self.dtype]


def open_npy(path: Path, options: ReadOptions) -> Recording:
    """Every column of an array of bare numbers is a lead, but for one of times."""
    stored = _read_header(lambda: path.open("rb"), path.stat().st_size)
    for dtype in stored.column_types:
        check_table(stored.shape, dtype)
    array, length = _array("", stored)
    if array.rows <= 0:
        raise InputError("The file is cut off before the samples of a channel; copy it again.")
    recording = arrays_recording([array], {}, options, all_leads=True)
    found_s, stated_s = (rows / recording.format.rate_hz for rows in (array.rows, length))
    return with_final_notice(
        recording, lambda: cut_off_notice(found_s, stated_s) if found_s < stated_s else None
    )


def open_npz(path: Path, options: ReadOptions) -> Recording:
    """Long members are the named arrays, and short ones the settings."""
    with zipfile.ZipFile(path) as archive:
        members = [item for item in archive.infolist() if item.filename.endswith(".npy")]
    arrays, settings = [], {}
    for item in members[:MAX_COLUMNS]:
        stored = _read_header(partial(_member, path, item.filename), item.file_size)
        name, shape = item.filename.removesuffix(".npy"), stored.shape
        is_numeric = all(dtype.kind in "biuf" for dtype in stored.column_types)
        is_small = math.prod(shape) * stored.dtype.itemsize < _MAX_SETTING_BYTES
        if is_numeric and len(shape) in (1, 2) and 0 not in shape and max(shape) >= MIN_ROWS:
            arrays.append(_array(name, stored)[0])
        elif is_small and not stored.dtype.hasobject:
            with stored.open() as file:
                settings[name] = setting_text(npy.read_array(file))
    return arrays_recording(arrays, settings, options, all_leads=True)


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as file:
        yield file


def _read_header(opener: _Opener, size: int) -> _StoredArray:
    with opener() as file:
        old = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, fortran_order, dtype = read(file)
        return _StoredArray(opener, file.tell(), size - file.tell(), shape, dtype, fortran_order)


def _array(name: str, stored: _StoredArray) -> tuple[NamedArray, int]:
    """The rows that are really there, with time along the longer side; and the stated rows."""
    fields, values = stored.dtype.names or (), stored.size // stored.dtype.itemsize
    length, width = (*stored.shape, 1)[:2]
    by_channel = stored.by_channel
    if width > max(length, MAX_CHANNELS):
        length, width, by_channel = width, length, not by_channel
    if by_channel and not fields:
        found = min(length, values - (width - 1) * length)
        return NamedArray(name, found, width, partial(_by_channel, stored, length, found)), length
    found = min(length, values // width)
    blocks = partial(_by_sample, stored, width, found)
    return NamedArray(name, found, len(fields) or width, blocks, fields), length


def _by_sample(
    stored: _StoredArray, width: int, found: int, columns: list[int], rows: int
) -> Iterator[NDArray[Any]]:
    with stored.open() as file:
        file.seek(stored.offset)
        for start in range(0, found, rows):
            size = min(rows, found - start) * width * stored.dtype.itemsize
            values = np.frombuffer(file.read(size), stored.dtype)
            if fields := stored.dtype.names:
                yield np.stack([values[fields[column]] for column in columns], axis=1)
            else:
                values = values.reshape(-1, width)
                yield values if len(columns) == width else values.take(columns, axis=1)


def _by_channel(
    stored: _StoredArray, length: int, found: int, columns: list[int], rows: int
) -> Iterator[NDArray[Any]]:
    size = stored.dtype.itemsize
    with ExitStack() as stack:
        files = [stack.enter_context(stored.open()) for _ in columns]
        for file, number in zip(files, columns, strict=True):
            file.seek(stored.offset + number * length * size)
        for start in range(0, found, rows):
            pieces = [file.read(min(rows, found - start) * size) for file in files]
            yield np.stack([np.frombuffer(piece, stored.dtype) for piece in pieces], axis=1)
