"""What a printed line says: its values with their labels and units, or its words.

Text files and the live `lines` protocol carry the same output, often from the same Arduino
sketch, so both take its grammar from here. They differ in how they find the cells. A file has one
layout throughout, which is detected first and then read by a compiled scanner. A live line must be
understood on arrival and with nothing to compile, so `parse_line` takes any separator.
"""

import re
from functools import lru_cache
from typing import NamedTuple

# The next three definitions are compiled into files/text/scanner.py. Numba's cache watches only
# that file, so touch it after changing them.

# The kinds of line. The first three take one sample time each; a DAMAGED one has lost its reading.
SAMPLES, DAMAGED, LEAD_OFF, EMPTY, WORDS, COMMENT = range(6)
# The kinds of cell: any text, 1.5, 09:15:00.25 with perhaps a date, ecg:1.5 or 1.5mV, and True.
TEXT, NUMBER, TIME, LABELLED, BOOLEAN = range(5)
# What programs and spreadsheets write in a cell that has no reading.
MISSING_WORDS = (
    *("", "nan", "-nan", "na", "n/a", "<na>", "null", "none", "missing", "-", "--", "?", "."),
    *("inf", "-inf", "+inf", "infinity", "ovf"),
    *("#n/a", "#nv", "#num!", "#value!", "#wert!", "#div/0!", "#ref!", "#name?"),
)
# What SparkFun's AD8232 sketch, and the many copied from it, print while a lead is off.
LEAD_OFF_MARK = "!"

MAX_CELL_CHARACTERS = 400
MAX_LIVE_LINE_BYTES = 512
_MAX_MESSAGE_CHARACTERS = 80
_MAX_PLAIN_DIGITS = 14


def _value_pattern(number: str, end: str) -> re.Pattern[str]:
    """One value, as in `ecg: 1.2e-04 V`, with the groups `label`, `number` and `unit`."""
    return re.compile(
        rf"""(?:[{{>"\s]*(?P<label>[^\W\d][^:=,;\t]{{0,40}}?)"?\s?[:=]\s*)?(?P<number>{number})"""
        rf"(?: ?(?P<unit>[mµμun]?V|[mµμun]?s))?{end}"
    )


# In a live line a comma or a space always ends a value. In a file's cell it may be the decimal
# mark, or stand between thousands.
_PLAIN_NUMBER = r"[-+]?(?:\d{1,19}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_LOCALISED_NUMBER = (
    r"[-+]?(?:[1-9]\d{0,2}(?:[,.' ]\d{3})+(?:[.,]\d*)?|\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
)
_VALUE_IN_LINE = _value_pattern(_PLAIN_NUMBER, end=r"(?:[ \t,;}]+|$)")
VALUE_IN_CELL = _value_pattern(_LOCALISED_NUMBER, end="[};]?")

_CELL_PATTERNS = {
    NUMBER: re.compile(rf"{_LOCALISED_NUMBER}-?|\({_LOCALISED_NUMBER}\)", re.ASCII),
    TIME: re.compile(r"[^:=]{0,40}(?<![^\W\dT])\d:\d\d?(?:[:.,]\d+)+[^=]{0,60}|.{0,12}\d:\d\d"),
    LABELLED: VALUE_IN_CELL,
    BOOLEAN: re.compile("true|false|yes|no", re.IGNORECASE),
}

_LEAD_OFF_MARKS = re.compile(r"([\d.:]+[ \t,;]+)?![! \t,;]*")
# The label of a value that tells the state of the leads, as in `Leads off: 1`.
_LEAD_STATE_LABEL = re.compile(r"(leads?|electrodes?|l)[ _-]?(off|error)|lod?[+-]", re.IGNORECASE)
# What Arduino's Serial.print gives for a float that it cannot print.
_UNPRINTABLE_FLOAT = re.compile(r"\b(nan|inf|ovf)\b", re.IGNORECASE)
_WORD = re.compile(r"[A-Za-z]{3}")

