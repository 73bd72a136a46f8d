"""What stands above a file's rows: where it ends, its metadata, and the columns' names and units.

Names and units come from rows of headings, or failing that from lists in the metadata, or from
labels that every row repeats. A legend with a line for each channel overrules the first two.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from device.channel_names import is_ecg, is_other_signal, words
from device.errors import InputError
from device.files.metadata import (
    RATE_KEY,
    UNIT_KEY,
    Metadata,
    find_rates_hz,
    first_entry,
    parse_metadata,
)
from device.files.tables.columns import MAX_COLUMNS, is_unit, without_unit
from device.files.text.decoding import lines_of
from device.files.text.dialect import COMMENT_MARK, NO_ROWS, Dialect, split
from device.files.time_text import is_time, seconds_per_unit
from device.line_syntax import (
    LABELLED,
    LEAD_OFF_MARK,
    NUMBER,
    TEXT,
    VALUE_IN_CELL,
    cell_kind,
    is_prose,
)
from device.signal_format import mv_per_unit

MAX_PREAMBLE_BYTES = 1 << 17
_MAX_HEADING_ROWS, _MAX_NAME_CHARACTERS = 8, 200
# This many rows with no words between them are the start of the samples.
_STARTING_ROWS = 3
_CONVERTER_BITS = range(8, 33)

_BROKEN_HEADING = re.compile(r'(?m)((?:^|[,;\t])"[^"\n,;\t]+)\n([^"\n]*")')
# A rule, a torn row, a marker or a setting may stand between the headings and the samples.
_BELOW_HEADINGS = re.compile(r"[_\W\d]*|\W*(data|end ?of ?header)\W*|[^,;\t]*\d[^,;\t]*")
_NAMES_KEY = r"(channel |column )?(titles?|names?|labels?)|columns?|fields|channels|signals|leads"


@dataclass(frozen=True)
class Preamble:
    """`names`, `units` and `bits` have an entry a column. `rates_hz` are all the rates stated."""

    lines: int
    names: list[str]
    units: list[str]
    bits: list[int | None]
    rates_hz: list[float]
    metadata: Metadata


def read_preamble(piece: bytes, dialect: Dialect) -> Preamble:
    """The preamble of a file that starts with `piece`."""
    count = _first_row(lines_of(piece), dialect)
    above = _tidied(islice(lines_of(piece), count))
    metadata = list(parse_metadata(above))
    names, units = _names_and_units(above, metadata, dialect)
    resolutions = _column_list(metadata, "resolution", dialect, len(names), r"^\d\d?$")
    bits = [int(n) if n and int(n) in _CONVERTER_BITS else None for n in resolutions]
    return Preamble(count, names, units, bits, find_rates_hz(metadata, above), metadata)


def _first_row(lines: Iterable[str], dialect: Dialect) -> int:
    """The first line of the first run of rows: a lone number above a heading is no sample."""
    run: list[tuple[int, str]] = []
    size = 0
    for number, line in enumerate(lines):
        size += len(line) + 1
        if size > MAX_PREAMBLE_BYTES and not run:
            raise InputError(
                f"There are no rows of numbers in the first {MAX_PREAMBLE_BYTES >> 10} kB; "
                "remove what stands above the samples."
            )
        if not any(dialect.split(line)) or COMMENT_MARK.match(line):
            continue
        if dialect.is_row(line):
            run.append((number, line))
        elif is_prose(line) and re.search(r"[^\W\d]", line):
            run = []
        if len(run) == _STARTING_ROWS:
            break
    if len(run) < 2:
        raise InputError(NO_ROWS)
    first, second = (dialect.split(row) for _, row in run[:2])
    torn = first != [LEAD_OFF_MARK] and len(first) < min(len(second), dialect.min_width)
    return run[1 if torn or _is_numeric_heading(first, second) else 0][0]


def _is_numeric_heading(first: list[str], second: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2, ..., and some recorders head each with its length."""
    indexed = first[0] == ""
    counted = first[indexed:] == [str(number) for number in range(len(first) - indexed)]
    fractions = bool(re.search("[.,]", "".join(second)))
    lengths = all(re.fullmatch(r"|[1-9]\d{2,}", cell) for cell in first) and (
        (indexed and second[0] != "" and len(first) > 2 and len(set(first) - {""}) == 1)
        or (fractions and not any(re.match(r"\d{3}", cell) for cell in second))
    )
    return lengths or (
        counted and (indexed or len(first) > 2 or bool(re.search("[.,]", second[-1])))
    )


