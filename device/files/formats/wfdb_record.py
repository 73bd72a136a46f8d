"""A WFDB record, of one segment or many, with its samples as PhysioNet's signal(5) lays them out.

The module has three parts. The first joins the segments, on the scale of the whole record. The
second takes a segment's signals from its files, and the third unpacks each storage format, even the
rare ones: the wfdb package fails on format 8 with a skew, and is reliable only on whole records.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled
from device.errors import InputError
from device.files.content import BLOCK_VALUES, cut_off_notice, unpack_24
from device.files.ecg_recording import recording_of
from device.files.formats.wfdb_header import (
    DIFFERENCES,
    NULL_NAME,
    WfdbHeader,
    WfdbSignal,
    counts_range,
    read_wfdb_header,
)
from device.files.signal_source import ReadOptions, Selection, SignalSource
from device.spans import MAX_GAP_S, Block, Missing, Notice, Recording, Span

MAX_FRAME_VALUES = 1 << 20
# A segment is saturated where so many samples in a row are at an end of its range.
_SATURATED_SAMPLES = 3

_Counts = NDArray[Any]


@dataclass(frozen=True)
class _Segment:
    """For each signal of the record, `places` has its number in this segment's header, or None."""

    header: WfdbHeader
    places: list[int | None]
    frames: int | None

    def present(self, numbers: Sequence[int]) -> list[int]:
        return [place for number in numbers if (place := self.places[number]) is not None]

    def lengths(self, numbers: Sequence[int]) -> tuple[int, int]:
        """The frames that the segment lasts, and those that it holds of these signals."""
        stored = _stored_frames(self.header, found) if (found := self.present(numbers)) else 0
        frames = stored if self.frames is None else self.frames
        return frames, min(stored, frames)


def open_wfdb(path: Path, options: ReadOptions) -> Recording:
    """Open a record by the path of its header."""
    record = read_wfdb_header(path)
    parts = _segment_headers(record)
    layout = next((header.signals for header, _ in parts if header.signals), ())
    by_name = bool(record.segments) and record.segments[0][1] == 0  # a layout segment comes first
    segments = [
        _Segment(
            header,
            [_number_in_segment(header, layout, n, by_name) for n in range(len(layout))],
            frames,
        )
        for header, frames in parts[by_name:]
    ]
    signals = [replace(s, counts_range=_widest_range(n, s, segments)) for n, s in enumerate(layout)]

    def read(selection: Selection) -> Iterator[Span]:
        done = 0
        for segment in segments:
            frames, stored = segment.lengths(selection.numbers)
            found = 0
            for block in _segment_blocks(segment, stored, signals, selection):
                found += len(block.samples) // selection.per_frame
                yield block
            done += frames
            if found and found < frames and segment is segments[-1]:
                found_s = (done - frames + found) / record.frame_hz
                yield cut_off_notice(found_s, done / record.frame_hz)
            elif found < frames:
                if segment.present(selection.numbers):
                    yield Notice(
                        f"Segment {segment.header.path.stem} is cut off; its end is a gap."
                    )
                yield Missing((frames - found) * selection.per_frame)

    frames = sum(segment.frames or 0 for segment in segments) or None
    source = SignalSource(signals, record.frame_hz, read, frames, record.start, numbered=True)
    recording = recording_of(source, options)
    numbers = recording.signal_numbers or ()
    lengths = [segment.lengths(numbers) for segment in segments]
    if not any(stored for _, stored in lengths):
        raise InputError("The record holds no samples; copy its signal files again.")
    if lengths[-1][1]:  # what is cut off the end is no gap
        lengths[-1] = (lengths[-1][1],) * 2
    if max(frames - stored for frames, stored in lengths) > MAX_GAP_S * record.frame_hz:
        raise InputError(
            f"A gap between segments is over {MAX_GAP_S // 86_400} days; grade each on its own."
        )
    samples = sum(frames for frames, _ in lengths) * source.select(numbers).per_frame
    files = [path, *record.files(), *(file for header, _ in parts for file in header.files())]
    return replace(recording, samples=samples, files=tuple(map(str, files)))


def _segment_headers(record: WfdbHeader) -> list[tuple[WfdbHeader, int | None]]:
    """Each segment's header and length. A record without segments counts as one segment."""
    if not record.segments:
        return [(record, record.frames)]
    headers = {NULL_NAME: replace(record, segments=())}
    for name in dict.fromkeys(name for name, _ in record.segments if name != NULL_NAME):
        path = record.path.parent / f"{name}.hea"
        if not path.is_file():
            raise InputError(
                f"The segment {path.name} is missing; put it beside {record.path.name}."
            )
        headers[name] = read_wfdb_header(path)
    return [(headers[name], frames) for name, frames in record.segments]


