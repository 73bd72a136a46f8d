"""What `patchsqi.grade` returns."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.events import Minute, Summary
from stream.profile import Profile
from stream.rows import Rows


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A graded recording. Arrays are shaped (seconds, channels), and row k is second k.

    `samples` is the recording's length in the source's sample times, gaps included.
    """

    summary: Summary
    rows: Rows
    profile: Profile
    samples: int

    @property
    def score(self) -> NDArray[np.int16]:
        """From 0 to 100. Signed, so that differences do not wrap."""
        return self.rows.seconds["score"].astype(np.int16)

    @property
    def level(self) -> NDArray[np.uint8]:
        """Compares with `patchsqi.Level`."""
        return self.rows.seconds["level"]

    @property
    def cause(self) -> NDArray[np.uint8]:
        """Compares with `patchsqi.Cause`."""
        return self.rows.seconds["cause"]

    @property
    def hf_noise(self) -> NDArray[np.float32]:
        """High-frequency noise in 12-bit counts; NaN where the second has no data."""
        return self.rows.seconds["hf_noise"]

    @property
    def baseline_wander(self) -> NDArray[np.float32]:
        """Baseline wander in 12-bit counts; NaN where the second has no data."""
        return self.rows.seconds["baseline_wander"]

    @property
    def minutes(self) -> list[Minute]:
        """The ePatch measures of each whole minute."""
        return self.rows.minute_events()

    @property
    def verdict(self) -> str:
        """Either "clean" or "noisy"."""
        return self.summary.verdict

    @property
    def reason(self) -> str:
        """The verdict's reason, in a sentence."""
        return self.summary.reason

    @property
    def start(self) -> datetime | None:
        """The clock time of second 0, where the source has one."""
        return datetime.fromisoformat(self.summary.start) if self.summary.start else None

    def to_dict(self) -> dict[str, Any]:
        """The summary, as `patchsqi grade --json` prints it."""
        return self.summary.to_dict()

    def __repr__(self) -> str:
        seconds, channels = self.rows.seconds.shape
        return f"<Result {self.verdict}: {seconds} s, {channels} channels>"
