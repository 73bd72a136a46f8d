"""Decides a table's rate and start, and which column shows its gaps.

The user's rate wins over the header's, and the header's over that of a column of times. Any
column that rises is tried as one; failing that, a row counter still shows the gaps.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
from numpy.typing import NDArray

from device.channel_names import is_other_signal, list_channels, words
from device.errors import InputError
from device.files.tables.columns import Column
from device.files.tables.row_order import sampling_order
from device.files.tables.sample_period import MAX_BURST_S, Sampling, measure_sampling, rough_period
from device.files.tables.time_column import MAX_ELAPSED_S, TimeColumn, Unwrapper
from device.files.time_text import DAY_S, UNIX_TIME_RANGE_S, seconds_per_unit, zone_in
from device.signal_format import checked_rate
from device.spans import MAX_RATE_HZ, MIN_RATE_HZ

# A header's rate is nominal, and real converters run this far from it.
_RATE_TOLERANCE = 0.05
# A unit is guessed only if it gives a period and a rate under these. A faster rate is more likely
# a slow one in the next larger unit.
_MAX_GUESSED_PERIOD_S, _MAX_GUESSED_RATE_HZ = 0.025, 8200
_GUESSED_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
# A table is sorted newest first if this share of its times step back.
_BACKWARDS_SHARE = 0.9
_SPREADSHEET_DAYS = (36_526, 73_050)  # 2000 to 2099
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


class NoRateError(InputError):
    """Neither the user nor the table gives the rate."""


def find_timing(
    columns: Sequence[Column],
    signals: Sequence[int],
    header_rates_hz: Sequence[float],
    given_hz: float | None,
) -> tuple[float, datetime | None, TimeColumn | None, list[str]]:
    """The rate, the start, the column that shows the gaps, and what was inferred.

    `signals` are the columns that may be graded, none of which is tried as a time.
    """
    names = [column.signal.name for column in columns]
    others = {n: c for n, c in enumerate(columns) if n not in signals and len(c.known) > 2}
    samples = np.stack([columns[number].values for number in signals[:2] or [0]], axis=1)
    candidates = [found for n, c in others.items() if (found := _as_times(n, c, samples))]
    times = _steadiest(candidates)
    where = f"column {list_channels(names, [times.number])}" if times else ""
    if given_hz is not None:
        rate_hz = checked_rate(given_hz)
        own_hz = [times.rate_hz] if times and not times.guessed_unit else header_rates_hz
        differs = own_hz and not _agree(own_hz[0], rate_hz)
        inferred = [f"used the rate given, not the file's {own_hz[0]:g} Hz"] if differs else []
    elif header_rates_hz:
        rate_hz = checked_rate(_header_rate_hz(header_rates_hz, times, where))
        inferred = [f"{rate_hz:g} Hz from the header"]
    elif times:
        rate_hz = checked_rate(times.rate_hz)
        guess = f", taken as {times.guessed_unit}" if times.guessed_unit else ""
        inferred = [f"{rate_hz:g} Hz from {where}{guess}"]
    else:
        raise NoRateError(
            "No sample rate is stated, and no column of times shows it; "
            "give it with --rate (rate= in Python)."
        )
    start = next((each.start for each in candidates if each.start), None)
    inferred += [each.remark for each in columns if each.remark and not start][:1]
    if times is None or not MIN_RATE_HZ / 2 <= times.rate_hz <= 2 * MAX_RATE_HZ:
        times = next((_as_counter(n, c, rate_hz) for n, c in others.items() if c.counts_rows), None)
    return rate_hz, start, times, inferred


def _agree(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz / other_hz - 1) <= _RATE_TOLERANCE


def _header_rate_hz(rates_hz: Sequence[float], times: TimeColumn | None, where: str) -> float:
    """The header's one rate that the times bear out, or do not contradict."""
    matching = [rate for rate in rates_hz if times and _agree(rate, times.rate_hz)]
    possible = matching or [rate for rate in rates_hz if rate >= MIN_RATE_HZ] or rates_hz
    shown = " and ".join(f"{rate:g} Hz" for rate in possible[:4])
    # Whole numbers with no unit may be a timer's ticks, which prove nothing.
    if times and times.guessed_unit in ("", "seconds") and not matching:
        shown += f" but {where} shows {times.rate_hz:g} Hz"
    elif len(possible) == 1:
        return possible[0]
    raise InputError(f"The header states {shown}; settle it with --rate (rate= in Python).")


def _steadiest(candidates: Sequence[TimeColumn]) -> TimeColumn | None:
    """Of the columns that agree with the most credible one, the one with least jitter."""

    def unsteadiness_s(times: TimeColumn) -> float:
        return times.sampling.jitter_s + times.sampling.burst_s

    def faults(times: TimeColumn) -> tuple[bool, bool, float]:
        return times.rate_hz < MIN_RATE_HZ, bool(times.guessed_unit), unsteadiness_s(times)

    if not candidates:
        return None
    credible = min(candidates, key=faults)
    best = min((c for c in candidates if _agree(c.rate_hz, credible.rate_hz)), key=unsteadiness_s)
    return best if credible.guessed_unit else replace(best, guessed_unit="")


