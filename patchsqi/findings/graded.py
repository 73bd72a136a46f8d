"""A recording's grades, and what can be read from them without writing anything."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.spans import Recording
from firmware_model.codes import Cause, Level
from patchsqi.findings.episodes import Episode, clock_time, episode_table
from patchsqi.findings.lost_samples import HOLE
from patchsqi.findings.strips import STRIP_S, Strip, best_strips
from stream.events import HOUR_S, Minute, Summary
from stream.profile import Profile
from stream.rows import Rows


@dataclass(frozen=True, eq=False, repr=False)
class Graded:
    """A graded recording. Arrays are shaped (seconds, channels), and row k is second k.

    `samples` is the recording's length in the source's sample times, gaps included. `recording`
    is where they came from: the report reads it again, and no `write_` method replaces its files.
    `holes` are the runs of samples without a reading.
    """

    summary: Summary
    rows: Rows
    profile: Profile
    samples: int
    recording: Recording | None = None
    holes: NDArray[np.void] = field(default_factory=lambda: np.empty(0, HOLE))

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
    def worn(self) -> NDArray[np.bool_]:
        """Whether the patch was on the body, shaped (seconds,)."""
        return self.rows.worn

    @property
    def heart_rate(self) -> NDArray[np.floating]:
        """Beats a minute over the last 8 s, shaped (seconds,); NaN where it cannot be trusted."""
        return self.rows.heart_rate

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

    def episodes(self) -> list[Episode]:
        """Every run of one level and cause on one channel, other than GOOD, in order of start."""
        names, zero = self.summary.channels, self.start
        return [
            Episode(
                start,
                end,
                names[channel],
                Level(level),
                Cause(cause),
                clock_time(zero, start),
                clock_time(zero, end),
            )
            for start, end, channel, level, cause in episode_table(self.level, self.cause).tolist()
        ]

    def best_strip(self, seconds: int = STRIP_S) -> Strip | None:
        """The most readable `seconds` of all channels; None if the recording is shorter."""
        strips = best_strips(
            self.level, self.score, self.start, seconds, period_s=len(self.level) + 1
        )
        return strips[0] if strips else None

    def hourly_strips(self, seconds: int = STRIP_S) -> list[Strip]:
        """The best strip of each hour, counted from the start of the recording."""
        return best_strips(self.level, self.score, self.start, seconds, period_s=HOUR_S)
