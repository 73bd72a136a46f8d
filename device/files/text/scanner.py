"""The compiled loop that turns lines of text into rows of numbers.

Text must end with a line end, which stops every inner loop. Positions are unsigned so that Numba
leaves out its test for a negative index.
"""

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled

# How a column is spelled: not wanted, 1.5, 09:15:00.25 with perhaps a date, ecg:1.5 or 1.5mV.
SKIP, NUMBER, CLOCK, LABELLED = range(4)
# What a line turned out to be. A DAMAGED one has NaN where it could not be read.
SAMPLES, DAMAGED, LEAD_OFF, EMPTY, WORDS = range(5)
# What a field that is no number turned out to be.
_BLANK, _LOST, _BANG, _GARBLED, _WORD = range(5)

_TAB, _LF, _CR, _SPACE, _BANG_MARK, _QUOTE, _HASH, _PERCENT, _APOSTROPHE = b"\t\n\r !\"#%'"
_PLUS, _COMMA, _MINUS, _POINT, _SLASH, _ZERO, _COLON, _EQUALS, _E = b"+,-./0:=e"
_OPEN, _CLOSE, _A, _Z = b"()AZ"
_LOWER_CASE = 0x20
_ONE = np.uint64(1)
_FULL = 10**17
_POWERS = 10.0 ** np.arange(309)
LOST_WORDS = (
    *("nan", "-nan", "na", "n/a", "<na>", "null", "none", "missing", "-", "--", "?", "."),
    *("inf", "-inf", "+inf", "infinity", "ovf"),
    *("#n/a", "#nv", "#num!", "#value!", "#wert!", "#div/0!", "#ref!", "#name?"),
)
_LOST_KEYS = np.array([int.from_bytes(word.encode()) for word in LOST_WORDS])

_Text = NDArray[np.uint8]
_At = np.uint64


@compiled
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _ZERO + 9


@compiled
def _ends_field(byte: int, separator: int) -> bool:
    return byte in (separator, _LF, _CR) or (byte == _TAB and separator == _SPACE)


@compiled
def _is_padding(byte: int) -> bool:
    return byte in (_SPACE, _TAB, _QUOTE, _APOSTROPHE)


@compiled
def _number(text: _Text, at: _At, decimal: int, separator: int) -> tuple[float, _At]:
    """The number that starts at `at`, or NaN, and where it ends."""
    negative = text[at] == _MINUS
    if negative or text[at] == _PLUS:
        at += _ONE
    found = False
    mantissa = exponent = 0
    while True:
        while _is_digit(text[at]):
            found = True
            if mantissa < _FULL:
                mantissa = 10 * mantissa + (text[at] - _ZERO)
            else:
                exponent += 1
            at += _ONE
        mark = text[at]
        if mark in (decimal, separator) or mark not in (_COMMA, _POINT, _APOSTROPHE, _SPACE):
            break
        after = at + _ONE
        while _is_digit(text[after]):
            after += _ONE
        if not found or after - at != 4:  # thousands come in threes
            break
        at += _ONE
    if text[at] == decimal and decimal != separator:
        at += _ONE
        while _is_digit(text[at]):
            found = True
            if mantissa < _FULL:
                mantissa = 10 * mantissa + (text[at] - _ZERO)
                exponent -= 1
            at += _ONE
    if found and text[at] | _LOWER_CASE == _E:
        at += _ONE
        sign = -1 if text[at] == _MINUS else 1
        if text[at] == _MINUS or text[at] == _PLUS:
            at += _ONE
        found = _is_digit(text[at])
        power = 0
        while _is_digit(text[at]):
            power = min(10 * power + (text[at] - _ZERO), 9999)
            at += _ONE
        exponent += sign * power
    if not found or exponent > 290:
        return np.nan, at
    value = (
        mantissa / _POWERS[min(-exponent, 308)] if exponent < 0 else mantissa * _POWERS[exponent]
    )
    return -value if negative else value, at


@compiled
def _clock_s(text: _Text, at: _At, end: _At) -> float:
    """Seconds in the field's first h:m:s.f or m:s.f. Dates and zones are left to `stamps`."""
    seconds = part = colons = 0
    while at < end:
        if _is_digit(text[at]):
            part = min(10 * part + (text[at] - _ZERO), 10**9)
        elif text[at] == _COLON and colons < 2 and _is_digit(text[at + _ONE]):
            seconds, part, colons = 60 * (seconds + part), 0, colons + 1
        elif colons:
            break
        else:
            part = 0
        at += _ONE
    if not colons:
        return np.nan
    fraction, scale = 0, 1
    if at < end and text[at] in (_POINT, _COMMA, _COLON):
        at += _ONE
        while _is_digit(text[at]) and scale < _FULL:
            fraction, scale = 10 * fraction + (text[at] - _ZERO), 10 * scale
            at += _ONE
    return seconds + part + fraction / scale


