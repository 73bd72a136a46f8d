"""A column of a table, as its name and its first rows show it."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from device.channels import is_ecg, is_other
from device.files import evidence
from device.files.signals import Kind, Signal
from device.files.time_units import is_time, seconds_per_unit
from device.signal_format import mv_per_unit

MAX_COLUMNS = 1024
# Roles and rate are judged on the first rows: more of them in a longer table, over which an
# error in the rate adds up.
SURVEY_ROWS = (30_000, 120_000)

_PLAIN_UNITS = re.compile(
    r"no.?units?|n/?a|none|-|a\.?u\.?|adu|adc|lsb|counts?|ticks|[hmsd:./y -]{5,}|m/\(?s.*|deg.*"
)


@dataclass(frozen=True)
class Column:
    """`values` are those of the first rows, NaN where a cell is empty or is text.

    A column of dates or times of day is read as seconds. Its `start` is the moment that 0 stands
    for, and its `remark` says why that is not known.
    """

    signal: Signal
    values: NDArray[np.float64]
    start: datetime | None = None
    remark: str = ""

    @cached_property
    def known(self) -> NDArray[np.float64]:
        """The values that are there."""
        return self.values[np.isfinite(self.values)]

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        """From each known value to the next."""
        return np.diff(self.known)

    @cached_property
    def rises(self) -> bool:
        """Whether it goes up as a clock does."""
        return evidence.rises(self.known)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it numbers the rows, though it may wrap."""
        return evidence.counts_rows(self.known)

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds no fractions."""
        return bool(np.all(self.known == np.rint(self.known)))

    @cached_property
    def is_time(self) -> bool:
        """Whether its name or unit is that of a time."""
        return is_time(self.signal.name, self.signal.unit)

    @cached_property
    def is_lead(self) -> bool:
        """Whether it is said to be a lead, and is no row number that happens to be called I."""
        said = self.signal.kind == Kind.LEAD or is_ecg(self.signal.name, self.signal.unit)
        index = self.signal.kind == Kind.INDEX or (self.rises and self.steps.min() >= 0)
        return bool(said and not index)

    @cached_property
    def is_filled(self) -> bool:
        """Whether it holds runs of values, and not lone ones or none."""
        filled = ~np.isnan(self.values)
        return 0 < len(self.known) <= 2 * int(np.count_nonzero(filled[1:] & filled[:-1]))

    @cached_property
    def modulus(self) -> int | None:
        """What to take from large counts that are negative ones, printed as unsigned."""
        if not len(self.known) or self.known.min() < 0 or not self.is_whole:
            return None
        for modulus in (1 << 16, 1 << 24, 1 << 32):
            place = self.known / modulus
            sides = self.known[place < 0.4], self.known[(place > 0.6) & (place < 1)]
            if sum(map(len, sides)) == len(place) and all(len(side) for side in sides):
                # A signal that swings from rail to rail sits on them, and does not pass through.
                crossings = np.abs(self.steps) > modulus / 2
                landed = self.known[1:][crossings]
                return modulus if modulus > 1 << 24 or len(np.unique(landed)) > 4 else None
        return None


def is_unit(cell: str) -> bool:
    """Whether a heading's cell is a unit and no name."""
    unit = cell.strip("()[]")
    known = mv_per_unit(unit) or seconds_per_unit(unit) or _PLAIN_UNITS.fullmatch(unit.lower())
    return bool(known or is_other("", unit) or re.fullmatch(r"\(.*\)|\[.*\]", cell))


def without_unit(name: str) -> tuple[str, str]:
    """The name and the unit in a heading such as `ECG (mV)` or `time_ms`."""
    if bracketed := re.fullmatch(r"(.*?)[\s_]*[(\[](?:in )?([^()\[\]]{1,20})[)\]]", name):
        stem, unit = bracketed.groups()
        if is_unit(unit):
            return stem, unit
    suffixed = re.fullmatch(r"(.+?)(?: in |\s?[/_ ,-]\s?)([^\W\d_]+)", name)
    if suffixed and (mv_per_unit(suffixed[2]) or seconds_per_unit(suffixed[2])):
        is_lead = suffixed[2] == "V" and re.search("lead|e[ck]g ?$", name[:-1].lower())
        return name, "" if is_lead else suffixed[2]
    return name, ""
