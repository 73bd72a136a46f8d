"""Grades as arrays. They become events only for someone who asks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from firmware_model.recording.state import RATE_UNITS, STATUS, UNSETTLED, WORN
from firmware_model.records import CLEAN, NOISE_UNITS, NOISY
from stream.events import Minute, Second

ROW = np.dtype(
    [
        ("score", "u1"),
        ("level", "u1"),
        ("cause", "u1"),
        ("hf_noise", "f4"),
        ("baseline_wander", "f4"),
    ]
)
CLASS_NAMES = {CLEAN: "clean", NOISY: "noisy"}
_LEVELS, _CAUSES = tuple(Level), tuple(Cause)
_IS_ABSENT = np.isin(_CAUSES, (Cause.MISSING, Cause.LEAD_OFF))
_NOISE_SCALES = np.where(_IS_ABSENT, np.nan, 1 / NOISE_UNITS).astype(np.float32)  # for each fault


def join_rows(grades: NDArray[np.void], records: NDArray[np.void]) -> NDArray[np.void]:
    """A method's grades beside the kernels' noise measures for the same seconds."""
    rows = np.empty(grades.shape, ROW)
    for name in ("score", "level", "cause"):
        rows[name] = grades[name]
    scale = _NOISE_SCALES[records["fault"]]
    for name in ("hf_noise", "baseline_wander"):
        np.multiply(records[name], scale, out=rows[name], dtype=np.float32, casting="unsafe")
    return rows


def scaled_means(minutes: NDArray[np.void]) -> NDArray[np.float64]:
    """Mean |x| over s for each MINUTE record; NaN where the minute is left out or s is zero."""
    scale = minutes["present"].astype(np.float64) * minutes["twice_scale"] * minutes["counted"]
    return 2.0 * minutes["magnitude"] / np.where(scale > 0, scale, np.nan)


def _numbers(values: list[float] | tuple[float, ...]) -> tuple[float | None, ...]:
    return tuple(None if value != value else value for value in values)


def second_event(t: int, row: NDArray[np.void], status: np.void) -> Second:
    """The event for one second's ROW records."""
    score, level, cause, hf_noise, wander = zip(*row.tolist(), strict=True)
    levels, causes = tuple(_LEVELS[k] for k in level), tuple(_CAUSES[k] for k in cause)
    worn, rate = bool(status["worn"]), int(status["heart_rate"]) / RATE_UNITS or None
    return Second(t, score, levels, causes, _numbers(hf_noise), _numbers(wander), worn, rate)


def minute_event(t: int, records: NDArray[np.void]) -> Minute:
    """The event for one minute's MINUTE records."""
    return Minute(
        t,
        _numbers(scaled_means(records).tolist()),
        tuple(int(record["peaks"]) if record["counted"] else None for record in records),
        tuple(records["saturated"].tolist()),
        CLASS_NAMES.get(int(records["verdict"][0])),
    )


def settled(status: NDArray[np.void]) -> NDArray[np.uint8]:
    """How each second is settled, by itself or by a later one. The last may stay UNSETTLED."""
    settles = status["settles"]
    if settles.all():
        return settles
    known = np.flatnonzero(settles)
    lengths = np.diff(known, prepend=-1, append=len(settles) - 1)
    return np.repeat(np.append(settles[known], np.uint8(UNSETTLED)), lengths)


def worn_throughout(seconds: int) -> NDArray[np.void]:
    """STATUS records for grades that come with none."""
    status = np.zeros(seconds, STATUS)
    status["worn"], status["settles"], status["leaning"] = 1, WORN, WORN
    return status


@dataclass(frozen=True)
class Rows:
    """ROW records shaped (seconds, channels), MINUTE records likewise, and a STATUS a second."""

    seconds: NDArray[np.void]
    minutes: NDArray[np.void]
    status: NDArray[np.void]

    @cached_property
    def worn(self) -> NDArray[np.bool_]:
        """Of a whole recording, with each edge moved back by the time that it took to be sure."""
        fate = settled(self.status)
        return np.where(fate == UNSETTLED, self.status["leaning"][-1:], fate) == WORN

    @cached_property
    def heart_rate(self) -> NDArray[np.float64]:
        """Beats a minute; NaN where it cannot be trusted."""
        tenths = self.status["heart_rate"]
        return np.where((tenths > 0) & self.worn, tenths / RATE_UNITS, np.nan)

    def minute_events(self) -> list[Minute]:
        return [minute_event(60 * k, records) for k, records in enumerate(self.minutes)]