@compiled
def _labelled(text: _Text, at: _At, end: _At, decimal: int, separator: int) -> float:
    for place in range(at, end):
        if text[place] in (_COLON, _EQUALS):
            at = np.uint64(place) + _ONE
    while at < end and _is_padding(text[at]):
        at += _ONE
    value: float = _number(text, at, decimal, separator)[0]
    return value


@compiled
def _not_a_number(text: _Text, at: _At, end: _At) -> int:
    key = length = digits = 0
    for place in range(at, end):
        if not _is_padding(text[place]):
            upper = _A <= text[place] <= _Z
            key = key << 8 | text[place] | (_LOWER_CASE if upper else 0)
            length += 1
            digits += _is_digit(text[place])
    if not length:
        return _BLANK
    if length == 1 and key == _BANG_MARK:
        return _BANG
    for lost in _LOST_KEYS:
        if key == lost and length <= 8:
            return _LOST
    return _GARBLED if 2 * digits >= length else _WORD


@compiled
def scan(
    text: _Text,
    start: int,
    spellings: NDArray[np.uint8],
    separator: int,
    decimal: int,
    number_first: bool,
    values: NDArray[np.float64],
    kinds: NDArray[np.uint8],
    starts: NDArray[np.int32],
) -> tuple[int, int]:
    """Fill a row of `values`, `kinds` and `starts` for each line, but blank ones and comments.

    With `number_first`, a line that starts with a word is a heading or a total, not a sample.
    Stops at the end of the text or of the arrays; returns the rows filled and the place reached.
    """
    at, row = np.uint64(start), np.uint64(0)
    while at < len(text) and row < len(kinds):
        byte = text[at]
        if byte <= _SPACE and (byte != separator or byte in (_SPACE, _LF)):
            at += _ONE
            continue
        starts[row] = at
        comment = byte in (_HASH, _PERCENT) or byte == text[at + _ONE] == _SLASH
        if comment or (byte >= _A and number_first):
            end = at
            while not _ends_field(text[end], separator):
                end += _ONE
            found = _not_a_number(text, at, end)
            if found == _WORD or (comment and found != _LOST):
                while text[at] != _LF and text[at] != _CR:
                    at += _ONE
                if not comment:
                    values[row], kinds[row] = np.nan, WORDS
                    row += _ONE
                continue
        column = slot = np.uint64(0)
        numbers = others = 0  # `others` has a bit for each kind of field that is no number
        surplus = filled = False
        while True:
            spelling = spellings[column] if column < len(spellings) else SKIP
            while text[at] == _SPACE or (text[at] == _TAB and separator == _SPACE):
                at += _ONE
            first, value = at, np.nan
            if spelling == NUMBER:
                value, at = _number(text, at, decimal, separator)
            if not _ends_field(text[at], separator):
                at, value = first, np.nan
                if text[at] == _QUOTE:
                    at += _ONE
                    while text[at] != _QUOTE and text[at] != _LF and text[at] != _CR:
                        at += _ONE
                while not _ends_field(text[at], separator):
                    at += _ONE
                if spelling == NUMBER:
                    value = _padded(text, first, at, decimal, separator)
                elif spelling == CLOCK:
                    value = _clock_s(text, first, at)
                elif spelling == LABELLED:
                    value = _labelled(text, first, at, decimal, separator)
            if spelling != SKIP:
                values[row, slot] = value
                slot += _ONE
                if value == value:
                    numbers += 1
                else:
                    others |= 1 << _not_a_number(text, first, at)
            elif column >= len(spellings):
                surplus |= _is_digit(text[first])
            elif not column and text[first] == _BANG_MARK:
                others |= 1 << _BANG
            else:
                filled |= _is_digit(text[first]) or text[first] == _MINUS
            if text[at] == _LF or text[at] == _CR:
                break
            at += _ONE
            column += _ONE
        short = slot < values.shape[1]
        for missing in range(0 if surplus else np.int64(slot), values.shape[1]):
            values[row, missing] = np.nan
        if others & 1 << _BANG:
            kinds[row] = LEAD_OFF
        elif not (numbers or filled) and not others & (1 << _LOST | 1 << _GARBLED):
            blank = others == 1 << _BLANK and (column or not short)
            kinds[row] = EMPTY if blank else WORDS
        elif short or surplus or others & (1 << _GARBLED | 1 << _WORD):
            kinds[row] = DAMAGED
        else:
            kinds[row] = SAMPLES
        row += _ONE
    return np.int64(row), np.int64(at)  # type: ignore[return-value]


@compiled
def _padded(text: _Text, at: _At, end: _At, decimal: int, separator: int) -> float:
    """A number with quotes or spaces round it. Between quotes, the separator is a plain mark."""
    if text[at] == _QUOTE:
        separator = _LF
    while at < end and _is_padding(text[at]):
        at += _ONE
    bracketed = text[at] == _OPEN
    value: float
    value, at = _number(text, at + np.uint64(bracketed), decimal, separator)
    if text[at] == (_CLOSE if bracketed else _MINUS):  # a spreadsheet's (5) or 5-
        value, at = -value, at + _ONE
    while at < end and _is_padding(text[at]):
        at += _ONE
    return value if at == end else np.nan
