"""The compiled loop that turns lines of text into rows of numbers.

Text must end with a line end, which stops every inner loop. Positions are unsigned so that Numba
leaves out its test for a negative index.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled
from device.line_syntax import (
    BOOLEAN,
    DAMAGED,
    EMPTY,
    LABELLED,
    LEAD_OFF,
    MISSING_WORDS,
    NUMBER,
    SAMPLES,
    TEXT,
    TIME,
    WORDS,
)

_TAB, _LF, _CR, _SPACE, _EXCLAMATION, _QUOTE, _HASH, _PERCENT, _APOSTROPHE = b"\t\n\r !\"#%'"
_PLUS, _COMMA, _MINUS, _POINT, _SLASH, _ZERO, _COLON, _EQUALS, _E = b"+,-./0:=e"
_OPEN, _CLOSE, _A, _Z, _T, _Y, _F, _N, _O = b"()AZtyfno"
_LOWER_CASE = 0x20
_ONE = np.uint64(1)
_INT64_ZERO = np.int64(0)  # a plain 0 would have `_digits` compiled once more
_MAX_MANTISSA = 10**17  # from here on, one more digit might overflow
# The largest power of ten in a float, and the largest that any mantissa can be scaled by.
_MAX_POWER, _MAX_EXPONENT = 308, 290
_POWERS = 10.0 ** np.arange(_MAX_POWER + 1)
# Each word's bytes as one integer, which holds up to eight.
_MISSING_KEYS = np.array([int.from_bytes(word.encode()) for word in MISSING_WORDS])

_Text = NDArray[np.uint8]
_Position = np.uint64

_not_inlined: Any = numba.njit(error_model="numpy")
_inlined: Any = numba.njit(error_model="numpy", forceinline=True)


@compiled
def scan(
    stored: _Text,
    at: _Position,
    column_kinds: NDArray[np.uint8],
    style: tuple[int, int, bool],
    values: NDArray[np.float64],
    line_kinds: NDArray[np.uint8],
    starts: NDArray[np.int32],
) -> tuple[np.uint64, _Position]:
    """Fill a row of `values`, `line_kinds` and `starts` for each line but a blank one.

    `column_kinds` has TEXT for the columns that are not wanted. A DAMAGED row has NaN where it
    could not be read, and one marked WORDS is left for Python to judge.
    `style` is the separator, the decimal mark, and whether a row begins with a number.
    Stops at the end of the text or of the arrays; returns the rows filled and the place reached.
    """
    separator, decimal, number_first = style
    text, row = _borrowed(stored), np.uint64(0)
    while at < len(stored) and row < len(line_kinds):
        byte = text[at]
        if byte <= _SPACE and (byte != separator or byte in (_SPACE, _LF)):
            at += _ONE
            continue
        starts[row] = at
        column = slot = np.uint64(0)
        has_words = byte in (_HASH, _PERCENT, _SLASH, _EXCLAMATION) or (byte >= _A and number_first)
        filled = surplus = False  # whether any cell has content, and any number has no column
        while True:
            kind = column_kinds[column] if column < len(column_kinds) else TEXT
            while text[at] == _SPACE or (text[at] == _TAB and separator == _SPACE):
                at += _ONE
            first, value = at, np.nan
            if kind == NUMBER:
                value, at = _number(text, at, decimal, separator)
            if value != value or not _ends_field(text[at], separator):
                at = _field_end(text, first, separator)
                value = _time_s(text, first, at) if kind == TIME else np.nan
            if kind != TEXT:
                if value != value and at != first:
                    if kind != TIME:
                        value = _cell(text, first, at, kind, decimal, separator)
                    has_words |= value != value and not _is_missing(text, first, at)
                filled |= bool(at - first > 2 * (text[first] == _QUOTE))  # "" is empty
                values[row, slot] = value
                slot += _ONE
            elif _is_digit(text[first]) or text[first] == _MINUS:
                filled, surplus = True, bool(surplus or column >= len(column_kinds))
            if text[at] == _LF or text[at] == _CR:
                break
            at += _ONE
            column += _ONE
        for missing in range(0 if surplus else np.int64(slot), values.shape[1]):
            values[row, missing] = np.nan
        short = slot < values.shape[1]
        if has_words or (short and not filled):
            line_kinds[row] = LEAD_OFF if byte == _EXCLAMATION and at - starts[row] == 1 else WORDS
        else:
            line_kinds[row] = EMPTY if not filled else DAMAGED if short or surplus else SAMPLES
        at += _ONE
        row += _ONE
    return row, at


@numba.njit(forceinline=True, locals={"address": numba.types.voidptr})
def _borrowed(stored: _Text) -> _Text:
    """A view that does not own its bytes, and so is valid only while `stored` is.

    Numba counts the references to any other array in every call, which takes as long as the scan.
    """
    address: Any = np.uintp(stored.ctypes.data)
    return numba.carray(address, len(stored), np.uint8)


@_inlined
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _ZERO + 9


@_inlined
def _is_padding(byte: int) -> bool:
    return byte in (_SPACE, _TAB, _QUOTE, _APOSTROPHE)


@_inlined
def _ends_field(byte: int, separator: int) -> bool:
    return byte in (separator, _LF, _CR) or (byte == _TAB and separator == _SPACE)


@_inlined
def _field_end(text: _Text, at: _Position, separator: int) -> _Position:
    if text[at] == _QUOTE:
        at += _ONE
        while text[at] != _QUOTE and text[at] != _LF and text[at] != _CR:
            at += _ONE
    while not _ends_field(text[at], separator):
        at += _ONE
    return at


@_inlined
def _digits(text: _Text, at: _Position, mantissa: int) -> tuple[int, np.int64, _Position]:
    """`mantissa` with the digits at `at` appended, how many of them fitted, and their end."""
    first = at
    while _is_digit(text[at]) and mantissa < _MAX_MANTISSA:
        mantissa, at = 10 * mantissa + (text[at] - _ZERO), at + _ONE
    fitted = np.int64(at - first)
    while _is_digit(text[at]):
        at += _ONE
    return mantissa, fitted, at


@_inlined
def _number(text: _Text, at: _Position, decimal: int, separator: int) -> tuple[float, _Position]:
    """The number that starts at `at`, or NaN, and where it ends."""
    negative = text[at] == _MINUS
    at += np.uint64(negative or text[at] == _PLUS)
    mantissa, found, end = _digits(text, at, _INT64_ZERO)
    exponent, at = np.int64(end - at) - found, end
    while found and text[at] != decimal and text[at] != separator:
        if text[at] not in (_COMMA, _POINT, _APOSTROPHE, _SPACE):
            break
        longer, fitted, end = _digits(text, at + _ONE, mantissa)
        if end - at != 4:  # thousands come in threes
            break
        mantissa, exponent, at = longer, exponent + 3 - fitted, end
    if text[at] == decimal and decimal != separator:
        mantissa, fitted, at = _digits(text, at + _ONE, mantissa)
        found, exponent = found + fitted, exponent - fitted
    if found and text[at] | _LOWER_CASE == _E:
        sign = text[at + _ONE]
        power, found, at = _digits(
            text, at + _ONE + np.uint64(sign in (_MINUS, _PLUS)), _INT64_ZERO
        )
        exponent += -power if sign == _MINUS else power
    if not found or exponent > _MAX_EXPONENT:
        return np.nan, at
    scale = _POWERS[min(abs(exponent), _MAX_POWER)]
    value = mantissa / scale if exponent < 0 else mantissa * scale
    return -value if negative else value, at


@_inlined
def _time_s(text: _Text, at: _Position, end: _Position) -> float:
    """Seconds in the field's first h:m:s.f or m:s.f. Dates and zones are left to Python."""
    first = at
    while at < end and (text[at] != _COLON or not _is_digit(text[at + _ONE])):
        at += _ONE
    if at == end:
        return np.nan
    while at > first and _is_digit(text[at - _ONE]):
        at -= _ONE
    seconds = 0.0
    for colons in range(3):
        part, _, at = _digits(text, at, _INT64_ZERO)
        seconds = 60 * seconds + part
        if colons == 2 or text[at] != _COLON:
            break
        at += _ONE
    if at < end and text[at] in (_POINT, _COMMA, _COLON):
        fraction, places, _ = _digits(text, at + _ONE, _INT64_ZERO)
        seconds += fraction / _POWERS[min(places, _MAX_POWER)]
    return seconds


