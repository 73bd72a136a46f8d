"""Makes a recording of a DataFrame, or of a Parquet or JSON file that is read as several."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from device.channel_names import words
from device.errors import InputError, UsageError
from device.files.content import BLOCK_VALUES, native
from device.files.ecg_recording import renamed
from device.files.metadata import find_rates_hz
from device.files.signal_source import ReadOptions, Signal, SignalKind
from device.files.tables.columns import MAX_COLUMNS, SURVEY_ROWS, Column, without_unit
from device.files.tables.table import Table, table_recording
from device.files.tables.timing import NoRateError
from device.files.time_text import dates_in, datetime_in, time_in
from device.spans import Block, Recording, Span

_Values = NDArray[Any]
_SECOND = pd.Timedelta(seconds=1)
_MAX_TEXT_CHARS = 200  # of a column's name or a setting
_JUDGED_CELLS = 1000


@dataclass(frozen=True)
class _Converter:
    """How a column's cells become numbers, if they do. `times` become seconds from `start`."""

    numbers: Callable[[pd.Series], _Values] | None
    times: bool = False
    start: datetime | None = None


def dataframe_recording(table: Any, options: ReadOptions, names: Sequence[str] | None) -> Recording:
    """A DataFrame, a Series, a Polars table or a dict of columns, in memory.

    `names` may name either all the columns or only those that are graded.
    """
    if hasattr(table, "get_columns"):
        table = {column.name: column.to_numpy() for column in table.get_columns()}
    try:
        table = pd.DataFrame(dict(table)) if isinstance(table, Mapping) else table
    except (TypeError, ValueError):
        raise InputError("The columns differ in length; give ones of the same length.") from None
    frame = table.to_frame() if table.ndim == 1 else table
    given = [names] if isinstance(names, str) else names
    if given is not None and len(given) == frame.shape[1]:
        frame, names = frame.set_axis(list(given), axis=1), None
    unnamed = table.ndim == 1 or not any(isinstance(label, str | tuple) for label in table.columns)
    kind = SignalKind.LEAD if unnamed else SignalKind.UNSTATED
    rows = max(BLOCK_VALUES // max(frame.shape[1], 1), SURVEY_ROWS)

    def pieces() -> Iterator[pd.DataFrame]:
        return (frame.iloc[start : start + rows] for start in range(0, len(frame), rows))

    try:
        return renamed(pieces_recording(pieces, len(frame), frame.attrs, options, kind), names)
    except NoRateError as error:  # in Python, a missing rate is a fault of the call
        raise UsageError(str(error)) from None


def pieces_recording(
    pieces: Callable[[], Iterator[pd.DataFrame]],
    rows: float,
    settings: Mapping[Any, Any],
    options: ReadOptions,
    kind: SignalKind = SignalKind.UNSTATED,
) -> Recording:
    """A table of about `rows` rows that comes in pieces with the same columns.

    The first piece decides how each column is read. `kind` is given to every column of numbers.
    The index counts as a last column, unless it only counts the rows.
    """
    head = _exploded(next(pieces(), pd.DataFrame())).iloc[:SURVEY_ROWS]
    if head.empty or head.shape[1] > MAX_COLUMNS:
        raise InputError(
            f"The table is {'empty' if head.empty else f'shaped {head.shape}'}; "
            "give one with a sample time a row and a channel a column."
        )
    indexed = 0 if isinstance(head.index, pd.RangeIndex) else head.index.nlevels
    series = [_column_or_index(head, number) for number in range(head.shape[1] + indexed)]
    converters = list(map(_converter, series))
    columns = []
    for number, (cells, converter) in enumerate(zip(series, converters, strict=True)):
        name, unit = without_unit(_name(cells.name))
        is_index = number >= head.shape[1] or converter.times or not converter.numbers
        signal = Signal(
            name, "s" if converter.times else unit, kind=SignalKind.INDEX if is_index else kind
        )
        values = converter.numbers(cells) if converter.numbers else np.full(len(cells), np.nan)
        columns.append(Column(signal, values.astype(np.float64), converter.start))

    def read(numbers: list[int]) -> Iterator[Span]:
        for piece in map(_exploded, pieces()):
            values = [
                (converters[n].numbers or _numbers)(_column_or_index(piece, n)) for n in numbers
            ]
            yield Block(native(np.stack(values, axis=1)))

    pairs = [(words(str(key)), str(value)[:_MAX_TEXT_CHARS]) for key, value in settings.items()]
    return table_recording(Table(columns, read, rows, find_rates_hz(pairs), pairs), options)


def _exploded(frame: pd.DataFrame) -> pd.DataFrame:
    """Where each row holds a packet's list of samples, a row for each of them."""
    firsts = frame.iloc[0].items() if len(frame) and frame.columns.is_unique else ()
    sizes = {name: len(cell) for name, cell in firsts if isinstance(cell, list | np.ndarray)}
    longest = [name for name, size in sizes.items() if size == max(sizes.values())]
    try:
        return frame.explode(longest) if longest else frame
    except ValueError:
        raise InputError("A row's lists differ in length; give one sample time a row.") from None


def _column_or_index(frame: pd.DataFrame, number: int) -> pd.Series:
    level = number - frame.shape[1]
    cells = frame.iloc[:, number] if level < 0 else pd.Series(frame.index.get_level_values(level))
    return cells.dt.to_timestamp() if isinstance(cells.dtype, pd.PeriodDtype) else cells


def _name(label: Any) -> str:
    if isinstance(label, tuple):
        return " ".join(map(str, label)).strip()
    return label[:_MAX_TEXT_CHARS] if isinstance(label, str) else ""


def _numbers(cells: pd.Series) -> _Values:
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
        return np.asarray(cells)
    if cells.dtype.kind not in "biuf":
        cells = pd.to_numeric(cells.astype(object), errors="coerce")
    return np.asarray(cells.to_numpy(np.float64, na_value=np.nan))


def _converter(cells: pd.Series) -> _Converter:
    filled = cells.dropna().iloc[:_JUDGED_CELLS]
    if cells.dtype.kind in "biuf" or filled.empty:
        return _Converter(_numbers)
    first = filled.iloc[0]
    if cells.dtype.kind == "c" or not pd.api.types.is_scalar(first):
        return _Converter(None)
    text = str(first)[:100]
    if time_in(text) and dates_in(text):
        return _date_converter(first, text)
    if time_in(text):
        return _Converter(_elapsed_s, times=True)
    return _Converter(_numbers if np.isfinite(_numbers(filled)).mean() > 0.5 else None)


def _elapsed_s(cells: pd.Series) -> _Values:
    if cells.dtype.kind != "m":
        cells = pd.to_timedelta(cells.astype(str), errors="coerce")
    return _numbers(cells / _SECOND)


def _date_converter(first: Any, text: str) -> _Converter:
    """For a column of dates with times, whose first cell is `first`, printed as `text`."""
    iso = bool(re.match(r"\d{4}-?\d\d-?\d\d", text))
    style = {"format": "ISO8601"} if iso else {"format": "mixed", "dayfirst": _day_first(text)}

    def instants(cells: pd.Series) -> pd.Series:
        if isinstance(first, str):  # pandas takes no zone's name but UTC's
            cells = cells.str.replace(r"\s*(\[.*\]|\b(?![AP]M)[A-Z]{3,4})$", "", regex=True)
        with warnings.catch_warnings(action="ignore"):
            return pd.to_datetime(cells, errors="coerce", utc=True, **style)

    origin = instants(pd.Series([first])).iloc[0]
    start = datetime_in(text)
    if isinstance(first, datetime):
        offset = first.utcoffset()
        start = pd.Timestamp(first).tz_localize(None).floor("us").to_pydatetime()
        start = start if offset is None else start.replace(tzinfo=timezone(offset))
    return _Converter(lambda cells: _numbers((instants(cells) - origin) / _SECOND), True, start)


def _day_first(text: str) -> bool:
    """Whether a date's first number is its day."""
    number = re.search(r"\d+", text)
    return number is not None and int(number[0]) == dates_in(text)[0].day
