"""Detects how a file writes its rows: the separator, the decimal mark and each column's kind.

All is judged on a sample of lines from well below the header, by what most of them agree on.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile, zip_longest
from random import Random
from typing import NamedTuple

from device.channel_names import is_ecg, mentions_ecg
from device.errors import InputError
from device.files.tables.columns import MAX_COLUMNS
from device.files.text.decoding import LINE_END, lines_of
from device.line_syntax import (
    LABELLED,
    LEAD_OFF_MARK,
    MAX_CELL_CHARACTERS,
    NUMBER,
    TEXT,
    TIME,
    VALUE_IN_CELL,
    cell_kind,
    is_missing,
    says_lead_off,
)

NO_ROWS = "There are no rows of numbers; give a file with one sample a line."
ONE_COLUMN = "\n"
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
COMMENT_MARK = re.compile(r"\s*(#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)[#%/\s]*")

_WRAPPED_ROW = re.compile(
    r"""(b'|[\[(]|"(?=.*[,;\t]))([^"\[\]()]*?)((?:\\r)?(?:\\n)?'|,?[\])]|")"""
)
_TAGGED_VALUE = r"([>$]?[A-Za-z][\w ]{0,20}?) ?[:=,;\t] ?-?\d"

# The sample has up to this many lines and characters. With under the minimum, it is drawn again.
_SAMPLED_LINES, _MIN_SAMPLED_LINES, _SAMPLED_CHARACTERS = 120, 24, 1 << 14
# If the sample has no decimal or thousands mark, this much more is searched for one.
_SEARCHED_BYTES = 1 << 16
# The shares of the sample that count as most of it, and as nearly all.
_MOST, _NEARLY_ALL = 0.7, 0.95
# The share of quoted lines that must be whole rows, and of all lines that must have the ECG's tag.
_MIN_WRAPPED_SHARE, _MIN_TAGGED_SHARE = 1 / 30, 0.1


class Rewrite(NamedTuple):
    """A pattern that is replaced in every line before it is read, and what to say of that."""

    pattern: str = ""
    replacement: str = ""
    remark: str = ""

    def apply(self, line: str) -> str:
        """The line as it is to be read."""
        return re.sub(self.pattern, self.replacement, line) if self.pattern else line


@dataclass(frozen=True)
class Dialect:
    """How rows are written. Most rows fill the `dense` columns, and `example` is a typical one."""

    separator: str
    decimal: str
    column_kinds: tuple[int, ...]
    dense: tuple[int, ...]
    example: tuple[str, ...]
    rewrite: Rewrite

    @property
    def min_width(self) -> int:
        """The cells that a row needs to reach the last dense column."""
        return max(self.dense) + 1

    @property
    def number_first(self) -> bool:
        """Whether a line that starts with a word is a heading or a total, and no sample."""
        return self.column_kinds[0] in (NUMBER, TIME) and not self.example[0][:1].isalpha()

    def split(self, line: str) -> list[str]:
        """A line's cells."""
        return split(self.rewrite.apply(line), self.separator)

    def is_lead_off(self, line: str) -> bool:
        """Whether a line is a message that a lead is off, and no heading or setting."""
        texts = [cell for cell in self.split(line) if cell_kind(cell) == TEXT]
        heading = len(texts) >= len(self.dense) > 1 and self.separator != " "
        return not heading and says_lead_off(" ".join(texts)[:MAX_CELL_CHARACTERS])

    def is_row(self, line: str) -> bool:
        """Whether a line holds samples, lost ones included, and not words."""
        cells = self.split(line)
        may_be_setting = re.search("[:=]|detect", line)  # as in "Lead-off detection: on"
        if cells[:1] == [LEAD_OFF_MARK] or (self.is_lead_off(line) and not may_be_setting):
            return True
        present = [n for n in self.dense if n < len(cells)]
        if len(present) < min(len(self.dense), 2) or not any(cells[n].strip("-") for n in present):
            return False
        filled = [n for n in present if not is_missing(cells[n])]
        odd = [cells[n] for n in filled if cell_kind(cells[n]) != self.column_kinds[n]]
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


