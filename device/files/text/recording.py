"""Delimited text as a table, and so as a recording."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import islice, pairwise, zip_longest
from pathlib import Path

import numpy as np

from device.channels import is_flag, listing, words
from device.errors import InputError
from device.files.content import open_content
from device.files.options import ReadOptions
from device.files.signals import Kind, Signal
from device.files.stamps import dates_in, moment_in
from device.files.stated import stated_day
from device.files.tables.columns import SURVEY_ROWS, Column
from device.files.tables.table import ONE_ROW_A_SAMPLE, Table, table_recording
from device.files.text.assembly import Assembly
from device.files.text.dialect import NO_ROWS, SEPARATORS, Dialect, find_dialect
from device.files.text.lines import HEAD_BYTES, LINE_END, find_encoding, read_pieces
from device.files.text.preamble import Preamble, read_preamble
from device.files.text.rows import Rows, scan_rows
from device.files.text.scanner import CLOCK, EMPTY, NUMBER, SKIP
from device.files.text.time_of_day import TimeOfDay
from device.spans import MAX_CHANNELS, Recording, Span

# A file of which the shorter survey is less than this share gets the longer.
SURVEY_SHARE = 0.02
MAX_SURVEY_BYTES = 16 << 20
_JUDGED_ROWS = 100


@dataclass(frozen=True)
class _Text:
    """`header_bytes` counts the decoded bytes before the first row."""

    stored: Path | bytes
    encoding: str
    dialect: Dialect
    header_bytes: int

    def rows(self, columns: Sequence[int]) -> Iterator[tuple[Rows | None, bool, float]]:
        """Rows, whether the file is cut off, and the share of it read; None marks the end."""
        spellings = self.dialect.spellings
        clocks = {n: TimeOfDay(n, self.dialect) for n in columns if spellings[n] == CLOCK}
        with open_content(self.stored) as content:
            skipped = self.header_bytes
            for piece in read_pieces(content, self.encoding):
                for rows in scan_rows(piece[skipped:], self.dialect, columns):
                    for number, clock in clocks.items():
                        rows.column(number)[:] = clock(rows)
                    yield rows, content.cut_off, content.share_read
                skipped = 0
            yield None, content.cut_off, 1.0


def open_text(path: Path, options: ReadOptions) -> Recording:
    """A file of text in any encoding, perhaps compressed."""
    return table_recording(text_table(path), options)


@np.errstate(all="ignore")  # a garbled cell can be as large as 1e300
def text_table(stored: Path | bytes) -> Table:
    """Find how the text is spelled, and what stands above its rows."""
    text, preamble = _look(stored)
    survey, share = _survey(text)
    columns = [_column(n, survey, text.dialect, preamble) for n in range(len(preamble.names))]
    _refuse_channels_in_turn(preamble.names, survey[0], text.dialect)

    def read(numbers: list[int]) -> Iterator[Span]:
        wanted = [columns[number] for number in numbers]
        states = [c.is_time or c.rises or c.counts_rows or is_flag(c.signal.name) for c in wanted]
        assembly = Assembly(np.flatnonzero(~np.array(states)).tolist(), len(columns) == 1)
        for rows, cut_off, _ in text.rows(numbers):
            yield from assembly.feed(rows, cut_off) if rows else assembly.finish(cut_off)

    rows = len(columns[0].values) / share
    return Table(columns, read, rows, preamble.rates_hz, preamble.settings, [_spelling(text)])


def _look(stored: Path | bytes) -> tuple[_Text, Preamble]:
    with open_content(stored) as content:
        encoding = find_encoding(content.read(HEAD_BYTES)) or "utf-8"
    with open_content(stored) as content:
        first = next(read_pieces(content, encoding), b"")
    dialect = find_dialect(first)
    preamble = read_preamble(first, dialect)
    spellings = dialect.spellings + (SKIP,) * (len(preamble.names) - len(dialect.spellings))
    header_bytes = max(
        (end.end() for end in islice(LINE_END.finditer(first), preamble.lines)), default=0
    )
    return _Text(stored, encoding, replace(dialect, spellings=spellings), header_bytes), preamble


def _survey(text: _Text) -> tuple[list[Rows], float]:
    """The first rows with all their columns, and the share of the file that they are."""
    wanted = [n for n, spelling in enumerate(text.dialect.spellings) if spelling != SKIP]
    survey: list[Rows] = []
    count = size = 0
    for rows, _, share in text.rows(wanted):
        if rows is None or (rows.unterminated and survey):
            break
        if not survey or rows.text is not survey[-1].text:
            size += len(rows.text)
        rows = rows.before(EMPTY)
        survey += [rows] if len(rows.kinds) else []
        count += len(rows.kinds)
        if count >= SURVEY_ROWS[share < SURVEY_SHARE] or size >= MAX_SURVEY_BYTES:
            break
    if not survey:
        raise InputError(NO_ROWS)
    return survey, share


def _column(number: int, survey: Sequence[Rows], dialect: Dialect, preamble: Preamble) -> Column:
    signal = Signal(preamble.names[number], preamble.units[number])
    if dialect.spellings[number] == SKIP:
        values = np.full(sum(len(rows.kinds) for rows in survey), np.nan)
        return Column(replace(signal, kind=Kind.INDEX), values)
    column = Column(signal, np.concatenate([rows.column(number) for rows in survey]))
    if dialect.spellings[number] != CLOCK:
        bits = preamble.bits[number]
        limits = (0, 2**bits - 1) if bits and column.is_whole else None
        return replace(column, signal=replace(signal, counts_range=limits))
    column = replace(column, signal=replace(signal, unit="s", kind=Kind.INDEX))
    seconds = survey[0].column(number)
    rows = sorted(np.flatnonzero(np.abs(seconds) < 1e9)[:3], key=lambda row: seconds[row])
    if not rows:
        return column
    row = rows[len(rows) // 2]  # one of the three may be torn
    stamp = TimeOfDay(number, dialect).stamp(survey[0].line(row))
    if len(days := dates_in(stamp)) > 1 and stated_day(preamble.settings) not in days:
        remark = f"gave no clock times, as the date can be {days[0]} or {days[1]}"
        return replace(column, remark=remark)
    # Times that begin at 0:00:00 have elapsed, and are not of the day that the header states.
    of_day = days or (stamp.count(":") > 1 and not re.match(r"\W*0+:0+:", stamp))
    moment = moment_in(stamp, None if len(days) == 1 else stated_day(preamble.settings))
    start = moment - timedelta(seconds=seconds[row]) if moment and of_day else None
    return replace(column, start=start)


def _refuse_channels_in_turn(names: Sequence[str], rows: Rows, dialect: Dialect) -> None:
    """A long table: time, lead, value."""
    suspects = [
        number
        for number, spelling in enumerate(dialect.spellings)
        if spelling not in (NUMBER, CLOCK)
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
            raise InputError(
                f"The rows take turns between the channels in column {listing(names, [number])}; "
                f"{ONE_ROW_A_SAMPLE}."
            )


def _spelling(text: _Text) -> str:
    separator = "," if text.dialect.respelling.new else text.dialect.separator
    marks = [SEPARATORS[separator]] if separator in SEPARATORS else []
    marks += ["decimal commas"] if text.dialect.decimal == "," else []
    marks += filter(None, [text.dialect.respelling.remark])
    encoding = "" if text.encoding == "utf-8" else f"{text.encoding.upper()} "
    return f"read as {encoding}text{' with ' if marks else ''}{' and '.join(marks)}"
