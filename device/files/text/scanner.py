"""The compiled loops that turn lines of text into rows of numbers.

`scan_plain` takes the common line at twice the speed of `scan_any`, and compiles in half the time.
"""

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled
from device.files.text.cells import (
    BANG,
    BANG_MARK,
    BLANK,
    CAPITAL_A,
    CLOCK,
    CR,
    GARBLED,
    HASH,
    LABELLED,
    LF,
    LOST,
    MINUS,
    NUMBER,
    ONE,
    PERCENT,
    QUOTE,
    SKIP,
    SLASH,
    SPACE,
    TAB,
    TRUTH,
    WORD,
    Text,
    ends_field,
    is_digit,
    not_a_number,
    read_clock_s,
    read_labelled,
    read_number,
    read_padded,
    read_truth,
)

# What a line turned out to be. A DAMAGED one has NaN where it could not be read.
SAMPLES, DAMAGED, LEAD_OFF, EMPTY, WORDS = range(5)
# Quotes, the marks of comments and lead-off, and control codes all come before it.
_FIRST_SIGN = ord("+")


@compiled
def scan_any(
    text: Text,
    start: int,
    spellings: NDArray[np.uint8],
    separator: int,
    decimal: int,
    number_first: bool,
    values: NDArray[np.float64],
    kinds: NDArray[np.uint8],
    starts: NDArray[np.int32],
) -> tuple[np.uint64, np.uint64]:
    """Fill a row of `values`, `kinds` and `starts` for each line, but blank ones and comments.

    With `number_first`, a line that starts with a word is a heading or a total, not a sample.
    Stops at the end of the text or of the arrays; returns the rows filled and the place reached.
    """
    at, row = np.uint64(start), np.uint64(0)
    while at < len(text) and row < len(kinds):
        byte = text[at]
        if byte <= SPACE and (byte != separator or byte in (SPACE, LF)):
            at += ONE
            continue
        starts[row] = at
        comment = byte in (HASH, PERCENT) or byte == text[at + ONE] == SLASH
        if comment or (byte >= CAPITAL_A and number_first):
            end = at
            while not ends_field(text[end], separator):
                end += ONE
            found = not_a_number(text, at, end)
            if found == WORD or (comment and found != LOST):
                while text[at] != LF and text[at] != CR:
                    at += ONE
                if not comment:
                    values[row], kinds[row] = np.nan, WORDS
                    row += ONE
                continue
        column = slot = np.uint64(0)
        numbers = others = 0  # `others` has a bit for each kind of field that is no number
        surplus = filled = False
        while True:
            spelling = spellings[column] if column < len(spellings) else SKIP
            while text[at] == SPACE or (text[at] == TAB and separator == SPACE):
                at += ONE
            first, value = at, np.nan
            if spelling == NUMBER:
                value, at = read_number(text, at, decimal, separator)
            if not ends_field(text[at], separator):
                at, value = first, np.nan
                if text[at] == QUOTE:
                    at += ONE
                    while text[at] != QUOTE and text[at] != LF and text[at] != CR:
                        at += ONE
                while not ends_field(text[at], separator):
                    at += ONE
                if spelling == NUMBER:
                    value = read_padded(text, first, at, decimal, separator)
                elif spelling == CLOCK:
                    value = read_clock_s(text, first, at)
                elif spelling == LABELLED:
                    value = read_labelled(text, first, at, decimal, separator)
                elif spelling == TRUTH:
                    value = read_truth(text, first)
            if spelling != SKIP:
                values[row, slot] = value
                slot += ONE
                if value == value:
                    numbers += 1
                else:
                    others |= 1 << not_a_number(text, first, at)
            elif column >= len(spellings):
                surplus |= is_digit(text[first])
            elif not column and text[first] == BANG_MARK:
                others |= 1 << BANG
            else:
                filled |= is_digit(text[first]) or text[first] == MINUS
            if text[at] == LF or text[at] == CR:
                break
            at += ONE
            column += ONE
        short = slot < values.shape[1]
        for missing in range(0 if surplus else np.int64(slot), values.shape[1]):
            values[row, missing] = np.nan
        if others & 1 << BANG:
            kinds[row] = LEAD_OFF
        elif not (numbers or filled) and not others & (1 << LOST | 1 << GARBLED):
            blank = others == 1 << BLANK and (column or not short)
            kinds[row] = EMPTY if blank else WORDS
        elif short or surplus or others & (1 << GARBLED | 1 << WORD):
            kinds[row] = DAMAGED
        else:
            kinds[row] = SAMPLES
        row += ONE
    return row, at


@compiled
def scan_plain(
    text: Text,
    start: int,
    spellings: NDArray[np.uint8],
    separator: int,
    decimal: int,
    number_first: bool,
    values: NDArray[np.float64],
    kinds: NDArray[np.uint8],
    starts: NDArray[np.int32],
) -> tuple[np.uint64, np.uint64]:
    """As `scan_any`, but stops at the first line that is not a full row of bare numbers."""
    at, row = np.uint64(start), np.uint64(0)
    last = np.uint64(len(spellings) - 1)
    while at < len(text) and row < len(kinds):
        line, byte = at, text[at]
        if byte in (LF, CR, SPACE):
            at += ONE
            continue
        if byte < _FIRST_SIGN or byte == SLASH or (byte >= CAPITAL_A and number_first):
            break
        column = slot = np.uint64(0)
        numbers = 0
        while True:
            while text[at] == SPACE:
                at += ONE
            first, spelling, value = at, spellings[column], np.nan
            if spelling == NUMBER:
                value, at = read_number(text, at, decimal, separator)
                while text[at] == SPACE and separator != SPACE:
                    at += ONE
            else:
                while not ends_field(text[at], separator) and text[at] != QUOTE:
                    at += ONE
                if spelling == CLOCK:
                    value = read_clock_s(text, first, at)
            if spelling != SKIP:
                values[row, slot] = value
                slot += ONE
                if value == value:
                    numbers += 1
                elif at != first:
                    return row, line
            if column == last or text[at] != separator or separator == LF:
                break
            at += ONE
            column += ONE
        if column != last or not numbers or (text[at] != LF and text[at] != CR):
            return row, line
        starts[row], kinds[row] = line, SAMPLES
        at += ONE
        row += ONE
    return row, at
