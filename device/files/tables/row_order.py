"""Puts rows back as they were sampled, where a logger wrote packets twice or out of order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.files.tables.sample_period import MIN_PACKET_ROWS, rough_period
from device.runs import runs

# A signal is not flat if it changes between this share of its timestamps.
_CHANGING_SHARE = 0.25
# This many rows with one timestamp cannot have two equal halves by chance, unless they are flat.
_CERTAIN_COPY_ROWS = 4 * MIN_PACKET_ROWS
# In lengths of a late packet: the shortest hole that it may fill, the most that it may overlap the
# rows beside the hole, and the longest hole that it may fill before the first row.
_MIN_HOLE, _MAX_OVERLAP, _MAX_FIRST_HOLE = 0.75, 0.25, 1.5
# A late run that is shorter than a packet must fit its hole exactly. It must be this far from each
# edge, and differ by no more than this in length.
_MIN_CLEARANCE_PERIODS, _MAX_MISFIT_PERIODS = 0.8, 0.1

_Floats = NDArray[np.float64]
_Flags = NDArray[np.bool_]
_Rows = NDArray[np.intp]


def sampling_order(times: _Floats, samples: NDArray[Any]) -> tuple[_Rows | None, int, int]:
    """The rows to keep, in order, or None for all as they are; how many repeat; how many moved.

    A row with no timestamp goes with the timestamp before it.
    """
    if len(times) < 3 or np.all(times[1:] > times[:-1]):
        return None, 0, 0
    stamped = np.isfinite(times)
    if not stamped.all():
        if not stamped.any():
            return None, 0, 0
        times = times[stamped][np.maximum(np.cumsum(stamped) - 1, 0)]
    steps = np.diff(times)
    doubled = np.zeros(len(times), bool)
    if len(tied := np.flatnonzero(_either_side(steps == 0))):
        steady = np.count_nonzero(steps < steps.mean() / 2) == np.count_nonzero(steps == 0)
        doubled[tied] = _doubled_rows(times[tied], samples.take(tied, axis=0), steady)
    rows, moved = np.flatnonzero(~doubled), 0
    if steps.min() < 0:
        rows = rows[~_resent_rows(times[rows], samples.take(rows, axis=0))]
        order, moved = _late_packets_in_place(times[rows])
        rows = rows[order]
    repeats = len(times) - len(rows)
    return rows if repeats or moved else None, repeats, moved


def _either_side(steps: _Flags) -> _Flags:
    """The rows before and after the flagged steps."""
    return np.r_[False, steps] | np.r_[steps, False]


def _differ(samples: NDArray[Any], rows: _Rows | slice, others: _Rows | slice) -> _Flags:
    """Whether each of these rows differs from its counterpart. NaN equals NaN."""
    pairs = ((column[rows], column[others]) for column in samples.T)
    return np.logical_or.reduce([(a != b) & ~(np.isnan(a) & np.isnan(b)) for a, b in pairs])


def _doubled_rows(times: _Floats, samples: NDArray[Any], steady: bool) -> _Flags:
    """The second half of rows that share a timestamp, where it is a copy of the first half."""
    starts, ends = runs(times)
    sizes = ends - starts
    rows, firsts = np.arange(len(times)), np.repeat(starts, sizes)
    halves = np.repeat(np.where(sizes % 2, 0, sizes // 2), sizes)
    in_second_half = (halves > 0) & (rows - firsts >= halves)
    unlike_original = _differ(samples, slice(None), rows - halves * in_second_half)
    copied = (sizes % 2 == 0) & ~np.logical_or.reduceat(unlike_original, starts)
    if not copied.any():
        return np.zeros(len(times), bool)
    # Under coarse or jittery timestamps a few copies are chance, unless every run is one.
    changes = np.count_nonzero(_differ(samples, starts[1:], starts[:-1]))
    is_changing = changes >= _CHANGING_SHARE * (len(starts) - 1)
    if not (is_changing and (steady or copied.sum() > MIN_PACKET_ROWS) and copied[1:-1].all()):
        varies = np.logical_or.reduceat(_differ(samples, slice(None), firsts), starts)
        copied &= varies & (sizes >= _CERTAIN_COPY_ROWS)
    return in_second_half & np.repeat(copied, sizes)


def _resent_rows(times: _Floats, samples: NDArray[Any]) -> _Flags:
    """Runs of rows that repeat earlier ones, timestamp for timestamp and value for value."""
    starts, ends = runs(times)
    ranks = np.arange(len(times)) - np.repeat(starts, ends - starts)  # among rows of one timestamp
    # Few rows share both with another, and only those need be sorted by their values too.
    order = np.lexsort((ranks, times))
    rows = order[_either_side((np.diff(times[order]) == 0) & (np.diff(ranks[order]) == 0))]
    keys = np.column_stack([times[rows], ranks[rows], samples[rows]])
    order = np.lexsort(keys.T)
    repeats = np.zeros(len(times), bool)
    repeats[rows[order[1:]]] = ~_differ(keys, order[1:], order[:-1])
    # After a clock is set back, a row here and there equals an earlier one by chance. So a short
    # run counts only if the rows beside it do not go over old times too.
    starts, ends = runs(repeats)
    is_old = np.r_[False, times[1:] <= np.maximum.accumulate(times)[:-1], False]
    certain = (ends - starts >= MIN_PACKET_ROWS) | ~(is_old[ends] | is_old[starts - 1])
    return repeats & np.repeat(certain, ends - starts)


def _late_packets_in_place(times: _Floats) -> tuple[_Rows, int]:
    """The order that puts each late run into the hole that it left, and the rows that moves.

    Jitter also puts rows behind earlier ones, but leaves no hole that fits them.
    """
    order, period = np.arange(len(times)), rough_period(np.sort(times))
    reached = np.maximum.accumulate(times)
    late = times < reached
    steps = np.diff(times, prepend=times[0])
    jumps = (steps < 0) | (steps > MIN_PACKET_ROWS * period)
    starts, ends = runs(np.cumsum(jumps) * 2 + late)  # a run ends at a jump, or where `late` flips
    starts, ends = starts[late[starts]], ends[late[starts]]
    sizes, middles = ends - starts, times[(starts + ends) // 2]
    targets = np.searchsorted(reached, middles)
    before = np.where(targets > 0, reached[targets - 1], times[starts] - period)
    after = reached[targets]
    hole, overlap = after - before, np.maximum(before - times[starts], times[ends - 1] - after)
    misfit_periods = np.abs(hole / period - sizes - 1)
    fits = np.where(
        sizes >= MIN_PACKET_ROWS,
        (hole > _MIN_HOLE * sizes * period) & (overlap < _MAX_OVERLAP * sizes * period),
        (overlap < -_MIN_CLEARANCE_PERIODS * period) & (misfit_periods < _MAX_MISFIT_PERIODS),
    )
    fits &= starts - targets >= np.minimum(sizes, MIN_PACKET_ROWS)  # not past one garbled timestamp
    fits &= (targets > 0) | (hole < (_MAX_FIRST_HOLE * sizes + 1) * period)
    places, ties = order.astype(np.float64), np.zeros(len(times))
    for at in np.flatnonzero(fits):
        places[starts[at] : ends[at]], ties[starts[at] : ends[at]] = targets[at] - 0.5, middles[at]
    return np.lexsort((ties, places)) if fits.any() else order, int(sizes[fits].sum())
