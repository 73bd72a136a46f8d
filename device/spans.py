"""The one form that every source takes: a format, then blocks, gaps and lead-off in time order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from numpy.typing import NDArray

MAX_CHANNELS = 16
MIN_RATE_HZ = 50
MAX_RATE_HZ = 32_000
MAX_FILE_RATE_HZ = 192_000  # a sound card's
MAX_GAP_S = 31 * 86_400
# The day of a start that is only a time of day.
NO_DATE = date(1900, 1, 1)


@dataclass(frozen=True)
class SignalFormat:
    """What the numbers in a source's blocks mean.

    `mv_per_step` is each channel's millivolts per unit of the blocks, None where unknown; the
    scale is then found from the signal. `adc` is the converter's range, where the protocol or
    the user vouches for it: a value beyond it is an error. `header_range` is each channel's range
    as a file header claims it, in the blocks' units: it counts as a rail only where the signal
    sticks to it. `profile` names the default profile for this kind of source. With
    `scale_given`, the user stated `mv_per_step`, and no signal overrules it.
    """

    rate_hz: float
    names: tuple[str, ...]
    mv_per_step: tuple[float | None, ...] | None = None
    adc: tuple[int, int] | None = None
    header_range: tuple[tuple[float, float] | None, ...] | None = None
    start: datetime | None = None
    profile: str = "generic"
    scale_given: bool = False


@dataclass(frozen=True)
class Block:
    """Consecutive samples, shaped (samples, channels), of any real type. NaN is a lost sample."""

    samples: NDArray[Any]


@dataclass(frozen=True)
class Missing:
    """Sample times at which nothing arrived."""

    samples: int


@dataclass(frozen=True)
class LeadOff:
    """Sample times at which the device itself said that an electrode was off."""

    samples: int


@dataclass(frozen=True)
class Notice:
    """One sentence for the user: something inferred, repaired or restarted. It takes no time."""

    text: str


Span = Block | Missing | LeadOff | Notice


@dataclass(frozen=True)
class Recording:
    """A finite source. Each call of `spans` reads it from the start, unless it is a pipe.

    `samples` is the length in sample times with gaps, exact where a header tells it and else
    estimated. `files` are all the files that it is read from, which no output may replace.
    `signal_numbers` are the channels' own numbers in a WFDB record.
    """

    name: str
    format: SignalFormat
    spans: Callable[[], Iterator[Span]]
    samples: int | None = None
    files: tuple[str, ...] = ()
    rereadable: bool = True
    signal_numbers: tuple[int, ...] | None = None
