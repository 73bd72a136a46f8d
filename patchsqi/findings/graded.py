"""A recording's grades, and what can be found in them.

This is the base class of `patchsqi.Result`, which adds only the methods that draw or write a file.
The exports and the report take the base class, so that `Result` can import them without a cycle.
"""

from __future__ import annotations  # so that help() prints the short names of types

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.channel_names import requested_channels
from device.errors import UsageError
from device.spans import Recording
from firmware_model.codes import Cause, Level
from patchsqi.findings.intervals import (
    STRIP_S,
    Episode,
    Stretch,
    Strip,
    best_strips,
    clock_times,
    episode_table,
    true_runs,
)
from patchsqi.findings.source_samples import (
    HOLE,
    Samples,
    first_samples,
    mask_chunks,
    read_windows,
    seconds_with_holes,
)
from stream.events import HOUR_S, Minute, Summary
from stream.profile import Profile
from stream.rows import Rows


@dataclass(frozen=True, eq=False, repr=False)
class GradedRecording:
    """A recording's grades and what is found in them. `Result` adds the exports and pictures.

    `samples` is the recording's length in the source's sample times, gaps included. `recording`
    is where they came from, and `holes` are the runs of them that have no reading.
    """

    summary: Summary
    rows: Rows
    profile: Profile
    samples: int
    recording: Recording | None = None
    holes: NDArray[np.void] = field(default_factory=lambda: np.empty(0, HOLE))

    @property
    def score(self) -> NDArray[np.int16]:
        """Each second's quality on each channel, from 0 to 100."""
        # Signed, so that differences do not wrap.
        return self.rows.seconds["score"].astype(np.int16)

    @property
    def level(self) -> NDArray[np.uint8]:
        """Each second's `patchsqi.Level` on each channel: GOOD, FAIR, UNUSABLE or MISSING."""
        return self.rows.seconds["level"]

    @property
    def cause(self) -> NDArray[np.uint8]:
        """Each second's `patchsqi.Cause` on each channel: why it is not GOOD."""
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
    def off_body(self) -> NDArray[np.bool_]:
        """The seconds left out as not worn. None are, if no beat was ever seen."""
        return ~self.worn & self.worn.any()

    @property
    def heart_rate(self) -> NDArray[np.float64]:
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

    @property
    def rate(self) -> float:
        """The source's samples a second."""
        return self.summary.rate

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the graded channels, in the order of the arrays' columns."""
        return self.summary.channels

    def to_dict(self) -> dict[str, Any]:
        """The summary, as `patchsqi grade --json` prints it."""
        return self.summary.to_dict()

    def episodes(self) -> list[Episode]:
        """Every run of one level and cause on one channel, but for GOOD and time off the body."""
        names, start_time = self.channels, self.start
        table = episode_table(self.level, self.cause, self.off_body)
        return [
            Episode(
                start,
                end,
                names[channel],
                Level(level),
                Cause(cause),
                *clock_times(start_time, start, end),
            )
            for start, end, channel, level, cause in table.tolist()
        ]

    def best_strip(self, seconds: int = STRIP_S) -> Strip | None:
        """The most readable `seconds` of all channels; None if it was never worn for that long."""
        return next(iter(self._strips(seconds, period_s=len(self.level) + HOUR_S)), None)

    def hourly_strips(self, seconds: int = STRIP_S) -> list[Strip]:
        """The best strip of each hour in which it was worn, counted from the start."""
        return self._strips(seconds, period_s=HOUR_S)

    def usable(self, level: Level = Level.FAIR) -> NDArray[np.bool_]:
        """Shaped (seconds, channels): True where the second is worn, and `level` or better."""
        if level not in (Level.GOOD, Level.FAIR):
            raise UsageError(f"The level {level!r} cannot be read; give Level.GOOD or Level.FAIR.")
        return (self.level <= level) & self.worn[:, None]

    def mask(self, level: Level = Level.FAIR) -> NDArray[np.bool_]:
        """Shaped (samples, channels) at the source's rate: True where it is `level` or better.

        Time off the body is False, and so is a sample without a reading.
        """
        mask, first = np.empty((self.samples, len(self.channels)), bool), 0
        for chunk in mask_chunks(self.usable(level), self.holes, self.rate, self.samples):
            mask[first : first + len(chunk)] = chunk
            first += len(chunk)
        return mask

    def signal(self, start: float | None = None, end: float | None = None) -> Samples:
        """The samples between two times in seconds, unfiltered, shaped (samples, channels).

        They are in mV if the source gives its unit, and NaN where lost. Each call reads the source
        again.
        """
        [samples] = read_windows(rereadable_recording(self), [sample_range(self, start, end)])
        return samples

    def stretches(
        self, seconds: int = STRIP_S, channel: str | int = 0, level: Level = Level.FAIR
    ) -> Iterator[Stretch]:
        """One channel's usable stretches of at least `seconds`, each with its samples.

        A stretch ends at a lost sample, at a pause, and at anything else worse than `level`. The
        source is read once more, and only as the stretches are asked for.
        """
        [column] = requested_channels(self.channels, [channel])
        has_hole = seconds_with_holes(self.holes, column, self.rate, len(self.level))
        times = true_runs(self.usable(level)[:, column] & ~has_hole, seconds)
        bounds = first_samples(times, self.rate).clip(max=self.samples)
        windows, start_time = read_windows(rereadable_recording(self), bounds.tolist()), self.start
        return (
            Stretch(start, end, *clock_times(start_time, start, end), samples[:, column])
            for (start, end), samples in zip(times.tolist(), windows, strict=True)
        )

    def _strips(self, seconds: int, period_s: int) -> list[Strip]:
        rows = self.rows.seconds
        return best_strips(rows, self.off_body, self.heart_rate, self.start, seconds, period_s)


def rereadable_recording(result: GradedRecording) -> Recording:
    """The recording behind a result, if its samples can still be had."""
    if not result.recording or not result.recording.rereadable:
        raise UsageError(
            "The samples were not kept, since they came through a pipe or from another process; "
            "grade a file, or an array in this process."
        )
    return result.recording


def sample_range(
    result: GradedRecording, start: float | None, end: float | None
) -> tuple[int, int]:
    """The first sample of a span given in seconds, and the one after its last."""
    length = result.samples / result.rate
    low, high = 0 if start is None else start, length if end is None else end
    if isinstance(low, Real) and isinstance(high, Real) and 0 <= low < high and low < length:
        first, stop = first_samples([low, min(high, length)], result.rate).tolist()
        if first < stop:
            return first, stop
    raise UsageError(
        f"There are no samples from {low} to {high}; give start and end in seconds, "
        f"from 0 to {length:.10g}."
    )
