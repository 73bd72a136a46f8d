"""Test vectors, for a team that writes its own port, and the check of that port's reports.

The vectors are the input, the constants and the reports that the kernels give for them.
"""

import codecs
import csv
import json
import re
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path
from typing import Any

from firmware_model import codes
from firmware_model.fields import Records
from firmware_model.port import PortError
from firmware_model.port.comparison import conditioned, run_on_host
from firmware_model.port.configuration import RAW_MARKS, STATUS_FIELDS, Configuration, Samples

INPUT, RAW_INPUT = "input.u16", "input.i32"

FORMAT, VERSION = "patchsqi-vectors", 2
MANIFEST = "vectors.json"
TABLES = {"second": "seconds.csv", "minute": "minutes.csv"}
KEYS = ("t", "channel")
MAX_TABLE_BYTES = 256 << 20

Key = tuple[int, int]


def vector_files(configuration: Configuration, samples: Samples) -> dict[str, bytes]:
    """Each file's name and contents."""
    outcome, counts = run_on_host(configuration, samples), conditioned(configuration, samples)
    manifest: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "profile": configuration.profile,
        "rate_hz": codes.RATE_HZ,
        "channels": configuration.channels,
        "samples": len(counts),
        "missing_mark": codes.MISSING_MARK,
        "lead_off_mark": codes.LEAD_OFF_MARK,
        "class": outcome.bayes_class,
        "verdict": outcome.verdict,
        "settings": _fields(configuration.settings),
        "network": _fields(configuration.network),
    }
    files = {INPUT: counts.astype("<u2").tobytes()}
    if front_end := configuration.front_end:
        files[RAW_INPUT] = samples.astype("<i4").tobytes()
        manifest["raw"] = {
            "rate_hz": front_end.rate_hz,
            "adc": front_end.adc,
            "uv_per_count": front_end.uv_per_count,
            "samples": len(samples),
            "missing_mark": RAW_MARKS[codes.MISSING_MARK],
            "lead_off_mark": RAW_MARKS[codes.LEAD_OFF_MARK],
        }
    if design := configuration.design:
        manifest |= {"converter": _fields(design[0]), "taps": design[1].ravel().tolist()}
    lines = ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in manifest.items())
    return files | {
        TABLES["second"]: reports_csv(outcome.seconds),
        TABLES["minute"]: reports_csv(outcome.minutes),
        MANIFEST: f"{{\n{lines}\n}}\n".encode(),
    }


def reports_csv(reports: Records) -> bytes:
    """CSV, with a row for each channel of each report. What holds for all is in each one's row."""
    common = [name for name, _ in STATUS_FIELDS if name in (reports.dtype.names or ())]
    rows: list[tuple[Any, ...]] = [(*KEYS, *(reports["channel"].dtype.names or ()), *common)]
    for t, channels, *status in zip(
        *(reports[name].tolist() for name in ("t", "channel", *common)), strict=True
    ):
        rows += [(t, channel, *record, *status) for channel, record in enumerate(channels)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def _fields(record: Records) -> dict[str, Any]:
    return {name: record[name][0].tolist() for name in record.dtype.names or ()}


@dataclass(frozen=True)
class Table:
    """`rows` are by (t, channel), each with its line number and its values in `columns`."""

    columns: tuple[str, ...]
    rows: dict[Key, tuple[int, dict[str, int]]]


@dataclass(frozen=True)
class TableCheck:
    """`kind` is "second" or "minute". A port may leave out the columns that it does not compute."""

    kind: str
    rows: int
    difference: str | None
    left_out: tuple[str, ...]


def check_table(vectors: Path, output: Path) -> TableCheck:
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
    return TableCheck(kind, len(expected.rows), _first_difference(kind, expected, found), left_out)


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
        data = file.read(MAX_TABLE_BYTES + 1)
    if len(data) > MAX_TABLE_BYTES:
        raise PortError(
            f"{path} is over {MAX_TABLE_BYTES >> 20} MB; check against shorter vectors."
        )
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
