"""Grades as arrays. They become events only for someone who asks."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import (
    CLEAN,
    HEART_RATE_UNITS,
    NOISE_UNITS,
    NOISY,
    UNCONFIRMED,
    WORN,
    Cause,
    Level,
)
from firmware_model.records import STATUS
from firmware_model.state import ALERT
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


def _nan_as_none(values: list[float] | tuple[float, ...]) -> tuple[float | None, ...]:
    return tuple(None if value != value else value for value in values)


def second_event(t: int, row: NDArray[np.void], status: np.void) -> Second:
    """The event for one second's ROW records."""
    score, level, cause, hf_noise, wander = zip(*row.tolist(), strict=True)
    levels, causes = tuple(_LEVELS[k] for k in level), tuple(_CAUSES[k] for k in cause)
    worn, rate = bool(status["worn"]), int(status["heart_rate"]) / HEART_RATE_UNITS or None
    return Second(
        t, score, levels, causes, _nan_as_none(hf_noise), _nan_as_none(wander), worn, rate
    )


def minute_event(t: int, records: NDArray[np.void]) -> Minute:
    """The event for one minute's MINUTE records."""
    return Minute(
        t,
        _nan_as_none(scaled_means(records).tolist()),
        tuple(int(record["peaks"]) if record["counted"] else None for record in records),
        tuple(records["saturated"].tolist()),
        CLASS_NAMES.get(int(records["verdict"][0])),
    )


def confirmed_states(status: NDArray[np.void]) -> NDArray[np.uint8]:
    """Each second's wear state, as it or a later second confirms. The last may stay UNCONFIRMED."""
    states = status["confirmed_state"]
    if states.all():
        return states
    known = np.flatnonzero(states)
    lengths = np.diff(known, prepend=-1, append=len(states) - 1)
    return np.repeat(np.append(states[known], np.uint8(UNCONFIRMED)), lengths)


def worn_throughout(seconds: int) -> NDArray[np.void]:
    """STATUS records for grades that come with none."""
    status = np.zeros(seconds, STATUS)
    status["worn"], status["confirmed_state"], status["provisional_state"] = 1, WORN, WORN
    return status


@dataclass(frozen=True)
class Rows:
    """ROW records shaped (seconds, channels), MINUTE records likewise, and a STATUS a second.

    `alerts` are the ALERT records beside `seconds`. A whole recording's result does not keep them.
    """

    seconds: NDArray[np.void]
    minutes: NDArray[np.void]
    status: NDArray[np.void]
    alerts: NDArray[np.void] = field(default_factory=lambda: np.empty((0, 0), ALERT))

    @cached_property
    def worn(self) -> NDArray[np.bool_]:
        """Of a whole recording, with each edge moved back by the time that it took to be sure."""
        states = confirmed_states(self.status)
        at_the_end = self.status["provisional_state"][-1:]
        return np.where(states == UNCONFIRMED, at_the_end, states) == WORN

    @cached_property
    def heart_rate(self) -> NDArray[np.float64]:
        """Beats a minute; NaN where it cannot be trusted."""
        tenths = self.status["heart_rate"]
        return np.where((tenths > 0) & self.worn, tenths / HEART_RATE_UNITS, np.nan)

    def minute_events(self) -> list[Minute]:
        """The event of each whole minute."""
        return [minute_event(60 * k, records) for k, records in enumerate(self.minutes)]
