"""Unbroken usable signal, to hand to whatever measures the heart."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from patchsqi.findings.samples import Samples


@dataclass(frozen=True, eq=False)
class Stretch:
    """The seconds from `start` up to `end`, and one channel's samples in them, with none lost.

    The clock times are None where the source has no clock.
    """

    start: int
    end: int
    start_time: datetime | None
    end_time: datetime | None
    signal: Samples = field(repr=False)


def true_runs(flags: NDArray[np.bool_], shortest: float = 1) -> NDArray[np.intp]:
    """The start and end of each run of True that is long enough, shaped (runs, 2)."""
    starts, ends = runs(flags)
    return np.column_stack([starts, ends])[flags[starts] & (ends - starts >= shortest)]
