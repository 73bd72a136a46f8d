"""The recordings in a folder."""

import os
import re
from pathlib import Path

from device.captures.layout import MAGIC
from device.errors import InputError
from device.files.formats.wfdb_header import read_header
from device.files.known_formats import DUMP, FORMATS, JSON, TEXT, WFDB

_KINDS = (*FORMATS, WFDB, TEXT, JSON, DUMP)
_SUFFIXES = {suffix for kind in _KINDS for suffix in kind.suffixes} | {
    suffix + packed
    for kind in _KINDS
    for suffix in kind.suffixes
    for packed in (".gz", ".bz2", ".xz")
    if kind.streams
}
# What data sets keep beside their recordings.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changelog|sha\d+sums|md5sums|requirements)\b.*|(?-i:RECORDS|REFERENCE).*"
    r"|notes?|labels?|annotations?|metadata|participants|subject-info|__macosx|__pycache__",
    re.IGNORECASE,
)
_OUR_EXPORT = re.compile(rb"(\xef\xbb\xbf)?(t,time,channel|start,end,channel|best_of),\w+,")
_NUMBERS = re.compile(rb'(?i)"e[ck]g[^"]*"\s*:\s*[-\d{\[]|(-?\d[\d.]{0,24},\s*){40}')
_PROSE_BYTES = 1 << 14
_ROW = re.compile(rb"(?m)(^|[:=,;\t]) *-?\d[\d.,;\t ]*\r?$")


def find_recordings(folder: str | Path) -> list[Path]:
    """Every recording under `folder`, in natural order, a WFDB record once by its header."""
    return search_folder(folder)[0]


def search_folder(folder: str | Path) -> tuple[list[Path], list[Path]]:
    """The recordings, and the files and folders passed over that are not hidden or part of one.

    The name decides, so that a damaged recording is reported and not passed over. Only notes in
    prose, tables that patchsqi wrote and files of unknown suffix are told by their content.
    """
    found: list[Path] = []
    passed: list[Path] = []
    for parent, folders, names in os.walk(folder):
        passed += [Path(parent, name) for name in folders if _PAPERWORK.fullmatch(name)]
        folders[:] = [name for name in folders if name[0] != "." and not _PAPERWORK.fullmatch(name)]
        for path in (Path(parent, name) for name in names if name[0] != "."):
            (found if _is_recording(path) else passed).append(path)
    headers = [path for path in found if path.suffix.lower() == ".hea"]
    parts = {part for header in headers for part in _parts(header)}
    records = {header.with_suffix("") for header in headers}
    return (
        sorted((path for path in found if path not in parts), key=_order),
        sorted(
            (p for p in passed if p not in parts and p.with_suffix("") not in records), key=_order
        ),
    )


def _parts(header: Path) -> list[Path]:
    try:
        return read_header(header).files()
    except (InputError, OSError):
        return [header.with_suffix(".dat")]


def _is_recording(path: Path) -> bool:
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113 - never raise
        return False  # a pipe would wait for ever
    if _PAPERWORK.fullmatch(path.name.partition(".")[0]):
        return False
    named = bool({path.suffix.lower(), "".join(path.suffixes[-2:]).lower()} & _SUFFIXES)
    if named and path.suffix.lower() not in (".csv", ".txt"):
        return True
    try:
        with path.open("rb") as file:
            head = file.read(_PROSE_BYTES)
    except OSError:
        return named
    if path.suffix.lower() == ".json":  # most are notes about a recording
        return len(head) == _PROSE_BYTES and bool(_NUMBERS.search(head))
    if not named:  # any office document begins as a workbook does
        return head.startswith(MAGIC) or any(
            k.marks(head) for k in FORMATS if k.title != "workbook"
        )
    is_prose = path.suffix.lower() == ".txt" and 0 < len(head) < _PROSE_BYTES
    return not (_OUR_EXPORT.match(head) or (is_prose and not _ROW.search(head.replace(b"\0", b""))))


def _order(path: Path) -> tuple[list[str], Path]:
    """night2 comes before night10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts], path
