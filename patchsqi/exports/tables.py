"""Seconds, episodes and strips as CSV, and the seconds as a pandas table.

The CSV's columns never depend on the recording. Its cells are formatted a column at a time, because
two weeks make millions of rows.
"""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import GradedRecording
from patchsqi.findings.intervals import episode_table
from patchsqi.wording.terminal import printable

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

Column = Sequence[str]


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


def is_export(path: Path) -> bool:
    """Whether this is one of our tables or masks, to pass over when a folder is graded again."""
    try:
        with path.open("rb") as file:
            head = file.read(SIGNATURE_BYTES).decode("latin-1")
    except OSError:
        return False
    is_mask = head.startswith("\x93NUMPY") and "'descr': '|b1'" in head
    return is_mask or head.startswith((SECONDS_HEADING, EPISODES_HEADING, STRIPS_HEADING))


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
