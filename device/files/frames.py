"""pandas' tables as a recording, whole or in pieces: a DataFrame, Parquet, JSON lines."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from device.channels import words
from device.errors import InputError
from device.files.options import ReadOptions
from device.files.signals import BLOCK_VALUES, Kind, Signal, native
from device.files.stamps import dates_in, moment_in, time_in
from device.files.stated import stated_rates_hz
from device.files.tables.columns import MAX_COLUMNS, SURVEY_ROWS, Column, without_unit
from device.files.tables.table import Table, table_recording
from device.spans import Block, Recording, Span

_Values = NDArray[Any]
_SECOND = pd.Timedelta(seconds=1)


@dataclass(frozen=True)
class _Reading:
    """How a column's cells become numbers. Those of `times` become seconds from `start`."""

    numbers: Callable[[pd.Series], _Values] | None
    times: bool = False
    start: datetime | None = None


def as_pandas(table: Any) -> pd.DataFrame | pd.Series:
    """A table of pandas' as it is, and one of Polars' or a dict of columns as a DataFrame."""
    if hasattr(table, "get_columns"):
        table = {column.name: column.to_numpy() for column in table.get_columns()}
    try:
        return pd.DataFrame(dict(table)) if isinstance(table, Mapping) else table
    except (TypeError, ValueError):
        raise InputError("The columns differ in length; give ones of the same length.") from None


def frame_recording(frame: pd.DataFrame, options: ReadOptions, kind: Kind) -> Recording:
    """A DataFrame in memory. Its index counts as a last column, unless it only counts the rows."""
    rows = max(BLOCK_VALUES // max(frame.shape[1], 1), SURVEY_ROWS[1])

    def pieces() -> Iterator[pd.DataFrame]:
        return (frame.iloc[start : start + rows] for start in range(0, len(frame), rows))

    return frames_recording(pieces, len(frame), frame.attrs, options, kind)


def frames_recording(
    pieces: Callable[[], Iterator[pd.DataFrame]],
    rows: float,
    settings: Mapping[Any, Any],
    options: ReadOptions,
    kind: Kind = Kind.OPEN,
) -> Recording:
    """`pieces` have the same columns, whose roles the first shows. `kind` is that of them all."""
    head = _unpacked(next(pieces(), pd.DataFrame())).iloc[: SURVEY_ROWS[1]]
    if head.empty or head.shape[1] > MAX_COLUMNS:
        raise InputError(
            f"The table is {'empty' if head.empty else f'shaped {head.shape}'}; "
            "give one with a sample time a row and a channel a column."
        )
    indexed = 0 if isinstance(head.index, pd.RangeIndex) else head.index.nlevels
    series = [_series(head, number) for number in range(head.shape[1] + indexed)]
    readings = list(map(_reading, series))
    columns = []
    for number, (cells, reading) in enumerate(zip(series, readings, strict=True)):
        name, unit = without_unit(_name(cells.name))
        is_index = number >= head.shape[1] or reading.times or not reading.numbers
        signal = Signal(name, "s" if reading.times else unit, kind=Kind.INDEX if is_index else kind)
        values = reading.numbers(cells) if reading.numbers else np.full(len(cells), np.nan)
        columns.append(Column(signal, values.astype(np.float64), reading.start))

    def read(numbers: list[int]) -> Iterator[Span]:
        for piece in map(_unpacked, pieces()):
            values = [(readings[n].numbers or _numbers)(_series(piece, n)) for n in numbers]
            yield Block(native(np.stack(values, axis=1)))

    pairs = [(words(str(key)), str(value)[:200]) for key, value in settings.items()]
    return table_recording(Table(columns, read, rows, stated_rates_hz(pairs), pairs), options)


def _unpacked(frame: pd.DataFrame) -> pd.DataFrame:
    """Where each row holds a packet's list of samples, a row for each of them."""
    firsts = frame.iloc[0].items() if len(frame) and frame.columns.is_unique else ()
    sizes = {name: len(cell) for name, cell in firsts if isinstance(cell, list | np.ndarray)}
    longest = [name for name, size in sizes.items() if size == max(sizes.values())]
    try:
        return frame.explode(longest) if longest else frame
    except ValueError:
        raise InputError("A row's lists differ in length; give one sample time a row.") from None


def _series(frame: pd.DataFrame, number: int) -> pd.Series:
    level = number - frame.shape[1]
    cells = frame.iloc[:, number] if level < 0 else pd.Series(frame.index.get_level_values(level))
    return cells.dt.to_timestamp() if isinstance(cells.dtype, pd.PeriodDtype) else cells


def _name(label: Any) -> str:
    if isinstance(label, tuple):
        return " ".join(map(str, label)).strip()
    return label[:200] if isinstance(label, str) else ""


def _numbers(cells: pd.Series) -> _Values:
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
        return np.asarray(cells)
    if cells.dtype.kind not in "biuf":
        cells = pd.to_numeric(cells.astype(object), errors="coerce")
    return np.asarray(cells.to_numpy(np.float64, na_value=np.nan))


def _reading(cells: pd.Series) -> _Reading:
    filled = cells.dropna().iloc[:1000]
    if cells.dtype.kind in "biuf" or filled.empty:
        return _Reading(_numbers)
    first = filled.iloc[0]
    if cells.dtype.kind == "c" or not pd.api.types.is_scalar(first):
        return _Reading(None)
    text = str(first)[:100]
    if time_in(text) and dates_in(text):
        return _dated(first, text)
    if time_in(text):
        return _Reading(_elapsed_s, times=True)
    return _Reading(_numbers if np.isfinite(_numbers(filled)).mean() > 0.5 else None)


def _elapsed_s(cells: pd.Series) -> _Values:
    if cells.dtype.kind != "m":
        cells = pd.to_timedelta(cells.astype(str), errors="coerce")
    return _numbers(cells / _SECOND)


def _dated(first: Any, text: str) -> _Reading:
    iso = bool(re.match(r"\d{4}-?\d\d-?\d\d", text))
    style = {"format": "ISO8601"} if iso else {"format": "mixed", "dayfirst": _day_first(text)}

    def instants(cells: pd.Series) -> pd.Series:
        if isinstance(first, str):  # pandas takes no zone's name but UTC's
            cells = cells.str.replace(r"\s*(\[.*\]|\b(?![AP]M)[A-Z]{3,4})$", "", regex=True)
        with warnings.catch_warnings(action="ignore"):
            return pd.to_datetime(cells, errors="coerce", utc=True, **style)

    origin = instants(pd.Series([first])).iloc[0]
    start = moment_in(text)
    if isinstance(first, datetime):
        offset = first.utcoffset()
        start = pd.Timestamp(first).tz_localize(None).floor("us").to_pydatetime()
        start = start if offset is None else start.replace(tzinfo=timezone(offset))
    return _Reading(lambda cells: _numbers((instants(cells) - origin) / _SECOND), True, start)


def _day_first(text: str) -> bool:
    number = re.search(r"\d+", text)
    return bool(number) and int(number[0]) == dates_in(text)[0].day if number else False
