"""Runs of seconds that matter to a user, and the searches for them.

An episode is time lost, a strip is the best few seconds to print or measure, and a stretch is
unbroken usable signal. Each is the seconds from `start` up to `end`.
"""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import UsageError
from device.runs import runs
from firmware_model.codes import Cause, Level
from stream.events import HOUR_S

STRIP_S = 10
EPISODE = np.dtype(
    [("start", "i8"), ("end", "i8"), ("channel", "u1"), ("level", "u1"), ("cause", "u1")]
)


@dataclass(frozen=True)
class Episode:
    """The seconds from `start` up to `end`, in which one channel kept one level and cause.

    The clock times are None where the source has no clock.
    """

    start: int
    end: int
    channel: str
    level: Level
    cause: Cause
    start_time: datetime | None
    end_time: datetime | None


@dataclass(frozen=True)
class Strip:
    """The seconds from `start` up to `end`, with their mean score and their worst level.

    Both are taken over all channels. The clock times are None where the source has no clock, and
    `heart_rate`, the mean of those seconds, is None where it cannot be trusted.
    """

    start: int
    end: int
    score: float
    level: Level
    start_time: datetime | None
    end_time: datetime | None
    heart_rate: float | None = None


@dataclass(frozen=True, eq=False)
class Stretch:
    """The seconds from `start` up to `end`, and one channel's samples in them, with none lost.

    The clock times are None where the source has no clock.
    """

    start: int
    end: int
    start_time: datetime | None
    end_time: datetime | None
    signal: NDArray[np.float64] = field(repr=False)


def true_runs(flags: NDArray[np.bool_], shortest: float = 1) -> NDArray[np.intp]:
    """The start and end of each run of True that is long enough, shaped (runs, 2)."""
    starts, ends = runs(flags)
    return np.column_stack([starts, ends])[flags[starts] & (ends - starts >= shortest)]


def clock_times(
    start_time: datetime | None, start: int, end: int
) -> tuple[datetime | None, datetime | None]:
    """The clock times of an interval's two ends, where the source has a clock."""
    if start_time is None:
        return None, None
    return start_time + timedelta(seconds=start), start_time + timedelta(seconds=end)


def episode_table(
    level: NDArray[np.uint8], cause: NDArray[np.uint8], off_body: NDArray[np.bool_]
) -> NDArray[np.void]:
    """EPISODE rows in order of start, then of channel. Time off the body has none."""
    tables = []
    for channel in range(level.shape[1]):
        levels, causes = level[:, channel] * ~off_body, cause[:, channel]
        starts, ends = runs(levels * len(Cause) + causes)
        table = np.empty(len(starts), EPISODE)
        table["start"], table["end"], table["channel"] = starts, ends, channel
        table["level"], table["cause"] = levels[starts], causes[starts]
        tables.append(table[table["level"] != Level.GOOD])
    episodes = np.concatenate(tables)
    return episodes[np.argsort(episodes["start"], kind="stable")]


def strip_length(seconds: float) -> int:
    """A strip's length as an int. Raises UsageError unless it is whole and at most an hour."""
    if not 1 <= seconds <= HOUR_S or seconds != int(seconds):
        raise UsageError(f"A strip cannot last {seconds} s; give whole seconds from 1 to {HOUR_S}.")
    return int(seconds)


def best_strips(
    rows: NDArray[np.void],
    off_body: NDArray[np.bool_],
    heart_rate: NDArray[np.floating],
    start_time: datetime | None,
    seconds: int,
    period_s: int,
) -> list[Strip]:
    """The best strip of each period that has room for one outside the time off the body.

    Best is the fewest unreadable seconds, then the fewest FAIR ones, then the highest score,
    then the earliest. So a high mean never hides a second that cannot be read.
    """
    seconds, level, score = strip_length(seconds), rows["level"], rows["score"].astype(np.int16)
    off_body_s = _moving_sum(off_body[:, None], seconds)
    penalties = level >= Level.UNUSABLE, level == Level.FAIR, -score
    costs = [_moving_sum(penalty, seconds) for penalty in penalties]
    strips = []
    for first in range(0, len(level), period_s):
        starts = first + np.flatnonzero(off_body_s[first : first + period_s - seconds + 1] == 0)
        if not len(starts):
            continue
        for cost in costs:
            starts = starts[cost[starts] == cost[starts].min()]
        start = int(starts[0])
        end = start + seconds
        mean_score, worst_level = float(score[start:end].mean()), Level(level[start:end].max())
        times = clock_times(start_time, start, end)
        rate_bpm = mean_heart_rate(heart_rate[start:end])
        strips.append(Strip(start, end, mean_score, worst_level, *times, rate_bpm))
    return strips


def mean_heart_rate(heart_rate: NDArray[np.floating]) -> float | None:
    """The mean of the heart rates that are given; None if there are none."""
    given = heart_rate[~np.isnan(heart_rate)]
    return float(given.mean(dtype=float)) if len(given) else None


def _moving_sum(values: NDArray[Any], seconds: int) -> NDArray[np.int64]:
    total = np.r_[0, values.sum(axis=1, dtype=np.int64).cumsum()]
    return total[seconds:] - total[:-seconds]