def _tidied(lines: Iterable[str]) -> list[str]:
    """Without comment marks, empty rows, or the line break that a heading or a list may hold."""
    text = re.sub(r"\[[^\[\]{}]*\]", lambda found: found[0].replace("\n", ""), "\n".join(lines))
    joined = _BROKEN_HEADING.sub(r"\1 \2", text).split("\n")
    bare = (line[mark.end() :] if (mark := COMMENT_MARK.match(line)) else line for line in joined)
    return [line for line in bare if line.strip(" \t,;|\"'")]


def _names_and_units(
    above: Sequence[str], metadata: Metadata, dialect: Dialect
) -> tuple[list[str], list[str]]:
    names, units = _headings(above, dialect)
    if not any(names):
        # OpenSignals lists the sensor on each input, so that A2 can be named "ECG A2".
        inputs, sensors = (next(_lists(metadata, key), []) for key in ("labels?", "sensors?"))
        full = {name: f"{sensor} {name}" for name, sensor in zip(inputs, sensors, strict=False)}
        names = [full.get(n, n) for n in _column_list(metadata, _NAMES_KEY, dialect, len(names))]
    if not any(units):
        units = _column_list(metadata, UNIT_KEY.pattern, dialect, len(names))
    for number, entry in zip(reversed(dialect.dense), reversed(_legend(above)), strict=False):
        names[number], units[number] = entry
    for number in range(len(dialect.example)):
        name, unit = _inline_label(dialect, number)
        names[number], units[number] = names[number] or name, units[number] or unit
    for number, name in enumerate(names):
        names[number], unit = without_unit(name)
        if mv_per_unit(unit) or seconds_per_unit(unit) or not units[number]:
            units[number] = unit
    for key, value in metadata:  # a watch names its one column in a line such as `Lead,Lead I`
        if is_ecg(f"{key} 1") and is_ecg(first_entry(value)) and len(dialect.dense) == 1:
            names[dialect.dense[0]] = names[dialect.dense[0]] or first_entry(value)
    return names, units


def _headings(above: Sequence[str], dialect: Dialect) -> tuple[list[str], list[str]]:
    """Names and units, from the rows just above the samples that have a cell for each column."""
    rows: list[list[str]] = []
    for line in reversed(above[-_MAX_HEADING_ROWS:]):
        cells = _heading_cells(line, dialect)
        if _is_heading(line, cells, dialect):
            rows.append([cell[:_MAX_NAME_CHARACTERS] for cell in cells])
        elif rows or not _BELOW_HEADINGS.fullmatch(line[:_MAX_NAME_CHARACTERS].lower()):
            break
    unit_rows = [row for row in rows if all(is_unit(cell) for cell in row if cell)]
    unit_rows = unit_rows or [
        row for row in rows[:-1] if any(mv_per_unit(cell.strip("()[]")) for cell in row)
    ]
    name_rows = [row for row in rows if row not in unit_rows]
    name_rows = [row for row in name_rows if any(row[1:])] or name_rows[:1]
    names = max(name_rows or unit_rows, key=_known_and_distinct_names, default=[])
    units = [cell.strip("()[]") for cell in unit_rows[0]] if unit_rows else []
    width = max(len(dialect.column_kinds), len(names))
    return _padded(names, width), _padded(units, width)


