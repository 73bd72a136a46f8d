"""The sampling period in a column of times that may be rounded, jittery or stamped in bursts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.files.tables.jumps import HORIZON_S, find_jumps, new_state

MAX_BURST_S = 5.0
MIN_PACKET = 4
_WINDOW_S = 0.25
_LONG_PAUSE_S = 0.2
_PARTS = 15
_RUN = 32

_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Pace:
    """`jitter_s` is how far stamps stray from row to row; `burst_s` is the usual long step.

    Rows are lost `packet` at a time.
    """

    period_s: float
    jitter_s: float = 0.0
    burst_s: float = 0.0
    packet: int = 1

    @property
    def tolerance_s(self) -> float:
        """A jump smaller than this cannot be told from the stamps' own noise."""
        return self.period_s / 2 + 2 * self.jitter_s

    @property
    def window(self) -> int:
        """The rows among which one is stamped on time."""
        return int(max(_WINDOW_S, 3 * self.burst_s) / self.period_s) + 1

    @property
    def lookahead(self) -> int:
        """The rows that must follow one before it is known whether any were lost."""
        return max(self.window, int(HORIZON_S / self.period_s)) + 2

    def lost_before(self, times_s: _Floats, rows: int, state: NDArray[Any]) -> _Floats:
        """Samples missing before each of the first `rows` rows."""
        lost = np.zeros(rows)
        limits = self.tolerance_s, self.burst_s, self.window, self.packet
        find_jumps(times_s, self.period_s, *limits, state, lost)
        return lost


