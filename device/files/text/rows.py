"""Pieces of text as rows of numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from device.files.text.cells import LABELLED, SKIP
from device.files.text.dialect import Dialect
from device.files.text.lines import lines_of
from device.files.text.scanner import DAMAGED, LEAD_OFF, WORDS, scan_any, scan_plain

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

    def line(self, row: int) -> str:
        """The text of one row."""
        return next(lines_of(self.text, int(self.starts[row])))


def scan_rows(piece: bytes, dialect: Dialect, columns: Sequence[int]) -> Iterator[Rows]:
    """`columns` must rise."""
    unterminated = not piece.endswith((b"\n", b"\r"))
    text = piece + b"\n" if unterminated else piece
    if dialect.respelling[0]:
        text = text.replace(*(mark.encode() for mark in dialect.respelling))
    spellings = np.full(len(dialect.spellings), SKIP, np.uint8)
    spellings[list(columns)] = [dialect.spellings[number] for number in columns]
    number_first = dialect.spellings[0] != SKIP and not dialect.example[0][:1].isalpha()
    number_first &= dialect.spellings[0] != LABELLED
    style = ord(dialect.separator), ord(dialect.decimal), number_first
    room = min(_BATCH_VALUES // len(columns), len(text))
    at, scan, says_off = 0, scan_plain, cache(dialect.says_off)
    while at < len(text):
        values = np.empty((room, len(columns)))
        kinds, starts = np.empty(room, np.uint8), np.empty(room, np.int32)
        count, at = scan(
            np.frombuffer(text, np.uint8), at, spellings, *style, values, kinds, starts
        )
        if count < room:
            scan = scan_any
        rows = Rows(columns, values[:count], kinds[:count], starts[:count], text, unterminated)
        for row in np.flatnonzero((rows.kinds == WORDS) | (rows.kinds == DAMAGED)):
            if says_off(rows.line(row)):
                kinds[row] = LEAD_OFF
        if count:
            yield rows
