"""Compiled code that reads one cell of a line.

Text must end with a line end, which stops every inner loop. Positions are unsigned so that Numba
leaves out its test for a negative index.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

# How a column is spelled: not wanted, 1.5, 09:15:00.25 with perhaps a date, ecg:1.5 or 1.5mV, True.
SKIP, NUMBER, CLOCK, LABELLED, TRUTH = range(5)
# What a field that is no number turned out to be.
BLANK, LOST, BANG, GARBLED, WORD = range(5)

TAB, LF, CR, SPACE, BANG_MARK, QUOTE, HASH, PERCENT, _APOSTROPHE = b"\t\n\r !\"#%'"
_PLUS, _COMMA, MINUS, _POINT, SLASH, _ZERO, _COLON, _EQUALS, _E = b"+,-./0:=e"
_OPEN, _CLOSE, CAPITAL_A, _Z, _T, _Y, _F, _N, _O = b"()AZtyfno"
_LOWER_CASE = 0x20
ONE = np.uint64(1)
_FULL = 10**17
_POWERS = 10.0 ** np.arange(309)
LOST_WORDS = (
    *("nan", "-nan", "na", "n/a", "<na>", "null", "none", "missing", "-", "--", "?", "."),
    *("inf", "-inf", "+inf", "infinity", "ovf"),
    *("#n/a", "#nv", "#num!", "#value!", "#wert!", "#div/0!", "#ref!", "#name?"),
)
_LOST_KEYS = np.array([int.from_bytes(word.encode()) for word in LOST_WORDS])

Text = NDArray[np.uint8]
_At = np.uint64

# Counting references to the text in every call would take longer than reading it.
_OPTIONS: dict[str, Any] = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
_inlined: Any = numba.njit(**_OPTIONS)


@_inlined
def is_digit(byte: int) -> bool:
    """For ASCII."""
    return _ZERO <= byte <= _ZERO + 9


@_inlined
def ends_field(byte: int, separator: int) -> bool:
    """A tab also does where spaces part the cells."""
    return byte in (separator, LF, CR) or (byte == TAB and separator == SPACE)


@_inlined
def _is_padding(byte: int) -> bool:
    return byte in (SPACE, TAB, QUOTE, _APOSTROPHE)


@_inlined
def read_number(text: Text, at: _At, decimal: int, separator: int) -> tuple[float, _At]:
    """The number that starts at `at`, or NaN, and where it ends."""
    negative = text[at] == MINUS
    if negative or text[at] == _PLUS:
        at += ONE
    found = False
    mantissa = exponent = 0
    while True:
        while is_digit(text[at]):
            found = True
            if mantissa < _FULL:
                mantissa = 10 * mantissa + (text[at] - _ZERO)
            else:
                exponent += 1
            at += ONE
        mark = text[at]
        if mark in (decimal, separator) or mark not in (_COMMA, _POINT, _APOSTROPHE, SPACE):
            break
        after = at + ONE
        while is_digit(text[after]):
            after += ONE
        if not found or after - at != 4:  # thousands come in threes
            break
        at += ONE
    if text[at] == decimal and decimal != separator:
        at += ONE
        while is_digit(text[at]):
            found = True
            if mantissa < _FULL:
                mantissa = 10 * mantissa + (text[at] - _ZERO)
                exponent -= 1
            at += ONE
    if found and text[at] | _LOWER_CASE == _E:
        at += ONE
        sign = -1 if text[at] == MINUS else 1
        if text[at] == MINUS or text[at] == _PLUS:
            at += ONE
        found = is_digit(text[at])
        power = 0
        while is_digit(text[at]):
            power = min(10 * power + (text[at] - _ZERO), 9999)
            at += ONE
        exponent += sign * power
    if not found or exponent > 290:
        return np.nan, at
    value = (
        mantissa / _POWERS[min(-exponent, 308)] if exponent < 0 else mantissa * _POWERS[exponent]
    )
    return -value if negative else value, at


@_inlined
def read_clock_s(text: Text, at: _At, end: _At) -> float:
    """Seconds in the field's first h:m:s.f or m:s.f. Dates and zones are left to `stamps`."""
    seconds = part = colons = 0
    while at < end:
        if is_digit(text[at]):
            part = min(10 * part + (text[at] - _ZERO), 10**9)
        elif text[at] == _COLON and colons < 2 and is_digit(text[at + ONE]):
            seconds, part, colons = 60 * (seconds + part), 0, colons + 1
        elif colons:
            break
        else:
            part = 0
        at += ONE
    if not colons:
        return np.nan
    fraction, scale = 0, 1
    if at < end and text[at] in (_POINT, _COMMA, _COLON):
        at += ONE
        while is_digit(text[at]) and scale < _FULL:
            fraction, scale = 10 * fraction + (text[at] - _ZERO), 10 * scale
            at += ONE
    return seconds + part + fraction / scale


@_inlined
def read_labelled(text: Text, at: _At, end: _At, decimal: int, separator: int) -> float:
    """The number after the field's last colon or equals sign, whatever follows it."""
    for place in range(at, end):
        if text[place] in (_COLON, _EQUALS):
            at = np.uint64(place) + ONE
    while at < end and _is_padding(text[at]):
        at += ONE
    value: float = read_number(text, at, decimal, separator)[0]
    return value


@_inlined
def read_truth(text: Text, at: _At) -> float:
    """1 for true or yes, 0 for false or no, else NaN."""
    at += np.uint64(text[at] == QUOTE)
    letter = text[at] | _LOWER_CASE
    if letter in (_T, _Y):
        return 1.0
    return 0.0 if letter == _F or (letter == _N and text[at + ONE] | _LOWER_CASE == _O) else np.nan


@_inlined
def not_a_number(text: Text, at: _At, end: _At) -> int:
    """What a field that is no number is."""
    key = length = digits = 0
    for place in range(at, end):
        if not _is_padding(text[place]):
            upper = CAPITAL_A <= text[place] <= _Z
            key = key << 8 | text[place] | (_LOWER_CASE if upper else 0)
            length += 1
            digits += is_digit(text[place])
    if not length:
        return BLANK
    if length == 1 and key == BANG_MARK:
        return BANG
    for lost in _LOST_KEYS:
        if key == lost and length <= 8:
            return LOST
    return GARBLED if 2 * digits >= length else WORD


@_inlined
def read_padded(text: Text, at: _At, end: _At, decimal: int, separator: int) -> float:
    """A number with quotes or spaces round it. Between quotes, the separator is a plain mark."""
    if text[at] == QUOTE:
        separator = LF
    while at < end and _is_padding(text[at]):
        at += ONE
    bracketed = text[at] == _OPEN
    value: float
    value, at = read_number(text, at + np.uint64(bracketed), decimal, separator)
    if text[at] == (_CLOSE if bracketed else MINUS):  # a spreadsheet's (5) or 5-
        value, at = -value, at + ONE
    while at < end and _is_padding(text[at]):
        at += ONE
    return value if at == end else np.nan
