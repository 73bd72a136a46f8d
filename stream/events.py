"""What a monitor reports. Fields are the JSON keys, and tuples have one entry a channel.

`t` is the start of the span, in seconds of device time.
"""

from dataclasses import dataclass, field, is_dataclass
from enum import Enum
from typing import Any, ClassVar

from firmware_model.codes import Cause, Level

HOUR_S = 3600
MAX_SPANS = 200

Shares = dict[str, tuple[float, ...]]


_PLAIN_TYPES = frozenset((int, float, bool, str, type(None)))


def _plain(value: Any) -> Any:
    if type(value) in _PLAIN_TYPES:
        return value
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if isinstance(value, Enum):
        return str(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {name: _plain(item) for name, item in vars(value).items()}
    return value


@dataclass(frozen=True)
class Event:
    """The base of all events. `event` names the kind."""

    event: ClassVar[str]
    source: str | None = field(default=None, kw_only=True)  # which, where several are watched

    def to_dict(self) -> dict[str, Any]:
        """The event as strict JSON data."""
        data = {"event": self.event, **_plain(self)}
        if self.source is None and self.event != "summary":
            del data["source"]
        return data


@dataclass(frozen=True)
class Second(Event):
    """One second's grade. The two noise measures are in 12-bit counts, None without data.

    `worn` is what is known at the time. `heart_rate` is per minute, None unless it can be trusted.
    """

    event = "second"
    t: int
    score: tuple[int, ...]
    level: tuple[Level, ...]
    cause: tuple[Cause, ...]
    hf_noise: tuple[float | None, ...]
    baseline_wander: tuple[float | None, ...]
    worn: bool = True
    heart_rate: float | None = None


@dataclass(frozen=True)
class Minute(Event):
    """The ePatch measures of one minute, and the Bayes class of the recording so far.

    A channel with over half of the minute missing has None for `scaled_mean` and `peaks`.
    `scaled_mean` is also None where the scale is zero, which counts as above the threshold.
    """

    event = "minute"
    t: int
    scaled_mean: tuple[float | None, ...]
    peaks: tuple[int | None, ...]
    saturated: tuple[int, ...]
    verdict: str | None


@dataclass(frozen=True)
class Hour(Event):
    """One whole hour on its own: the share of each level, and its verdict."""

    event = "hour"
    t: int
    share: Shares
    verdict: str
    reason: str


@dataclass(frozen=True)
class Gap(Event):
    """A run of the source's sample times at which any channel was missing."""

    event = "gap"
    t: float
    samples: int


@dataclass(frozen=True)
class Alert(Event):
    """Something needs attention (`active`), or no longer does.

    `kind` is "quality", with the channel's name and the cause, or "wear" or "link", with neither.
    """

    event = "alert"
    t: float
    kind: str
    active: bool
    message: str
    channel: str | None = None
    cause: Cause | None = None


@dataclass(frozen=True)
class Link(Event):
    """A change in a live link, such as "connected" or "lost"."""

    event = "link"
    t: float
    state: str
    message: str


@dataclass(frozen=True)
class EpatchFeatures:
    """Saadi's three features and their Bayes class. All but F1 need a whole minute."""

    f1: float | None
    f2: float | None
    f3: float | None
    verdict: str | None


@dataclass(frozen=True)
class OffBody:
    """Seconds at either end in which the sensor was not worn, and each such stretch.

    `spans` holds a start and an end for the first MAX_SPANS stretches.
    """

    lead_in: int
    tail: int
    spans: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Summary(Event):
    """The whole recording.

    `usable_seconds` counts GOOD and FAIR. `lost_seconds` splits the others by cause, and
    `advice` has one line for each of those causes, the costliest first. All three leave out time
    off the body, unless no beat was ever seen. `heart_rate` is the mean of the trusted seconds'.
    """

    event = "summary"
    source: str | None = field()
    method: str
    profile: str
    verdict: str
    reason: str
    rate: float
    channels: tuple[str, ...]
    start: str | None
    seconds: int
    missing_samples: int
    share: Shares
    usable_seconds: tuple[int, ...]
    lost_seconds: dict[str, tuple[int, ...]]
    advice: dict[str, str]
    off_body: OffBody
    epatch: EpatchFeatures
    notices: tuple[str, ...]
    worn_seconds: int = 0
    heart_rate: float | None = None
