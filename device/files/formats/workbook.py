"""Excel and OpenDocument workbooks through calamine. A sheet is read as tab-separated text."""

import csv
import io
import re
import zipfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from device.channel_names import abridged, as_list, is_ecg
from device.errors import InputError
from device.files.content import check_whole_size, import_extra
from device.files.metadata import find_rates_hz, parse_metadata
from device.files.signal_source import ReadOptions
from device.files.tables.table import table_recording
from device.files.text.recording import text_table
from device.spans import Recording

MIN_ROWS = 100
_CELL_BYTES = 32
_MAX_SHEET_COLUMNS = 16_384
_HEADING_ROWS = 50


def open_workbook(path: Path, options: ReadOptions) -> Recording:
    """The samples are on the one long sheet, or the one that names an ECG or that is asked for."""
    calamine = import_extra("python_calamine")
    _check_workbook_size(path)
    with path.open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
    names = [s.name for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    sheets = {name: book.get_sheet_by_name(name) for name in names}
    wanted = [] if options.channels is None else as_list(options.channels)
    long = [name for name in names if sheets[name].height >= MIN_ROWS]
    headings = {name: sheets[name].to_python(nrows=_HEADING_ROWS) for name in names}
    named = [n for n in long if any(is_ecg(str(c)) for row in [[n], *headings[n]] for c in row)]
    asked = [name for name in names if name in wanted]
    chosen = asked or named or long or [max(names, key=lambda name: sheets[name].height)]
    if len(chosen) > 1:
        shown = abridged([repr(name[:40]) for name in chosen])
        raise InputError(f"Several sheets could hold the ECG; name one of {shown} with --channels.")
    if asked and len(names) > 1:
        options = replace(options, channels=[item for item in wanted if item not in asked] or None)
    table = text_table(_as_text(sheets[chosen[0]].iter_rows()))
    notes = [row for name in names if name not in long + chosen for row in headings[name]]
    pairs = list(parse_metadata(_as_text(notes).decode().splitlines()))
    table = replace(
        table,
        rates_hz=table.rates_hz or find_rates_hz(pairs),
        settings=[*table.settings, *pairs],
        inferred=[f"read the sheet {chosen[0]!r}"],
    )
    return table_recording(table, options)


def _check_workbook_size(path: Path) -> None:
    """Refuse a workbook too large to load. Every cell up to a sheet's farthest takes memory."""
    check_whole_size(path.stat().st_size)
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        check_whole_size(sum(item.file_size for item in archive.infolist()))
        for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            sheet = archive.read(name)
            last = re.match(rb'<row r="(\d+)', sheet[max(sheet.rfind(b'<row r="'), 0) :][:20])
            cells = _rough_width(sheet) * int(last[1] if last else 1)
            check_whole_size(cells * _CELL_BYTES, "save the sheet as CSV")


def _rough_width(sheet: bytes) -> int:
    """A sheet's columns, rounded up by their first letter. Up to Z, they count as one."""
    columns = set(re.findall(rb'<c r="([A-Z]{2,3})', sheet))
    if any(len(letters) == 3 for letters in columns):
        return _MAX_SHEET_COLUMNS
    return 26 * (max(columns)[0] - ord("A") + 2) if columns else 1


def _as_text(rows: Any) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return value.total_seconds()
    return " ".join(value.split()) if isinstance(value, str) else value
