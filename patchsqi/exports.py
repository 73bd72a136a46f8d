"""A result in the forms that other tools read: CSV, a pandas table, a mask and WFDB annotations.

A CSV's columns never depend on the recording. Its cells are formatted a column at a time, because
two weeks make millions of rows. The annotations are a `~` wherever any channel's grade changes.
"""

import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import GradedRecording
from patchsqi.findings.intervals import episode_table
from patchsqi.findings.source_samples import first_samples, mask_chunks
from patchsqi.terminal import printable

if TYPE_CHECKING:
    from pandas import DataFrame

# New columns are only ever added after these, so `is_export` knows an export of any version.
SECONDS_HEADING = "t,time,channel,score,level,cause,hf_noise,baseline_wander"
EPISODES_HEADING = "start,end,channel,level,cause,start_time,end_time"
STRIPS_HEADING = "best_of,start,end,score,level,start_time,end_time"

CHUNK_ROWS = 8192
SIGNATURE_BYTES = 128  # enough for a heading, or for the type in the header of a NumPy file
SCORES = range(101)
# Where the decimal mark is a comma, a spreadsheet also starts a cell after a semicolon.
FORMULA_START = re.compile(r"""(^|;)(?=[ "]*[=+\-@])""")

# An annotation's subtype has a "noisy" bit and, four places up, an "unreadable" bit, for
# four signals only.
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

Column = Sequence[str]
Mark = tuple[int, int, str]  # sample, subtype, note


def is_export(path: Path) -> bool:
    """Whether this is one of our tables or masks, to pass over when a folder is graded again."""
    try:
        with path.open("rb") as file:
            head = file.read(SIGNATURE_BYTES).decode("latin-1")
    except OSError:
        return False
    is_mask = head.startswith("\x93NUMPY") and "'descr': '|b1'" in head
    return is_mask or head.startswith((SECONDS_HEADING, EPISODES_HEADING, STRIPS_HEADING))


def write_seconds(result: GradedRecording, file: IO[str]) -> None:
    """A row for each second of each channel."""
    file.write(f"{SECONDS_HEADING},worn,heart_rate\n")
    names = [text_cell(name) for name in result.channels]
    score, worn, heart_rate = result.score, result.worn, result.heart_rate
    step = CHUNK_ROWS // len(names)
    for first in range(0, len(score), step):
        chunk = slice(first, first + step)
        seconds = np.arange(first, min(first + step, len(score)))
        second_of_row = np.repeat(np.arange(len(seconds)), len(names))
        _write_rows(
            file,
            _look_up(seconds.tolist(), second_of_row),
            _look_up(_clock_times(result.start, seconds), second_of_row),
            names * len(seconds),
            _look_up(SCORES, score[chunk]),
            _look_up(Level, result.level[chunk]),
            _look_up(Cause, result.cause[chunk]),
            _decimals(result.hf_noise[chunk]),
            _decimals(result.baseline_wander[chunk]),
            _look_up(("false", "true"), worn[chunk][second_of_row].astype(int)),
            _decimals(heart_rate[chunk][second_of_row].astype(float).round(1)),
        )


def seconds_frame(result: GradedRecording) -> "DataFrame":
    """The columns of the seconds' CSV, with their own types. Without a clock there is no `time`."""
    import pandas as pd  # slow to import, and the CSV does without it

    seconds, channels = result.level.shape
    t, channel = np.divmod(np.arange(seconds * channels), channels)
    levels, causes = list(map(str, Level)), list(map(str, Cause))
    frame = pd.DataFrame(
        {
            "t": t,
            "channel": pd.Categorical(result.channels, dict.fromkeys(result.channels))[channel],
            "score": result.score.ravel(),
            "level": pd.Categorical.from_codes(result.level.ravel(), levels, ordered=True),
            "cause": pd.Categorical.from_codes(result.cause.ravel(), causes),
            "hf_noise": result.hf_noise.ravel(),
            "baseline_wander": result.baseline_wander.ravel(),
            "worn": result.worn[t],
            "heart_rate": result.heart_rate[t],
        }
    )
    if result.start:
        frame.insert(1, "time", pd.Timestamp(result.start) + pd.to_timedelta(t.astype("m8[s]")))
    return frame


def write_episodes(result: GradedRecording, file: IO[str]) -> None:
    """A row for each episode."""
    file.write(f"{EPISODES_HEADING}\n")
    table = episode_table(result.level, result.cause, result.off_body)
    for first in range(0, len(table), CHUNK_ROWS):
        episodes = table[first : first + CHUNK_ROWS]
        _write_rows(
            file,
            episodes["start"].astype(str).tolist(),
            episodes["end"].astype(str).tolist(),
            _look_up(map(text_cell, result.channels), episodes["channel"]),
            _look_up(Level, episodes["level"]),
            _look_up(Cause, episodes["cause"]),
            _clock_times(result.start, episodes["start"]),
            _clock_times(result.start, episodes["end"]),
        )


def write_strips(result: GradedRecording, seconds: int, file: IO[str]) -> None:
    """A row for the best strip, and one for each hour's."""
    file.write(f"{STRIPS_HEADING},heart_rate\n")
    best = result.best_strip(seconds)
    if best is None:
        return
    hourly = [("hour", strip) for strip in result.hourly_strips(seconds)]
    for scope, strip in [("recording", best), *hourly]:
        times = ",".join(_clock_times(result.start, np.array([strip.start, strip.end])))
        grade = f"{strip.score:.1f},{strip.level}"
        heart_rate = "" if strip.heart_rate is None else f"{strip.heart_rate:.1f}"
        file.write(f"{scope},{strip.start},{strip.end},{grade},{times},{heart_rate}\n")


def text_cell(name: str) -> str:
    """A name as one CSV cell that no spreadsheet will run as a formula."""
    cell = FORMULA_START.sub(r"\1'", printable(name))
    return '"' + cell.replace('"', '""') + '"' if re.search('[",;]', cell) else cell


def _write_rows(file: IO[str], *columns: Column) -> None:
    file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _look_up(values: Iterable[object], indices: NDArray[Any]) -> Column:
    """The cells for `values[indices]`, with each value formatted only once."""
    return np.array([str(value) for value in values], dtype=object)[indices.ravel()].tolist()


def _decimals(values: NDArray[np.floating]) -> Column:
    distinct, indices = np.unique(values, return_inverse=True)
    return _look_up(("" if math.isnan(x) else round(x, 2) for x in distinct.tolist()), indices)


def _clock_times(start: datetime | None, seconds: NDArray[np.integer]) -> Column:
    """ISO 8601. Whole seconds later, the start's fraction and UTC offset are still the same."""
    if start is None:
        return [""] * len(seconds)
    whole = start.replace(microsecond=0, tzinfo=None)
    ending = start.isoformat().removeprefix(whole.isoformat())
    times = np.datetime64(whole, "s") + seconds.astype("timedelta64[s]")
    return np.strings.add(np.datetime_as_string(times), ending).tolist()


def write_mask(result: GradedRecording, level: Level, file: IO[bytes]) -> None:
    """A NumPy file, written in chunks."""
    shape = int(result.samples), len(result.channels)
    header = {"descr": "|b1", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for chunk in mask_chunks(result.usable(level), result.holes, result.rate, result.samples):
        file.write(chunk.tobytes())


def write_annotations(result: GradedRecording, file: IO[bytes]) -> None:
    """A WFDB annotation file at the source's own sample and signal numbers."""
    import wfdb  # slow to import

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
