"""Stretches in which a channel was not GOOD."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from firmware_model.codes import Cause, Level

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


def clock_time(start: datetime | None, second: int) -> datetime | None:
    """The clock time of a second, where the source has a clock."""
    return start + timedelta(seconds=second) if start else None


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
