"""A user's label file, and the examples that it points to.

The file is a table with a row for each labelled recording or stretch of one, as any spreadsheet
saves it. docs/training.md describes the columns.
"""

import csv
import io
import math
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile, groupby
from operator import attrgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.files import ReadOptions, open_recording
from device.files.text.decoding import find_encoding
from firmware_model.codes import FULL_SCALE, RATE_HZ
from firmware_model.measures import FAULT_SAMPLES
from patchsqi.training import Example
from stream.conditioning import condition_spans
from stream.profile import Profile

MAX_LABEL_BYTES = 32 << 20
ENCODING_SAMPLE_BYTES = 1 << 16
MAX_TIME_CHARACTERS = 30
CLEAN_WORDS = ("clean", "good", "acceptable", "usable")
NOISY_WORDS = ("noisy", "bad", "unacceptable", "unusable")
COLUMNS = ("path", "label", "patient", "start", "end")
SYNONYMS = {"file": "path", "recording": "path", "start_s": "start", "end_s": "end"}
HEADING = re.compile(r"""[,;\t|][ "]*label\b|\blabel[ "]*[,;\t|]""", re.IGNORECASE)
SKIPPED_LINE = re.compile(r"[\s,;]*$|#|sep=")  # empty cells, a comment, or Excel's separator hint
TIME = re.compile(r"\+?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?0?\d)?", re.ASCII)
AMBIGUOUS_TIME = re.compile(r"[1-9]\d{0,2},\d{3}")  # 1,500 may be 1500 or 1.5


@dataclass(frozen=True)
class Label:
    """One row of the file. `end_s` is infinite where the stretch runs to the recording's end."""

    path: Path
    clean: bool
    patient: str
    start_s: float
    end_s: float
    line: int


def read_labels(path: Path) -> list[Label]:
    """The rows of a label file. Its paths are relative to its own folder."""
    lines = io.StringIO(_read_text(path), newline=None).readlines()
    kept = [(n, line) for n, line in enumerate(lines, 1) if not SKIPPED_LINE.match(line)]
    kept = list(dropwhile(lambda row: not HEADING.search(row[1]), kept))  # a title may come first
    separator = max(",;\t|", key=kept[0][1].count) if kept else ","
    try:
        rows = [
            (n, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
            for n, line in kept
        ]
    except csv.Error as error:
        raise InputError(f"{path} is not a table of labels ({error}); save it as CSV.") from None
    columns = [cell.strip().lower() for cell in rows[0][1]] if rows else []
    columns = [SYNONYMS.get(name, name) for name in columns]
    if "path" not in columns or "label" not in columns or len(rows) < 2:
        raise InputError(
            f"{path} needs a first row of column names, then a row for each label; the columns "
            "are path and label, and if you wish patient, start and end."
        )
    labels = []
    for line, cells in rows[1:]:
        if any(cell.strip() for cell in cells[len(columns) :]):
            raise InputError(f"Line {line} of {path} has too many cells; put quotes round a name.")
        row = dict(zip(columns, map(str.strip, cells), strict=False))
        labels.append(_parse_label(path, line, dict.fromkeys(COLUMNS, "") | row))
    return labels


def _read_text(path: Path) -> str:
    with path.open("rb") as file:
        raw = file.read(MAX_LABEL_BYTES + 1)
    if len(raw) > MAX_LABEL_BYTES:
        raise InputError(f"{path} is over {MAX_LABEL_BYTES >> 20} MB; is it the label file?")
    encoding = find_encoding(raw[:ENCODING_SAMPLE_BYTES]) if raw else "utf-8"
    if encoding is None:
        raise InputError(f"{path} is not text; give a label file saved as CSV.")
    return raw.decode(encoding, "replace").removeprefix("\ufeff")


def _parse_label(path: Path, line: int, row: dict[str, str]) -> Label:
    where, word = f"Line {line} of {path}", row["label"].lower()
    if word not in CLEAN_WORDS + NOISY_WORDS:
        raise InputError(f"{where} has the label {row['label']!r}; write clean or noisy.")
    if not row["path"]:
        raise InputError(f"{where} names no recording; fill in its path.")
    start_s = _parse_time(row["start"], 0, where)
    end_s = _parse_time(row["end"], math.inf, where)
    if end_s - start_s < 1:
        raise InputError(f"{where} spans under a second; give start and end in seconds.")
    patient = row["patient"] or row["path"]
    return Label(path.parent / row["path"], word in CLEAN_WORDS, patient, start_s, end_s, line)


def _parse_time(cell: str, default: float, where: str) -> float:
    if not cell:
        return default
    if AMBIGUOUS_TIME.fullmatch(cell):
        raise InputError(
            f"{where} has the time {cell}, which can be read two ways; drop the comma."
        )
    if not TIME.fullmatch(cell) or len(cell) > MAX_TIME_CHARACTERS:
        raise InputError(f"{where} has the time {cell!r}; give seconds from the recording's start.")
    return float(cell.replace(",", "."))


def labelled_examples(
    labels: Sequence[Label], options: ReadOptions, profile: Profile
) -> Iterator[Example]:
    """Each labelled stretch. A recording is conditioned once, and kept on disk while it is cut."""
    by_path = attrgetter("path")
    for path, its_labels in groupby(sorted(labels, key=by_path), by_path):
        recording = open_recording(str(path), options)
        names = recording.format.names
        frame_bytes = len(names) * np.dtype(np.uint16).itemsize
        with tempfile.TemporaryFile() as file:
            blocks = condition_spans(recording.spans(), recording.format, profile, lambda _: None)
            file.writelines(block.tobytes() for block in blocks)
            length = file.tell() // frame_bytes
            for label in its_labels:
                start, end = (int(min(length, s * RATE_HZ)) for s in (label.start_s, label.end_s))
                file.seek(start * frame_bytes)
                raw = file.read((end - start) * frame_bytes)
                counts = np.frombuffer(raw, np.uint16).reshape(-1, len(names))
                if not _has_second_of_signal(counts):
                    raise InputError(
                        f"Line {label.line} of the labels has no second of signal in {path}, which "
                        f"lasts {length // RATE_HZ} s; give start and end in seconds."
                    )
                yield Example(counts, names, label.clean, label.patient, profile)


def _has_second_of_signal(counts: NDArray[np.uint16]) -> bool:
    seconds = counts[: len(counts) // RATE_HZ * RATE_HZ].reshape(-1, RATE_HZ, counts.shape[1])
    absent = (seconds > FULL_SCALE).sum(axis=1)  # a value above full scale marks an absent sample
    return bool((absent <= FAULT_SAMPLES).any())
