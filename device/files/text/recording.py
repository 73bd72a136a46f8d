"""Delimited text as a table, and so as a recording.

A file is opened by detecting its layout and surveying its first rows. Every later read streams it
again from the start, for the wanted columns alone.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import chain, islice, pairwise, zip_longest
from pathlib import Path

import numpy as np

from device.channel_names import is_lead_off_flag, list_channels, words
from device.errors import InputError
from device.files.content import Content, open_content
from device.files.metadata import Metadata, find_date
from device.files.signal_source import ReadOptions, Signal, SignalKind
from device.files.tables.columns import SHORT_SURVEY_ROWS, SURVEY_ROWS, Column
from device.files.tables.table import ONE_ROW_A_SAMPLE, Table, table_recording
from device.files.tables.time_column import MAX_ELAPSED_S
from device.files.text.decoding import HEAD_BYTES, LINE_END, find_encoding, read_pieces
from device.files.text.dialect import NO_ROWS, SEPARATORS, Dialect, find_dialect
from device.files.text.preamble import Preamble, read_preamble
from device.files.text.row_reader import Rows, SpanBuilder, scan_rows, timestamp_text
from device.files.time_text import dates_in, datetime_in
from device.line_syntax import NUMBER, TEXT, TIME
from device.spans import MAX_CHANNELS, Recording, Span

# A file gets the full survey of its first rows if the short one is under this share of it.
SURVEY_SHARE = 0.02
MAX_SURVEY_BYTES = 16 << 20
# Whether rows take turns between channels is judged on this many.
_JUDGED_ROWS = 100


@dataclass(frozen=True)
class _Layout:
    """How a file is written. `header_bytes` counts its decoded bytes above the rows."""

    encoding: str
    dialect: Dialect
    header_bytes: int

    def rows(self, content: Content, columns: Sequence[int]) -> Iterator[Rows]:
        """The rows in the file's `content`, which has just been opened."""
        pieces = read_pieces(content, self.encoding)
        first = next(pieces, b"")[self.header_bytes :]
        return scan_rows(chain([first], pieces), self.dialect, columns)


def open_text(path: Path, options: ReadOptions) -> Recording:
    """A file of text in any encoding, perhaps compressed."""
    return table_recording(text_table(path), options)


@np.errstate(all="ignore")  # a garbled cell can be as large as 1e300
def text_table(stored: Path | bytes) -> Table:
    """The table in a text file, or in the bytes of one."""
    layout, preamble = _detect_layout(stored)
    with open_content(stored) as content:
        survey, share = _survey(content, layout)
    columns = [_column(n, survey, layout.dialect, preamble) for n in range(len(preamble.names))]
    _refuse_channels_in_turn(preamble.names, survey[0], layout.dialect)

    def read(numbers: list[int]) -> Iterator[Span]:
        wanted = [columns[number] for number in numbers]
        others = [
            c.is_time or c.rises or c.counts_rows or is_lead_off_flag(c.signal.name) for c in wanted
        ]
        builder = SpanBuilder(np.flatnonzero(~np.array(others)).tolist(), len(columns) == 1)
        with open_content(stored) as content:
            for rows in layout.rows(content, numbers):
                yield from builder.feed(rows, content.cut_off)
        yield from builder.finish(content.cut_off)

    rows = len(columns[0].values) / share
    return Table(columns, read, rows, preamble.rates_hz, preamble.metadata, [_describe(layout)])


def _detect_layout(stored: Path | bytes) -> tuple[_Layout, Preamble]:
    with open_content(stored) as content:
        encoding = find_encoding(content.read(HEAD_BYTES)) or "utf-8"
    with open_content(stored) as content:
        first = next(read_pieces(content, encoding), b"")
    dialect = find_dialect(first)
    preamble = read_preamble(first, dialect)
    headings_only = len(preamble.names) - len(dialect.column_kinds)
    dialect = replace(dialect, column_kinds=dialect.column_kinds + (TEXT,) * headings_only)
    line_ends = (end.end() for end in islice(LINE_END.finditer(first), preamble.lines))
    return _Layout(encoding, dialect, max(line_ends, default=0)), preamble


