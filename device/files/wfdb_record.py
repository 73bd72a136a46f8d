"""A WFDB record, of one segment or many, as a recording."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.files.notices import cut_off
from device.files.options import ReadOptions
from device.files.signals import Selection, select
from device.files.wfdb_header import NULL, Header, StoredSignal, read_header
from device.files.wfdb_samples import read_counts, stored_frames
from device.signal_format import mv_per_unit
from device.spans import MAX_GAP_S, Missing, Notice, Recording, Span


@dataclass(frozen=True)
class _Segment:
    """`numbers` has each selected signal's place in `header`, or None where it is absent."""

    header: Header | None
    numbers: list[int | None]
    frames: int
    stored: int


def open_wfdb(path: Path, options: ReadOptions) -> Recording:
    """`path` is the record's header."""
    record = read_header(path)
    parts = _parts(record)
    headers = [header for header, _ in parts if header]
    layout = headers[0].signals if headers else ()
    by_name = bool(record.segments) and record.segments[0][1] == 0  # a layout segment comes first
    selection = select(layout, record.frame_hz, record.start, options)
    segments = [
        _segment(header, frames, layout, selection.numbers, by_name)
        for header, frames in parts[by_name:]
    ]
    if not any(segment.stored for segment in segments):
        raise InputError("The record holds no samples; copy its signal files again.")
    if max(s.frames - s.stored for s in segments) > MAX_GAP_S * record.frame_hz and record.segments:
        raise InputError(
            f"A gap between segments is over {MAX_GAP_S // 86_400} days; grade each on its own."
        )
    signals = [layout[number] for number in selection.numbers]
    last = segments[-1]
    tail = last.frames - last.stored if last.stored else 0
    frames = sum(segment.frames for segment in segments) - tail

    def spans() -> Iterator[Span]:
        yield from selection.notices
        for segment in segments:
            yield from _blocks(segment, signals, selection)
            lost = segment.frames - segment.stored
            if segment is last and tail:
                yield cut_off(frames / record.frame_hz, (frames + tail) / record.frame_hz)
            elif lost:
                if segment.header:
                    yield Notice(
                        f"Segment {segment.header.path.stem} is cut off; its end is a gap."
                    )
                yield Missing(lost * selection.per_frame)

    files = [path, *record.files(), *(file for header in headers for file in header.files())]
    return Recording(
        str(path),
        selection.format,
        spans,
        frames * selection.per_frame,
        tuple(map(str, files)),
        signal_numbers=tuple(selection.numbers),
    )


def _parts(record: Header) -> list[tuple[Header | None, int | None]]:
    if not record.segments:
        return [(record, record.frames)]
    parts: list[tuple[Header | None, int | None]] = []
    for name, frames in record.segments:
        path = record.path.parent / f"{name}.hea"
        if name != NULL and not path.is_file():
            raise InputError(
                f"The segment {path.name} is missing; put it beside {record.path.name}."
            )
        parts.append((None if name == NULL else read_header(path), frames))
    return parts


def _segment(
    header: Header | None,
    frames: int | None,
    layout: tuple[StoredSignal, ...],
    selected: list[int],
    by_name: bool,
) -> _Segment:
    numbers = [_place(header.signals, layout, n, by_name) if header else None for n in selected]
    present = [number for number in numbers if number is not None]
    if header is None or not present:
        return _Segment(None, numbers, frames or 0, 0)
    stored = stored_frames(header, present)
    frames = stored if frames is None else frames
    return _Segment(header, numbers, frames, min(stored, frames))


def _place(
    signals: tuple[StoredSignal, ...], layout: tuple[StoredSignal, ...], number: int, by_name: bool
) -> int | None:
    if not by_name:
        return number if number < len(signals) else None
    name = layout[number].name
    places = [place for place, signal in enumerate(signals) if signal.name == name]
    namesakes_before = sum(signal.name == name for signal in layout[:number])
    return places[namesakes_before] if namesakes_before < len(places) else None


def _blocks(segment: _Segment, signals: list[StoredSignal], selection: Selection) -> Iterator[Span]:
    if segment.header is None:
        return
    present = [number for number in segment.numbers if number is not None]
    for frames, counts in read_counts(segment.header, present, segment.stored):
        found = dict(zip(present, counts, strict=True))
        columns = [
            np.full(frames * signal.per_frame, np.nan)
            if number is None
            else _rescaled(found[number], segment.header.signals[number], signal)
            for number, signal in zip(segment.numbers, signals, strict=True)
        ]
        yield selection.block(columns, frames)


def _rescaled(counts: NDArray[Any], stored: StoredSignal, wanted: StoredSignal) -> NDArray[Any]:
    """A segment's counts at the gain and baseline of the record as a whole."""
    ratio = 1.0
    if stored.step and wanted.step:
        ratio = stored.step / wanted.step
        ratio *= (mv_per_unit(stored.unit) or 1) / (mv_per_unit(wanted.unit) or 1)
    if ratio == 1 and stored.baseline == wanted.baseline:
        return counts
    return (counts - float(stored.baseline)) * ratio + wanted.baseline