def find_dialect(piece: bytes) -> Dialect:
    """The dialect of a file that starts with `piece`."""
    sample = _sample(piece)
    rewrite = _find_rewrite(sample)
    sample = [kept for line in sample if (kept := rewrite.apply(line))]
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
    column_kinds = tuple(map(_column_kind, columns))
    dense = tuple(
        number
        for number, cells in enumerate(columns)
        if column_kinds[number] != TEXT
        and sum(cell_kind(cell) == column_kinds[number] for cell in cells) > len(cells) / 2
    )
    if not dense:
        raise InputError(NO_ROWS)
    numbers = [
        cell
        for kind, cells in zip(column_kinds, columns, strict=True)
        if kind in (NUMBER, LABELLED)
        for cell in cells
    ]
    # Perhaps only the peaks pass 999, and so have a thousands mark.
    if separator != "," and not re.search("[.,]", "".join(numbers)):
        later = piece[len(piece) // 2 :][:_SEARCHED_BYTES].decode("latin-1")
        numbers += re.findall(r"(?<![\d:.,])\d[.,]\d+(?![\d:.,])", later)
    example = tuple(Counter(cells).most_common(1)[0][0] for cells in columns)
    return Dialect(separator, _decimal_mark(numbers), column_kinds, dense, example, rewrite)


def _sample(piece: bytes) -> list[str]:
    """Lines with digits from the later part of `piece`, which is past any header."""

    def numeric(lines: Iterable[str]) -> list[str]:
        return [line for line in lines if re.search("[0-9]", line) and not COMMENT_MARK.match(line)]

    def spread(first: int, end: int) -> list[int]:
        """At random, since an even step can keep landing on the same row of a pattern."""
        places = range(first, end)
        return sorted(Random(0).sample(places, min(len(places), _SAMPLED_LINES)))

    sample = []
    if len(piece) > _SAMPLED_CHARACTERS:
        places = spread(2 * len(piece) // 3, len(piece))
        ends = dict.fromkeys(end.end() for at in places if (end := LINE_END.search(piece, at)))
        sample = numeric(next(lines_of(piece, end), "") for end in ends)
    if len(sample) < _MIN_SAMPLED_LINES:
        every = numeric(lines_of(piece))
        sample = [every[number] for number in spread(len(every) // 2, len(every))]
    return sample[:: sum(map(len, sample)) // _SAMPLED_CHARACTERS + 1]


def _most(findings: Sequence[object]) -> bool:
    return sum(map(bool, findings)) > _MOST * len(findings)


def _find_rewrite(lines: Sequence[str]) -> Rewrite:
    """What must be taken out of every line, or replaced in it, to leave a plain row."""
    # A spreadsheet puts quotes round rows that it held in one column; Python prints b'512\r\n'.
    wrapped = [match for line in lines if (match := _WRAPPED_ROW.fullmatch(line))]
    rows = sum(match[1] != '"' or cell_kind(match[2]) == TEXT for match in wrapped)
    if len(wrapped) > _MOST * len(lines) and rows > _MIN_WRAPPED_SHARE * len(wrapped):
        return Rewrite("|".join(map(re.escape, wrapped[len(wrapped) // 2].group(1, 3))))
    # A sketch may print other readings on lines of their own: ECG:512, then BPM:61.
    tags = Counter(match[1] for line in lines if (match := re.match(_TAGGED_VALUE, line)))
    own = [tag for tag in tags if mentions_ecg(tag) and is_ecg(tag)]
    if len(own) == 1 and tags[own[0]] > _MIN_TAGGED_SHARE * len(lines):
        others = rf"(?m)^(?!{re.escape(own[0])}[:=,;\t ]){_TAGGED_VALUE}.*"
        return Rewrite(others, "", f"only the lines marked {own[0]!r}")
    # In `1, 56,04, 9,5` a comma and a space separate the cells. No integer is written as 04 or -0.
    separated = _most(
        [", " in line and all(map(_is_one_cell, line.strip().split(", "))) for line in lines]
    )
    decimals = any(re.search(r"\d,0\d|(?<!\d)-0,\d", line) for line in lines)
    return Rewrite(", ", ";") if separated and decimals else Rewrite()


def _separator(sample: Sequence[str], heading: str | None) -> str:
    """The first mark that splits most lines, unless it is a comma that only marks decimals."""
    for separator in SEPARATORS:
        if not _most([len(split(line, separator)) > 1 for line in sample]):
            continue
        if separator == ",":
            headed = heading and _most([line.count(",") == heading.count(",") for line in sample])
            spaced = [] if headed else [split(line, " ") for line in sample]
            numbered = [len(cells) > 1 and NUMBER in map(cell_kind, cells) for cells in spaced]
            if _most(numbered) and _most([all(map(_is_one_cell, row)) for row in spaced]):
                return " "
            if _is_one_number(sample, heading):
                return ONE_COLUMN
        return separator
    return ONE_COLUMN


def _is_one_cell(cell: str) -> bool:
    """Whether the cell has no comma, other than as a decimal mark."""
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
    zero_padded = _most([re.match(r"0\d", pair[1]) for pair in pairs])
    if len(pairs) < _NEARLY_ALL * len(lines) or zero_padded:
        return False
    # No integer is written as 053, -0 or 1e-3.
    if sum(bool(re.search(r",0\d|^-0,|[eE]", pair[0])) for pair in pairs) > 1:
        return True
    counts_rows = _most([int(a[1]) < int(b[1]) for a, b in pairwise(pairs)])
    return one_name and not counts_rows and all(len(pair[2] or "") < 3 for pair in pairs)


def _column_kind(cells: Sequence[str]) -> int:
    found = Counter(cell_kind(cell) for cell in cells if not is_missing(cell))
    return found.most_common(1)[0][0] if found else NUMBER


def _decimal_mark(cells: Sequence[str]) -> str:
    """The mark that cannot be one of thousands; failing that, the one that no number lacks."""
    matches = (VALUE_IN_CELL.fullmatch(cell[:MAX_CELL_CHARACTERS]) for cell in set(cells))
    marked = [match["number"] for match in matches if match]
    votes: Counter[str] = Counter()
    unsure: Counter[str] = Counter()
    for number in marked:
        marks = re.findall("[.,]", number)
        if len(marks) > 1 and marks[0] == marks[-1]:
            votes[_other_mark(marks[0])] += 1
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
    return _other_mark(mark) if hundreds and thousands else mark


def _other_mark(mark: str) -> str:
    return "." if mark == "," else ","
