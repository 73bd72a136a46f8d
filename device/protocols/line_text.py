"""What one line of a sketch's output says, in the forms that Arduino's serial plotter takes."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from device.cell_text import cell_pattern
from device.protocols.line_words import says_lead_off

_FIELD = cell_pattern(end=r"(?:[ \t,;}]+|$)")
_BANG = re.compile(r"([\d.:]+[ \t,;]+)?![! \t,;]*")
# The label of a value that tells the state of the leads, as in `Leads off: 1`.
_FLAG = re.compile(r"(leads?|electrodes?|l)[ _-]?(off|error)|lod?[+-]", re.IGNORECASE)
_WORD = re.compile(r"[A-Za-z]{3}")
_NOT_A_READING = re.compile(r"\b(nan|inf|ovf)\b", re.IGNORECASE)
MAX_WORDS = 80


class Meaning(IntEnum):
    """What a line stands for."""

    VALUES = 0
    LEAD_OFF = 1
    GARBLED = 2  # a sample time whose reading is lost
    TEXT = 3  # a heading or a message


class Line(NamedTuple):
    """`labels` name its values, or are a heading's names. `text` is what a message says."""

    meaning: Meaning
    size: int
    values: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()
    text: str = ""
    units: tuple[str, ...] = ()


@lru_cache(1024)  # a converter has few values, and a heart keeps to fewer
def parse_line(line: bytes, max_bytes: int) -> Line:
    """`line` has no line end. Its `size` counts one byte for that."""
    size = len(line) + 1
    if line.isdigit() and size < 16:
        return Line(Meaning.VALUES, size, (float(line),), ("",), units=("",))
    if len(line) > max_bytes:
        return Line(Meaning.TEXT, size)
    text = line.decode(errors="replace").lstrip("\ufeff").strip()
    if _BANG.fullmatch(text):
        return Line(Meaning.LEAD_OFF, size, text="!")
    at, values, labels, units = 0, [], [], []
    while field := _FIELD.match(text, at):
        labels.append((field["name"] or "").strip())
        values.append(float(field["number"]))
        units.append(field["unit"] or "")
        at = field.end()
    if values and at == len(text) and not all(map(_FLAG.fullmatch, labels)):
        return Line(Meaning.VALUES, size, tuple(values), tuple(labels), units=tuple(units))
    words = " ".join(text.split())
    words = words[:MAX_WORDS] if words.isprintable() and "\ufffd" not in words else ""
    if says_lead_off(words) or (values and at == len(text)):
        return Line(Meaning.TEXT, size, labels=_heading(text), text=words)
    is_heading = text.isprintable() and text[:1].isalpha() and not values
    if text and (_NOT_A_READING.search(text) or not (is_heading or _WORD.search(text))):
        return Line(Meaning.GARBLED, size)
    return Line(Meaning.TEXT, size, labels=_heading(text), text=words)


def _heading(text: str) -> tuple[str, ...]:
    """The names in a line such as `ecg,avg` or `ecg: avg:`. A sentence has none."""
    names = re.split(r"[,;:\t]+" if re.search(r"[,;:\t]", text) else " +", text)
    names = [name.strip() for name in names if name.strip()]
    plain = all(re.fullmatch(r"\w[\w ()\[\]/-]{0,23}", name) for name in names)
    return tuple(names) if plain else ()
