"""The rows of names and units above the samples, and labels within the rows."""

import re
from collections.abc import Sequence

from device.channels import is_ecg, is_other, words
from device.files.stated import RATE_KEY, UNIT_KEY
from device.files.tables.columns import MAX_COLUMNS, is_unit
from device.files.text.dialect import Dialect, label_of, spelling_of, split
from device.files.text.scanner import LABELLED, NUMBER, SKIP
from device.files.time_units import is_time
from device.signal_format import mv_per_unit

_MAX_NAME = 200
# A rule, a torn row, a marker or a setting may stand between the headings and the samples.
_BELOW_HEADINGS = re.compile(r"[_\W\d]*|\W*(data|end ?of ?header)\W*|[^,;\t]*\d[^,;\t]*")


def find_headings(above: Sequence[str], dialect: Dialect) -> tuple[list[str], list[str]]:
    """Names and units, from the rows just above the samples that have a cell for each column."""
    width = len(dialect.spellings)
    rows: list[list[str]] = []
    for line in reversed(above[-8:]):
        cells = _heading_cells(line, dialect)
        if cells:
            rows.append([cell[:_MAX_NAME] for cell in cells])
        elif rows or not _BELOW_HEADINGS.fullmatch(line[:200].lower()):
            break
    unit_rows = [row for row in rows if all(is_unit(cell) for cell in row if cell)]
    unit_rows = unit_rows or [
        row for row in rows[:-1] if any(mv_per_unit(cell.strip("()[]")) for cell in row)
    ]
    name_rows = [row for row in rows if row not in unit_rows]
    name_rows = [row for row in name_rows if any(row[1:])] or name_rows[:1]
    names = max(name_rows or unit_rows, key=_naming_merit, default=[])
    units = [cell.strip("()[]") for cell in unit_rows[0]] if unit_rows else []
    width = max(width, len(names))
    return (names + [""] * width)[:width], (units + [""] * width)[:width]


def _heading_cells(line: str, dialect: Dialect) -> list[str] | None:
    needed = max(dialect.dense) + 1
    cells = dialect.split(line)
    if dialect.separator == " " and len(cells) != len(dialect.spellings) and '"' not in line:
        apart = split(re.sub(r"\s{2,}|,", "\t", line.strip()), "\t")
        joined = re.findall(r"\S+(?:\s[(\[]\S+[)\]])?", line)
        cells = next((row for row in (apart, joined) if len(row) == len(dialect.spellings)), [])
    elif len(cells) == 1 < needed:  # typed by hand with another separator
        cells = next((row for mark in ",;\t" if len(row := split(line, mark)) == needed), cells)
    if len(cells) == needed - 1 > 0 and re.search(r'^".*"$', line):
        cells = ["", *cells]  # R leaves out the heading of its row numbers
    filled = [cell for cell in cells if cell]
    if not needed <= len(cells) <= MAX_COLUMNS or not any(
        re.search(r"[^\W\d]", cell) for cell in filled
    ):
        return None
    key = words(cells[0])
    is_pair = UNIT_KEY.fullmatch(key) or RATE_KEY.search(key) or re.search(r"[:=] ?\S", line)
    timed = re.search(r"mm:|\(m?s\)", line)
    if (is_pair and len(filled) <= 2 and not timed) or line.lstrip()[0] in "{}":
        return None
    if any(spelling_of(cell) != SKIP for cell in filled) and not is_time(cells[0]):
        return None
    if needed == 1 and len(dialect.spellings) == 1 and re.search(r"[,;\t]\s*\S|\d ?Hz", line):
        return None
    is_title = needed > 2 and not any(cells[1:])
    return None if is_title else cells


def _naming_merit(cells: list[str]) -> tuple[int, int]:
    known = {cell for cell in cells if is_ecg(cell) or is_other(cell) or is_time(cell)}
    return len(known), len(set(cells))


def inline_label(dialect: Dialect, number: int, cell: str) -> tuple[str, str]:
    """A name or unit that every row repeats, in the cell or beside it."""
    if dialect.spellings[number] == LABELLED:
        return label_of(cell)
    if dialect.spellings[number] != NUMBER:
        return "", ""
    before, _, after = ("", *dialect.example, "")[number : number + 3]
    return before[:-1] if before.endswith((":", "=")) else "", after if mv_per_unit(after) else ""
