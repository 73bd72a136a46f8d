"""Pieces of text as rows of numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from device.files.text import scanner
from device.files.text.dialect import COMMENT, Dialect, is_lost, is_prose, spelling_of
from device.files.text.lines import lines_of

_BATCH_VALUES = 1 << 17


@dataclass(frozen=True)
class Rows:
    """`values` holds `columns` of the file. `kinds` are the scanner's; `starts` index `text`."""

    columns: Sequence[int]
    values: NDArray[np.float64]
    kinds: NDArray[np.uint8]
    starts: NDArray[np.int32]
    text: bytes
    unterminated: bool

    def column(self, number: int) -> NDArray[np.float64]:
        """A view of one column, by its number in the file."""
        return self.values[:, self.columns.index(number)]

    def line(self, row: int | np.integer) -> str:
        """The text of one row."""
        return next(lines_of(self.text, int(self.starts[row])))

    def before(self, kind: int) -> "Rows":
        """The rows whose kinds come before `kind`."""
        if (kept := self.kinds < kind).all():
            return self
        values, kinds, starts = self.values[kept], self.kinds[kept], self.starts[kept]
        return replace(self, values=values, kinds=kinds, starts=starts)


def scan_rows(piece: bytes, dialect: Dialect, columns: Sequence[int]) -> Iterator[Rows]:
    """`columns` must rise."""
    unterminated = not piece.endswith((b"\n", b"\r"))
    text = piece + b"\n" if unterminated else piece
    if dialect.respelling.old:
        text = re.sub(dialect.respelling.old.encode(), dialect.respelling.new.encode(), text)
    spellings = np.full(len(dialect.spellings), scanner.SKIP, np.uint8)
    spellings[list(columns)] = [dialect.spellings[number] for number in columns]
    style = ord(dialect.separator), ord(dialect.decimal), dialect.number_first
    room = min(_BATCH_VALUES // len(columns), len(text))
    at, kind_of = 0, cache(partial(_kind, dialect))
    while at < len(text):
        values = np.empty((room, len(columns)))
        kinds, starts = np.empty(room, np.uint8), np.empty(room, np.int32)
        stored = np.frombuffer(text, np.uint8)
        count, at = scanner.scan(stored, np.uint64(at), spellings, style, values, kinds, starts)
        rows = Rows(columns, values[:count], kinds[:count], starts[:count], text, unterminated)
        for row in np.flatnonzero(rows.kinds == scanner.WORDS):
            kinds[row] = kind_of(rows.line(row))
        if rows.kinds.any():
            rows.values[rows.kinds == scanner.LEAD_OFF] = np.nan
        if len((rows := rows.before(scanner.REMARK)).kinds):
            yield rows


def _kind(dialect: Dialect, line: str) -> int:
    """What a line is that the scanner could not wholly read."""
    cells = dialect.split(line)
    if COMMENT.match(line) or not any(cells):
        return scanner.REMARK if any(cells) else scanner.EMPTY
    if "!" in cells or dialect.says_off(line):
        return scanner.LEAD_OFF
    if is_lost(cells[0]) and all(spelling_of(cell) or is_lost(cell) for cell in cells):
        return scanner.SAMPLES
    titled = dialect.number_first and not spelling_of(cells[0]) and is_prose(cells[0])
    numberless = is_prose(line) and not any(map(spelling_of, cells))
    return scanner.WORDS if titled or numberless else scanner.DAMAGED
