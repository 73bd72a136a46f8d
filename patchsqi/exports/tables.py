"""Seconds, episodes and strips as CSV. The columns never depend on the recording.

Cells are looked up a column at a time, because two weeks make millions of rows.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.findings.episodes import episode_table
from patchsqi.findings.graded import Graded
from patchsqi.wording.terminal import printable

# Columns are only ever added after these, so they also tell an export of any version.
SECONDS = "t,time,channel,score,level,cause,hf_noise,baseline_wander"
EPISODES = "start,end,channel,level,cause,start_time,end_time"
STRIPS = "best_of,start,end,score,level,start_time,end_time"

CHUNK_ROWS = 8192
# Where the decimal mark is a comma, a spreadsheet also starts a cell after a semicolon.
FORMULA_START = re.compile(r"""(^|;)(?=[ "]*[=+\-@])""")

Column = Sequence[str]


def write_seconds(result: Graded, file: IO[str]) -> None:
    """A row for each second of each channel."""
    file.write(f"{SECONDS},worn,heart_rate\n")
    names = [text_cell(name) for name in result.channels]
    score, worn, heart_rate = result.score, result.worn, result.heart_rate
    step = CHUNK_ROWS // len(names)
    for first in range(0, len(score), step):
        piece = slice(first, first + step)
        seconds = np.arange(first, min(first + step, len(score)))
        each = np.repeat(np.arange(len(seconds)), len(names))
        _write_rows(
            file,
            _look_up(seconds.tolist(), each),
            _look_up(_clock_times(result.start, seconds), each),
            names * len(seconds),
            _look_up(range(101), score[piece]),
            _look_up(Level, result.level[piece]),
            _look_up(Cause, result.cause[piece]),
            _decimals(result.hf_noise[piece]),
            _decimals(result.baseline_wander[piece]),
            _look_up(("false", "true"), worn[piece][each].astype(int)),
            _decimals(heart_rate[piece][each].astype(float).round(1)),
        )


def write_episodes(result: Graded, file: IO[str]) -> None:
    """A row for each episode."""
    file.write(f"{EPISODES}\n")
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


def write_strips(result: Graded, seconds: int, file: IO[str]) -> None:
    """A row for the best strip, and one for each hour's."""
    file.write(f"{STRIPS},heart_rate\n")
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
    return np.array([str(value) for value in values], dtype=object)[indices.ravel()].tolist()


def _decimals(values: NDArray[np.floating]) -> Column:
    distinct, indices = np.unique(values, return_inverse=True)
    return _look_up(("" if x != x else round(x, 2) for x in distinct.tolist()), indices)


def _clock_times(start: datetime | None, seconds: NDArray[np.integer]) -> Column:
    """ISO 8601. Whole seconds later, the start's fraction and UTC offset are still the same."""
    if start is None:
        return [""] * len(seconds)
    whole = start.replace(microsecond=0, tzinfo=None)
    ending = start.isoformat().removeprefix(whole.isoformat())
    times = np.datetime64(whole, "s") + seconds.astype("timedelta64[s]")
    return np.strings.add(np.datetime_as_string(times), ending).tolist()
