"""Puts rows back as they were sampled, where a logger wrote packets twice or out of turn."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.files.tables.pace import MIN_PACKET, rough_period
from device.runs import runs

_Floats = NDArray[np.float64]
_Rows = NDArray[np.intp]


def sampling_order(times: _Floats, samples: NDArray[Any]) -> tuple[_Rows | None, int, int]:
    """The rows to keep, in order, or None for all as they are; how many repeat; how many moved.

    A row with no stamp goes with the stamp before it.
    """
    if len(times) < 3 or np.all(times[1:] > times[:-1]):
        return None, 0, 0
    stamped = np.isfinite(times)
    if not stamped.all():
        if not stamped.any():
            return None, 0, 0
        times = times[stamped][np.maximum(np.cumsum(stamped) - 1, 0)]
    steps = np.diff(times)
    if (shared := np.r_[False, steps == 0] | np.r_[steps == 0, False]).any():
        steady = np.count_nonzero(steps < steps.mean() / 2) == np.count_nonzero(steps == 0)
        shared[shared] = _doubled(times[shared], _marks(samples[shared]), steady)
    rows, moved = np.flatnonzero(~shared), 0
    if steps.min() < 0:
        rows = rows[~_replayed(times[rows], _marks(samples[rows]))]
        order, moved = _late_packets_in_place(times[rows])
        rows = rows[order]
    repeats = len(times) - len(rows)
    return rows if repeats or moved else None, repeats, moved


def _marks(samples: NDArray[Any]) -> _Floats:
    """One number a row, which equal rows share."""
    return np.nan_to_num(samples, nan=0.5) @ np.pi ** np.arange(samples.shape[1])


def _doubled(times: _Floats, marks: _Floats, steady: bool) -> NDArray[np.bool_]:
    """The second half of rows that share a stamp, where it is a copy of the first."""
    starts, ends = runs(times)
    sizes = ends - starts
    halves = np.repeat(np.where(sizes % 2, 0, sizes // 2), sizes)
    rows = np.arange(len(times))
    second = (halves > 0) & (rows - np.repeat(starts, sizes) >= halves)
    copied = (sizes % 2 == 0) & ~np.logical_or.reduceat(
        marks != marks[rows - halves * second], starts
    )
    varied = np.maximum.reduceat(marks, starts) > np.minimum.reduceat(marks, starts)
    # Under coarse or jittery stamps, a few equal samples are chance, unless all are equal.
    moves = np.count_nonzero(np.diff(marks[starts])) >= (len(starts) - 1) / 4
    always = moves and (steady or copied.sum() > MIN_PACKET) and copied[1:-1].all()
    return second & np.repeat(copied & (always | (varied & (sizes >= 4 * MIN_PACKET))), sizes)


def _replayed(times: _Floats, marks: _Floats) -> NDArray[np.bool_]:
    """Runs of rows that go back over earlier ones, stamp for stamp and value for value."""
    starts, ends = runs(times)
    places = np.arange(len(times)) - np.repeat(starts, ends - starts)
    order = np.lexsort((marks, places, times))
    twin = np.zeros(len(times), bool)
    twin[order[1:]] = np.logical_and.reduce(
        [np.diff(v[order]) == 0 for v in (times, places, marks)]
    )
    # After a clock is set back, a value here and there meets its like by chance.
    starts, ends = runs(twin)
    overlaps = np.r_[times[1:] <= np.maximum.accumulate(times)[:-1], False]
    whole = (ends - starts >= MIN_PACKET) | ~(
        overlaps[ends - 1] | np.r_[False, overlaps][starts - 1]
    )
    return twin & np.repeat(whole, ends - starts)


def _late_packets_in_place(times: _Floats) -> tuple[_Rows, int]:
    """Move each run that lies behind into the hole that it left. Jitter leaves none that fits."""
    order, period = np.arange(len(times)), rough_period(np.sort(times))
    reached = np.maximum.accumulate(times)
    behind = times < reached
    steps = np.diff(times, prepend=times[0])
    parted = (steps < 0) | (steps > MIN_PACKET * period)
    starts, ends = runs(np.cumsum(parted) * 2 + behind)
    starts, ends = starts[behind[starts]], ends[behind[starts]]
    sizes, middles = ends - starts, times[(starts + ends) // 2]
    targets = np.searchsorted(reached, middles)
    before = np.where(targets > 0, reached[targets - 1], times[starts] - period)
    after = reached[targets]
    overhang = np.maximum(before - times[starts], times[ends - 1] - after)
    fits = np.where(
        sizes >= MIN_PACKET,
        (after - before > 0.75 * sizes * period) & (overhang < 0.25 * sizes * period),
        (overhang < -0.8 * period) & (np.abs((after - before) / period - sizes - 1) < 0.1),
    )
    fits &= starts - targets >= np.minimum(sizes, MIN_PACKET)  # not past one garbled stamp
    fits &= (targets > 0) | (after - before < (1.5 * sizes + 1) * period)
    places, ties = order.astype(np.float64), np.zeros(len(times))
    for at in np.flatnonzero(fits):
        places[starts[at] : ends[at]], ties[starts[at] : ends[at]] = targets[at] - 0.5, middles[at]
    return np.lexsort((ties, places)) if fits.any() else order, int(sizes[fits].sum())
