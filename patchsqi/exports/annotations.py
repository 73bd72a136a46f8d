"""WFDB signal-quality annotations: a `~` wherever any channel's grade changes."""

import tempfile
from pathlib import Path
from typing import IO

import numpy as np
import wfdb
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.exports.mask import first_samples
from patchsqi.findings.graded import Graded

# A subtype has a "noisy" bit and, four places up, an "unreadable" bit for four signals only.
SUBTYPE_CHANNELS = 4
ALL_UNREADABLE = -1

# Levels go by their initial, so that sixteen channels fit the 255 bytes of a note.
NOTES = np.array(
    [
        [str(level)[0] + (f":{cause}" if cause != Cause.NONE else "") for cause in Cause]
        for level in Level
    ],
    dtype=object,
)


def write_annotations(result: Graded, file: IO[bytes]) -> None:
    """A WFDB annotation file at the source's own sample numbers."""
    level, cause = result.level, result.cause
    if not len(level):
        # wfdb refuses to write a file without annotations.
        level = np.full((1, level.shape[1]), Level.MISSING, np.uint8)
        cause = np.full_like(level, Cause.MISSING)
    changed = ((level[1:] != level[:-1]) | (cause[1:] != cause[:-1])).any(axis=1)
    seconds = np.flatnonzero(np.r_[True, changed])
    level, cause = level[seconds], cause[seconds]
    # wfdb writes only to a path, and only to a name made of the letters that it allows.
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "record",
            "sqi",
            first_samples(result, seconds),
            symbol=["~"] * len(seconds),
            subtype=_subtypes(level, cause),
            aux_note=list(map(" ".join, NOTES[level, cause].tolist())),
            fs=result.summary.rate,
            write_dir=folder,
        )
        file.write(Path(folder, "record.sqi").read_bytes())


def _subtypes(level: NDArray[np.uint8], cause: NDArray[np.uint8]) -> NDArray[np.int8]:
    # Readers skip what is marked as noise, and a stretch without beats may be asystole.
    noisy = (level != Level.GOOD) & (cause != Cause.NO_BEATS)
    unreadable = noisy & (level >= Level.UNUSABLE)
    flags = (noisy + (unreadable << SUBTYPE_CHANNELS))[:, :SUBTYPE_CHANNELS]
    bits = (flags << np.arange(flags.shape[1])).sum(axis=1).astype(np.uint8).view(np.int8)
    # With more channels, four unreadable ones would spell -1, which speaks for all of them.
    bits[bits == ALL_UNREADABLE] = 0x7F
    bits[unreadable.all(axis=1)] = ALL_UNREADABLE
    return bits
