"""EDF, EDF+ and BDF (Kemp et al. 1992; Kemp and Olivan 2003).

A file is a header and then data records, each with the same stretch of time of every signal. In a
discontinuous file, each record's first annotation gives its time. edfio loads a BDF file whole and
refuses headers that real recorders write, so the format is read here. The tests hold the two equal.
"""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from device.channel_names import is_other_signal, mentions_ecg
from device.errors import InputError
from device.files.content import Content, cut_off_notice, open_content, unpack_24
from device.files.ecg_recording import recording_of
from device.files.signal_source import ReadOptions, Selection, Signal, SignalKind, SignalSource
from device.files.time_text import dates_in
from device.signal_format import checked_gap
from device.spans import NO_DATE, Block, Notice, Recording, Span

BLOCK_BYTES = 1 << 19
MAX_RECORD_BYTES = 128 << 20
# The header has a part of this size for the file, and one for each signal.
_PART_BYTES = 256
# The places of the fields that are used in the first part.
_RECORDING, _START_DATE, _START_TIME = slice(88, 168), slice(168, 176), slice(176, 184)
_VARIANT, _RECORDS, _RECORD_S = slice(193, 197), slice(236, 244), slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)
# A signal's label, transducer, unit, physical and digital range, filters, samples a record, spare.
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_ONSET = re.compile(rb"[+-]\d{1,12}(?:\.\d*)?(?=[\x14\x15])")
# Record times are often rounded, so one that is off by less than either of these makes no gap.
_ONSET_TOLERANCE_S, _ONSET_TOLERANCE_SAMPLES = 0.0011, 0.75

_Records = NDArray[np.uint8]


@dataclass(frozen=True)
class _Header:
    """`places` are the bytes of each signal in a record, and `onset_place` those of its time.

    `size` is the header's in bytes. `records` is None if the recorder never wrote the count.
    """

    size: int
    sample_bytes: int
    record_bytes: int
    record_s: float
    records: int | None
    discontinuous: bool
    start: datetime | None
    signals: list[Signal]
    places: list[slice]
    onset_place: slice | None


def open_edf(path: Path, options: ReadOptions) -> Recording:
    """Open an EDF, EDF+ or BDF file, which may be compressed."""
    with open_content(path) as content:
        header = _read_header(content)
        first = content.read(header.record_bytes)
    if header.discontinuous and header.onset_place is None:
        raise InputError("The file is discontinuous but has no record times; export it again.")
    first_s = (_onset_s(first[header.onset_place]) if header.onset_place else None) or 0.0
    try:
        start = header.start and header.start + timedelta(seconds=first_s)
    except OverflowError:
        start = None
    records = header.records if content.compressed else _records_spanned(path, header, first_s)
    read = partial(_spans, path, first_s)
    source = SignalSource(header.signals, 1 / header.record_s, read, records, start, numbered=True)
    recording = recording_of(source, options)
    if not _share_present(header, recording.signal_numbers or (), len(first)):
        raise InputError("The file ends before its first samples; copy it again.")
    return replace(recording, signal_numbers=None)  # only WFDB annotations refer to them


def _records_spanned(path: Path, header: _Header, first_s: float) -> float:
    """The length in records, with the gaps that the last record's time shows."""
    records = (path.stat().st_size - header.size) // header.record_bytes
    if not (header.discontinuous and header.onset_place and records):
        return records
    with path.open("rb") as file:
        file.seek(header.size + (records - 1) * header.record_bytes + header.onset_place.start)
        last_s = _onset_s(file.read(64))
    return max(records, 0 if last_s is None else (last_s - first_s) / header.record_s + 1)


