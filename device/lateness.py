"""Tells lost samples from late timestamps, in a file's rows and in a link's packets.

A timestamp that is made on arrival can be late but never early, so the earliest timestamps trace
the true schedule. After a delay they return to that schedule. After a loss they stay behind it,
by the time lost. `_look_ahead` makes that decision for both users.

What differs is how much is known beforehand. A file's jitter has been measured on its first rows,
and `find_lost_rows` runs compiled over millions of them. On a link, `JitterBuffer` learns the
jitter as packets come, and may hold them back only briefly.
"""

import math
from collections import deque
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from device.compiled import compiled
from device.spans import MAX_GAP_S, Missing, Span, length

# In a file, a stalled link is catching up while its delay has shrunk by this share of the time
# since the stall, and it may take this long to do so.
_CATCH_UP_SHARE = 0.1
MAX_CATCH_UP_S = 20.0
# A step back of more than this is the clock being set.
CLOCK_RESET_S = 1.0

# On a link, a delay is a loss once it has not shrunk for this long, with this many packets more.
_SETTLE_S, _SETTLE_PACKETS = 0.5, 3
_MAX_HELD_PACKETS = 4096
# The jitter is measured over so many recent packets, and is unknown with fewer than the minimum.
_JITTER_PACKETS, _MIN_JITTER_PACKETS = 64, 4
# A packet counts as late beyond this many times the usual jitter, plus a margin if the lags vary.
_JITTER_MULTIPLE, _JITTER_MARGIN_S = 3, 0.03

# What `find_lost_rows` carries from one block of rows to the next.
ROW_STATE = np.dtype(
    [
        ("first_s", "f8"),  # the time of the file's first row
        ("previous_s", "f8"),  # the last timestamp
        ("rows_since_timestamp", "i8"),
        # When the current row is due, by the earliest timestamp of each of the last two windows.
        ("older_due_s", "f8"),
        ("newer_due_s", "f8"),
        ("rows_in_window", "i8"),
        ("resets", "i8"),  # how often the clock was set back,
        ("set_back_s", "f8"),  # and by how much in all
    ]
)


@register_jitable
def _look_ahead(
    times_s: Any,
    late: int,
    period_s: float,
    due_s: float,
    tolerance_s: float,
    min_ahead: int,
    max_catch_up_s: float,
    reset_s: float,
) -> tuple[float, int, bool]:
    """Follow the times after number `late`, which was due at `due_s`, until they catch up.

    On schedule, they are `period_s` apart. At least `min_ahead` are read, and more for up to
    `max_catch_up_s` while the delay shrinks. One that is `reset_s` early ends the search.
    Returns the earliest time that any implies for the late one, how many were read, and whether
    those were enough. If the earliest is within `tolerance_s` of `due_s`, nothing was lost.
    """
    earliest_s, ahead, settled = times_s[late], 0, False
    while not settled and earliest_s - due_s > tolerance_s and late + ahead + 1 < len(times_s):
        ahead += 1
        implied_s = times_s[late + ahead] - ahead * period_s  # a NaN fails every comparison
        if implied_s < due_s - reset_s:
            break
        if implied_s < earliest_s:
            earliest_s = implied_s
        if ahead >= min_ahead:
            shrinking = implied_s < times_s[late] - _CATCH_UP_SHARE * ahead * period_s
            settled = not shrinking or ahead * period_s >= max_catch_up_s
    return earliest_s, ahead, settled


def new_row_state() -> NDArray[Any]:
    """The state of `find_lost_rows` before a file's first row."""
    state = np.zeros(1, ROW_STATE)
    state["previous_s"] = np.nan
    return state


@compiled
def find_lost_rows(
    times_s: NDArray[np.float64],
    period_s: float,
    tolerance_s: float,
    burst_s: float,
    window_rows: int,
    packet_rows: int,
    states: NDArray[Any],
    lost: NDArray[np.float64],
) -> None:
    """Set `lost` to the samples missing before each row. `times_s` runs further, to look ahead.

    NaN is a row with no timestamp. One of any `window_rows` rows is on time, rows are lost
    `packet_rows` at a time, and `burst_s` is the usual pause between rows that arrive together.
    """
    state = states[0]
    previous_s, older_due_s, newer_due_s = state.previous_s, state.older_due_s, state.newer_due_s
    rows_since_timestamp, rows_in_window = state.rows_since_timestamp, state.rows_in_window
    reset_s = max(CLOCK_RESET_S, tolerance_s)
    for row in range(len(lost)):
        older_due_s, newer_due_s = older_due_s + period_s, newer_due_s + period_s
        rows_since_timestamp, rows_in_window = rows_since_timestamp + 1, rows_in_window + 1
        now_s = times_s[row]
        if np.isnan(now_s):
            continue
        if np.isnan(previous_s):
            previous_s = older_due_s = newer_due_s = now_s
            state.first_s = now_s - (rows_since_timestamp - 1) * period_s
        due_s = min(older_due_s, newer_due_s)
        jump_s = now_s - previous_s - rows_since_timestamp * period_s
        if now_s < previous_s - tolerance_s and now_s < due_s - tolerance_s:
            if row + 1 == len(times_s) or times_s[row + 1] >= due_s - tolerance_s:
                continue  # one garbled timestamp
            if now_s < due_s - CLOCK_RESET_S:
                state.resets += 1
                state.set_back_s += due_s - now_s
        elif jump_s > period_s / 2 and now_s - due_s > tolerance_s:
            earliest_s, ahead, settled = _look_ahead(
                times_s, row, period_s, due_s, tolerance_s, window_rows, MAX_CATCH_UP_S, reset_s
            )
            delay_s = earliest_s - due_s
            # With too few rows to judge by, only a pause longer than the usual ones counts.
            certain = settled or (ahead > 0 and jump_s + period_s > burst_s + tolerance_s)
            if certain and delay_s > tolerance_s:
                lost[row] = np.rint(min(delay_s, jump_s) / period_s / packet_rows) * packet_rows
                older_due_s = newer_due_s = due_s + lost[row] * period_s
        if rows_in_window > window_rows:
            older_due_s, newer_due_s, rows_in_window = newer_due_s, now_s, 0
        newer_due_s = min(newer_due_s, now_s)
        previous_s, rows_since_timestamp = now_s, 0
    state.previous_s, state.older_due_s, state.newer_due_s = previous_s, older_due_s, newer_due_s
    state.rows_since_timestamp, state.rows_in_window = rows_since_timestamp, rows_in_window