@_not_inlined
def _cell(
    text: _Text, at: _Position, end: _Position, kind: int, decimal: int, separator: int
) -> float:
    """The value of a field that is no bare number. Between quotes, a separator is a plain mark."""
    separator = _LF if text[at] == _QUOTE else separator
    for place in range(at, end if kind == LABELLED else at):
        at = np.uint64(place) + _ONE if text[place] in (_COLON, _EQUALS) else at
    while at < end and _is_padding(text[at]):
        at += _ONE
    if kind == BOOLEAN:
        letter = text[at] | _LOWER_CASE
        is_false = letter == _F or (letter == _N and text[at + _ONE] | _LOWER_CASE == _O)
        return 1.0 if letter in (_T, _Y) else 0.0 if is_false else np.nan
    bracketed = text[at] == _OPEN
    value, at = _number(text, at + np.uint64(bracketed), decimal, separator)
    if text[at] == (_CLOSE if bracketed else _MINUS):  # a spreadsheet's (5) or 5-
        value, at = -value, at + _ONE
    while at < end and _is_padding(text[at]):
        at += _ONE
    return value if at == end or kind == LABELLED else np.nan


@_not_inlined
def _is_missing(text: _Text, at: _Position, end: _Position) -> bool:
    key = length = 0
    for place in range(at, end):
        byte = text[place]
        if not _is_padding(byte):
            key, length = key << 8 | byte | _LOWER_CASE * (_A <= byte <= _Z), length + 1
    is_known = False
    for missing in _MISSING_KEYS:
        is_known |= key == missing
    return length <= 8 and is_known
