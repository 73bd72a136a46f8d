"""Tells our own exports from recordings, so that a folder can be graded a second time."""

from pathlib import Path

from patchsqi.exports import tables

HEADINGS = (tables.SECONDS, tables.EPISODES, tables.STRIPS)
HEAD_BYTES = 128


def is_export(path: Path) -> bool:
    """Whether patchsqi wrote this file."""
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES).decode("latin-1")
    except OSError:
        return False
    is_mask = head.startswith("\x93NUMPY") and "'descr': '|b1'" in head
    return is_mask or head.startswith(HEADINGS)
