"""An EDF, EDF+ or BDF file as a recording."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.files.content import open_content
from device.files.formats.edf_header import Header, read_header
from device.files.formats.packing import unpack_24
from device.files.notices import cut_off
from device.files.options import ReadOptions
from device.files.signals import Selection, Source
from device.files.source import recording_of
from device.signal_format import checked_gap
from device.spans import Block, Notice, Recording, Span

BLOCK_BYTES = 1 << 19
_ONSET = re.compile(rb"[+-]\d{1,12}(?:\.\d*)?(?=[\x14\x15])")

_Records = NDArray[np.uint8]


def open_edf(path: Path, options: ReadOptions) -> Recording:
    """The file may be compressed."""
    with open_content(path) as content:
        header = read_header(content)
        first = content.read(header.record_bytes)
    if header.discontinuous and header.timekeeper is None:
        raise InputError("The file is discontinuous but has no record times; export it again.")
    first_s = (_onset_s(first[header.timekeeper]) if header.timekeeper else None) or 0.0
    try:
        start = header.start and header.start + timedelta(seconds=first_s)
    except OverflowError:
        start = None
    records = header.records if content.compressed else _records_spanned(path, header, first_s)
    read = partial(_spans, path, first_s)
    source = Source(header.signals, 1 / header.record_s, read, records, start, numbered=True)
    recording = recording_of(source, options)
    if not _share_present(header, recording.signal_numbers or (), len(first)):
        raise InputError("The file ends before its first samples; copy it again.")
    return replace(recording, signal_numbers=None)


def _records_spanned(path: Path, header: Header, first_s: float) -> float:
    """The length in records, with the gaps that the last record's time shows."""
    records = (path.stat().st_size - header.size) // header.record_bytes
    if not (header.discontinuous and header.timekeeper and records):
        return records
    with path.open("rb") as file:
        file.seek(header.size + (records - 1) * header.record_bytes + header.timekeeper.start)
        last_s = _onset_s(file.read(64))
    return max(records, 0 if last_s is None else (last_s - first_s) / header.record_s + 1)


def _spans(path: Path, first_s: float, selection: Selection) -> Iterator[Span]:
    with open_content(path) as content:
        header = read_header(content)
        size = header.record_bytes
        timeline = _Timeline(header, selection, first_s)
        found = 0.0
        while stored := content.read(max(1, BLOCK_BYTES // size) * size):
            whole, rest = divmod(len(stored), size)
            if whole:
                records = np.frombuffer(stored, np.uint8, whole * size).reshape(whole, size)
                yield from timeline.spans(records)
            found += whole
            if rest and found != header.records:
                share = _share_present(header, selection.numbers, rest)
                torn = np.frombuffer(stored[-rest:].ljust(size, b"\0"), np.uint8)
                if length := int(share * selection.per_frame):
                    yield from timeline.spans(torn[None], length)
                found += share
                content.cut_off = True
    yield from _remarks(header, found, content.cut_off)


def _remarks(header: Header, records: float, torn: bool) -> Iterator[Notice]:
    found_s, stated_s = records * header.record_s, (header.records or 0) * header.record_s
    if found_s < stated_s:
        yield cut_off(found_s, stated_s)
    elif torn:
        yield Notice("The file is cut off inside a data record, and is graded as far as it goes.")
    elif found_s > stated_s:
        stated = f"{stated_s:.0f} s" if stated_s else "no length"
        yield Notice(f"The header states {stated}; graded all {found_s:.0f} s in the file.")


def _share_present(header: Header, numbers: Sequence[int], record_bytes: int) -> float:
    """How much of a record's time every selected signal has in its first `record_bytes`."""
    last = header.places[max(numbers)]
    whole_bytes = record_bytes - record_bytes % header.sample_bytes
    return min(max(whole_bytes - last.start, 0) / (last.stop - last.start), 1)


def _onset_s(annotations: bytes) -> float | None:
    onset = _ONSET.match(annotations)
    return float(onset[0]) if onset else None


class _Timeline:
    """Turns records into blocks, with gaps where a discontinuous file's record times jump."""

    def __init__(self, header: Header, selection: Selection, first_s: float) -> None:
        self._header = header
        self._selection = selection
        self._due_s = first_s
        self._overlapped = False

    def spans(self, records: _Records, length: int | None = None) -> Iterator[Span]:
        breaks = dict(self._breaks(records)) if self._header.discontinuous else {}
        for first, end in pairwise(sorted({0, *breaks, len(records)})):
            if first in breaks:
                yield breaks[first]
            yield Block(self._block(records[first:end]).samples[:length])

    def _breaks(self, records: _Records) -> Iterator[tuple[int, Span]]:
        record_s = self._header.record_s
        rate_hz = self._selection.per_frame / record_s
        times = records[:, self._header.timekeeper]
        stored, size = times.tobytes(), times.shape[1]
        for number in range(len(records)):
            onset_s = _onset_s(stored[number * size : (number + 1) * size])
            # Times rounded to a millisecond or so must not make gaps of a sample.
            if onset_s is not None and abs(onset_s - self._due_s) > max(0.75 / rate_hz, 0.0011):
                if onset_s > self._due_s:
                    yield number, checked_gap(round((onset_s - self._due_s) * rate_hz), rate_hz)
                elif not self._overlapped:
                    self._overlapped = True
                    yield number, Notice("Data records overlap in time; graded them in file order.")
                self._due_s = onset_s
            self._due_s += record_s

    def _block(self, records: _Records) -> Block:
        stored = [records[:, self._header.places[n]] for n in self._selection.numbers]
        wide = self._header.sample_bytes == 3
        if not wide and all(part.shape[1] == 2 * self._selection.per_frame for part in stored):
            counts = np.stack([part.view("<i2") for part in stored], axis=-1)
            return Block(counts.reshape(-1, len(stored)))
        columns = [unpack_24(p.ravel()) if wide else p.ravel().view("<i2") for p in stored]
        return self._selection.block(columns, len(records))