def _number_in_segment(
    header: WfdbHeader, layout: Sequence[WfdbSignal], number: int, by_name: bool
) -> int | None:
    """Where the record's signal `number` is in a segment: at the same number, or by its name."""
    places = list(range(len(header.signals)))
    if by_name:
        name = layout[number].name
        places = [place for place in places if header.signals[place].name == name]
        number = sum(signal.name == name for signal in layout[:number])
    if number >= len(places):
        return None
    signal = header.signals[places[number]]
    return places[number] if signal.file != NULL_NAME and signal.storage else None


def _widest_range(
    number: int, signal: WfdbSignal, segments: Sequence[_Segment]
) -> tuple[float, float] | None:
    """The widest range of any segment, in the counts of the record as a whole."""
    held = [(s.header, place) for s in segments for place in s.present([number])]
    stored = {header.signals[place] for header, place in held}
    ends = [end for s in stored for end in _rescaled(np.array(s.counts_range or ()), s, signal)]
    if len(held) == 1 and ends and not signal.bits and _exceeds(*held[0], min(ends), max(ends)):
        return counts_range(signal.storage, 32, 0)
    return (min(ends).item(), max(ends).item()) if ends else None


def _exceeds(header: WfdbHeader, number: int, low: float, high: float) -> bool:
    """Whether a signal's first block goes beyond a range.

    A header without a resolution means 12 bits, but many such records use more.
    """
    if not (header.path.parent / header.signals[number].file).is_file():
        return False
    first = islice(_read_counts(header, [number], _stored_frames(header, [number])), 1)
    return any(np.fmin.reduce(c) < low or np.fmax.reduce(c) > high for _, (c,) in first)


def _segment_blocks(
    segment: _Segment, frames: int, signals: Sequence[WfdbSignal], selection: Selection
) -> Iterator[Block]:
    """The blocks of a segment's first `frames`. A signal that it lacks is NaN."""
    present = segment.present(selection.numbers)
    if not present:
        return
    for count, counts in _read_counts(segment.header, present, frames):
        found = dict(zip(present, counts, strict=True))
        columns = [
            np.full(count * signals[number].per_frame, np.nan)
            if (place := segment.places[number]) is None
            else _on_record_scale(found[place], segment.header.signals[place], signals[number])
            for number in selection.numbers
        ]
        untouched = all(any(column is read for read in found.values()) for column in columns)
        if isinstance(counts, np.ndarray) and selection.per_frame == 1 and untouched:
            yield Block(counts.T)  # which saves a copy
        else:
            yield selection.block(columns, count)


def _on_record_scale(counts: _Counts, stored: WfdbSignal, wanted: WfdbSignal) -> _Counts:
    """A segment's counts on the record's scale, its saturation moved to the record's limits."""
    if stored == wanted:
        return counts
    scaled = _rescaled(counts, stored, wanted)
    if not (stored.bits and stored.counts_range and wanted.counts_range):
        return scaled
    own = _rescaled(np.array(stored.counts_range), stored, wanted)
    for end, rail in zip(sorted(own), wanted.counts_range, strict=True):
        if end != rail and (at := scaled == end).any():
            window = np.ones(_SATURATED_SAMPLES)
            stuck = np.convolve(at, window, "full")[1:-1] == len(window)
            scaled = np.where(np.convolve(stuck, window, "full")[1:-1] > 0, rail, scaled)
    return scaled


def _rescaled(counts: _Counts, stored: WfdbSignal, wanted: WfdbSignal) -> _Counts:
    """A segment's counts at the gain and baseline of the record as a whole."""
    ratio = stored.step / wanted.step
    if stored.mv_per_count and wanted.mv_per_count:
        ratio = np.copysign(stored.mv_per_count / wanted.mv_per_count, ratio)
    if ratio == 1 and stored.zero == wanted.zero:
        return counts
    return (counts - float(stored.zero)) * ratio + wanted.zero


