"""The header of an EDF, EDF+ or BDF file (Kemp et al. 1992; Kemp and Olivan 2003).

edfio loads a BDF file whole and refuses headers that real recorders write, so the fields are
read here. The tests hold the two equal.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time

from device.channels import is_other, mentions_ecg
from device.errors import InputError
from device.files.content import Content
from device.files.signals import Kind, Signal
from device.files.stamps import dates_in
from device.spans import NO_DATE

MAX_RECORD_BYTES = 128 << 20
_PART_BYTES = 256
# Label, transducer, unit, physical and digital range, filters, samples a record, reserved.
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    """`places` and `timekeeper` are where each signal and the first annotations lie in a record.

    `records` is None if the recorder never wrote the count.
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
    timekeeper: slice | None


def read_header(content: Content) -> Header:
    """Leaves the content at the first data record."""
    try:
        header = _header(content)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError("The EDF header is damaged or cut off; copy the file again.") from None
    if header.record_bytes > MAX_RECORD_BYTES:
        raise InputError(
            f"A data record is over {MAX_RECORD_BYTES >> 20} MB; save the file with shorter ones."
        )
    return header


def _header(content: Content) -> Header:
    fixed = content.read(_PART_BYTES)
    count = int(_text(fixed[252:]))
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
    record_s, records = _number(fixed[244:252]), _number(fixed[236:244])
    if not 1e-9 < record_s < 1e9:
        raise ValueError
    return Header(
        size=len(fixed + described),
        sample_bytes=sample_bytes,
        record_bytes=at,
        record_s=record_s,
        records=int(records) if records > 0 else None,
        discontinuous=fixed[193:197] == b"DF+D",
        start=_start(_text(fixed[88:168]), _text(fixed[168:176]), _text(fixed[176:184])),
        signals=signals,
        places=places,
        timekeeper=annotations[0] if annotations else None,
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
    return Signal(
        name=name,
        unit=unit if scaled else "",
        step=step if scaled else 1.0,
        zero=low - bottom / step if scaled else 0.0,
        kind=Kind.LEAD if mentions_ecg(transducer) and not is_other(name, unit) else Kind.OPEN,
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


def _start(recording: str, date_field: str, time_field: str) -> datetime | None:
    """An anonymised date leaves the time of day, unless that is a placeholder too."""
    try:
        hour, minute, second = map(int, re.findall(r"\d+", time_field))
        clock = time(hour, minute, second)
    except ValueError:
        return None
    stated = recording.split()[1:2] if recording.startswith("Startdate") else []
    days = dates_in(" ".join(stated))
    if not days and stated != ["X"]:
        with suppress(ValueError):
            day, month, year = map(int, re.findall(r"\d+", date_field))
            days = [date(year + (1900 if year >= 85 else 2000), month, day)]
    return datetime.combine([*days, NO_DATE][0], clock) if days or clock != time() else None