def _spans(path: Path, first_s: float, selection: Selection) -> Iterator[Span]:
    with open_content(path) as content:
        header = _read_header(content)
        size = header.record_bytes
        reader = _RecordReader(header, selection, first_s)
        found = 0.0
        while stored := content.read(max(1, BLOCK_BYTES // size) * size):
            whole, rest = divmod(len(stored), size)
            if whole:
                records = np.frombuffer(stored, np.uint8, whole * size).reshape(whole, size)
                yield from reader.spans(records)
            found += whole
            if rest and found != header.records:
                share = _share_present(header, selection.numbers, rest)
                partial_record = np.frombuffer(stored[-rest:].ljust(size, b"\0"), np.uint8)
                if length := int(share * selection.per_frame):
                    yield from reader.spans(partial_record[None], length)
                found += share
                content.cut_off = True
    yield from _length_notices(header, found, content.cut_off)


def _length_notices(header: _Header, records: float, ends_in_record: bool) -> Iterator[Notice]:
    found_s, stated_s = records * header.record_s, (header.records or 0) * header.record_s
    if found_s < stated_s:
        yield cut_off_notice(found_s, stated_s)
    elif ends_in_record:
        yield Notice("The file is cut off inside a data record, and is graded as far as it goes.")
    elif found_s > stated_s:
        stated = f"{stated_s:.0f} s" if stated_s else "no length"
        yield Notice(f"The header states {stated}; graded all {found_s:.0f} s in the file.")


def _share_present(header: _Header, numbers: Sequence[int], record_bytes: int) -> float:
    """How much of a record's time every selected signal has in its first `record_bytes`."""
    last = header.places[max(numbers)]
    whole_bytes = record_bytes - record_bytes % header.sample_bytes
    return min(max(whole_bytes - last.start, 0) / (last.stop - last.start), 1)


def _onset_s(annotations: bytes) -> float | None:
    onset = _ONSET.match(annotations)
    return float(onset[0]) if onset else None


class _RecordReader:
    """Turns records into blocks, with gaps where a discontinuous file's record times jump."""

    def __init__(self, header: _Header, selection: Selection, first_s: float) -> None:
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
        """Each gap or notice, with the number of the record that it comes before."""
        record_s = self._header.record_s
        rate_hz = self._selection.per_frame / record_s
        tolerance_s = max(_ONSET_TOLERANCE_SAMPLES / rate_hz, _ONSET_TOLERANCE_S)
        times = records[:, self._header.onset_place]
        stored, size = times.tobytes(), times.shape[1]
        for number in range(len(records)):
            onset_s = _onset_s(stored[number * size : (number + 1) * size])
            if onset_s is not None and abs(onset_s - self._due_s) > tolerance_s:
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


def _read_header(content: Content) -> _Header:
    """Read the header, and leave the content at the first data record."""
    try:
        header = _parse_header(content)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError("The EDF header is damaged or cut off; copy the file again.") from None
    if header.record_bytes > MAX_RECORD_BYTES:
        raise InputError(
            f"A data record is over {MAX_RECORD_BYTES >> 20} MB; save the file with shorter ones."
        )
    return header


def _parse_header(content: Content) -> _Header:
    fixed = content.read(_PART_BYTES)
    count = int(_text(fixed[_SIGNAL_COUNT]))
    described = content.read(_PART_BYTES * max(count, 0))
    if len(fixed + described) != _PART_BYTES * (count + 1):
        raise ValueError
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    signals, places, annotations, at = [], [], [], 0
    for number in range(count):
        signal = _signal(described, count, number)
        place = slice(at, at := at + signal.per_frame * sample_bytes)
        if signal.name in _ANNOTATIONS:
            annotations.append(place)
        elif signal.per_frame:
            signals.append(signal)
            places.append(place)
    if not signals:
        raise InputError("The file holds no signals; give the one that holds the ECG.")
    record_s, records = _number(fixed[_RECORD_S]), _number(fixed[_RECORDS])
    if not 1e-9 < record_s < 1e9:
        raise ValueError
    return _Header(
        size=len(fixed + described),
        sample_bytes=sample_bytes,
        record_bytes=at,
        record_s=record_s,
        records=int(records) if records > 0 else None,
        discontinuous=fixed[_VARIANT] == b"DF+D",
        start=_start(fixed),
        signals=signals,
        places=places,
        onset_place=annotations[0] if annotations else None,
    )


def _signal(described: bytes, count: int, number: int) -> Signal:
    fields, at = [], 0
    for size in _FIELD_BYTES:
        fields.append(described[at + number * size :][:size])
        at += count * size
    bottom, top, low, high = map(_number, fields[3:7])
    per_record = int(_number(fields[8]))
    if per_record < 0:
        raise ValueError
    step = (top - bottom) / (high - low) if high != low else math.nan
    scaled = 1e-30 < abs(step) < 1e30
    name, transducer, unit = map(_text, fields[:3])
    is_lead = mentions_ecg(transducer) and not is_other_signal(name, unit)
    return Signal(
        name=name,
        unit=unit if scaled else "",
        step=step if scaled else 1.0,
        zero=low - bottom / step if scaled else 0.0,
        kind=SignalKind.LEAD if is_lead else SignalKind.UNSTATED,
        counts_range=(int(low), int(high)) if low < high else None,
        per_frame=per_record,
    )


def _text(field: bytes) -> str:
    field = field.replace(b"\0", b" ").strip()
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1")


def _number(field: bytes) -> float:
    """NaN for a field that is blank or no number."""
    try:
        number = float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _start(fixed: bytes) -> datetime | None:
    """The start. If the date is anonymised it is on NO_DATE, or None if the time is 00.00.00."""
    recording = _text(fixed[_RECORDING])
    try:
        hour, minute, second = map(int, re.findall(r"\d+", _text(fixed[_START_TIME])))
        clock = time(hour, minute, second)
    except ValueError:
        return None
    stated = recording.split()[1:2] if recording.startswith("Startdate") else []
    days = dates_in(" ".join(stated))
    if not days and stated != ["X"]:
        with suppress(ValueError):
            day, month, year = map(int, re.findall(r"\d+", _text(fixed[_START_DATE])))
            days = [date(year + (1900 if year >= 85 else 2000), month, day)]
    return datetime.combine([*days, NO_DATE][0], clock) if days or clock != time() else None
