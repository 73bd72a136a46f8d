"""A user's label file: a table with a row for each labelled recording or stretch of one."""

import csv
import io
import math
import re
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path

from device.errors import InputError
from device.files.text.lines import find_encoding

MAX_LABEL_BYTES = 32 << 20
CLEAN_WORDS = ("clean", "good", "acceptable", "usable")
NOISY_WORDS = ("noisy", "bad", "unacceptable", "unusable")
COLUMNS = ("path", "label", "patient", "start", "end")
HEADING = re.compile(r"""[,;\t|][ "]*label\b|\blabel[ "]*[,;\t|]""", re.IGNORECASE)
SYNONYMS = {"file": "path", "recording": "path", "start_s": "start", "end_s": "end"}


@dataclass(frozen=True)
class Label:
    """`end_s` is infinite where the stretch runs to the recording's end."""

    path: Path
    clean: bool
    patient: str
    start_s: float
    end_s: float
    line: int


def read_labels(path: Path) -> list[Label]:
    """Paths in the file are taken from its own folder."""
    lines = io.StringIO(_text(path), newline=None).readlines()
    kept = [(n, line) for n, line in enumerate(lines, 1) if not re.match(r"[\s,;]*$|#|sep=", line)]
    kept = list(dropwhile(lambda row: not HEADING.search(row[1]), kept))  # a title may come first
    separator = max(",;\t|", key=kept[0][1].count) if kept else ","
    try:
        rows = [
            (n, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
            for n, line in kept
        ]
    except csv.Error as error:
        raise InputError(f"{path} is not a table of labels ({error}); save it as CSV.") from None
    heads = [cell.strip().lower() for cell in rows[0][1]] if rows else []
    heads = [SYNONYMS.get(head, head) for head in heads]
    if "path" not in heads or "label" not in heads or len(rows) < 2:
        raise InputError(
            f"{path} needs a first row of column names, then a row for each label; the columns "
            "are path and label, and if you wish patient, start and end."
        )
    labels = []
    for line, cells in rows[1:]:
        if any(cell.strip() for cell in cells[len(heads) :]):
            raise InputError(f"Line {line} of {path} has too many cells; put quotes round a name.")
        row = dict.fromkeys(COLUMNS, "") | dict(zip(heads, map(str.strip, cells), strict=False))
        labels.append(_label(path, line, row))
    return labels


def _text(path: Path) -> str:
    with path.open("rb") as file:
        raw = file.read(MAX_LABEL_BYTES + 1)
    if len(raw) > MAX_LABEL_BYTES:
        raise InputError(f"{path} is over {MAX_LABEL_BYTES >> 20} MB; is it the label file?")
    encoding = find_encoding(raw[: 1 << 16]) if raw else "utf-8"
    if encoding is None:
        raise InputError(f"{path} is not text; give a label file saved as CSV.")
    return raw.decode(encoding, "replace").removeprefix("\ufeff")


def _label(path: Path, line: int, row: dict[str, str]) -> Label:
    where, word = f"Line {line} of {path}", row["label"].lower()
    if word not in CLEAN_WORDS + NOISY_WORDS:
        raise InputError(f"{where} has the label {row['label']!r}; write clean or noisy.")
    if not row["path"]:
        raise InputError(f"{where} names no recording; fill in its path.")
    start_s, end_s = _seconds(row["start"], 0, where), _seconds(row["end"], math.inf, where)
    if end_s - start_s < 1:
        raise InputError(f"{where} spans under a second; give start and end in seconds.")
    recording = path.parent / row["path"]
    return Label(
        recording, word in CLEAN_WORDS, row["patient"] or row["path"], start_s, end_s, line
    )


def _seconds(cell: str, default: float, where: str) -> float:
    if not cell:
        return default
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise InputError(
            f"{where} has the time {cell}, which can be read two ways; drop the comma."
        )
    if (
        not re.fullmatch(r"\+?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?0?\d)?", cell, re.ASCII)
        or len(cell) > 30
    ):
        raise InputError(f"{where} has the time {cell!r}; give seconds from the recording's start.")
    return float(cell.replace(",", "."))
