"""Checks the reports of a team's own port against the test vectors."""

import codecs
import csv
import json
import re
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path

from firmware_model.port import PortError

FORMAT, VERSION = "patchsqi-vectors", 2
MANIFEST = "vectors.json"
TABLES = {"second": "seconds.csv", "minute": "minutes.csv"}
KEYS = ("t", "channel")
MOST_BYTES = 256 << 20

Key = tuple[int, int]


@dataclass(frozen=True)
class Table:
    """`rows` are by (t, channel), each with its line number and its values in `columns`."""

    columns: tuple[str, ...]
    rows: dict[Key, tuple[int, dict[str, int]]]


@dataclass(frozen=True)
class Finding:
    """`kind` is "second" or "minute". A port may leave out the columns that it does not compute."""

    kind: str
    rows: int
    difference: str | None
    left_out: tuple[str, ...]


def check_table(vectors: Path, output: Path) -> Finding:
    """Compare one CSV file with the table of `vectors` that has its columns."""
    _check_manifest(vectors)
    found = read_table(output)
    tables = {kind: read_table(vectors / name) for kind, name in TABLES.items()}
    kind = max(tables, key=lambda kind: len({*tables[kind].columns} & {*found.columns}))
    expected = tables[kind]
    for column in found.columns:
        if column not in expected.columns:
            raise PortError(
                f"{output} has a column {column[:40]!r} that {TABLES[kind]} has not; "
                f"choose from {', '.join(expected.columns)}."
            )
    left_out = tuple(column for column in expected.columns if column not in found.columns)
    return Finding(kind, len(expected.rows), _first_difference(kind, expected, found), left_out)


def _first_difference(kind: str, expected: Table, found: Table) -> str | None:
    for key in sorted(expected.rows.keys() | found.rows.keys()):
        place = f"the {kind} at {key[0]} s, channel {key[1]}"
        if key not in found.rows:
            return f"there is no row for {place}"
        line, values = found.rows[key]
        if key not in expected.rows:
            return f"line {line} is for {place}, which the vectors do not have"
        for column, value in values.items():
            if value != (right := expected.rows[key][1][column]):
                return f"line {line} ({place}) has {column} {value}, and should have {right}"
    return None


def _check_manifest(vectors: Path) -> None:
    try:
        manifest = json.loads(_text(vectors / MANIFEST))
        newer = manifest["version"] > VERSION
        known = manifest["format"] == FORMAT
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError, KeyError, RecursionError):
        known = False
    if not known:
        raise PortError(
            f"{vectors} holds no test vectors; give the folder that "
            "'patchsqi firmware vectors' wrote."
        )
    if newer:
        raise PortError(f"The vectors in {vectors} are of a newer format; update patchsqi.")


def read_table(path: Path) -> Table:
    """Whole numbers under a line of names, as a program, a terminal or a spreadsheet saves them."""
    lines = [
        (number, line)
        for number, line in enumerate(_text(path).splitlines(), 1)
        if re.search(r"[^\s,;\"\x1a]", line) and not re.match(r"\s*#|sep=.$", line)
    ]
    # A board's start-up text may come first.
    lines = list(dropwhile(lambda line: not {*KEYS} <= {*_words(line[1])}, lines))
    delimiter = max(",;\t", key=lines[0][1].count) if lines else ","
    names = ["_".join(_words(name)) for name in _cells(lines[0][1], delimiter)] if lines else []
    if not {*KEYS} < {*names} or len({*names}) < len(names):
        raise PortError(
            f"{path} has no line that names its columns; name t, channel and at least "
            "one field, once each, as the vectors' own tables do."
        )
    rows: dict[Key, tuple[int, dict[str, int]]] = {}
    for number, line in lines[1:]:
        cells = _cells(line, delimiter)
        if len(cells) != len(names) or not all(
            re.fullmatch(r"[+-]?\d{1,20}(\.0*)?", c) for c in cells
        ):
            raise PortError(
                f"Line {number} of {path} is not {len(names)} whole numbers; mend it, or begin "
                "it with # if it is a remark."
            )
        values = {name: int(c.partition(".")[0]) for name, c in zip(names, cells, strict=True)}
        key = values.pop("t"), values.pop("channel")
        if key in rows:
            raise PortError(
                f"Lines {rows[key][0]} and {number} of {path} have the same t and channel; "
                "write each report once."
            )
        rows[key] = number, values
    return Table(tuple(name for name in names if name not in KEYS), rows)


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", text.lower())


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(
            csv.reader([line.strip().rstrip(delimiter)], delimiter=delimiter, skipinitialspace=True)
        )
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _text(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise PortError(f"{path} is over {MOST_BYTES >> 20} MB; check against shorter vectors.")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
