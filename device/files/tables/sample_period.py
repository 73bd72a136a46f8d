"""Measures the sample period from timestamps that may be rounded, jittery or made in bursts.

`measure_sampling` first picks the rows whose timestamps say most: all of them, or the last of each
burst or packet. A robust estimate of the period is then good enough to find the losses and stalls,
and a least-squares fit between those gives the final period.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.lateness import MAX_CATCH_UP_S, find_lost_rows, new_row_state

# No link pauses longer than this between bursts, nor jitters more.
MAX_BURST_S = 5.0
MIN_PACKET_ROWS = 4
_MIN_PERIOD_S = 1e-7
# Some row is stamped on time within this long, or within this many bursts if that is longer.
_WINDOW_S, _WINDOW_BURSTS = 0.25, 3
# A fit that differs from the first estimate by this factor has been misled.
_MAX_FIT_RATIO = 2

_Floats = NDArray[np.float64]
_Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Sampling:
    """What a column of timestamps shows of how its rows were sampled and sent.

    `jitter_s` is how far timestamps stray from row to row, and `burst_s` is the usual step between
    rows that did not arrive together. Rows are lost `packet_rows` at a time.
    """

    period_s: float
    jitter_s: float = 0.0
    burst_s: float = 0.0
    packet_rows: int = 1

    @property
    def tolerance_s(self) -> float:
        """A jump smaller than this cannot be told from the timestamps' own noise."""
        return self.period_s / 2 + 2 * self.jitter_s

    @property
    def window_rows(self) -> int:
        """The number of rows among which one is stamped on time."""
        return int(max(_WINDOW_S, _WINDOW_BURSTS * self.burst_s) / self.period_s) + 1

    @property
    def lookahead_rows(self) -> int:
        """The rows that must follow one before it is known whether any were lost."""
        return max(self.window_rows, int(MAX_CATCH_UP_S / self.period_s)) + 2

    def lost_before(self, times_s: _Floats, rows: int, state: NDArray[Any]) -> _Floats:
        """The samples missing before each of the first `rows` rows."""
        lost = np.zeros(rows)
        limits = self.tolerance_s, self.burst_s, self.window_rows, self.packet_rows
        find_lost_rows(times_s, self.period_s, *limits, state, lost)
        return lost


# The rough period is measured on this many rows, across this share of them at a time. Gaps only
# lengthen it, so a low quantile is taken.
_ROUGH_ROWS, _ROUGH_SPAN_SHARE, _ROUGH_QUANTILE = 64, 1 / 8, 0.25


