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
from device.files.arrays import check_table
from device.files.named_arrays import MIN_ROWS, Array, arrays_recording, setting
from device.files.notices import cut_off, with_notice
from device.files.options import ReadOptions
from device.files.tables.columns import MAX_COLUMNS
from device.spans import MAX_CHANNELS, Recording

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class _Stored:
    """An array on disk. `by_channel` says that each channel's samples lie together."""

    open: _Opener
    offset: int
    size: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    by_channel: bool


def open_npy(path: Path, options: ReadOptions) -> Recording:
    """Every column of an array of bare numbers is a lead, but for one of times."""
    stored = _stored(lambda: path.open("rb"), path.stat().st_size)
    for dtype in [stored.dtype[name] for name in stored.dtype.names or ()] or [stored.dtype]:
        check_table(stored.shape, dtype)
    array, length = _array("", stored)
    if array.rows <= 0:
        raise InputError("The file is cut off before the samples of a channel; copy it again.")
    recording = arrays_recording([array], {}, options, bare=True)
    found_s, stated_s = (rows / recording.format.rate_hz for rows in (array.rows, length))
    return with_notice(
        recording, lambda: cut_off(found_s, stated_s) if found_s < stated_s else None
    )


def open_npz(path: Path, options: ReadOptions) -> Recording:
    """Long members are the named arrays, and short ones the settings."""
    with zipfile.ZipFile(path) as archive:
        members = [item for item in archive.infolist() if item.filename.endswith(".npy")]
    arrays, settings = [], {}
    for item in members[:MAX_COLUMNS]:
        stored = _stored(partial(_member, path, item.filename), item.file_size)
        kinds = [stored.dtype[name].kind for name in stored.dtype.names or ()] or [
            stored.dtype.kind
        ]
        numeric = (
            set(kinds) <= set("biuf") and len(stored.shape) in (1, 2) and 0 not in stored.shape
        )
        if numeric and max(stored.shape) >= MIN_ROWS:
            arrays.append(_array(item.filename[:-4], stored)[0])
        elif (
            math.prod(stored.shape) * stored.dtype.itemsize < 1 << 16 and not stored.dtype.hasobject
        ):
            with stored.open() as file:
                settings[item.filename[:-4]] = setting(npy.read_array(file))
    return arrays_recording(arrays, settings, options, bare=True)


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as file:
        yield file


def _stored(opener: _Opener, size: int) -> _Stored:
    with opener() as file:
        old = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, fortran_order, dtype = read(file)
        return _Stored(opener, file.tell(), size - file.tell(), shape, dtype, fortran_order)


def _array(name: str, stored: _Stored) -> tuple[Array, int]:
    """What is there of an array, with its longer side as time, and the length that it states."""
    fields, values = stored.dtype.names or (), stored.size // stored.dtype.itemsize
    length, width = (*stored.shape, 1)[:2]
    by_channel = stored.by_channel
    if width > max(length, MAX_CHANNELS):
        length, width, by_channel = width, length, not by_channel
    if by_channel and not fields:
        found = min(length, values - (width - 1) * length)
        return Array(name, found, width, partial(_by_channel, stored, length, found)), length
    found = min(length, values // width)
    return Array(
        name, found, len(fields) or width, partial(_by_sample, stored, width, found), fields
    ), length


def _by_sample(
    stored: _Stored, width: int, found: int, columns: list[int], rows: int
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
    stored: _Stored, length: int, found: int, columns: list[int], rows: int
) -> Iterator[NDArray[Any]]:
    size = stored.dtype.itemsize
    with ExitStack() as stack:
        files = [stack.enter_context(stored.open()) for _ in columns]
        for file, number in zip(files, columns, strict=True):
            file.seek(stored.offset + number * length * size)
        for start in range(0, found, rows):
            pieces = [file.read(min(rows, found - start) * size) for file in files]
            yield np.stack([np.frombuffer(piece, stored.dtype) for piece in pieces], axis=1)
