"""A column of a table, as its name and its first rows show it."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from device.channel_names import is_ecg, is_other_signal
from device.files import ecg_choice
from device.files.signal_source import Signal, SignalKind
from device.files.time_text import is_time, seconds_per_unit
from device.signal_format import mv_per_unit

MAX_COLUMNS = 1024
# The columns' roles and the rate are judged on a survey of the first rows. An error in the rate
# adds up over a long table, so only a short text file gets the short survey.
SHORT_SURVEY_ROWS, SURVEY_ROWS = 30_000, 120_000

# Negative counts that are printed as unsigned lie just under one of these. The values then leave
# the middle of the range empty, and cross it to more than a few distinct values.
_UNSIGNED_MODULI = (1 << 16, 1 << 24, 1 << 32)
_EMPTY_MIDDLE = (0.4, 0.6)
_MAX_RAIL_VALUES = 4

_OTHER_UNITS = re.compile(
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
        return ecg_choice.rises(self.known)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it numbers the rows, though it may wrap."""
        return ecg_choice.counts_rows(self.known)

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
        """Whether it is named as a lead, and is no row number that happens to be called I."""
        named = self.signal.kind == SignalKind.LEAD or is_ecg(self.signal.name, self.signal.unit)
        index = self.signal.kind == SignalKind.INDEX or (self.rises and self.steps.min() >= 0)
        return bool(named and not index)

    @cached_property
    def is_filled(self) -> bool:
        """Whether it has values, at least half of which directly follow another."""
        filled = ~np.isnan(self.values)
        return 0 < len(self.known) <= 2 * int(np.count_nonzero(filled[1:] & filled[:-1]))

    @cached_property
    def unsigned_modulus(self) -> int | None:
        """What to subtract from the largest counts, if they are negative ones printed unsigned."""
        if not len(self.known) or self.known.min() < 0 or not self.is_whole:
            return None
        for modulus in _UNSIGNED_MODULI:
            share = self.known / modulus
            low, high = share < _EMPTY_MIDDLE[0], (share > _EMPTY_MIDDLE[1]) & (share < 1)
            if low.any() and high.any() and (low | high).all():
                # A signal that jumps from rail to rail also leaves the middle empty, but always
                # lands on the same few values. No converter's rails are 32 bits apart.
                landings = np.unique(self.known[1:][np.abs(self.steps) > modulus / 2])
                return modulus if modulus == 1 << 32 or len(landings) > _MAX_RAIL_VALUES else None
        return None


def is_unit(cell: str) -> bool:
    """Whether a heading's cell is a unit and no name."""
    unit = cell.strip("()[]")
    known = mv_per_unit(unit) or seconds_per_unit(unit) or _OTHER_UNITS.fullmatch(unit.lower())
    return bool(known or is_other_signal("", unit) or re.fullmatch(r"\(.*\)|\[.*\]", cell))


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
