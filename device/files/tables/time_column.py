"""Places a table's rows in time by its column of times: in order, once each, and with gaps."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.files.tables.row_order import sampling_order
from device.files.tables.sample_period import Sampling
from device.files.time_text import DAY_S, HOUR_S
from device.lateness import new_row_state
from device.signal_format import checked_gap
from device.spans import Block, LeadOff, Missing, Notice, Span

# A time that is further than this from the first is garbled, and too large to add to a date.
MAX_ELAPSED_S = 1e9
# A step is a timer's overflow, midnight or a change for summer time if it is this near to one.
_WRAP_TOLERANCE_S = 2
_TIMER_MODULI = np.array([2.0**15, 2.0**16, 2.0**24, 2.0**31, 2.0**32])
# The rate is not steady if times and samples differ by this long beyond a burst, and this share.
_MAX_DRIFT_S, _MAX_DRIFT_SHARE = 2, 0.001

_Floats = NDArray[np.float64]
_Flags = NDArray[np.bool_]


@dataclass
class Unwrapper:
    """Turns a column's values, block by block, into seconds from `origin` that never wrap.

    A row counter wraps after `modulus` steps, and any other column at midnight or as a timer
    overflows. With `local_start`, the time of `origin` on a clock with no zone, an hour that is
    skipped or repeated for summer time is taken out instead.
    """

    origin: float
    unit_s: float
    local_start: datetime | None = None
    modulus: float = 0
    summer_time_changes: int = 0
    _previous_s: float = np.nan
    _shift_s: float = 0.0

    def __call__(self, values: NDArray[Any]) -> _Floats:
        seconds = (values.astype(np.float64) - self.origin) * self.unit_s
        known = np.isfinite(seconds)
        seconds[~known] = np.nan
        if not len(known_s := seconds[known]):
            return seconds
        steps_s, shifts_s = np.diff(known_s, prepend=self._previous_s), np.zeros(len(known_s))
        if self.modulus:
            shifts_s[steps_s < 0] = self.modulus * self.unit_s
        elif self.local_start:
            for at in np.flatnonzero(np.abs(np.abs(steps_s) - HOUR_S) < _WRAP_TOLERANCE_S):
                if _is_summer_time_change(self.local_start, known_s[at] - steps_s[at]):
                    shifts_s[at] = -np.sign(steps_s[at]) * HOUR_S
                    self.summer_time_changes += 1
        else:
            wraps_s = np.r_[_TIMER_MODULI * self.unit_s, DAY_S]
            back = steps_s < -2 * _WRAP_TOLERANCE_S
            # With the right wrap added, the step is about a second, give or take the tolerance.
            matches = np.abs(steps_s[back, None] + wraps_s - 1) < _WRAP_TOLERANCE_S
            shifts_s[back] = matches @ wraps_s
        if self._shift_s or shifts_s.any():
            seconds[known] += self._shift_s + np.cumsum(shifts_s)
        self._previous_s, self._shift_s = known_s[-1], self._shift_s + shifts_s.sum()
        return seconds


def _is_summer_time_change(start: datetime, elapsed_s: float) -> bool:
    """Clocks change on the hour, in the small hours from Friday to Sunday, in spring or autumn."""
    elapsed_s = np.clip(elapsed_s, -MAX_ELAPSED_S, MAX_ELAPSED_S)
    at = start + timedelta(seconds=elapsed_s + _WRAP_TOLERANCE_S)
    on_the_hour = at.hour <= 4 and at.minute == 0 and at.second <= 2 * _WRAP_TOLERANCE_S
    return on_the_hour and at.weekday() >= 4 and at.month in (3, 4, 9, 10, 11)


@dataclass(frozen=True)
class TimeColumn:
    """A column of timestamps or, with `counts_rows`, of row numbers.

    `guessed_unit` names its unit if nothing states it. With `first_is_torn`, its first value is
    cut short or garbled, and is not used.
    """

    number: int
    new_unwrapper: Callable[[], Unwrapper]
    sampling: Sampling
    start: datetime | None = None
    guessed_unit: str = ""
    first_is_torn: bool = False
    counts_rows: bool = False

    @property
    def rate_hz(self) -> float:
        """The rate that the column shows."""
        return float(f"{1 / self.sampling.period_s:.8g}")


def placed_in_time(spans: Iterator[Span], column: TimeColumn, rate_hz: float) -> Iterator[Span]:
    """Each block has `column` last. It alone tells the gaps, and is left out of the result."""
    buffer = _RowBuffer(column, rate_hz)
    notices = []
    for span in spans:
        if isinstance(span, Notice):
            notices.append(span)
        elif isinstance(span, Block | LeadOff):
            yield from buffer.feed(span)
    yield from buffer.finish()
    yield from notices


def split_rows(samples: NDArray[Any], off: _Flags, lost: NDArray[Any]) -> Iterator[Span]:
    """Rows as blocks and runs of lead-off, with a gap wherever samples were `lost` before one."""
    gaps = set(np.flatnonzero(lost).tolist())
    changes = (np.flatnonzero(off[1:] != off[:-1]) + 1).tolist()
    for first, end in pairwise(sorted({0, *gaps, *changes, len(off)})):
        if first in gaps:
            yield Missing(int(min(lost[first], sys.maxsize)))  # a garbled time can make it inf
        yield LeadOff(end - first) if off[first] else Block(samples[first:end])


class _RowBuffer:
    """Holds rows until the timestamps after them have shown any gap or repeat."""

    def __init__(self, column: TimeColumn, rate_hz: float) -> None:
        self._sampling, self._rate_hz = column.sampling, rate_hz
        self._unwrap, self._skip_first = column.new_unwrapper(), column.first_is_torn
        self._state = new_row_state()
        # Blocks of rows: their samples, whether the leads were off, and their times.
        self._held: list[tuple[NDArray[Any], _Flags, _Floats]] = []
        self._held_rows = self._released_samples = self._repeats = self._moved = 0
        self._was_off = False

    def feed(self, span: Block | LeadOff) -> Iterator[Span]:
        if isinstance(span, Block):
            samples, times_s = span.samples[:, :-1], self._unwrap(span.samples[:, -1])
            if self._skip_first:
                times_s[np.flatnonzero(~np.isnan(times_s))[:1]], self._skip_first = np.nan, False
        elif self._held:
            samples = np.full((span.samples, self._held[0][0].shape[1]), np.nan)
            times_s = samples[:, 0]
        else:
            yield span
            return
        self._held.append((samples, np.full(len(samples), isinstance(span, LeadOff)), times_s))
        self._held_rows += len(samples)
        if self._held_rows > 2 * self._sampling.lookahead_rows:
            yield from self._release(keep=self._sampling.lookahead_rows)

    def finish(self) -> Iterator[Span]:
        if self._held_rows:
            yield from self._release(keep=0)
        state = self._state[0]
        if self._repeats:
            yield Notice(f"{self._repeats} rows repeat earlier ones, and are left out.")
        if self._moved:
            yield Notice(f"{self._moved} rows were written out of turn, and are put in order.")
        if self._unwrap.summer_time_changes:
            yield Notice("The clock changes for summer time; later times keep to the first clock.")
        if resets := state["resets"]:
            times = "once" if resets == 1 else f"{resets} times"
            yield Notice(f"The times step back {times}; the rows are graded in file order.")
        stamped_s = state["previous_s"] - state["first_s"] + state["set_back_s"]
        counted = self._released_samples - state["rows_since_timestamp"]
        counted_s = counted * self._sampling.period_s
        limit_s = max(_MAX_DRIFT_S + self._sampling.burst_s, _MAX_DRIFT_SHARE * counted_s)
        if abs(stamped_s - counted_s) > limit_s:
            yield Notice(
                f"The rate is not steady: the times span {stamped_s:.0f} s and the samples "
                f"{counted_s:.0f} s, so later clock times are off."
            )

    def _release(self, keep: int) -> Iterator[Span]:
        samples, off, times_s = (np.concatenate(part) for part in zip(*self._held, strict=True))
        with np.errstate(all="ignore"):
            order, repeats, moved = sampling_order(times_s, samples)
        if order is not None:
            samples, off, times_s = samples[order], off[order], times_s[order]
            self._repeats, self._moved = self._repeats + repeats, self._moved + moved
        count = max(len(off) - keep, 0)
        self._held = [(samples[count:], off[count:], times_s[count:])]
        self._held_rows = len(off) - count
        lost = self._sampling.lost_before(times_s, count, self._state)
        for span in split_rows(samples, off[:count], lost):
            if isinstance(span, Missing):
                gap = checked_gap(span.samples, self._rate_hz)
                # A sketch that says once that a lead is off may then print nothing until it is on.
                yield LeadOff(gap.samples) if self._was_off else gap
            else:
                self._was_off = isinstance(span, LeadOff)
                yield span
        self._released_samples += count + int(lost.sum())
