"""The recordings in a folder."""

import os
import re
from pathlib import Path

from device.errors import InputError
from device.files.wfdb_header import read_header

_RECORDING = re.compile(
    r"[^.].*\.(hea|np[yz]|dat|bin|raw|dump|cap|capture|(edf|bdf|rec|csv|tsv|txt)(\.(gz|bz2|xz))?)",
    re.IGNORECASE | re.DOTALL,
)
# What data sets keep beside their recordings.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changelog|sha\d+sums|md5sums|requirements)\b.*|(?-i:RECORDS|REFERENCE).*"
    r"|notes?|labels?|annotations?|metadata|participants|subject-info|__macosx|__pycache__",
    re.IGNORECASE,
)


def find_recordings(folder: str | Path) -> list[Path]:
    """Every recording under `folder`, in natural order, a WFDB record once by its header.

    The name decides, so that a damaged recording is reported and not passed over.
    """
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name[0] != "." and not _PAPERWORK.fullmatch(name)]
        found += [
            Path(parent, name)
            for name in names
            if _RECORDING.fullmatch(name) and not _PAPERWORK.fullmatch(name.partition(".")[0])
        ]
    parts = {part for path in found if path.suffix.lower() == ".hea" for part in _parts(path)}
    return sorted((path for path in found if path not in parts and not _is_pipe(path)), key=_order)


def _parts(header: Path) -> list[Path]:
    try:
        return [] if _is_pipe(header) else read_header(header).files()
    except (InputError, OSError):
        return [header.with_suffix(".dat")]


def _is_pipe(path: Path) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113 - never raise


def _order(path: Path) -> tuple[list[str], Path]:
    """night2 comes before night10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts], path