def _survey(content: Content, layout: _Layout) -> tuple[list[Rows], float]:
    """The first rows with all their columns, and the share of the file that they are."""
    wanted = [n for n, kind in enumerate(layout.dialect.column_kinds) if kind != TEXT]
    survey: list[Rows] = []
    count = size = 0
    for rows in layout.rows(content, wanted):
        share = content.share_read
        if rows.unterminated and survey:
            break
        if not survey or rows.text is not survey[-1].text:
            size += len(rows.text)
        rows = rows.timed()
        survey += [rows] if len(rows.kinds) else []
        count += len(rows.kinds)
        enough = SURVEY_ROWS if share < SURVEY_SHARE else SHORT_SURVEY_ROWS
        if count >= enough or size >= MAX_SURVEY_BYTES:
            break
    else:
        share = 1.0
    if not survey:
        raise InputError(NO_ROWS)
    return survey, share


def _column(number: int, survey: Sequence[Rows], dialect: Dialect, preamble: Preamble) -> Column:
    signal = Signal(preamble.names[number], preamble.units[number])
    if dialect.column_kinds[number] == TEXT:
        values = np.full(sum(len(rows.kinds) for rows in survey), np.nan)
        return Column(replace(signal, kind=SignalKind.INDEX), values)
    column = Column(signal, np.concatenate([rows.column(number) for rows in survey]))
    if dialect.column_kinds[number] != TIME:
        bits = preamble.bits[number]
        limits = (0, 2**bits - 1) if bits and column.is_whole else None
        return replace(column, signal=replace(signal, counts_range=limits))
    column = replace(column, signal=replace(signal, unit="s", kind=SignalKind.INDEX))
    seconds = survey[0].column(number)
    rows = sorted(np.flatnonzero(np.abs(seconds) < MAX_ELAPSED_S)[:3], key=lambda row: seconds[row])
    if not rows:
        return column
    row = rows[len(rows) // 2]  # one of the three may be torn
    stamp = timestamp_text(survey[0].line(row), number, dialect)
    return _with_start(column, stamp, seconds[row], preamble.metadata)


def _with_start(column: Column, stamp: str, elapsed_s: float, metadata: Metadata) -> Column:
    """A column of times with its start, from the text of the timestamp at `elapsed_s`."""
    if len(days := dates_in(stamp)) > 1 and find_date(metadata) not in days:
        remark = f"gave no clock times, as the date can be {days[0]} or {days[1]}"
        return replace(column, remark=remark)
    # Times that begin at 0:00:00 have elapsed, and are not of the day that the header states.
    of_day = days or (stamp.count(":") > 1 and not re.match(r"\W*0+:0+:", stamp))
    moment = datetime_in(stamp, None if len(days) == 1 else find_date(metadata))
    start = moment - timedelta(seconds=elapsed_s) if moment and of_day else None
    return replace(column, start=start)


def _refuse_channels_in_turn(names: Sequence[str], rows: Rows, dialect: Dialect) -> None:
    """Refuse a table in long format, whose rows are such as `time, lead, value`."""
    suspects = [
        number
        for number, kind in enumerate(dialect.column_kinds)
        if kind not in (NUMBER, TIME)
        or re.fullmatch("ch|channel|lead|sensor", words(names[number]))
    ]
    if not suspects or len(rows.kinds) < _JUDGED_ROWS:
        return
    lines = (re.sub("[:=][-+ .0-9]+", "", rows.line(row)) for row in range(_JUDGED_ROWS))
    cells = zip_longest(*map(dialect.split, lines))
    for number, labels in enumerate(cells):
        changes = sum(one != other for one, other in pairwise(labels))
        few = all(labels) and len(set(labels)) <= MAX_CHANNELS
        cycles = any(labels[lag:] == labels[:-lag] for lag in range(2, MAX_CHANNELS + 1))
        if number in suspects and few and cycles and changes > _JUDGED_ROWS / 2:
            column = list_channels(names, [number])
            raise InputError(
                f"The rows take turns between the channels in column {column}; {ONE_ROW_A_SAMPLE}."
            )


def _describe(layout: _Layout) -> str:
    """How the file was read, for the user."""
    separator = "," if layout.dialect.rewrite.replacement else layout.dialect.separator
    marks = [SEPARATORS[separator]] if separator in SEPARATORS else []
    marks += ["decimal commas"] if layout.dialect.decimal == "," else []
    marks += filter(None, [layout.dialect.rewrite.remark])
    encoding = "" if layout.encoding == "utf-8" else f"{layout.encoding.upper()} "
    return f"read as {encoding}text{' with ' if marks else ''}{' and '.join(marks)}"
