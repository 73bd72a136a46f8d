"""The best few seconds of a recording, to print or to measure."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import UsageError
from firmware_model.codes import Level
from patchsqi.findings.episodes import clock_time
from stream.events import HOUR_S

STRIP_S = 10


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


def strip_length(seconds: float) -> int:
    """A strip's length, checked."""
    if not 1 <= seconds <= HOUR_S or seconds != int(seconds):
        raise UsageError(f"A strip cannot last {seconds} s; give whole seconds from 1 to {HOUR_S}.")
    return int(seconds)


def best_strips(
    rows: NDArray[np.void],
    off_body: NDArray[np.bool_],
    heart_rate: NDArray[np.floating],
    zero: datetime | None,
    seconds: int,
    period_s: int,
) -> list[Strip]:
    """The best strip of each period that has room for one outside the time off the body.

    Best is the fewest unreadable seconds, then the fewest FAIR ones, then the highest score,
    then the earliest. So a high mean never hides a second that cannot be read.
    """
    seconds, level, score = strip_length(seconds), rows["level"], rows["score"].astype(np.int16)
    off, *costs = (
        _moving_sum(x, seconds)
        for x in (off_body[:, None], level >= Level.UNUSABLE, level == Level.FAIR, -score)
    )
    strips = []
    for first in range(0, len(level), period_s):
        starts = first + np.flatnonzero(off[first : first + period_s - seconds + 1] == 0)
        if not len(starts):
            continue
        for cost in costs:
            starts = starts[cost[starts] == cost[starts].min()]
        start = int(starts[0])
        end = start + seconds
        strips.append(
            Strip(
                start,
                end,
                float(score[start:end].mean()),
                Level(level[start:end].max()),
                clock_time(zero, start),
                clock_time(zero, end),
                mean_rate(heart_rate[start:end]),
            )
        )
    return strips


def mean_rate(heart_rate: NDArray[np.floating]) -> float | None:
    """The mean of the heart rates that are given; None if there are none."""
    given = heart_rate[~np.isnan(heart_rate)]
    return float(given.mean(dtype=float)) if len(given) else None


def _moving_sum(values: NDArray[Any], seconds: int) -> NDArray[np.int64]:
    total = np.r_[0, values.sum(axis=1, dtype=np.int64).cumsum()]
    return total[seconds:] - total[:-seconds]