def _as_times(number: int, column: Column, samples: NDArray[np.float64]) -> TimeColumn | None:
    """The column as timestamps, if it can be that. `samples` show which rows are repeats."""
    if not (column.is_time or column.rises):
        return None
    if column.is_time and np.count_nonzero(column.steps < 0) > _BACKWARDS_SHARE * len(column.steps):
        raise InputError("The times run backwards; sort the rows with the oldest first.")
    order, _, _ = sampling_order(column.values, samples)
    column = column if order is None else replace(column, values=column.values[order])
    unit_s, guessed_unit = _unit_s(column)
    if not unit_s:
        return None
    origin = float(np.median(column.known[:3]))  # one of the three may be torn
    start = _number_as_datetime(origin, unit_s)
    if column.start and abs(origin) < MAX_ELAPSED_S:
        start = column.start + timedelta(seconds=origin)
    if start and not start.tzinfo:  # as in "time (UTC)"
        start = start.replace(tzinfo=zone_in(_last_word(column.signal.name)))
    unwrapper = partial(Unwrapper, origin, unit_s, start if start and not start.tzinfo else None)
    times_s = unwrapper()(column.values)
    first, second, third = np.flatnonzero(np.isfinite(column.values))[:3]
    first_is_torn = bool(np.abs(times_s[[second, third]] - times_s[first]).min() > MAX_BURST_S)
    if first_is_torn:
        first = second
    sampling = measure_sampling(times_s[first:] - times_s[first])
    if sampling is None or not abs(times_s[first]) < MAX_ELAPSED_S:
        return None
    start = start and start + timedelta(seconds=float(times_s[first] - first * sampling.period_s))
    return TimeColumn(number, unwrapper, sampling, start, guessed_unit, first_is_torn)


def _unit_s(column: Column) -> tuple[float | None, str]:
    """The seconds in one unit of a column of times, and the unit's name if it is a guess."""
    name, unit = column.signal.name, column.signal.unit
    if len(column.known) < 3 or not (column.is_time or column.rises):
        return None, ""
    # The unit may be the last word of the name, as in time_ms or millis.
    if column.is_time and (unit_s := seconds_per_unit(unit or _last_word(name))):
        return unit_s, ""
    middle = column.known[len(column.known) // 2]
    period = rough_period(column.values)
    for unit_s in (*_GUESSED_UNITS, DAY_S):
        is_date = _number_as_datetime(middle, unit_s) is not None
        max_rate_hz = MAX_RATE_HZ if is_date else _MAX_GUESSED_RATE_HZ
        if not 1 / max_rate_hz <= period * unit_s <= _MAX_GUESSED_PERIOD_S:
            continue
        if is_date:
            return unit_s, ""
        if unit_s in _GUESSED_UNITS and not _may_be_counter(column):
            return unit_s, _GUESSED_UNITS[unit_s]
    return None, ""


def _may_be_counter(column: Column) -> bool:
    """Whole numbers that rise by one may just as well count rows or packets."""
    rises_by_one = bool(column.is_whole and np.median(column.steps[column.steps > 0]) == 1)
    if column.is_time:
        return rises_by_one and column.counts_rows
    return rises_by_one or is_other_signal(column.signal.name, column.signal.unit)


def _last_word(name: str) -> str:
    return words(name).rpartition(" ")[2]


def _number_as_datetime(value: float, unit_s: float) -> datetime | None:
    """A spreadsheet's day number or a Unix time, if it falls in this century."""
    if unit_s == DAY_S:
        is_date = _SPREADSHEET_DAYS[0] < value < _SPREADSHEET_DAYS[1]
        return _SPREADSHEET_EPOCH + timedelta(days=value) if is_date else None
    is_date = UNIX_TIME_RANGE_S[0] < value * unit_s < UNIX_TIME_RANGE_S[1]
    return datetime.fromtimestamp(value * unit_s, UTC) if is_date else None


def _as_counter(number: int, column: Column, rate_hz: float) -> TimeColumn:
    """The column as row numbers. They wrap if they do so three times, or once at a power of two."""
    modulus = float(np.ptp(column.known)) + 1
    falls = np.count_nonzero(column.steps == 1 - modulus)
    wraps = falls >= 3 or (falls and np.log2(modulus).is_integer())
    unwrapper = partial(Unwrapper, 0, 1 / rate_hz, modulus=modulus if wraps else 0)
    sampling, torn = Sampling(1 / rate_hz), column.steps[0] != 1
    return TimeColumn(number, unwrapper, sampling, first_is_torn=torn, counts_rows=True)
