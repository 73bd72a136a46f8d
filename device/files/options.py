"""What the user says about a source. Each option overrides what the source says itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.spans import SignalFormat

# From an excerpt and its format to whether a heart beats in it, shaped (seconds, channels).
HeartSearch = Callable[[NDArray[Any], SignalFormat], NDArray[np.bool_]]


@dataclass(frozen=True)
class ReadOptions:
    """`channels` are names, or numbers from 0. `protocol` marks the file as a dump of bytes.

    `hearts` settles what a file's own words leave open: `stream.heart_search.beating_seconds`.
    """

    protocol: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    adc: tuple[int, int] | None = None
    channels: Sequence[str | int] | str | int | None = None
    uv_per_count: float | None = None
    hearts: HeartSearch | None = None


NO_OPTIONS = ReadOptions()