_LEAD_WORDS = re.compile(
    r"lead|[eé]le[ck]?t+rod|\bpads?\b|patch|probe|sensor|capteur|[ck]onta[ck]t|[ck]ab(le|el)|wire\b"
    r"|signal|se[ñn]al|\b(e[ck]g|lo[dpmn]?|ra|la|rl|ll)\b|ableitung|d[eé]riva"
    r"|электрод|отведен|电极|電極|导联|導聯|導程|전극|리드|リード"
)
_OFF_WORDS = re.compile(
    r"off\b|offline|error|fehler|erreur|fail|fault|loose|lost|open|detach|unplug|remov|check"
    r"|d[ei]s-?con|d[eé]con|d[eé]branch|scolleg|suelt|solt[oa]|lepas|getrennt|\b(ab|lose|los)\b"
    r"|\b(no|not|non|sin|sem|pas|kein\w*|nicht|tidak|bad|poor)\b|attach\b|(re|\b)connect\b|\bplace\b"
    r"|откл|ошибка|脱落|脫落|断开|未连接|外れ|분리"
)
_OFF_ALONE = re.compile(r"\W*(off|l_?off|lo[d+-]?|disconnected|not connected)\W*")
_NO_FAULT = re.compile(r"\b(ok|good|no (errors?|faults?))\W*$|[:=] *(0|no|false)\W*$")
_OTHER_HARDWARE = re.compile(r"batt|wi-?fi|mqtt|bluetooth|\b(ble|sd|server|client)\b")


class Line(NamedTuple):
    """One live line, which is SAMPLES, DAMAGED, LEAD_OFF or WORDS.

    `size` is its bytes, with one for the line end. `labels` name its values, or are a heading's
    names. `text` is what a message says.
    """

    kind: int
    size: int
    values: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    text: str = ""


@lru_cache(1024)  # a converter has few distinct values, so most lines have been seen before
def parse_line(line: bytes) -> Line:
    """Read a line, without its line end, in any form that Arduino's serial plotter takes."""
    size = len(line) + 1
    if line.isdigit() and len(line) <= _MAX_PLAIN_DIGITS:
        return Line(SAMPLES, size, (float(line),), ("",), ("",))
    if len(line) > MAX_LIVE_LINE_BYTES:
        return Line(WORDS, size)
    text = line.decode(errors="replace").lstrip("\ufeff").strip()
    if _LEAD_OFF_MARKS.fullmatch(text):
        return Line(LEAD_OFF, size, text=LEAD_OFF_MARK)
    at, values, labels, units = 0, [], [], []
    while value := _VALUE_IN_LINE.match(text, at):
        labels.append((value["label"] or "").strip())
        values.append(float(value["number"]))
        units.append(value["unit"] or "")
        at = value.end()
    only_values = values and at == len(text)
    if only_values and not all(map(_LEAD_STATE_LABEL.fullmatch, labels)):
        return Line(SAMPLES, size, tuple(values), tuple(labels), tuple(units))
    message = " ".join(text.split())
    is_legible = message.isprintable() and "\ufffd" not in message
    message = message[:_MAX_MESSAGE_CHARACTERS] if is_legible else ""
    may_be_heading = text.isprintable() and text[:1].isalpha() and not values
    has_words = (may_be_heading or _WORD.search(text)) and not _UNPRINTABLE_FLOAT.search(text)
    if has_words or only_values or not text or says_lead_off(message):
        return Line(WORDS, size, labels=_heading_names(text), text=message)
    return Line(DAMAGED, size)


def _heading_names(text: str) -> tuple[str, ...]:
    """The names in a line such as `ecg,avg` or `ecg: avg:`. A sentence has none."""
    names = re.split(r"[,;:\t]+" if re.search(r"[,;:\t]", text) else " +", text)
    names = [name.strip() for name in names if name.strip()]
    plain = all(re.fullmatch(r"\w[\w ()\[\]/-]{0,23}", name) for name in names)
    return tuple(names) if plain else ()


def cell_kind(cell: str) -> int:
    """Whether a file's cell is a NUMBER, a TIME, LABELLED or a BOOLEAN; else TEXT."""
    for kind, pattern in _CELL_PATTERNS.items():
        if len(cell) <= MAX_CELL_CHARACTERS and pattern.fullmatch(cell):
            return kind
    return TEXT


def is_missing(cell: str) -> bool:
    """Whether a cell stands for no reading."""
    return cell == LEAD_OFF_MARK or cell.lower() in MISSING_WORDS


def is_prose(text: str) -> bool:
    """Whether under half of the text is digits, leaving aside spaces and separators."""
    return 2 * len(re.findall(r"\d", text)) < len(re.findall(r"[^\s,;]", text))


def mentions_leads(text: str) -> bool:
    """Whether a message has a word for the electrodes, their cable or their signal."""
    return bool(_LEAD_WORDS.search(text.casefold()))


def says_lead_off(text: str) -> bool:
    """Whether a message says that an electrode is off, as "Leads off!" or "LO+" does."""
    text = text.casefold()
    if _NO_FAULT.search(text) or _OTHER_HARDWARE.search(text):
        return False
    return bool(_OFF_ALONE.fullmatch(text) or (mentions_leads(text) and _OFF_WORDS.search(text)))


def quote_message(text: str) -> str:
    """A device's message, as a sentence for the user."""
    return f'The device says "{text}".'