def _stored_frames(header: WfdbHeader, numbers: Sequence[int]) -> int:
    """How many frames of these signals their files hold, up to the number in the header."""
    found = []
    for signal in (header.signals[number] for number in numbers):
        path = header.path.parent / signal.file
        if not path.is_file():
            raise InputError(
                f"The signal file {signal.file} is missing; put it beside {header.path.name}."
            )
        if signal.storage in _PACKINGS:
            size, count, _ = _PACKINGS[signal.storage]
            stored = max(0, path.stat().st_size - signal.byte_offset)
            found.append(stored * count // size // _frame_width(header.signals, signal.file))
        else:
            found.append(_flac_frames(header, signal))
    return min(*found, header.frames or max(found))


def _read_counts(
    header: WfdbHeader, numbers: Sequence[int], frames: int
) -> Iterator[tuple[int, _Counts | list[_Counts]]]:
    """Blocks of (frames, each signal's counts), with NaN for a lost sample.

    Signals from one file, with no skew and no lost sample, come as the rows of one array.
    """
    signals = [header.signals[number] for number in numbers]
    width = sum(signal.per_frame for signal in header.signals)
    if width > MAX_FRAME_VALUES:
        raise InputError(f"{header.path.name} states {width} samples a frame; mend the header.")
    rows = max(1, BLOCK_VALUES // width)  # frames in a block
    streams = {(s.file, s.skew): _frame_blocks(header, s, rows) for s in signals}
    places = [_frame_width(header.signals[:n], header.signals[n].file) for n in numbers]
    is_plain = len(streams) == 1 and all(s.per_frame == 1 and not s.skew for s in signals)
    for start in range(0, frames, rows):
        tables = {key: next(stream, np.empty((0, width))) for key, stream in streams.items()}
        count = min(rows, frames - start, max(len(t) + skew for (_, skew), t in tables.items()))
        if not count:
            return
        table = next(iter(tables.values()))[:count]
        if is_plain and table.min() != signals[0].invalid:
            every = places == list(range(table.shape[1]))
            yield count, (table if every else table.take(places, axis=1)).T
            continue
        columns = []
        for signal, place in zip(signals, places, strict=True):
            table = tables[signal.file, signal.skew]
            column = table[:count, place : place + signal.per_frame].ravel()
            if len(column) and column.min() == signal.invalid:
                column = np.where(column == signal.invalid, np.nan, column)
            if short := count * signal.per_frame - len(column):  # the end of a skewed signal
                column = np.concatenate([column, np.full(short, np.nan)])
            columns.append(column)
        yield count, columns


def _frame_width(signals: Sequence[WfdbSignal], file: str) -> int:
    """How many samples of these signals are in one frame of `file`."""
    return sum(signal.per_frame for signal in signals if signal.file == file)


def _frame_blocks(header: WfdbHeader, signal: WfdbSignal, rows: int) -> Iterator[_Counts]:
    """The file that holds `signal` from its skew on, in blocks of `rows` rows, each a frame."""
    if signal.storage not in _PACKINGS:
        return _flac_blocks(header, signal, rows)
    read = _difference_blocks if signal.storage == DIFFERENCES else _unpacked_blocks
    return read(header, signal, rows, signal.skew)


def _unpacked_blocks(
    header: WfdbHeader, signal: WfdbSignal, rows: int, start: int
) -> Iterator[_Counts]:
    width = _frame_width(header.signals, signal.file)
    size, held, unpack = _PACKINGS[signal.storage]
    path = header.path.parent / signal.file
    with path.open("rb") as file:
        while True:
            group, skipped = divmod(start * width, held)
            file.seek(min(signal.byte_offset + group * size, path.stat().st_size))
            stored = file.read(-(-(skipped + rows * width) // held) * size)
            whole = len(stored) if held > 1 else len(stored) // size * size
            counts = unpack(np.frombuffer(stored, np.uint8, whole))[skipped:]
            if len(counts) < width:
                return
            yield counts[: min(rows, len(counts) // width) * width].reshape(-1, width)
            start += rows


def _difference_blocks(
    header: WfdbHeader, signal: WfdbSignal, rows: int, start: int
) -> Iterator[_Counts]:
    """Format 8 holds differences, which add up from the file's first frame whatever the skew."""
    in_file = [each for each in header.signals if each.file == signal.file]
    edges = np.cumsum([each.per_frame for each in in_file])[:-1]
    levels = np.array([each.first_value for each in in_file])
    skipped = _unpacked_blocks(header, signal, rows, 0)
    for first, table in zip(range(0, start, rows), skipped, strict=False):
        levels += [part.sum() for part in np.hsplit(table[: start - first], edges)]
    for table in _unpacked_blocks(header, signal, rows, start):
        parts = zip(levels, np.hsplit(table, edges), strict=True)
        sums = [level + np.cumsum(part).reshape(part.shape) for level, part in parts]
        levels = np.array([part[-1, -1] for part in sums])
        yield np.hstack(sums)


def _flac_frames(header: WfdbHeader, signal: WfdbSignal) -> int:
    from device.files.formats.sound import describe_sound

    in_file = [each.per_frame for each in header.signals if each.file == signal.file]
    try:
        _, width, length, bits = describe_sound(header.path.parent / signal.file)
    except RuntimeError:
        width = bits = 0
    if not bits or in_file != [signal.per_frame] * width:
        raise InputError(f"{signal.file} is not the FLAC that its header describes; copy it again.")
    if length is None:
        return header.frames or sum(map(len, _flac_blocks(header, signal, 1 << 14)))
    return max(length - signal.byte_offset, 0) // signal.per_frame


def _flac_blocks(header: WfdbHeader, signal: WfdbSignal, rows: int) -> Iterator[_Counts]:
    from device.files.formats.sound import sound_blocks

    each = signal.per_frame
    start = min(signal.byte_offset + signal.skew * each, 1 << 60)  # here the offset counts samples
    for block in sound_blocks(header.path.parent / signal.file, start, rows * each):
        frames = block[: len(block) // each * each].reshape(-1, each, block.shape[1])
        yield frames.transpose(0, 2, 1).reshape(-1, each * block.shape[1])


def _unpack_212(stored: NDArray[np.uint8]) -> _Counts:
    """WFDB format 212: two signed 12-bit integers in three bytes, high nibbles in the middle."""
    whole = stored if len(stored) % 3 == 0 else np.frombuffer(stored.tobytes() + bytes(2), np.uint8)
    pairs = np.empty(len(whole) // 3, "<u4")
    _spread_212(whole, pairs)
    return pairs.view("<i2")[: 2 * len(stored) // 3]


@compiled
def _spread_212(stored: NDArray[np.uint8], pairs: NDArray[np.uint32]) -> None:
    """Most public records are in this format, and NumPy takes three times as long over it."""
    for pair in range(len(pairs)):
        at, one = np.uint64(3 * pair), np.uint64(1)  # unsigned, so that the loop is vectorised
        first, middle = np.uint32(stored[at]), np.uint32(stored[at + one])
        second = np.uint32(stored[at + one + one])
        signs = (middle & 0x08) * 0x1E00 | (middle & 0x80) * 0x1E0_0000
        pairs[pair] = first | (middle & 0x0F) << 8 | second << 16 | (middle >> 4) << 24 | signs


def _unpack_310(stored: NDArray[np.uint8]) -> _Counts:
    """WFDB format 310: three 10-bit integers, the third in the top five bits of two halves."""
    words = _words(stored)
    third = words >> 11 & 0x1F | words >> 22 & 0x3E0
    return _ten_bits(words >> 1, words >> 17, third)[: len(stored) // 4 * 3 + len(stored) % 4 // 2]


def _unpack_311(stored: NDArray[np.uint8]) -> _Counts:
    """WFDB format 311: three 10-bit integers side by side in 32 bits."""
    words = _words(stored)
    return _ten_bits(words, words >> 10, words >> 20)[: 3 * len(stored) // 4]


def _words(stored: NDArray[np.uint8]) -> _Counts:
    return np.frombuffer(stored.tobytes() + bytes(-len(stored) % 4), "<u4")


def _ten_bits(*fields: _Counts) -> _Counts:
    return np.stack(fields, axis=1).ravel().astype(np.int16) << 6 >> 6


# Each format but FLAC: the fewest bytes that hold whole samples, how many, and how to unpack them.
_PACKINGS: dict[int, tuple[int, int, Callable[[NDArray[np.uint8]], _Counts]]] = {
    8: (1, 1, lambda stored: stored.view(np.int8)),
    16: (2, 1, lambda stored: stored.view("<i2")),
    24: (3, 1, unpack_24),
    32: (4, 1, lambda stored: stored.view("<i4")),
    61: (2, 1, lambda stored: stored.view(">i2").astype(np.int16)),
    80: (1, 1, lambda stored: stored.astype(np.int16) - 128),
    160: (2, 1, lambda stored: (stored.view("<u2") ^ 0x8000).view(np.int16)),
    212: (3, 2, _unpack_212),
    310: (4, 3, _unpack_310),
    311: (4, 3, _unpack_311),
}
