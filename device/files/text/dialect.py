"""How a file spells its rows: the separator, the decimal mark and each column's kind of cell."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile, zip_longest
from random import Random
from typing import NamedTuple

from device.cell_text import cell_pattern
from device.channels import is_ecg, mentions_ecg
from device.errors import InputError
from device.files.tables.columns import MAX_COLUMNS
from device.files.text.lines import LINE_END, lines_of
from device.files.text.scanner import CLOCK, LABELLED, LOST_WORDS, NUMBER, SKIP, TRUTH
from device.protocols.line_words import says_lead_off

NO_ROWS = "There are no rows of numbers; give a file with one sample a line."
ONE_COLUMN = "\n"
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
COMMENT = re.compile(r"\s*(#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)[#%/\s]*")

_DIGITS = (
    r"[-+]?(?:[1-9]\d{0,2}(?:[,.' ]\d{3})+(?:[.,]\d*)?|\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
)
_SPELLINGS = {
    NUMBER: re.compile(rf"{_DIGITS}-?|\({_DIGITS}\)", re.ASCII),
    CLOCK: re.compile(r"[^:=]{0,40}(?<![^\W\dT])\d:\d\d?(?:[:.,]\d+)+[^=]{0,60}|.{0,12}\d:\d\d"),
    LABELLED: cell_pattern(_DIGITS, "[};]?"),
    TRUTH: re.compile("true|false|yes|no", re.IGNORECASE),
}
_WRAPPED = re.compile(r"""(b'|[\[(]|"(?=.*[,;\t]))([^"\[\]()]*?)((?:\\r)?(?:\\n)?'|,?[\])]|")""")
_TAG = r"([>$]?[A-Za-z][\w ]{0,20}?) ?[:=,;\t] ?-?\d"
_MAX_CELL = 400
_SAMPLED_LINES = 120
_SEARCHED_BYTES = 1 << 16
_SAMPLED_CHARACTERS = 1 << 14


class Respelling(NamedTuple):
    """A pattern that is replaced in every line before it is read, and what to say of that."""

    old: str = ""
    new: str = ""
    remark: str = ""


@dataclass(frozen=True)
class Dialect:
    """`dense` are the columns that nearly every row fills. `example` is a typical row."""

    separator: str
    decimal: str
    spellings: tuple[int, ...]
    dense: tuple[int, ...]
    example: tuple[str, ...]
    respelling: Respelling

    @property
    def number_first(self) -> bool:
        """Whether a line that starts with a word is a heading or a total, and no sample."""
        return self.spellings[0] in (NUMBER, CLOCK) and not self.example[0][:1].isalpha()

    def split(self, line: str) -> list[str]:
        """A line's cells."""
        return split(re.sub(*self.respelling[:2], line), self.separator)

    def says_off(self, line: str) -> bool:
        """Whether a line is a sketch's word that a lead is off, and no heading or setting."""
        worded = [cell for cell in self.split(line) if spelling_of(cell) == SKIP]
        heading = len(worded) >= len(self.dense) > 1 and self.separator != " "
        return not heading and says_lead_off(" ".join(worded)[:_MAX_CELL])

    def is_row(self, line: str) -> bool:
        """Whether a line holds samples, lost ones included, and not words."""
        cells = self.split(line)
        if cells[:1] == ["!"] or (self.says_off(line) and not re.search("[:=]|detect", line)):
            return True
        present = [n for n in self.dense if n < len(cells)]
        if len(present) < min(len(self.dense), 2) or not any(cells[n].strip("-") for n in present):
            return False
        filled = [n for n in present if not is_lost(cells[n])]
        odd = [cells[n] for n in filled if spelling_of(cells[n]) != self.spellings[n]]
        # A damaged cell among good ones still holds digits; a heading or a key does not end in one.
        return not odd or (len(odd) == 1 < len(filled) and bool(re.search(r"[ .\d]\d$", odd[0])))


def split(line: str, separator: str) -> list[str]:
    """A line's cells without their padding and quotes, cut as the scanner cuts them."""
    if separator != " " and '"' not in line:
        return [cell.strip(" \t'") for cell in line.split(separator)]
    marks = " \t" if separator == " " else re.escape(separator)
    line = line.strip(" \t" if separator == " " else " ")
    gap = f"[{marks}]+" if separator == " " else f"[{marks}]"
    cells = re.findall(f'(?:^|{gap}) *((?:"[^"]*"?)?[^{marks}]*)', " " * (separator != " ") + line)
    return [cell.strip(" \t\"'") for cell in cells]


