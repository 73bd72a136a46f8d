"""The samples of one WFDB segment. Plain formats are read here, and packed rare ones by wfdb."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.files.packing import unpack_24, unpack_212
from device.files.wfdb_header import NULL, Header, StoredSignal

BLOCK_VALUES = 1 << 17
MAX_FRAME_VALUES = 1 << 20

_Counts = NDArray[Any]
# Format: the fewest whole bytes that hold whole samples, and how many they hold.
_GROUP = {8: (1, 1), 16: (2, 1), 24: (3, 1), 32: (4, 1), 61: (2, 1), 80: (1, 1), 160: (2, 1)}
_GROUP |= {212: (3, 2), 310: (4, 3), 311: (4, 3)}
_UNPACK: dict[int, Callable[[NDArray[np.uint8]], _Counts]] = {
    8: lambda stored: stored.view(np.int8),
    16: lambda stored: stored.view("<i2"),
    24: unpack_24,
    32: lambda stored: stored.view("<i4"),
    61: lambda stored: stored.view(">i2").astype(np.int16),
    80: lambda stored: stored.astype(np.int16) - 128,
    160: lambda stored: (stored.view("<u2") ^ 0x8000).view(np.int16),
    212: unpack_212,
}


def stored_frames(header: Header, numbers: Sequence[int]) -> int:
    """How many frames of these signals are really there, up to the number in the header."""
    found = []
    for signal in (header.signals[number] for number in numbers):
        if signal.file == NULL or not signal.storage:
            continue
        path = header.path.parent / signal.file
        if not path.is_file():
            raise InputError(
                f"The signal file {signal.file} is missing; put it beside {header.path.name}."
            )
        if signal.storage in _GROUP:
            size, count = _GROUP[signal.storage]
            stored = max(0, path.stat().st_size - signal.byte_offset)
            found.append(stored * count // size // _width(header.signals, signal.file))
        else:
            found.append(header.frames or 0)
    return min(*found, header.frames or max(found)) if found else 0


def read_counts(
    header: Header, numbers: Sequence[int], frames: int
) -> Iterator[tuple[int, list[_Counts]]]:
    """Blocks of (frames, each signal's counts). A column with lost samples has NaN for them."""
    signals = [header.signals[number] for number in numbers]
    width = sum(signal.per_frame for signal in header.signals)
    if width > MAX_FRAME_VALUES:
        raise InputError(f"{header.path.name} states {width} samples a frame; mend the header.")
    step = max(1, BLOCK_VALUES // width)
    plain = all(signal.storage in _UNPACK or not signal.storage for signal in signals)
    levels = [signal.first_value for signal in signals]
    for start in range(0, frames, step):
        count = min(step, frames - start)
        columns = (_read_plain if plain else _read_with_wfdb)(header, numbers, start, count)
        for at, signal in enumerate(signals):
            column = columns[at]
            if signal.storage == 8:  # first differences
                column = levels[at] + np.cumsum(column)
                levels[at] = column[-1]
            elif column.min() == signal.invalid:
                column = np.where(column == signal.invalid, np.nan, column)
            columns[at] = column
        yield count, columns


def _width(signals: Sequence[StoredSignal], file: str) -> int:
    return sum(signal.per_frame for signal in signals if signal.file == file)


def _read_plain(header: Header, numbers: Sequence[int], start: int, count: int) -> list[_Counts]:
    tables: dict[tuple[str, int], _Counts] = {}
    columns = []
    for number in numbers:
        signal = header.signals[number]
        column: _Counts = np.empty(0)
        if signal.file != NULL and signal.storage:
            key = signal.file, signal.skew
            if key not in tables:
                tables[key] = _read_frames(header, signal, start + signal.skew, count)
            first = _width(header.signals[:number], signal.file)
            column = tables[key][:, first : first + signal.per_frame].ravel()
        if short := count * signal.per_frame - len(column):  # a null signal, or a skewed one's end
            column = np.concatenate([_without(signal.invalid, column), np.full(short, np.nan)])
        columns.append(column)
    return columns


def _without(invalid: int | None, column: _Counts) -> _Counts:
    return np.where(column == invalid, np.nan, column)


def _read_frames(header: Header, signal: StoredSignal, start: int, count: int) -> _Counts:
    """Up to `count` frames of the file that holds `signal`, a frame a row."""
    width = _width(header.signals, signal.file)
    size, held = _GROUP[signal.storage]
    group, skipped = divmod(start * width, held)
    path = header.path.parent / signal.file
    with path.open("rb") as file:
        file.seek(min(signal.byte_offset + group * size, path.stat().st_size))
        stored = file.read(-(-(skipped + count * width) // held) * size)
    whole = len(stored) if held > 1 else len(stored) // size * size
    counts = _UNPACK[signal.storage](np.frombuffer(stored, np.uint8, whole))[skipped:]
    return counts[: min(count, len(counts) // width) * width].reshape(-1, width)


def _read_with_wfdb(
    header: Header, numbers: Sequence[int], start: int, count: int
) -> list[_Counts]:
    import wfdb

    try:
        record = wfdb.rdrecord(
            str(header.path.resolve().with_suffix("")),
            sampfrom=start,
            sampto=start + count,
            channels=list(numbers),
            physical=False,
            smooth_frames=False,
            return_res=32,
        )
    except Exception as error:  # wfdb raises bare Exception, and soundfile its own kinds
        raise InputError(
            f"The samples of {header.path.stem} cannot be decoded ({error}); copy the record again."
        ) from error
    return list(record.e_d_signal)
