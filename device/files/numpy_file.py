"""A NumPy file (.npy, or .npz with perhaps its rate beside the samples) as a recording."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import NDArray

from device.channels import ecg_channels, is_ecg, is_other, listing
from device.errors import InputError, PatchsqiError
from device.files.arrays import check_table, table_block, table_format
from device.files.notices import cut_off, one_line
from device.files.options import ReadOptions
from device.spans import MAX_CHANNELS, Recording, Span

BLOCK_BYTES = 1 << 20
MAX_COLUMNS = 1024
_RATE_KEYS = {"fs", "sr", "rate", "ratehz", "sfreq", "samplerate", "samplingrate", "hz"}
_DAMAGE = (
    *(ValueError, TypeError, SyntaxError, TokenError),  # the array's header
    *(EOFError, RuntimeError, zipfile.BadZipFile, zlib.error),  # the archive
)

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
    with _readable():
        return _recording(path, _stored(lambda: path.open("rb"), path.stat().st_size), options, [])


def open_npz(path: Path, options: ReadOptions) -> Recording:
    with _readable():
        with zipfile.ZipFile(path) as archive:
            members = [item for item in archive.infolist() if item.filename.endswith(".npy")]
        arrays = {
            item.filename[:-4]: _stored(partial(_member, path, item.filename), item.file_size)
            for item in members[:MAX_COLUMNS]
        }
        name = _samples_name(arrays)
        inferred = [f"read the array {name!r}"] if len(arrays) > 1 else []
        for key, stored in arrays.items():
            is_rate = key.casefold().replace("_", "") in _RATE_KEYS and stored.dtype.kind in "iuf"
            if is_rate and options.rate_hz is None and stored.shape in ((), (1,), (1, 1)):
                with stored.open() as file:
                    options = replace(options, rate_hz=npy.read_array(file).item())
                inferred.append(f"{options.rate_hz:g} Hz from {key!r}")
        return _recording(path, arrays[name], options, inferred)


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, PatchsqiError):
            raise
        raise InputError("The NumPy file is damaged or cut off; save it again.") from None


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


def _samples_name(arrays: dict[str, _Stored]) -> str:
    long = [name for name, array in arrays.items() if max(array.shape, default=0) > MAX_CHANNELS]
    likely = [name for name in long if is_ecg(name)] or [
        name for name in long if name != "t" and not is_other(name)
    ]
    if len(likely or long) != 1:
        raise InputError(
            f"It is not clear which array holds the samples ({listing(list(arrays))}); "
            "save them as one array named 'ecg'."
        )
    return (likely or long)[0]


def _recording(path: Path, stored: _Stored, options: ReadOptions, inferred: list[str]) -> Recording:
    names = stored.dtype.names
    if names and len(stored.shape) == 1:
        for name in names:
            check_table(stored.shape, stored.dtype[name])
        length, width = stored.shape[0], len(names)
        stored = replace(stored, by_channel=False)
        if options.channels is None:
            numbers, _ = ecg_channels(names, [""] * width, range(width))
            options = replace(options, channels=numbers)
            inferred.append(f"graded {listing(names, numbers)}")
    else:
        check_table(stored.shape, stored.dtype)
        length, width = (*stored.shape, 1)[:2]
        if width > max(length, MAX_CHANNELS):
            length, width = width, length
            stored = replace(stored, by_channel=not stored.by_channel)
            inferred.append(f"took each row of the {width} × {length} array as a channel")
    if not 0 < width <= MAX_COLUMNS:
        raise InputError(f"The array has {width} channels; save at most {MAX_COLUMNS}.")
    if options.rate_hz is None:
        raise InputError("The file states no sample rate; give it with --rate (rate= in Python).")
    chosen, format = table_format(width, options, names)
    values = stored.size // stored.dtype.itemsize
    if stored.by_channel:
        found = min(length, values - max(chosen) * length)
    else:
        found = min(length, values if names else values // width)
    if found <= 0:
        raise InputError("The file is cut off before the samples of a channel; copy it again.")

    def spans() -> Iterator[Span]:
        yield from one_line(inferred)
        with _readable():
            if stored.by_channel:
                for rows in _by_channel(stored, chosen, length, found):
                    yield table_block(rows, list(range(len(chosen))))
            else:
                for rows in _by_sample(stored, 1 if names else width, found):
                    yield table_block(rows, chosen)
        if found < length:
            yield cut_off(found / format.rate_hz, length / format.rate_hz)

    return Recording(str(path), format, spans, found, (str(path),))


def _by_sample(stored: _Stored, width: int, found: int) -> Iterator[NDArray[Any]]:
    row_bytes = width * stored.dtype.itemsize
    step = max(1, BLOCK_BYTES // row_bytes)
    with stored.open() as file:
        file.seek(stored.offset)
        for start in range(0, found, step):
            values = np.frombuffer(file.read(min(step, found - start) * row_bytes), stored.dtype)
            named = stored.dtype.names
            yield structured_to_unstructured(values) if named else values.reshape(-1, width).copy()


def _by_channel(
    stored: _Stored, chosen: list[int], length: int, found: int
) -> Iterator[NDArray[Any]]:
    size = stored.dtype.itemsize
    step = BLOCK_BYTES // size // len(chosen)
    with ExitStack() as stack:
        files = [stack.enter_context(stored.open()) for _ in chosen]
        for file, number in zip(files, chosen, strict=True):
            file.seek(stored.offset + number * length * size)
        for start in range(0, found, step):
            pieces = [file.read(min(step, found - start) * size) for file in files]
            yield np.stack([np.frombuffer(piece, stored.dtype) for piece in pieces], axis=1)