class JitterBuffer:
    """Holds a link's late packets back until it is clear what was lost before them.

    A packet's lag is its timestamp less the duration of all samples up to its end. The frames'
    counter has already told each loss up to a multiple of `counter_period`. A lasting rise of the
    lag by under `min_loss_s` is never a loss.
    """

    def __init__(self, rate_hz: float, counter_period: int, min_loss_s: float) -> None:
        self._rate_hz, self._counter_period, self._min_loss_s = rate_hz, counter_period, min_loss_s
        self._samples = 0
        self._recent_lags_s: deque[float] = deque(maxlen=_JITTER_PACKETS)
        # The packets that are held: their spans, timestamps and lags.
        self._packets: list[list[Span]] = []
        self._times_s: list[float] = []
        self._lags_s: list[float] = []
        # The level to which their lag last fell, and when.
        self._fallen_lag_s = self._fell_at_s = 0.0

    def add(self, spans: list[Span], time_s: float) -> list[Span]:
        """Take a packet that ended at `time_s`. Returns the spans that need wait no longer."""
        self._samples += sum(map(length, spans))
        lag_s = time_s - self._samples / self._rate_hz
        if not self._packets or lag_s < self._fallen_lag_s - self._min_loss_s / 2:
            self._fallen_lag_s, self._fell_at_s = lag_s, time_s
        self._packets.append(spans)
        self._times_s.append(time_s)
        self._lags_s.append(lag_s)
        return self._release(final=False)

    def flush(self) -> list[Span]:
        """All that is held. What follows is timed afresh."""
        spans = self._release(final=True)
        self._recent_lags_s.clear()
        return spans

    def _release(self, final: bool) -> list[Span]:
        spans: list[Span] = []
        while self._packets:
            lost, settled = self._loss_before_oldest()
            if lost:
                if not (settled or final or len(self._packets) >= _MAX_HELD_PACKETS):
                    break
                self._insert_gap(lost)
            spans += self._packets.pop(0)
            self._times_s.pop(0)
            self._recent_lags_s.append(self._lags_s.pop(0))
        return spans

    def _loss_before_oldest(self) -> tuple[int, bool]:
        """The samples that seem lost beyond those counted, and whether the wait is over."""
        lags_s, due_s = self._lags_s, min(self._recent_lags_s, default=math.inf)
        if lags_s[0] - due_s <= self._min_loss_s:
            return 0, True
        tolerance_s, min_ahead = self._tolerance_s(), max(_SETTLE_PACKETS, len(lags_s) - 1)
        # Lags that keep to the schedule are level, so their period is 0.
        least_s, _, settled = _look_ahead(lags_s, 0, 0, due_s, tolerance_s, min_ahead, 0, math.inf)
        if least_s - due_s <= tolerance_s:
            return 0, True
        # Measured from the last few lags alone, so that a clock's slow drift is not added.
        before_s = min(list(self._recent_lags_s)[-len(lags_s) - _MIN_JITTER_PACKETS :])
        lost_s = min(max(least_s - before_s, 0), MAX_GAP_S / 2)
        lost = round(lost_s * self._rate_hz / self._counter_period) * self._counter_period
        steady_s = self._times_s[-1] - max(self._times_s[0], self._fell_at_s)
        return lost, settled and steady_s >= _SETTLE_S

    def _tolerance_s(self) -> float:
        """How late the oldest packet may be through jitter alone."""
        lags_s = sorted(self._recent_lags_s)
        # The median's distance from the least, taken to be more while few lags are known.
        jitter_s = lags_s[(len(lags_s) - 1) // 2] - lags_s[0]
        jitter_s *= 1 + _JITTER_PACKETS / 2 / len(lags_s)
        tolerance_s = self._min_loss_s + _JITTER_MULTIPLE * jitter_s
        if lags_s[-1] - lags_s[0] > self._min_loss_s:
            tolerance_s += _JITTER_MARGIN_S
        counter_jumped = any(isinstance(span, Missing) for span in self._packets[0])
        if not counter_jumped and len(lags_s) < _MIN_JITTER_PACKETS:
            tolerance_s += 2 * _SETTLE_S
        return tolerance_s

    def _insert_gap(self, lost: int) -> None:
        """Add to the oldest packet's gap, or begin it with one."""
        spans = self._packets[0]
        gaps = [at for at, span in enumerate(spans) if isinstance(span, Missing)]
        if gaps:
            spans[gaps[0]] = Missing(length(spans[gaps[0]]) + lost)
        else:
            spans.insert(0, Missing(lost))
        self._samples += lost
        self._lags_s = [lag_s - lost / self._rate_hz for lag_s in self._lags_s]
        self._fallen_lag_s -= lost / self._rate_hz