def spelling_of(cell: str) -> int:
    """How the scanner is to read such a cell; SKIP for text."""
    for spelling, form in _SPELLINGS.items():
        if len(cell) <= _MAX_CELL and form.fullmatch(cell):
            return spelling
    return SKIP


def is_lost(cell: str) -> bool:
    """Whether a cell stands for no reading."""
    return cell == "!" or cell.lower() in LOST_WORDS


def is_prose(text: str) -> bool:
    """Whether under half of it is digits."""
    return 2 * len(re.findall(r"\d", text)) < len(re.findall(r"[^\s,;]", text))


def label_of(cell: str) -> tuple[str, str]:
    """The name and the unit in a cell such as ecg:1.5mV."""
    match = _SPELLINGS[LABELLED].fullmatch(cell)
    return (match["name"] or "", match["unit"] or "") if match else ("", "")


def find_dialect(piece: bytes) -> Dialect:
    """`piece` is the start of the file."""
    sample = _sample(piece)
    respelling = _respelling(sample)
    sample = [kept for line in sample if (kept := re.sub(*respelling[:2], line))]
    above = takewhile(lambda line: not re.match(r'[-+ "]*\d', line), lines_of(piece))
    headings = [line for line in islice(above, _SAMPLED_LINES) if line.strip()]
    separator = _separator(sample, headings[-1] if headings else None)
    rows = [split(line, separator) for line in sample]
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        raise InputError(
            f"There are over {MAX_COLUMNS} columns; "
            "save the file with one sample a line and one channel a column."
        )
    columns = list(zip_longest(*rows, fillvalue=""))
    spellings = tuple(map(_column_spelling, columns))
    dense = tuple(
        number
        for number, cells in enumerate(columns)
        if spellings[number] != SKIP
        and sum(spelling_of(cell) == spellings[number] for cell in cells) > len(cells) / 2
    )
    if not dense:
        raise InputError(NO_ROWS)
    numbers = [
        cell
        for spelling, cells in zip(spellings, columns, strict=True)
        if spelling in (NUMBER, LABELLED)
        for cell in cells
    ]
    if separator != "," and not re.search("[.,]", "".join(numbers)):  # only peaks may pass 999
        later = piece[len(piece) // 2 :][:_SEARCHED_BYTES].decode("latin-1")
        numbers += re.findall(r"(?<![\d:.,])\d[.,]\d+(?![\d:.,])", later)
    example = tuple(Counter(cells).most_common(1)[0][0] for cells in columns)
    return Dialect(separator, _decimal_mark(numbers), spellings, dense, example, respelling)


def _sample(piece: bytes) -> list[str]:
    """Lines with digits from the later part of `piece`, which is past any header."""

    def numeric(lines: Iterable[str]) -> list[str]:
        return [line for line in lines if re.search("[0-9]", line) and not COMMENT.match(line)]

    def spread(first: int, end: int) -> list[int]:
        """At random, since an even step can keep landing on the same row of a pattern."""
        places = range(first, end)
        return sorted(Random(0).sample(places, min(len(places), _SAMPLED_LINES)))

    sample = []
    if len(piece) > _SAMPLED_CHARACTERS:
        places = spread(2 * len(piece) // 3, len(piece))
        ends = dict.fromkeys(end.end() for at in places if (end := LINE_END.search(piece, at)))
        sample = numeric(next(lines_of(piece, end), "") for end in ends)
    if len(sample) < _SAMPLED_LINES / 5:
        every = numeric(lines_of(piece))
        sample = [every[number] for number in spread(len(every) // 2, len(every))]
    return sample[:: sum(map(len, sample)) // _SAMPLED_CHARACTERS + 1]


def _most(findings: Sequence[object]) -> bool:
    return sum(map(bool, findings)) > 0.7 * len(findings)


def _respelling(lines: Sequence[str]) -> Respelling:
    # A spreadsheet puts quotes round rows that it held in one column; Python prints b'512\r\n'.
    wrapped = [match for line in lines if (match := _WRAPPED.fullmatch(line))]
    rows = sum(match[1] != '"' or spelling_of(match[2]) == SKIP for match in wrapped)
    if len(wrapped) > 0.7 * len(lines) and rows > len(wrapped) / 30:
        return Respelling("|".join(map(re.escape, wrapped[len(wrapped) // 2].group(1, 3))))
    # A sketch may print other readings on lines of their own: ECG:512, then BPM:61.
    tags = Counter(match[1] for line in lines if (match := re.match(_TAG, line)))
    own = [tag for tag in tags if mentions_ecg(tag) and is_ecg(tag)]
    if len(own) == 1 and tags[own[0]] > len(lines) / 10:
        others = rf"(?m)^(?!{re.escape(own[0])}[:=,;\t ]){_TAG}.*"
        return Respelling(others, "", f"only the lines marked {own[0]!r}")
    # In `1, 56,04, 9,5` a comma and a space part the cells. No integer is written as 04 or -0.
    parted = _most(
        [", " in line and all(map(_has_no_loose_comma, line.strip().split(", "))) for line in lines]
    )
    decimals = any(re.search(r"\d,0\d|(?<!\d)-0,\d", line) for line in lines)
    return Respelling(", ", ";") if parted and decimals else Respelling()


def _separator(sample: Sequence[str], heading: str | None) -> str:
    for separator in SEPARATORS:
        if not _most([len(split(line, separator)) > 1 for line in sample]):
            continue
        if separator == ",":
            headed = heading and _most([line.count(",") == heading.count(",") for line in sample])
            spaced = [] if headed else [split(line, " ") for line in sample]
            numbered = [len(cells) > 1 and NUMBER in map(spelling_of, cells) for cells in spaced]
            if _most(numbered) and _most([all(map(_has_no_loose_comma, row)) for row in spaced]):
                return " "
            if _is_one_number(sample, heading):
                return ONE_COLUMN
        return separator
    return ONE_COLUMN


def _has_no_loose_comma(cell: str) -> bool:
    decimal = r"(?![-+]0\d)([-+]?\d+|[\d:]+:\d\d),\d+([eE][-+]?\d+)?"  # +0100 is a zone
    return "," not in cell or bool(re.fullmatch(decimal, cell))


def _is_one_number(sample: Sequence[str], heading: str | None) -> bool:
    """Whether lines like 16,818 hold one number each, and not two."""
    lines = [line.strip() for line in sample]
    one_name = heading is not None and "," not in heading
    grouped = r"-?[1-9]\d{0,2}(,\d{3}\.\d+|\.\d{3},\d+)"
    if one_name and _most([re.fullmatch(grouped, line) for line in lines]):
        return True
    parts = [re.fullmatch(r"([-+]?\d{1,18})(?:,(\d+)([eE][-+]?\d+)?)?", line) for line in lines]
    pairs = [match for match in parts if match]
    if len(pairs) < 0.95 * len(lines) or _most([re.match(r"0\d", pair[1]) for pair in pairs]):
        return False
    # No integer is written as 053, -0 or 1e-3.
    if sum(bool(re.search(r",0\d|^-0,|[eE]", pair[0])) for pair in pairs) > 1:
        return True
    counts_rows = _most([int(a[1]) < int(b[1]) for a, b in pairwise(pairs)])
    return one_name and not counts_rows and all(len(pair[2] or "") < 3 for pair in pairs)


def _column_spelling(cells: Sequence[str]) -> int:
    found = Counter(spelling_of(cell) for cell in cells if not is_lost(cell))
    return found.most_common(1)[0][0] if found else NUMBER


def _decimal_mark(cells: Sequence[str]) -> str:
    """The mark that cannot be one of thousands; failing that, the one that no number lacks."""
    matches = (_SPELLINGS[LABELLED].fullmatch(cell[:_MAX_CELL]) for cell in set(cells))
    marked = [match["number"] for match in matches if match]
    votes: Counter[str] = Counter()
    unsure: Counter[str] = Counter()
    for number in marked:
        marks = re.findall("[.,]", number)
        if len(marks) > 1 and marks[0] == marks[-1]:
            votes[_other(marks[0])] += 1
        elif re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", number):
            unsure[marks[0]] += 1
        elif marks:
            votes[marks[-1]] += 1
    if votes or not unsure:
        return "," if votes[","] > votes["."] else "."
    mark = unsure.most_common(1)[0][0]
    # 987 beside 1,024 is a count that has passed a thousand.
    hundreds = sum(bool(re.fullmatch(r"-?[1-9]\d\d", number)) for number in marked)
    thousands = sum(bool(re.fullmatch(r"-?1[.,]\d{3}", number)) for number in marked)
    return _other(mark) if hundreds and thousands else mark


def _other(mark: str) -> str:
    return "." if mark == "," else ","
