"""WFDB signal-quality annotations: a `~` wherever any channel's grade changes."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
import wfdb
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import GradedRecording
from patchsqi.findings.source_samples import first_samples

# A subtype has a "noisy" bit and, four places up, an "unreadable" bit for four signals only.
SUBTYPE_SIGNALS = 4
ALL_UNREADABLE = -1
ALL_BITS_BUT_THE_SIGN = 0x7F
# WFDB's comparison tool, bxb, takes a mark with signals 0 and 1 both unreadable for the start of a
# "shutdown", and needs the very next mark to end it.
SHUTDOWN = 0x30
OFF_BODY_NOTE = "not_worn"
# These stand in for the grades of a second that is unreadable on every channel. No grade has them.
UNREADABLE_CODE, OFF_BODY_CODE = np.uint8(0xFE), np.uint8(0xFF)

# Levels go by their initial, so that sixteen channels fit the 255 bytes of a note.
NOTES = np.array(
    [
        [str(level)[0] + (f":{cause}" if cause != Cause.NONE else "") for cause in Cause]
        for level in Level
    ],
    dtype=object,
)

Mark = tuple[int, int, str]  # sample, subtype, note


def write_annotations(result: GradedRecording, file: IO[bytes]) -> None:
    """A WFDB annotation file at the source's own sample and signal numbers."""
    samples, subtypes, notes = zip(
        *_with_shutdowns_ended(_marks(result), result.samples), strict=True
    )
    # wfdb writes only to a path, and only to a name made of the letters that it allows.
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "record",
            "sqi",
            np.array(samples),
            symbol=["~"] * len(samples),
            subtype=np.array(subtypes, np.int8),
            aux_note=list(notes),
            fs=result.rate,
            write_dir=folder,
        )
        file.write(Path(folder, "record.sqi").read_bytes())


def _marks(result: GradedRecording) -> list[Mark]:
    """One wherever a grade changes, but only one for a stretch that is unreadable throughout."""
    level, cause, off = result.level, result.cause, result.off_body
    if not len(level):
        # wfdb refuses to write a file without annotations.
        level = np.full((1, level.shape[1]), Level.MISSING, np.uint8)
        cause, off = np.full_like(level, Cause.MISSING), np.zeros(1, bool)
    # Readers skip what is marked as noise, and a stretch without beats may be asystole.
    noisy = (level != Level.GOOD) & (cause != Cause.NO_BEATS) | off[:, None]
    unreadable = noisy & (level >= Level.UNUSABLE) | off[:, None]
    lost = unreadable.all(axis=1)
    lost_code = np.where(off, OFF_BODY_CODE, UNREADABLE_CODE)
    grades = np.where(lost[:, None], lost_code[:, None], level * len(Cause) + cause)
    seconds = np.flatnonzero(np.r_[True, (grades[1:] != grades[:-1]).any(axis=1)])

    numbers = result.recording and result.recording.signal_numbers
    subtypes = _subtypes(noisy[seconds], unreadable[seconds], numbers or range(level.shape[1]))
    notes = np.array(list(map(" ".join, NOTES[level[seconds], cause[seconds]].tolist())), object)
    notes[off[seconds]] = OFF_BODY_NOTE
    samples = first_samples(seconds, result.rate)
    return list(zip(samples.tolist(), subtypes.tolist(), notes, strict=True))


def _subtypes(
    noisy: NDArray[np.bool_], unreadable: NDArray[np.bool_], signals: Sequence[int]
) -> NDArray[np.int8]:
    bit = np.array([1 << number if number < SUBTYPE_SIGNALS else 0 for number in signals])
    bits = (noisy @ bit + (unreadable @ bit << SUBTYPE_SIGNALS)).astype(np.uint8).view(np.int8)
    # With more channels, four unreadable ones would spell -1, which speaks for all of them.
    bits[bits == ALL_UNREADABLE] = ALL_BITS_BUT_THE_SIGN
    # It would also speak for a pressure or a breathing signal that comes before the ECG.
    if max(signals) < len(signals):
        bits[unreadable.all(axis=1)] = ALL_UNREADABLE
    return bits


def _with_shutdowns_ended(marks: list[Mark], length: int) -> Iterator[Mark]:
    """Add a mark on the last sample of a shutdown that runs into another, or to the end."""
    following = [*marks[1:], (length, SHUTDOWN, "")]
    for (sample, subtype, note), (next_sample, next_subtype, _) in zip(
        marks, following, strict=True
    ):
        yield sample, subtype, note
        if subtype & next_subtype & SHUTDOWN == SHUTDOWN:
            yield max(next_sample - 1, sample), subtype & ~SHUTDOWN, note
