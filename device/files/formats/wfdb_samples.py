"""The samples of one WFDB segment, in blocks, as PhysioNet's signal(5) lays them out.

The rare formats are unpacked here too: the wfdb package fails on format 8 with a skew, and could
only be trusted with a whole record at once.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.files.formats.packing import unpack_24, unpack_212, unpack_310, unpack_311
from device.files.formats.wfdb_header import Header, StoredSignal

BLOCK_VALUES = 1 << 18
MAX_FRAME_VALUES = 1 << 20

_Counts = NDArray[Any]
# Format: the fewest whole bytes that hold whole samples, how many they hold, and how to unpack.
_PLAIN: dict[int, tuple[int, int, Callable[[NDArray[np.uint8]], _Counts]]] = {
    8: (1, 1, lambda stored: stored.view(np.int8)),
    16: (2, 1, lambda stored: stored.view("<i2")),
    24: (3, 1, unpack_24),
    32: (4, 1, lambda stored: stored.view("<i4")),
    61: (2, 1, lambda stored: stored.view(">i2").astype(np.int16)),
    80: (1, 1, lambda stored: stored.astype(np.int16) - 128),
    160: (2, 1, lambda stored: (stored.view("<u2") ^ 0x8000).view(np.int16)),
    212: (3, 2, unpack_212),
    310: (4, 3, unpack_310),
    311: (4, 3, unpack_311),
}


def stored_frames(header: Header, numbers: Sequence[int]) -> int:
    """How many frames of these signals their files hold, up to the number in the header."""
    found = []
    for signal in (header.signals[number] for number in numbers):
        path = header.path.parent / signal.file
        if not path.is_file():
            raise InputError(
                f"The signal file {signal.file} is missing; put it beside {header.path.name}."
            )
        if signal.storage in _PLAIN:
            size, count, _ = _PLAIN[signal.storage]
            stored = max(0, path.stat().st_size - signal.byte_offset)
            found.append(stored * count // size // _width(header.signals, signal.file))
        else:
            found.append(_flac_frames(header, signal))
    return min(*found, header.frames or max(found))


def read_counts(
    header: Header, numbers: Sequence[int], frames: int
) -> Iterator[tuple[int, _Counts | list[_Counts]]]:
    """Blocks of (frames, each signal's counts), with NaN for a lost sample.

    Signals that lie side by side with nothing to mend come as the rows of one array.
    """
    signals = [header.signals[number] for number in numbers]
    width = sum(signal.per_frame for signal in header.signals)
    if width > MAX_FRAME_VALUES:
        raise InputError(f"{header.path.name} states {width} samples a frame; mend the header.")
    step = max(1, BLOCK_VALUES // width)
    streams = {(s.file, s.skew): _tables(header, s, step) for s in signals}
    places = [_width(header.signals[:n], header.signals[n].file) for n in numbers]
    simple = len(streams) == 1 and all(s.per_frame == 1 and not s.skew for s in signals)
    for start in range(0, frames, step):
        tables = {key: next(stream, np.empty((0, width))) for key, stream in streams.items()}
        count = min(step, frames - start, max(len(t) + skew for (_, skew), t in tables.items()))
        if not count:
            return
        table = next(iter(tables.values()))[:count]
        if simple and table.min() != signals[0].invalid:
            every = places == list(range(table.shape[1]))
            yield count, (table if every else table.take(places, axis=1)).T
            continue
        columns = []
        for signal, place in zip(signals, places, strict=True):
            column = tables[signal.file, signal.skew][
                :count, place : place + signal.per_frame
            ].ravel()
            if len(column) and column.min() == signal.invalid:
                column = np.where(column == signal.invalid, np.nan, column)
            if short := count * signal.per_frame - len(column):  # the end of a skewed signal
                column = np.concatenate([column, np.full(short, np.nan)])
            columns.append(column)
        yield count, columns


def _width(signals: Sequence[StoredSignal], file: str) -> int:
    return sum(signal.per_frame for signal in signals if signal.file == file)


def _tables(header: Header, signal: StoredSignal, step: int) -> Iterator[_Counts]:
    """The file that holds `signal` from its skew on, a frame a row and `step` rows at a time."""
    if signal.storage not in _PLAIN:
        return _flac_tables(header, signal, step)
    return (_summed_tables if signal.storage == 8 else _plain_tables)(
        header, signal, step, signal.skew
    )


def _plain_tables(header: Header, signal: StoredSignal, step: int, start: int) -> Iterator[_Counts]:
    width = _width(header.signals, signal.file)
    size, held, unpack = _PLAIN[signal.storage]
    path = header.path.parent / signal.file
    with path.open("rb") as file:
        while True:
            group, skipped = divmod(start * width, held)
            file.seek(min(signal.byte_offset + group * size, path.stat().st_size))
            stored = file.read(-(-(skipped + step * width) // held) * size)
            whole = len(stored) if held > 1 else len(stored) // size * size
            counts = unpack(np.frombuffer(stored, np.uint8, whole))[skipped:]
            if len(counts) < width:
                return
            yield counts[: min(step, len(counts) // width) * width].reshape(-1, width)
            start += step


def _summed_tables(
    header: Header, signal: StoredSignal, step: int, start: int
) -> Iterator[_Counts]:
    """Format 8 holds differences, which add up from the file's first frame whatever the skew."""
    beside = [each for each in header.signals if each.file == signal.file]
    edges = np.cumsum([each.per_frame for each in beside])[:-1]
    levels = np.array([each.first_value for each in beside])
    for first, table in zip(
        range(0, start, step), _plain_tables(header, signal, step, 0), strict=False
    ):
        levels += [part.sum() for part in np.hsplit(table[: start - first], edges)]
    for table in _plain_tables(header, signal, step, start):
        parts = zip(levels, np.hsplit(table, edges), strict=True)
        sums = [level + np.cumsum(part).reshape(part.shape) for level, part in parts]
        levels = np.array([part[-1, -1] for part in sums])
        yield np.hstack(sums)


def _flac_frames(header: Header, signal: StoredSignal) -> int:
    from device.files.formats.sound import describe

    beside = [each.per_frame for each in header.signals if each.file == signal.file]
    try:
        _, width, length, bits = describe(header.path.parent / signal.file)
    except RuntimeError:
        width = bits = 0
    if not bits or beside != [signal.per_frame] * width:
        raise InputError(f"{signal.file} is not the FLAC that its header describes; copy it again.")
    if length is None:
        return header.frames or sum(map(len, _flac_tables(header, signal, 1 << 14)))
    return max(length - signal.byte_offset, 0) // signal.per_frame


def _flac_tables(header: Header, signal: StoredSignal, step: int) -> Iterator[_Counts]:
    from device.files.formats.sound import sound_blocks

    each = signal.per_frame
    start = min(signal.byte_offset + signal.skew * each, 1 << 60)  # here the offset counts samples
    for block in sound_blocks(header.path.parent / signal.file, start, step * each):
        frames = block[: len(block) // each * each].reshape(-1, each, block.shape[1])
        yield frames.transpose(0, 2, 1).reshape(-1, each * block.shape[1])
