"""What stands above the rows: names, units, and a rate or start in key-value or JSON form."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from device.channels import is_ecg
from device.errors import InputError
from device.files.stated import UNIT_KEY, Pairs, stated_rates_hz
from device.files.tables.columns import without_unit
from device.files.text.dialect import COMMENT, NO_ROWS, Dialect, is_prose
from device.files.text.headings import find_headings, inline_label
from device.files.text.lines import lines_of
from device.files.text.settings import find_pairs, legend, listed, lists_under
from device.files.time_units import seconds_per_unit
from device.signal_format import mv_per_unit

MAX_PREAMBLE_BYTES = 1 << 17

_BROKEN_HEADING = re.compile(r'(?m)((?:^|[,;\t])"[^"\n,;\t]+)\n([^"\n]*")')
_NAMES_KEY = r"(channel |column )?(titles?|names?|labels?)|columns?|fields|channels|signals|leads"


@dataclass(frozen=True)
class Preamble:
    """`names`, `units` and `bits` have an entry a column. `rates_hz` are all the rates stated."""

    lines: int
    names: list[str]
    units: list[str]
    bits: list[int | None]
    rates_hz: list[float]
    settings: Pairs


def read_preamble(piece: bytes, dialect: Dialect) -> Preamble:
    """`piece` is the start of the file."""
    count = _first_row(lines_of(piece), dialect)
    above = _tidied(islice(lines_of(piece), count))
    pairs = list(find_pairs(above))
    names, units = find_headings(above, dialect)
    if not any(names):
        labels, sensors = (next(lists_under(pairs, key), []) for key in ("labels?", "sensors?"))
        carried = {
            label: f"{sensor} {label}" for label, sensor in zip(labels, sensors, strict=False)
        }
        names = [carried.get(name, name) for name in listed(pairs, _NAMES_KEY, dialect, len(names))]
    if not any(units):
        units = listed(pairs, UNIT_KEY.pattern, dialect, len(names))
    for number, entry in zip(reversed(dialect.dense), reversed(legend(above)), strict=False):
        names[number], units[number] = entry
    for number, cell in enumerate(dialect.example):
        name, unit = inline_label(dialect, number, cell)
        names[number], units[number] = names[number] or name, units[number] or unit
    for number, name in enumerate(names):
        names[number], unit = without_unit(name)
        if mv_per_unit(unit) or seconds_per_unit(unit) or not units[number]:
            units[number] = unit
    for key, value in pairs:
        first = re.split("[,;\t]", value)[0].strip(" \"'")
        if is_ecg(f"{key} 1") and is_ecg(first) and len(dialect.dense) == 1:
            names[dialect.dense[0]] = names[dialect.dense[0]] or first
    stated = listed(pairs, "resolution", dialect, len(names), r"^\d\d?$")
    bits = [int(n) if n and 8 <= int(n) <= 32 else None for n in stated]
    return Preamble(count, names, units, bits, stated_rates_hz(pairs, above), pairs)


def _tidied(lines: Iterable[str]) -> list[str]:
    """Without comment marks, empty rows, or the line break that a heading or a list may hold."""
    text = re.sub(r"\[[^\[\]{}]*\]", lambda found: found[0].replace("\n", ""), "\n".join(lines))
    joined = _BROKEN_HEADING.sub(r"\1 \2", text).split("\n")
    bare = (line[mark.end() :] if (mark := COMMENT.match(line)) else line for line in joined)
    return [line for line in bare if line.strip(" \t,;|\"'")]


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
        if not any(dialect.split(line)) or COMMENT.match(line):
            continue
        if dialect.is_row(line):
            run.append((number, line))
        elif is_prose(line) and re.search(r"[^\W\d]", line):
            run = []
        if len(run) == 3:
            break
    if len(run) < 2:
        raise InputError(NO_ROWS)
    first, second = (dialect.split(row) for _, row in run[:2])
    torn = first != ["!"] and len(first) < min(len(second), max(dialect.dense) + 1)
    return run[torn or _numbers_columns(first, second)][0]


def _numbers_columns(first: list[str], second: list[str]) -> bool:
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
