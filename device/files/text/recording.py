"""A file of delimited text as a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from device.errors import InputError
from device.files.content import open_content
from device.files.notices import one_line
from device.files.options import ReadOptions
from device.files.text.arrangement import refuse_channels_in_turn, refuse_packets, shares_rows
from device.files.text.assembly import Assembly
from device.files.text.cells import SKIP
from device.files.text.columns import Column, choose_columns
from device.files.text.dialect import SEPARATORS, Dialect, find_dialect
from device.files.text.lines import HEAD_BYTES, LINE_END, find_encoding, read_pieces
from device.files.text.preamble import Preamble, read_preamble
from device.files.text.rows import Rows, scan_rows
from device.files.text.scanner import EMPTY, LEAD_OFF
from device.files.text.timing import Timing, find_timing
from device.signal_format import mv_per_unit, signal_format
from device.spans import Recording, SignalFormat, Span

# The columns' roles and the rate are judged on the first rows: more of them in a longer file,
# over which an error in the rate adds up.
SURVEY_ROWS = (30_000, 120_000)
SURVEY_SHARE = 0.02
MAX_SURVEY_BYTES = 16 << 20


@dataclass(frozen=True)
class _Text:
    """`header_bytes` counts the decoded bytes before the first row.

    A row with nothing in the `required` columns counts as empty.
    """

    path: Path
    encoding: str
    dialect: Dialect
    header_bytes: int
    required: tuple[int, ...] = ()

    def rows(self, columns: Sequence[int]) -> Iterator[tuple[Rows | None, bool, int]]:
        """Rows, whether the file is cut off, and the stored bytes read; None marks the end."""
        with open_content(self.path) as content:
            skipped = self.header_bytes
            for piece in read_pieces(content, self.encoding):
                for rows in scan_rows(piece[skipped:], self.dialect, columns):
                    if self.required:
                        blank = np.isnan([rows.column(n) for n in self.required]).all(axis=0)
                        rows.kinds[blank & (rows.kinds != LEAD_OFF)] = EMPTY
                    yield rows, content.cut_off, content.stored_bytes_read
                skipped = 0
            yield None, content.cut_off, content.stored_bytes_read


@np.errstate(all="ignore")  # a garbled cell can be as large as 1e300
def open_text(path: Path, options: ReadOptions) -> Recording:
    text, preamble = _look(path)
    survey, share = _survey(text)
    columns = _columns(survey, text.dialect, preamble)
    chosen, about_columns = choose_columns(columns, options, partial(_stay_zero, text))
    refuse_channels_in_turn(columns, survey[0], text.dialect)
    if options.channels is None:
        refuse_packets([columns[number] for number in chosen])
    if shares_rows(columns, chosen):
        text = replace(text, required=tuple(chosen))
        survey, share = _survey(text)
        columns = _columns(survey, text.dialect, preamble)
        about_columns.append("skipped the rows of other sensors")
    timing = find_timing(columns, chosen, survey, text.dialect, preamble.rates_hz, options.rate_hz)
    inferred = [_spelling(text), *timing.inferred, *about_columns]
    format = _format([columns[number] for number in chosen], preamble, timing, options)
    length = round(len(columns[0].values) / share)
    return Recording(
        str(path), format, partial(_spans, text, chosen, timing, inferred), length, (str(path),)
    )


def _look(path: Path) -> tuple[_Text, Preamble]:
    with open_content(path) as content:
        encoding = find_encoding(content.read(HEAD_BYTES)) or "utf-8"
    with open_content(path) as content:
        first = next(read_pieces(content, encoding), b"")
    dialect = find_dialect(first)
    preamble = read_preamble(first, dialect)
    spellings = dialect.spellings + (SKIP,) * (len(preamble.names) - len(dialect.spellings))
    header_bytes = max(
        (end.end() for end in islice(LINE_END.finditer(first), preamble.lines)), default=0
    )
    return _Text(path, encoding, replace(dialect, spellings=spellings), header_bytes), preamble


def _survey(text: _Text) -> tuple[list[Rows], float]:
    """The first rows with all their columns, and the share of the file that they are."""
    wanted = [n for n, spelling in enumerate(text.dialect.spellings) if spelling != SKIP]
    survey: list[Rows] = []
    count = size = 0
    for rows, _, stored_bytes in text.rows(wanted):
        if rows is None or (rows.unterminated and survey):
            share = 1.0
            break
        if not survey or rows.text is not survey[-1].text:
            size += len(rows.text)
        kept = rows.kinds < EMPTY
        if not kept.all():
            values, starts = rows.values[kept], rows.starts[kept]
            rows = replace(rows, values=values, kinds=rows.kinds[kept], starts=starts)
        survey += [rows] if len(rows.kinds) else []
        count += len(rows.kinds)
        share = stored_bytes / text.path.stat().st_size
        if count >= SURVEY_ROWS[share < SURVEY_SHARE] or size >= MAX_SURVEY_BYTES:
            break
    if not survey:
        raise InputError("There are no rows of numbers; give a file with one sample a line.")
    return survey, share


def _columns(survey: Sequence[Rows], dialect: Dialect, preamble: Preamble) -> list[Column]:
    columns = []
    for number, spelling in enumerate(dialect.spellings):
        if spelling == SKIP:
            values = np.full(sum(len(rows.kinds) for rows in survey), np.nan)
        else:
            values = np.concatenate([rows.column(number) for rows in survey])
        name, unit = preamble.names[number], preamble.units[number]
        columns.append(Column(number, name, unit, spelling, values))
    return columns


def _stay_zero(text: _Text, columns: list[int]) -> list[int]:
    zero = np.ones(len(columns), bool)
    for rows, _, _ in text.rows(columns):
        if rows is None or not zero.any():
            break
        zero &= ~(np.abs(rows.values) > 0).any(axis=0)
    return [number for number, stays in zip(columns, zero, strict=True) if stays]


def _spelling(text: _Text) -> str:
    marks = [SEPARATORS[text.dialect.separator]] if text.dialect.separator in SEPARATORS else []
    marks += ["decimal commas"] if text.dialect.decimal == "," else []
    encoding = "" if text.encoding == "utf-8" else f"{text.encoding.upper()} "
    return f"read as {encoding}text{' with ' if marks else ''}{' and '.join(marks)}"


def _format(
    chosen: Sequence[Column], preamble: Preamble, timing: Timing, options: ReadOptions
) -> SignalFormat:
    names = [column.name for column in chosen]
    format = signal_format(
        timing.rate_hz,
        len(chosen),
        adc=options.adc,
        unit=options.unit,
        names=names,
        uv_per_count=options.uv_per_count,
    )
    stated = tuple(mv_per_unit(column.unit) for column in chosen)
    bits = [preamble.bits[column.number] if column.is_whole else None for column in chosen]
    ranges = tuple((0, 2**count - 1) if count else None for count in bits)
    return replace(
        format,
        mv_per_step=format.mv_per_step or (stated if any(stated) else None),
        header_range=ranges if any(ranges) else None,
        start=timing.start or preamble.start,
    )


def _spans(text: _Text, chosen: list[int], timing: Timing, inferred: list[str]) -> Iterator[Span]:
    yield from one_line(inferred)
    assembly = Assembly(chosen, timing, one_column=len(text.dialect.spellings) == 1)
    wanted = sorted({*chosen, timing.clock.column} if timing.clock else chosen)
    for rows, cut_off, _ in text.rows(wanted):
        yield from assembly.feed(rows, cut_off) if rows else assembly.finish(cut_off)
