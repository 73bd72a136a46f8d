"""What each column holds, judged by its name and by the first rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from device.channels import check_count, ecg_channels, is_ecg, listing, requested
from device.errors import InputError
from device.files.options import ReadOptions
from device.files.text.cells import CLOCK, SKIP
from device.files.text.stamps import dates_in
from device.files.text.time_units import is_time
from device.signal_format import TWELVE_LEADS


@dataclass(frozen=True)
class Column:
    """`values` are those of the first rows, NaN where a cell is empty."""

    number: int
    name: str
    unit: str
    spelling: int
    values: NDArray[np.float64]

    @cached_property
    def known(self) -> NDArray[np.float64]:
        return self.values[~np.isnan(self.values)]

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        return np.diff(self.known)

    @cached_property
    def rises(self) -> bool:
        """Whether it only goes up, but for a reset or two, or for jitter."""
        coarse = np.diff(self.known[:: len(self.known) // 200 + 1])
        return any(
            np.count_nonzero(steps > 0) >= max(3, 50 * int(np.count_nonzero(steps < 0)))
            for steps in (coarse, self.steps)
        )

    @cached_property
    def counts_rows(self) -> bool:
        return int(np.count_nonzero(self.steps == 1)) > 0.7 * max(len(self.steps), 2)

    @property
    def is_whole(self) -> bool:
        return bool(np.all(self.known == np.rint(self.known)))

    @property
    def is_zero(self) -> bool:
        return not self.known.any()

    @property
    def is_time(self) -> bool:
        return self.spelling == CLOCK or is_time(self.name, self.unit)

    @property
    def is_ecg(self) -> bool:
        return self.spelling not in (SKIP, CLOCK) and is_ecg(self.name, self.unit)

    @property
    def may_be_signal(self) -> bool:
        filled = ~np.isnan(self.values)
        scattered = np.count_nonzero(filled[1:] & filled[:-1]) < len(self.known) / 2
        if self.is_time or scattered or not len(self.known):
            return False
        first = self.steps[:1000]
        sawtooth = np.mean(first > 0) > 0.9 and len(set(first[first > 0])) < 3 if len(first) else 0
        digital = not self.is_zero and np.all((self.known == 0) | (self.known == 1))
        dated = np.ptp(self.known) < 100 and dates_in(f"{self.known[0]:.0f}")  # 20250304
        return not (self.rises or self.counts_rows or sawtooth or digital or dated)


def choose_columns(
    columns: Sequence[Column], options: ReadOptions, stay_zero: Callable[[list[int]], list[int]]
) -> tuple[list[int], list[str]]:
    """The columns to grade and what was inferred. `stay_zero` checks columns to the file's end."""
    names = [column.name for column in columns]
    if options.channels is not None:
        chosen = _requested(columns, options.channels)
        check_count(names, chosen)
        return chosen, []
    numeric = [column.number for column in columns if column.spelling not in (SKIP, CLOCK)]
    named = [c.number for c in columns if c.is_ecg and not (c.rises and c.steps.min() >= 0)]
    signals = [column.number for column in columns if column.may_be_signal]
    if signals and not any(len(columns[number].known) for number in named):
        named = []
    candidates = named or signals
    untimed = [n for n in numeric if not (columns[n].is_time or columns[n].counts_rows)]
    if not candidates and len(untimed) == 1 and len(columns[untimed[0]].known):
        candidates = untimed
    chosen, _ = ecg_channels(names, [column.unit for column in columns], candidates)
    inferred = []
    twelve = len(chosen) == len(TWELVE_LEADS) and not any(names[n] for n in chosen)
    if not named and not twelve:
        chosen = _without_accelerometer([columns[number] for number in chosen])
    zero = [] if named or twelve else [n for n in chosen if columns[n].is_zero]
    spare = stay_zero(zero) if 0 < len(zero) < len(chosen) else []
    chosen = [number for number in chosen if number not in spare]
    check_count(names, chosen)
    if not named and (len(numeric) > 1 or any(names)):
        inferred.append(f"no column is named as an ECG, so graded {listing(names, chosen)}")
    if spare:
        inferred.append(f"left out {listing(names, spare)} as spare inputs, zero throughout")
    rest = [
        column.number
        for column in columns
        if column.number not in chosen + spare
        and (len(column.known) or (column.name and column.spelling != SKIP))
        and not column.is_time
    ]
    if rest := [n for n in rest if not (columns[n].rises or columns[n].counts_rows)]:
        inferred.append(f"left out {listing(names, rest)} (--channels chooses others)")
    return chosen, inferred


def _without_accelerometer(columns: Sequence[Column]) -> list[int]:
    """Leave out three columns called x, y and z, or whose vector is as long as gravity."""
    for first in range(len(columns) - 2 if len(columns) > 3 else 0):
        axes = columns[first : first + 3]
        length = np.sort(np.sqrt(sum(axis.values[:5000] ** 2 for axis in axes)))
        quartiles = length[[len(length) // 4, 3 * len(length) // 4]]
        weighs = any(np.all(np.abs(quartiles / gravity - 1) < 0.1) for gravity in (1, 9.81))
        moves = all(axis.steps.any() for axis in axes)
        if [axis.name.lower() for axis in axes] == ["x", "y", "z"] or (
            weighs and moves and first == len(columns) - 3
        ):
            return [column.number for column in [*columns[:first], *columns[first + 3 :]]]
    return [column.number for column in columns]


def _requested(columns: Sequence[Column], wanted: Sequence[str | int] | str | int) -> list[int]:
    names = [column.name for column in columns]
    chosen = requested(names, wanted)
    for column in (columns[number] for number in chosen):
        keeps_time = column.rises and (column.is_time or column.counts_rows)
        if column.spelling in (SKIP, CLOCK) or (keeps_time and not column.is_ecg):
            signals = [c.number for c in columns if c.is_ecg or c.may_be_signal]
            raise InputError(
                f"Column {listing(names, [column.number])} holds "
                f"{'text' if column.spelling == SKIP else 'times or row numbers'}; columns count "
                f"from 0, so choose from {listing(names, signals or None)}."
            )
    return chosen
