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

    Both are taken over all channels. The clock times are None where the source has no clock.
    """

    start: int
    end: int
    score: float
    level: Level
    start_time: datetime | None
    end_time: datetime | None


def strip_length(seconds: float) -> int:
    """A strip's length, checked."""
    if not 1 <= seconds <= HOUR_S or seconds != int(seconds):
        raise UsageError(f"A strip cannot last {seconds} s; give whole seconds from 1 to {HOUR_S}.")
    return int(seconds)


def best_strips(
    level: NDArray[np.uint8],
    score: NDArray[np.int16],
    zero: datetime | None,
    seconds: int,
    period_s: int,
) -> list[Strip]:
    """The best strip inside each period that is long enough to hold one.

    Best is the fewest unreadable seconds, then the fewest FAIR ones, then the highest score,
    then the earliest. So a high mean never hides a second that cannot be read.
    """
    seconds = strip_length(seconds)
    costs = [
        _moving_sum(x, seconds) for x in (level >= Level.UNUSABLE, level == Level.FAIR, -score)
    ]
    strips = []
    for first in range(0, len(level) - seconds + 1, period_s):
        starts = np.arange(first, min(first + period_s, len(level)) - seconds + 1)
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
            )
        )
    return strips


def _moving_sum(values: NDArray[Any], seconds: int) -> NDArray[np.int64]:
    total = np.r_[0, values.sum(axis=1, dtype=np.int64).cumsum()]
    return total[seconds:] - total[:-seconds]