def rough_period(times: _Floats) -> float:
    """The period in the column's own unit, good enough to tell seconds from milliseconds."""
    rows = np.flatnonzero(~np.isnan(times))
    rows = rows[:: len(rows) // 64 + 1]
    lag = max(1, len(rows) // 8)
    periods = (times[rows[lag:]] - times[rows[:-lag]]) / (rows[lag:] - rows[:-lag])
    periods = periods[periods > 0]
    return float(np.quantile(periods, 0.25)) if len(periods) else 0.0


def find_pace(times_s: _Floats) -> Pace | None:
    """None if the times do not advance. NaN is a row with no stamp."""
    rows = np.flatnonzero(~np.isnan(times_s))
    steps = np.diff(times_s[rows])
    burst_s = _usual_step(steps)
    if not burst_s:
        return None
    # The last row of a burst has waited least.
    ends = rows[:-1][steps > burst_s / 4]
    if len(ends) > len(rows) / 2:
        ends = rows
        if packet := _packet(rows, steps):
            return _packet_pace(times_s, *packet)
    counts, elapsed = np.diff(ends), np.diff(times_s[ends])
    period_s = _first_period(counts, elapsed)
    if not period_s > 1e-7:
        return None
    pace = Pace(period_s, _jitter_s(counts, elapsed, period_s), burst_s)
    for _ in range(2):
        lost = pace.lost_before(times_s, len(times_s), new_state())
        breaks = np.diff(np.cumsum(lost > 0)[ends]) > 0
        breaks |= _off_pace(np.where(breaks, 0, elapsed - counts * pace.period_s), pace)
        period_s = _slope(ends, times_s[ends], breaks)
        if not 0.5 < period_s / pace.period_s < 2:
            break
        pace = Pace(period_s, _jitter_s(counts, elapsed, period_s), burst_s)
    return _snapped(pace, len(times_s))


def _packet(rows: NDArray[np.intp], steps: _Floats) -> tuple[NDArray[np.intp], float] | None:
    """Each packet's last row and the step within it, where a logger spaces a packet's stamps
    evenly from its arrival. Only such jitter, unlike a loss, makes some packets early."""
    step_s = float(np.median(steps))
    for leeway_s in (0.1 * step_s, 0.0011):  # stamps may be rounded to a millisecond
        uneven = np.abs(steps - step_s) > leeway_s
        early = np.count_nonzero(steps[uneven] < step_s)
        if early >= max(3, uneven.sum() / 5) and uneven.mean() < 1 / MIN_PACKET and step_s > 0:
            ends = rows[:-1][uneven]
            if np.median(np.diff(ends)) * step_s <= MAX_BURST_S:
                return ends, float(steps[~uneven].mean())
    return None


def _packet_pace(times_s: _Floats, ends: NDArray[np.intp], step_s: float) -> Pace:
    counts, elapsed = np.diff(ends), np.diff(times_s[ends])
    size = int(np.bincount(counts).argmax())
    strays_s = elapsed - counts * step_s
    jitter_s = float(np.quantile(-strays_s[strays_s < 0], 0.95)) if strays_s.min() < 0 else 0.0
    jitter_s = min(jitter_s, MAX_BURST_S)
    # The step within a packet is the nominal one; only the packets' own times are measured.
    period_s = _slope(ends, times_s[ends], np.abs(strays_s) > 2 * jitter_s + step_s)
    period_s = period_s if 0.5 < period_s / step_s < 2 else step_s
    packet = size if np.mean(counts % size == 0) > 0.9 else 1
    # Packets of one size are lost whole, so half of one is the line between late and lost.
    jitter_s = max(jitter_s, packet * period_s / 4)
    return _snapped(Pace(period_s, jitter_s, size * period_s, packet), len(times_s))


def _usual_step(steps: _Floats) -> float:
    """The step in which most time passes, leaving out the few longest."""
    steps = np.sort(steps[(steps > 0) & (steps <= MAX_BURST_S)])
    # Between long pauses, a burst takes next to no time. If it does, the pauses are losses.
    brief = steps[steps < _LONG_PAUSE_S]
    if brief.sum() > 0.15 * steps.sum() and len(brief) > 20 * (len(steps) - len(brief)):
        steps = brief
    if len(steps) < 2:
        return 0.0
    steps = np.minimum(steps, steps[-min(4, len(steps))])
    passed = np.cumsum(steps)
    return float(steps[np.searchsorted(passed, passed[-1] / 2)])


def _first_period(counts: NDArray[np.intp], elapsed: _Floats) -> float:
    if not len(counts):
        return 0.0
    periods = elapsed / counts
    middle = float(np.median(periods))
    if np.mean(periods < 0.8 * middle) > 0.005:  # so noisy that a long step proves no loss
        usual = np.abs(periods - middle) <= 4 * middle
        # The median over parts of the file passes over a stall and its catching up.
        parts = np.arange(len(counts)) * min(_PARTS, len(counts) // 32 + 1) // len(counts)
        rows = np.maximum(np.bincount(parts, counts * usual), 1)
        return float(np.median(np.bincount(parts, elapsed * usual) / rows))
    usual = (periods > 0) & (periods < 1.35 * middle)
    # Rounding to a last digit makes a step one longer at even intervals; losses come at random.
    for digit_s in (1e-4, 1e-3, 1e-2):
        if round(middle / digit_s, 2) in (1, 2):
            longer = np.flatnonzero(np.abs(periods - middle - digit_s) < digit_s / 10)
            spacing = np.diff(longer)
            usual[longer] = len(spacing) > 3 and spacing.std() < 0.3 * spacing.mean() + 0.3
    return float(elapsed[usual].sum() / max(counts[usual].sum(), 1))


def _jitter_s(counts: NDArray[np.intp], elapsed: _Floats, period_s: float) -> float:
    """Losses only make stamps later, so the early ones measure the noise."""
    early = np.sort(counts * period_s - elapsed)
    jitter_s = max(float(early[-min(len(early), 2 + len(early) // 500)]), 0.0)
    return min(jitter_s, MAX_BURST_S)


def _off_pace(strays_s: _Floats, pace: Pace) -> NDArray[np.bool_]:
    """The steps in which the clock was set, or the link stalled or was catching up."""
    runs = np.arange(len(strays_s)) // _RUN
    drifts = np.abs(np.bincount(runs, strays_s)) > max(3 * pace.tolerance_s, 3 * pace.burst_s)
    off: NDArray[np.bool_] = drifts[runs] | (np.abs(strays_s) > max(2 * pace.tolerance_s, 0.05))
    return off


def _slope(rows: NDArray[np.intp], times_s: _Floats, breaks: NDArray[np.bool_]) -> float:
    """Least squares, with an intercept of its own for each run between breaks."""
    runs = np.concatenate([[0], np.cumsum(breaks)])
    sizes = np.bincount(runs)
    x = rows - (np.bincount(runs, rows) / sizes)[runs]
    y = times_s - (np.bincount(runs, times_s) / sizes)[runs]
    return float((x * y).sum() / max((x * x).sum(), 1e-9))


def _snapped(pace: Pace, rows: int) -> Pace:
    """A whole number of hertz, if the stamps cannot tell the rate from it."""
    whole_hz = max(round(1 / pace.period_s), 1)
    drift_s = abs(pace.period_s - 1 / whole_hz) * rows
    close = drift_s <= max(pace.jitter_s, pace.period_s / 20) and drift_s < 1e-3 * rows / whole_hz
    return replace(pace, period_s=1 / whole_hz) if close else pace
