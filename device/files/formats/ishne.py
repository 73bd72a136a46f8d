"""ISHNE, the Holter makers' common export (Badilini 1998). No library on PyPI is kept up for it."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from device.errors import InputError
from device.files.content import BLOCK_VALUES, cut_off_notice
from device.files.ecg_recording import recording_of
from device.files.signal_source import ReadOptions, Selection, Signal, SignalKind, SignalSource
from device.signal_format import TWELVE_LEADS
from device.spans import NO_DATE, Block, Recording, Span

_HEADER_BYTES = 522
# Each field's type and offset in the header.
_FIELDS = {
    "samples": ("<i4", 14),
    "offset": ("<i4", 22),
    "date": ("3<i2", 138),
    "time": ("3<i2", 150),
    "width": ("<i2", 156),
    "leads": ("12<i2", 158),
    "nanovolts": ("12<i2", 206),
    "rate_hz": ("<u2", 272),
}
_LEAD_BY_CODE = ["", "", "X", "Y", "Z", *TWELVE_LEADS, "ES", "AS", "AI"]
_LEAD_FAULT = -32_768  # the count that marks a lead's fault


def open_ishne(path: Path, options: ReadOptions) -> Recording:
    """Every sample in the file is read, since makers differ on what its stated length counts."""
    with path.open("rb") as file:
        stored = file.read(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")
    header = np.frombuffer(stored, np.dtype(_FIELDS), 1)[0]  # type: ignore[call-overload]
    width, offset, rate_hz = (int(header[key]) for key in ("width", "offset", "rate_hz"))
    frames = (path.stat().st_size - offset) // (2 * max(width, 1))
    if not 1 <= width <= len(header["leads"]) or offset < _HEADER_BYTES or frames < 1:
        raise InputError("The ISHNE file is damaged or cut off; copy it again.")
    signals = [
        Signal(
            _LEAD_BY_CODE[lead] if 0 <= lead < len(_LEAD_BY_CODE) else "",
            "nV" if nanovolts > 0 else "",
            max(float(nanovolts), 1.0),
            (-32_767, 32_767),
            kind=SignalKind.LEAD,
        )
        for lead, nanovolts in zip(header["leads"][:width], header["nanovolts"], strict=False)
    ]

    def read(selection: Selection) -> Iterator[Span]:
        with path.open("rb") as file:
            file.seek(offset)
            for first in range(0, frames, rows := BLOCK_VALUES // width):
                stored = file.read(min(rows, frames - first) * 2 * width)
                counts = np.frombuffer(stored, "<i2").reshape(-1, width)[:, selection.numbers]
                faults = counts == _LEAD_FAULT
                yield Block(np.where(faults, np.nan, counts) if faults.any() else counts)
        if frames < header["samples"] != frames * width:
            yield cut_off_notice(frames / rate_hz, header["samples"] / rate_hz)

    start = None  # with its date if that is valid, else on NO_DATE if the time is
    for day in (NO_DATE.timetuple()[:3], header["date"][::-1]):
        with suppress(ValueError):
            start = datetime(*day, *header["time"])
    return recording_of(SignalSource(signals, rate_hz, read, frames, start), options)
