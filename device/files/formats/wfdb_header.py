"""A WFDB header (.hea), as PhysioNet's header(5) defines it.

The wfdb package would do this, but importing it (and pandas with it) takes longer than grading
an hour of ECG. The tests hold the two equal. This is apart from `wfdb_record` because searching a
folder needs only the headers.
"""

import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path

from device.errors import InputError
from device.files.content import signed_range
from device.files.signal_source import Signal
from device.files.text.decoding import HEAD_BYTES, find_encoding
from device.spans import NO_DATE

MAX_HEADER_BYTES = 16 << 20
DEFAULT_RATE_HZ = 250.0
DEFAULT_GAIN = 200.0
NULL_NAME = "~"  # of a file or a segment that does not exist
DIFFERENCES = 8  # the storage format of first differences
_UNBOUNDED = (0, DIFFERENCES)  # these set no limit to a count; 0 stores nothing
# The bits of a sample in each storage format. Those from 508 are FLAC.
STORAGE_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
STORAGE_BITS |= {508: 8, 516: 16, 524: 24}

_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True, kw_only=True)
class WfdbSignal(Signal):
    """A signal line. `storage` is its format's number, and `skew` is in frames.

    `bits` is 0 where the resolution is left out.
    """

    file: str
    storage: int
    skew: int
    byte_offset: int
    bits: int
    first_value: int

    @property
    def invalid(self) -> int | None:
        """The count that stands for a lost sample."""
        return None if self.storage in _UNBOUNDED else -(1 << STORAGE_BITS[self.storage] - 1)


@dataclass(frozen=True)
class WfdbHeader:
    """A record has either signals, or segments: (record name, frames)."""

    path: Path
    frame_hz: float
    frames: int | None
    start: datetime | None
    signals: tuple[WfdbSignal, ...]
    segments: tuple[tuple[str, int], ...]

    def files(self) -> list[Path]:
        """The signal files, or the segments' headers."""
        names = [signal.file for signal in self.signals if signal.file != NULL_NAME]
        names += [f"{name}.hea" for name, _ in self.segments if name != NULL_NAME]
        return [self.path.parent / name for name in dict.fromkeys(names)]


def read_wfdb_header(path: Path) -> WfdbHeader:
    """The header of a record or of one of its segments."""
    with path.open("rb") as file:
        content = file.read(MAX_HEADER_BYTES)
    text = content.decode(find_encoding(content[:HEAD_BYTES]) or "latin-1", "replace")
    text = text.removeprefix("\ufeff")
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    try:
        if "\0" in text.rstrip("\0"):
            raise ValueError
        return _parse_header(path, lines)
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            f"The WFDB header {path.name} is damaged or incomplete; copy the record again."
        ) from None


def _parse_header(path: Path, lines: list[str]) -> WfdbHeader:
    name, signal_count, *rest = lines[0].split()
    segmented = "/" in name
    count = int(name.partition("/")[2] if segmented else signal_count)
    body = lines[1 : 1 + count]
    frame_hz = float(rest[0].partition("/")[0]) if rest else DEFAULT_RATE_HZ
    frames = int(rest[1]) if len(rest) > 1 else 0
    segments = tuple((line.split()[0], int(line.split()[1])) for line in body if segmented)
    lengths = [frames, *(length for _, length in segments)]
    if len(body) != count or not 0 < frame_hz < math.inf or min(lengths) < 0:
        raise ValueError
    signals = () if segmented else tuple(_signal(line, path.parent) for line in body)
    return WfdbHeader(path, frame_hz, frames or None, _start(rest[2:4]), signals, segments)


def _start(fields: list[str]) -> datetime | None:
    """From the time and date fields. Midnight with no date is what writers put for no start."""
    clock = re.fullmatch(r"(?:(\d\d?):)?(\d\d?):(\d\d?(?:\.\d*)?)", fields[0]) if fields else None
    if not clock:
        return None
    hours, minutes, seconds = (float(part or 0) for part in clock.groups())
    since = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    with suppress(ValueError, IndexError):
        return datetime.strptime(fields[1], "%d/%m/%Y") + since
    return datetime.combine(NO_DATE, time()) + since if since else None


def _signal(line: str, folder: Path) -> WfdbSignal:
    fields = line.split(maxsplit=8)
    fields += [""] * (9 - len(fields))
    stored, scaled = _STORAGE.fullmatch(fields[1]), _GAIN.fullmatch(fields[2] or "0")
    if not stored or not scaled:
        raise ValueError
    storage, per_frame, skew, byte_offset = (int(part or 0) for part in stored.groups())
    if storage and storage not in STORAGE_BITS:
        raise InputError(f"WFDB has no signal format {storage}; save the record in format 16.")
    gain, bits, zero = float(scaled[1]), int(fields[3] or 0), int(fields[4] or 0)
    baseline, first_value = int(scaled[2] or zero), int(fields[5] or zero)
    sane_gain = not gain or 1e-30 < abs(gain) < 1e30
    if not sane_gain or not 0 <= bits <= 64 or max(map(abs, (zero, baseline, first_value))) >> 48:
        raise ValueError
    return WfdbSignal(
        name=fields[8],
        unit=scaled[3] or "mV",
        step=1 / (gain or DEFAULT_GAIN),
        counts_range=counts_range(storage, bits or (10 if storage == DIFFERENCES else 12), zero),
        per_frame=per_frame or 1,
        file=_file_in(folder, fields[0]),
        storage=storage,
        skew=skew,
        byte_offset=byte_offset,
        zero=baseline,
        bits=bits,
        first_value=first_value,
    )


def _file_in(folder: Path, name: str) -> str:
    """Some writers leave their own folder in the name of a file that lies beside the header."""
    bare = re.split(r"[/\\]", name)[-1]
    return name if bare == name or os.path.isfile(folder / name) else bare  # noqa: PTH113


def counts_range(storage: int, bits: int, zero: int) -> tuple[int, int] | None:
    """The converter's range, as far as the storage format can hold it."""
    widest = 32 if storage in _UNBOUNDED else STORAGE_BITS[storage]
    (low, high), most = signed_range(bits, zero), signed_range(widest)[1]
    low, high = max(low, -most), min(high, most)  # the lowest count marks a lost sample
    return (low, high) if low < high else None
