"""What one line of a sketch's output says, in the forms that Arduino's serial plotter takes."""

import re
from enum import IntEnum
from typing import NamedTuple

_NUMBER = r"[-+]?(?:\d{1,15}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d)?"
_FIELD = re.compile(rf"(?:>?([^\W\d][^:=,;\t]{{0,40}})[:=] *)?({_NUMBER})(?:[ \t,;]+|$)", re.ASCII)
_WORD = re.compile(r"[A-Za-z]{3}")
_NOT_A_READING = re.compile(r"\b(nan|inf|ovf)\b", re.IGNORECASE)


class Meaning(IntEnum):
    VALUES = 0
    LEAD_OFF = 1
    GARBLED = 2  # a sample time whose reading is lost
    TEXT = 3  # a heading or a message, which takes no time


class Line(NamedTuple):
    meaning: Meaning
    size: int
    values: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()


def parse_line(line: bytes, max_bytes: int) -> Line:
    """`line` has no line end. Its `size` counts one byte for that."""
    size = len(line) + 1
    if line.isdigit() and size < 16:
        return Line(Meaning.VALUES, size, (float(line),), ("",))
    if len(line) > max_bytes:
        return Line(Meaning.TEXT, size)
    text = line.decode(errors="replace").lstrip("\ufeff").strip()
    if text == "!":
        return Line(Meaning.LEAD_OFF, size)
    at, values, labels = 0, [], []
    while field := _FIELD.match(text, at):
        labels.append((field[1] or "").strip())
        values.append(float(field[2]))
        at = field.end()
    if values and at == len(text):
        return Line(Meaning.VALUES, size, tuple(values), tuple(labels))
    is_heading = text.isprintable() and text[:1].isalpha() and not values
    if text and (_NOT_A_READING.search(text) or not (is_heading or _WORD.search(text))):
        return Line(Meaning.GARBLED, size)
    return Line(Meaning.TEXT, size, labels=_heading(text))


def _heading(text: str) -> tuple[str, ...]:
    """The names in a line such as `ecg,avg` or `ecg: avg:`. A sentence has none."""
    names = re.split(r"[,;:\t]+" if re.search(r"[,;:\t]", text) else " +", text)
    names = [name.strip() for name in names if name.strip()]
    plain = all(re.fullmatch(r"\w[\w ()\[\]/-]{0,23}", name) for name in names)
    return tuple(names) if plain else ()
