"""What a build is made from, and the records that its callers hold."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK, RATE_HZ
from firmware_model.conditioning.converter import ABSENT, Lead, window_length
from firmware_model.fields import Array, Records, layout
from firmware_model.port.targets import METHODS, Method
from firmware_model.records import MINUTE, SECOND

Counts = NDArray[np.uint16]  # shaped (samples, channels), with marks where there is no reading
Samples = NDArray[Any]  # counts; or a converter's int32, with RAW_MARKS in place of those marks
RAW_MARKS = {MISSING_MARK: ABSENT, LEAD_OFF_MARK: ABSENT + 1}

# What a second's report says of the whole recording.
STATUS_FIELDS = [("heart_rate", "u2"), ("worn", "u1"), ("alert", "u1")]


@dataclass(frozen=True)
class FrontEnd:
    """A converter behind `patchsqi_push_raw`. One that needs no conditioning lacks `design`."""

    rate_hz: int
    adc: tuple[int, int]
    uv_per_count: float | None
    design: tuple[Records, Array] | None

    @property
    def has_mark(self) -> bool:
        """Whether the lowest int32 is free to stand for a lost sample."""
        return self.adc[0] > ABSENT


@dataclass(frozen=True)
class Configuration:
    """All that is fixed at build time. `settings` and `network` are arrays of one record each."""

    channels: int
    settings: Records
    network: Records
    profile: str
    method: Method = METHODS["patch"]
    front_end: FrontEnd | None = None

    @property
    def design(self) -> tuple[Records, Array] | None:
        """The conditioner's constants and taps, if the build has one."""
        return self.front_end.design if self.front_end else None

    @property
    def rate_hz(self) -> int:
        """Of the samples that go in."""
        return self.front_end.rate_hz if self.front_end else RATE_HZ

    @property
    def state(self) -> np.dtype[np.void]:
        """`patchsqi_state`, as the header lays it out."""
        step = import_module(self.method.module)
        fields: list[Any] = [
            ("shared", layout(step.Shared)),
            ("channels", layout(step.Channel), (self.channels,)),
        ]
        if self.design:
            fields += [("held", second_report(self.channels))] if self.method.has_seconds else []
            fields += [("leads", layout(Lead), (self.channels,))]
            fields += [("windows", "i2", (self.channels, window_length(self.design[0])))]
        return np.dtype(fields, align=True)


def second_report(channels: int) -> np.dtype[np.void]:
    """`patchsqi_second_report`."""
    return np.dtype([("t", "u4"), ("channel", SECOND, (channels,)), *STATUS_FIELDS], align=True)


def minute_report(channels: int) -> np.dtype[np.void]:
    """`patchsqi_minute_report`."""
    return np.dtype([("t", "u4"), ("channel", MINUTE, (channels,))], align=True)
