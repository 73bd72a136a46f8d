"""A WFDB record, of one segment or many, as a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.files.formats.wfdb_header import NULL, Header, StoredSignal, counts_range, read_header
from device.files.formats.wfdb_samples import read_counts, stored_frames
from device.files.notices import cut_off
from device.files.options import ReadOptions
from device.files.signals import Selection, Source
from device.files.source import recording_of
from device.spans import MAX_GAP_S, Block, Missing, Notice, Recording, Span


@dataclass(frozen=True)
class _Segment:
    """`places` has each of the record's signals' number in `header`, or None where it is absent."""

    header: Header
    places: list[int | None]
    frames: int | None

    def present(self, numbers: Sequence[int]) -> list[int]:
        return [place for number in numbers if (place := self.places[number]) is not None]

    def lengths(self, numbers: Sequence[int]) -> tuple[int, int]:
        """The frames that the segment lasts, and those that it holds of these signals."""
        stored = stored_frames(self.header, found) if (found := self.present(numbers)) else 0
        frames = stored if self.frames is None else self.frames
        return frames, min(stored, frames)


def open_wfdb(path: Path, options: ReadOptions) -> Recording:
    """`path` is the record's header."""
    record = read_header(path)
    parts = _parts(record)
    layout = next((header.signals for header, _ in parts if header.signals), ())
    by_name = bool(record.segments) and record.segments[0][1] == 0  # a layout segment comes first
    segments = [
        _Segment(header, [_place(header, layout, n, by_name) for n in range(len(layout))], frames)
        for header, frames in parts[by_name:]
    ]
    signals = [replace(s, counts_range=_rails(n, s, segments)) for n, s in enumerate(layout)]

    def read(selection: Selection) -> Iterator[Span]:
        done = 0
        for segment in segments:
            frames, stored = segment.lengths(selection.numbers)
            found = 0
            for count, block in _blocks(segment, stored, signals, selection):
                found += count
                yield block
            done += frames
            if found and found < frames and segment is segments[-1]:
                yield cut_off((done - frames + found) / record.frame_hz, done / record.frame_hz)
            elif found < frames:
                if segment.present(selection.numbers):
                    yield Notice(
                        f"Segment {segment.header.path.stem} is cut off; its end is a gap."
                    )
                yield Missing((frames - found) * selection.per_frame)

    frames = sum(segment.frames or 0 for segment in segments) or None
    source = Source(signals, record.frame_hz, read, frames, record.start, numbered=True)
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


def _parts(record: Header) -> list[tuple[Header, int | None]]:
    if not record.segments:
        return [(record, record.frames)]
    headers = {NULL: replace(record, segments=())}
    for name in dict.fromkeys(name for name, _ in record.segments if name != NULL):
        path = record.path.parent / f"{name}.hea"
        if not path.is_file():
            raise InputError(
                f"The segment {path.name} is missing; put it beside {record.path.name}."
            )
        headers[name] = read_header(path)
    return [(headers[name], frames) for name, frames in record.segments]


def _place(
    header: Header, layout: Sequence[StoredSignal], number: int, by_name: bool
) -> int | None:
    places = list(range(len(header.signals)))
    if by_name:
        name = layout[number].name
        places = [place for place in places if header.signals[place].name == name]
        number = sum(signal.name == name for signal in layout[:number])
    if number >= len(places):
        return None
    signal = header.signals[places[number]]
    return places[number] if signal.file != NULL and signal.storage else None


def _rails(
    number: int, signal: StoredSignal, segments: Sequence[_Segment]
) -> tuple[float, float] | None:
    """The widest range of any segment, in the counts of the record as a whole."""
    held = [(s.header, place) for s in segments for place in s.present([number])]
    stored = {header.signals[place] for header, place in held}
    ends = [end for s in stored for end in _rescaled(np.array(s.counts_range or ()), s, signal)]
    if len(held) == 1 and ends and not signal.bits and _exceeds(*held[0], min(ends), max(ends)):
        return counts_range(signal.storage, 32, 0)
    return (min(ends).item(), max(ends).item()) if ends else None


def _exceeds(header: Header, number: int, low: float, high: float) -> bool:
    """Many who leave the resolution out use more than the 12 bits that this stands for."""
    if not (header.path.parent / header.signals[number].file).is_file():
        return False
    first = islice(read_counts(header, [number], stored_frames(header, [number])), 1)
    return any(np.fmin.reduce(c) < low or np.fmax.reduce(c) > high for _, (c,) in first)


def _blocks(
    segment: _Segment, frames: int, signals: Sequence[StoredSignal], selection: Selection
) -> Iterator[tuple[int, Block]]:
    present = segment.present(selection.numbers)
    if not present:
        return
    for count, counts in read_counts(segment.header, present, frames):
        found = dict(zip(present, counts, strict=True))
        columns = [
            np.full(count * signals[number].per_frame, np.nan)
            if (place := segment.places[number]) is None
            else _as_in_record(found[place], segment.header.signals[place], signals[number])
            for number in selection.numbers
        ]
        untouched = selection.per_frame == 1 and all(
            any(c is f for f in found.values()) for c in columns
        )
        if isinstance(counts, np.ndarray) and untouched:
            yield count, Block(counts.T)
        else:
            yield count, selection.block(columns, count)


def _as_in_record(counts: NDArray[Any], stored: StoredSignal, wanted: StoredSignal) -> NDArray[Any]:
    """Where a segment sticks to a rail of its own, it is put on the record's."""
    if stored == wanted:
        return counts
    scaled = _rescaled(counts, stored, wanted)
    if not (stored.bits and stored.counts_range and wanted.counts_range):
        return scaled
    own = _rescaled(np.array(stored.counts_range), stored, wanted)
    for end, rail in zip(sorted(own), wanted.counts_range, strict=True):
        if end != rail and (at := scaled == end).any():
            stuck = np.convolve(at, np.ones(3), "full")[1:-1] == 3
            scaled = np.where(np.convolve(stuck, np.ones(3), "full")[1:-1] > 0, rail, scaled)
    return scaled


def _rescaled(counts: NDArray[Any], stored: StoredSignal, wanted: StoredSignal) -> NDArray[Any]:
    """A segment's counts at the gain and baseline of the record as a whole."""
    ratio = stored.step / wanted.step
    if stored.mv_per_count and wanted.mv_per_count:
        ratio = np.copysign(stored.mv_per_count / wanted.mv_per_count, ratio)
    if ratio == 1 and stored.zero == wanted.zero:
        return counts
    return (counts - float(stored.zero)) * ratio + wanted.zero