def _heading_cells(line: str, dialect: Dialect) -> list[str]:
    """A line's cells, allowing for the ways in which a heading is written unlike the rows."""
    width, min_width = len(dialect.column_kinds), dialect.min_width
    cells = dialect.split(line)
    if dialect.separator == " " and len(cells) != width and '"' not in line:  # names hold spaces
        at_wide_gaps = split(re.sub(r"\s{2,}|,", "\t", line.strip()), "\t")
        with_units = re.findall(r"\S+(?:\s[(\[]\S+[)\]])?", line)
        cells = next((row for row in (at_wide_gaps, with_units) if len(row) == width), [])
    elif len(cells) == 1 < min_width:  # typed by hand with another separator
        cells = next((row for mark in ",;\t" if len(row := split(line, mark)) == min_width), cells)
    if len(cells) == min_width - 1 > 0 and re.search(r'^".*"$', line):
        cells = ["", *cells]  # R leaves out the heading of its row numbers
    return cells


def _is_heading(line: str, cells: list[str], dialect: Dialect) -> bool:
    """Whether a line names the columns or their units, and is no setting, sample or title."""
    filled = [cell for cell in cells if cell]
    has_letters = any(re.search(r"[^\W\d]", cell) for cell in filled)
    if not (dialect.min_width <= len(cells) <= MAX_COLUMNS and has_letters):
        return False
    key = words(cells[0])
    is_pair = UNIT_KEY.fullmatch(key) or RATE_KEY.search(key) or re.search(r"[:=] ?\S", line)
    has_time_unit = re.search(r"mm:|\(m?s\)", line)
    if (is_pair and len(filled) <= 2 and not has_time_unit) or line.lstrip()[0] in "{}":
        return False
    if any(cell_kind(cell) != TEXT for cell in filled) and not is_time(cells[0]):
        return False
    if len(dialect.column_kinds) == 1 and re.search(r"[,;\t]\s*\S|\d ?Hz", line):
        return False
    is_title = dialect.min_width > 2 and not any(cells[1:])
    return not is_title


def _known_and_distinct_names(cells: list[str]) -> tuple[int, int]:
    known = {cell for cell in cells if is_ecg(cell) or is_other_signal(cell) or is_time(cell)}
    return len(known), len(set(cells))


def _column_list(
    metadata: Metadata, keys: str, dialect: Dialect, width: int, pattern: str = r"[^\W\d]"
) -> list[str]:
    """An entry a column, each with `pattern` in it. A list that is one short omits the time."""
    for entries in sorted(_lists(metadata, keys), key=len, reverse=True):
        fits = max(dialect.min_width - 1, 2) <= len(entries) <= width
        if fits and all(re.search(pattern, entry) for entry in entries):
            return _padded([""] * (dialect.min_width - len(entries)) + entries, width)
    return [""] * width


def _lists(metadata: Metadata, keys: str) -> Iterator[list[str]]:
    """The entries of each value under such a key, and then all those values as one list."""
    values = [value for key, value in metadata if value and re.fullmatch(keys, key)]
    for entries in (*(re.split("[,;\t]", value) for value in values), values):
        yield [entry.strip(" \"'[]") for entry in entries]


def _padded(entries: list[str], width: int) -> list[str]:
    return (entries + [""] * width)[:width]


def _legend(lines: Sequence[str]) -> list[tuple[str, str]]:
    """(name, unit) where a line such as `3 channels` is followed by those two lines for each."""
    for at, line in enumerate(lines):
        if count := re.fullmatch(r"(\d{1,3}) channels?\W*", line.strip()):
            entries = [entry.strip(" \t,;") for entry in lines[at + 1 :][: 2 * int(count[1])]]
            if len(entries) == 2 * int(count[1]):
                return list(zip(entries[::2], entries[1::2], strict=True))
    return []


def _inline_label(dialect: Dialect, number: int) -> tuple[str, str]:
    """A name and unit that every row repeats, in the cell as in `ecg:1.5mV`, or beside it."""
    before, cell, after = ("", *dialect.example, "")[number : number + 3]
    if dialect.column_kinds[number] == LABELLED and (value := VALUE_IN_CELL.fullmatch(cell)):
        return value["label"] or "", value["unit"] or ""
    if dialect.column_kinds[number] != NUMBER:
        return "", ""
    return before[:-1] if before.endswith((":", "=")) else "", after if mv_per_unit(after) else ""