def rough_period(times: _Floats) -> float:
    """The period in the column's own unit, good enough to tell seconds from milliseconds."""
    rows = np.flatnonzero(~np.isnan(times))
    rows = rows[:: len(rows) // _ROUGH_ROWS + 1]
    span = max(1, int(len(rows) * _ROUGH_SPAN_SHARE))
    periods = (times[rows[span:]] - times[rows[:-span]]) / (rows[span:] - rows[:-span])
    periods = periods[periods > 0]
    return float(np.quantile(periods, _ROUGH_QUANTILE)) if len(periods) else 0.0


# A step of over this share of the usual one ends a burst.
_BURST_END_SHARE = 0.25
_FIT_PASSES = 2


def measure_sampling(times_s: _Floats) -> Sampling | None:
    """None if the times do not advance. NaN is a row with no timestamp."""
    rows = np.flatnonzero(~np.isnan(times_s))
    steps_s = np.diff(times_s[rows])
    burst_s = _usual_step_s(steps_s)
    if not burst_s:
        return None
    # The last row of a burst has waited least.
    ends = rows[:-1][steps_s > burst_s * _BURST_END_SHARE]
    if len(ends) > len(rows) / 2:  # there are no bursts
        ends = rows
        if packets := _backdated_packets(rows, steps_s):
            return _snapped_to_whole_hz(_packet_sampling(times_s, *packets), len(times_s))
    counts, elapsed_s = np.diff(ends), np.diff(times_s[ends])
    period_s = _robust_period_s(counts, elapsed_s)
    if not period_s > _MIN_PERIOD_S:
        return None
    sampling = Sampling(period_s, _jitter_s(counts, elapsed_s, period_s), burst_s)
    for _ in range(_FIT_PASSES):
        lost = sampling.lost_before(times_s, len(times_s), new_row_state())
        breaks = np.diff(np.cumsum(lost > 0)[ends]) > 0
        breaks |= _disturbed(np.where(breaks, 0, elapsed_s - counts * sampling.period_s), sampling)
        if not (period_s := _fitted_period_s(ends, times_s[ends], breaks, sampling.period_s)):
            break
        sampling = Sampling(period_s, _jitter_s(counts, elapsed_s, period_s), burst_s)
    return _snapped_to_whole_hz(sampling, len(times_s))


# Long pauses are losses, and not the time between bursts, if the other steps take this share of
# the time and are this many times as numerous. Within a burst they would take next to none.
_LONG_PAUSE_S, _SHORT_STEPS_TIME_SHARE, _SHORT_STEPS_PER_PAUSE = 0.2, 0.15, 20
# A step must come this often to be a usual one.
_MIN_USUAL_STEPS = 4


def _usual_step_s(steps_s: _Floats) -> float:
    """The median step, weighted by the time that each takes. 0 if there are too few."""
    steps_s = np.sort(steps_s[(steps_s > 0) & (steps_s <= MAX_BURST_S)])
    short_s = steps_s[steps_s < _LONG_PAUSE_S]
    take_time = short_s.sum() > _SHORT_STEPS_TIME_SHARE * steps_s.sum()
    if take_time and len(short_s) > _SHORT_STEPS_PER_PAUSE * (len(steps_s) - len(short_s)):
        steps_s = short_s
    if len(steps_s) < 2:
        return 0.0
    steps_s = np.minimum(steps_s, steps_s[-min(_MIN_USUAL_STEPS, len(steps_s))])
    passed_s = np.cumsum(steps_s)
    return float(steps_s[np.searchsorted(passed_s, passed_s[-1] / 2)])


# A step is uneven if it is off by this share, or by more than rounding to a millisecond explains.
_UNEVEN_SHARE, _MILLISECOND_ROUNDING_S = 0.1, 0.0011
# Packets jitter if at least this many steps are too short, and one in this many uneven steps is.
_MIN_EARLY_PACKETS, _UNEVEN_PER_EARLY = 3, 5


def _backdated_packets(rows: _Rows, steps_s: _Floats) -> tuple[_Rows, float] | None:
    """Each packet's last row and the step within packets, if rows are stamped by the packet.

    Some loggers space a packet's timestamps evenly from its time of arrival. The steps between
    packets are then uneven. Unlike losses, such jitter also makes some of them too short.
    """
    step_s = float(np.median(steps_s))
    for tolerance_s in (_UNEVEN_SHARE * step_s, _MILLISECOND_ROUNDING_S):
        uneven = np.abs(steps_s - step_s) > tolerance_s
        early = np.count_nonzero(steps_s[uneven] < step_s)
        jitters = early >= max(_MIN_EARLY_PACKETS, uneven.sum() / _UNEVEN_PER_EARLY)
        if jitters and uneven.mean() < 1 / MIN_PACKET_ROWS and step_s > 0:
            ends = rows[:-1][uneven]
            if np.median(np.diff(ends)) * step_s <= MAX_BURST_S:
                return ends, float(steps_s[~uneven].mean())
    return None


_PACKET_JITTER_QUANTILE = 0.95
# Packets have one size if this share of the distances between them are multiples of it.
_SAME_SIZE_SHARE = 0.9


def _packet_sampling(times_s: _Floats, ends: _Rows, step_s: float) -> Sampling:
    counts, elapsed_s = np.diff(ends), np.diff(times_s[ends])
    size = int(np.bincount(counts).argmax())
    errors_s = elapsed_s - counts * step_s
    early_s = -errors_s[errors_s < 0]
    jitter_s = float(np.quantile(early_s, _PACKET_JITTER_QUANTILE)) if len(early_s) else 0.0
    jitter_s = min(jitter_s, MAX_BURST_S)
    # The step within a packet is the nominal one; only the packets' own times are measured.
    breaks = np.abs(errors_s) > 2 * jitter_s + step_s
    period_s = _fitted_period_s(ends, times_s[ends], breaks, step_s) or step_s
    packet_rows = size if np.mean(counts % size == 0) > _SAME_SIZE_SHARE else 1
    # Such packets are lost whole, so the tolerance of twice the jitter is at least half of one.
    half_packet_s = packet_rows * period_s / 2
    return Sampling(period_s, max(jitter_s, half_packet_s / 2), size * period_s, packet_rows)


# If this share of the steps are short, timestamps are so noisy that a long step proves no loss.
_NOISY_SHARE, _SHORT_STEP_PERIODS = 0.005, 0.8
# Noisy steps are averaged in up to this many parts of about this many steps, without the outliers.
_MAX_PARTS, _PART_STEPS, _OUTLIER_PERIODS = 15, 32, 4
# Among clean timestamps, a step this long holds a loss.
_LOSS_STEP_PERIODS = 1.35
# The last digits that timestamps are rounded to, and how near to one an error must be.
_LAST_DIGITS_S, _DIGIT_TOLERANCE = (1e-4, 1e-3, 1e-2), 0.1
# Intervals count as even if there are this many, and their deviation is under this share of the
# mean interval plus one.
_MIN_EVEN_INTERVALS, _EVEN_SPREAD = 4, 0.3


def _robust_period_s(counts: _Rows, elapsed_s: _Floats) -> float:
    """A period that losses do not lengthen, from steps of `counts` rows in `elapsed_s`."""
    if not len(counts):
        return 0.0
    periods_s = elapsed_s / counts
    median_s = float(np.median(periods_s))
    if np.mean(periods_s < _SHORT_STEP_PERIODS * median_s) > _NOISY_SHARE:
        usual = np.abs(periods_s - median_s) <= _OUTLIER_PERIODS * median_s
        # The median over parts of the file passes over a stall and its catching up.
        part_count = min(_MAX_PARTS, len(counts) // _PART_STEPS + 1)
        parts = np.arange(len(counts)) * part_count // len(counts)
        rows = np.maximum(np.bincount(parts, counts * usual), 1)
        return float(np.median(np.bincount(parts, elapsed_s * usual) / rows))
    usual = (periods_s > 0) & (periods_s < _LOSS_STEP_PERIODS * median_s)
    # Where a step is only one or two of the last digit, rounding makes some look like losses.
    # Those come at even intervals, and true losses at random.
    for digit_s in _LAST_DIGITS_S:
        if round(median_s / digit_s, 2) in (1, 2):
            one_more = np.abs(periods_s - median_s - digit_s) < _DIGIT_TOLERANCE * digit_s
            intervals = np.diff(np.flatnonzero(one_more))
            enough = len(intervals) >= _MIN_EVEN_INTERVALS
            usual[one_more] = enough and intervals.std() < _EVEN_SPREAD * (intervals.mean() + 1)
    return float(elapsed_s[usual].sum() / max(counts[usual].sum(), 1))


# The most extreme steps may be garbled timestamps, so one is ignored, and one more for this many.
_STEPS_PER_OUTLIER = 500


def _jitter_s(counts: _Rows, elapsed_s: _Floats, period_s: float) -> float:
    """Losses only make timestamps later, so the early ones measure the noise."""
    early_s = np.sort(counts * period_s - elapsed_s)
    outliers = min(1 + len(early_s) // _STEPS_PER_OUTLIER, len(early_s) - 1)
    return min(max(float(early_s[-1 - outliers]), 0.0), MAX_BURST_S)


# A part of _PART_STEPS steps is disturbed if its errors add up to this many times the tolerance,
# or the time between bursts if that is longer.
_DISTURBED_PART_TOLERANCES = 3
# One step is disturbed if its error is this many tolerances, and at least this long.
_DISTURBED_STEP_TOLERANCES, _MIN_DISTURBANCE_S = 2, 0.05


def _disturbed(errors_s: _Floats, sampling: Sampling) -> NDArray[np.bool_]:
    """The steps in which the clock was set, or the link stalled or was catching up."""
    parts = np.arange(len(errors_s)) // _PART_STEPS
    part_limit_s = _DISTURBED_PART_TOLERANCES * max(sampling.tolerance_s, sampling.burst_s)
    step_limit_s = max(_DISTURBED_STEP_TOLERANCES * sampling.tolerance_s, _MIN_DISTURBANCE_S)
    drifts: NDArray[np.bool_] = np.abs(np.bincount(parts, errors_s)) > part_limit_s
    return drifts[parts] | (np.abs(errors_s) > step_limit_s)


def _fitted_period_s(
    rows: _Rows, times_s: _Floats, breaks: NDArray[np.bool_], estimate_s: float
) -> float:
    """The least-squares slope, with an intercept for each run between breaks; 0 if implausible."""
    runs = np.concatenate([[0], np.cumsum(breaks)])
    sizes = np.bincount(runs)
    x = rows - (np.bincount(runs, rows) / sizes)[runs]
    y = times_s - (np.bincount(runs, times_s) / sizes)[runs]
    period_s = float((x * y).sum() / (x * x).sum()) if x.any() else 0.0
    return period_s if 1 / _MAX_FIT_RATIO < period_s / estimate_s < _MAX_FIT_RATIO else 0.0


# A whole rate may move the last row by the jitter or this share of a period, and may differ from
# the measured rate by this share at most.
_SNAP_PERIOD_SHARE, _MAX_SNAP_SHARE = 0.05, 1e-3


def _snapped_to_whole_hz(sampling: Sampling, rows: int) -> Sampling:
    """With a whole number of hertz, if the timestamps cannot tell the rate from that."""
    whole_hz = max(round(1 / sampling.period_s), 1)
    drift_s = abs(sampling.period_s - 1 / whole_hz) * rows
    unseen = drift_s <= max(sampling.jitter_s, _SNAP_PERIOD_SHARE * sampling.period_s)
    close = drift_s < _MAX_SNAP_SHARE * rows / whole_hz
    return replace(sampling, period_s=1 / whole_hz) if unseen and close else sampling
