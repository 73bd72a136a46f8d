"""The recordings in a folder."""

import os
import re
from pathlib import Path

from device.captures.layout import is_capture
from device.errors import InputError
from device.files.wfdb_header import read_header

_RECORDING = re.compile(
    r".*\.(hea|np[yz]|dat|bin|raw|dump|cap|capture|(edf|bdf|rec|csv|tsv|txt)(\.(gz|bz2|xz))?)",
    re.IGNORECASE | re.DOTALL,
)
# What data sets keep beside their recordings.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changelog|sha\d+sums|md5sums|requirements)\b.*|(?-i:RECORDS|REFERENCE).*"
    r"|notes?|labels?|annotations?|metadata|participants|subject-info|__macosx|__pycache__",
    re.IGNORECASE,
)
_OUR_EXPORT = re.compile(rb"(\xef\xbb\xbf)?(t,time,channel|start,end,channel|best_of),\w+,")
_PROSE_BYTES = 1 << 14
_ROW = re.compile(rb"(?m)(^|[:=,;\t]) *-?\d[\d.,;\t ]*\r?$")


def find_recordings(folder: str | Path) -> list[Path]:
    """Every recording under `folder`, in natural order, a WFDB record once by its header.

    The name decides, so that a damaged recording is reported and not passed over. Only notes in
    prose and tables that patchsqi wrote are told by their content.
    """
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name[0] != "." and not _PAPERWORK.fullmatch(name)]
        found += filter(_is_recording, (Path(parent, name) for name in names if name[0] != "."))
    parts = {part for path in found if path.suffix.lower() == ".hea" for part in _parts(path)}
    return sorted((path for path in found if path not in parts), key=_order)


def _parts(header: Path) -> list[Path]:
    try:
        return read_header(header).files()
    except (InputError, OSError):
        return [header.with_suffix(".dat")]


def _is_recording(path: Path) -> bool:
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113 - never raise
        return False  # a pipe would wait for ever
    if not _RECORDING.fullmatch(path.name):
        return is_capture(path)
    if _PAPERWORK.fullmatch(path.name.partition(".")[0]):
        return False
    if path.suffix.lower() not in (".csv", ".txt"):
        return True
    try:
        with path.open("rb") as file:
            head = file.read(_PROSE_BYTES)
    except OSError:
        return True
    is_prose = path.suffix.lower() == ".txt" and 0 < len(head) < _PROSE_BYTES
    return not (_OUR_EXPORT.match(head) or (is_prose and not _ROW.search(head.replace(b"\0", b""))))


def _order(path: Path) -> tuple[list[str], Path]:
    """night2 comes before night10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts], path
