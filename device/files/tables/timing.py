"""A table's rate and start, and the column that shows its gaps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
from numpy.typing import NDArray

from device.channels import is_other, listing, words
from device.errors import InputError
from device.files.stamps import UNIX_YEARS_S, zone_in
from device.files.tables.clocks import Elapsed
from device.files.tables.columns import Column
from device.files.tables.order import sampling_order
from device.files.tables.pace import MAX_BURST_S, Pace, find_pace, rough_period
from device.files.time_units import stated_unit_s
from device.signal_format import checked_rate
from device.spans import MAX_RATE_HZ, MIN_RATE_HZ

# A header's rate is nominal, and real converters run this far from it.
AGREEMENT = 0.05
# With no unit stated, a faster rate is more likely a slow one in the next larger unit.
MAX_GUESSED_RATE_HZ = 8200
_UNITS_S = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_SPREADSHEET_DAYS = (36_526, 73_050)  # 2000 to 2099
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


class NoRateError(InputError):
    """Neither the user nor the table gives the rate."""


@dataclass(frozen=True)
class Clock:
    """`reader` makes a fresh reader of the column. `guess` names its unit if that was guessed."""

    column: int
    reader: Callable[[], Elapsed]
    pace: Pace
    start: datetime | None = None
    guess: str = ""
    torn_first: bool = False
    counts_rows: bool = False

    @property
    def rate_hz(self) -> float:
        """The rate that the column shows."""
        return float(f"{1 / self.pace.period_s:.8g}")


def find_timing(
    columns: Sequence[Column],
    chosen: Sequence[int],
    stated_hz: Sequence[float],
    given_hz: float | None,
) -> tuple[float, datetime | None, Clock | None, list[str]]:
    """The rate, the start, the column that shows the gaps, and what was inferred."""
    names = [column.signal.name for column in columns]
    others = {n: c for n, c in enumerate(columns) if n not in chosen and len(c.known) > 2}
    samples = np.stack([columns[number].values for number in chosen[:2] or [0]], axis=1)
    clocks = [clock for n, column in others.items() if (clock := _clock(n, column, samples))]
    clock = _steadiest(clocks)
    where = f"column {listing(names, [clock.column])}" if clock else ""
    if given_hz is not None:
        rate_hz = checked_rate(given_hz)
        own = [clock.rate_hz] if clock and not clock.guess else stated_hz
        differs = own and not _agree(own[0], rate_hz)
        inferred = [f"used the rate given, not the file's {own[0]:g} Hz"] if differs else []
    elif stated_hz:
        rate_hz = checked_rate(_stated_rate(stated_hz, clock, where))
        inferred = [f"{rate_hz:g} Hz from the header"]
    elif clock:
        rate_hz = checked_rate(clock.rate_hz)
        inferred = [f"{rate_hz:g} Hz from {where}{clock.guess and f', taken as {clock.guess}'}"]
    else:
        raise NoRateError(
            "No sample rate is stated, and no column of times shows it; "
            "give it with --rate (rate= in Python)."
        )
    start = next((each.start for each in clocks if each.start), None)
    inferred += [each.remark for each in columns if each.remark and not start][:1]
    if clock is None or not MIN_RATE_HZ / 2 <= clock.rate_hz <= 2 * MAX_RATE_HZ:
        clock = next((_counter(n, c, rate_hz) for n, c in others.items() if c.counts_rows), None)
    return rate_hz, start, clock, inferred


def _agree(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz / other_hz - 1) <= AGREEMENT


def _stated_rate(stated_hz: Sequence[float], clock: Clock | None, where: str) -> float:
    matching = [rate for rate in stated_hz if clock and _agree(rate, clock.rate_hz)]
    possible = matching or [rate for rate in stated_hz if rate >= MIN_RATE_HZ] or stated_hz
    shown = " and ".join(f"{rate:g} Hz" for rate in possible[:4])
    # Whole numbers with no unit may be a timer's ticks, which prove nothing.
    if clock and clock.guess in ("", "seconds") and not matching:
        shown += f" but {where} shows {clock.rate_hz:g} Hz"
    elif len(possible) == 1:
        return possible[0]
    raise InputError(f"The header states {shown}; settle it with --rate (rate= in Python).")


def _steadiest(clocks: Sequence[Clock]) -> Clock | None:
    """Of the clocks that agree with the most credible one, the one with least jitter."""

    def unsteadiness(clock: Clock) -> float:
        return clock.pace.jitter_s + clock.pace.burst_s

    def doubt(clock: Clock) -> tuple[bool, bool, float]:
        return clock.rate_hz < MIN_RATE_HZ, bool(clock.guess), unsteadiness(clock)

    if not clocks:
        return None
    credible = min(clocks, key=doubt)
    best = min((c for c in clocks if _agree(c.rate_hz, credible.rate_hz)), key=unsteadiness)
    return best if credible.guess else replace(best, guess="")


def _clock(number: int, column: Column, samples: NDArray[np.float64]) -> Clock | None:
    if column.is_time and np.count_nonzero(column.steps < 0) > 0.9 * len(column.steps):
        raise InputError("The times run backwards; sort the rows with the oldest first.")
    if column.is_time or column.rises:
        order, _, _ = sampling_order(column.values, samples)
        column = column if order is None else replace(column, values=column.values[order])
    unit_s, guess = _unit_s(column) if len(column.known) > 2 else (None, "")
    if not unit_s:
        return None
    origin = float(np.median(column.known[:3]))
    moment = _numeric_start(origin, unit_s)
    if column.start and abs(origin) < 1e9:
        moment = column.start + timedelta(seconds=origin)
    if moment and not moment.tzinfo:  # as in "time (UTC)"
        moment = moment.replace(tzinfo=zone_in(words(column.signal.name).rpartition(" ")[2]))
    reader = partial(Elapsed, origin, unit_s, moment if moment and not moment.tzinfo else None)
    times_s = reader()(column.values)
    first, second, third = np.flatnonzero(np.isfinite(column.values))[:3]
    torn_first = np.abs(times_s[[second, third]] - times_s[first]).min() > MAX_BURST_S
    if torn_first:
        first = second
    pace = find_pace(times_s[first:] - times_s[first])
    if pace is None or not abs(times_s[first]) < 1e9:
        return None
    start = moment and moment + timedelta(seconds=float(times_s[first] - first * pace.period_s))
    return Clock(number, reader, pace, start, guess, bool(torn_first))


def _unit_s(column: Column) -> tuple[float | None, str]:
    """Seconds in one unit of a numeric column of times, and the unit's name if it is a guess."""
    name, unit = column.signal.name, column.signal.unit
    if not (column.is_time or column.rises):
        return None, ""
    if column.is_time and (unit_s := stated_unit_s(name, unit)):
        return unit_s, ""
    middle = column.known[len(column.known) // 2]
    period = rough_period(column.values)
    units = _UNITS_S | {86_400.0: "days"}
    for unit_s, guess in units.items():
        dated = _numeric_start(middle, unit_s) is not None
        if not 1 / (MAX_RATE_HZ if dated else MAX_GUESSED_RATE_HZ) <= period * unit_s <= 0.025:
            continue
        if dated:
            return unit_s, ""
        # Whole numbers that rise by one may just as well count rows or packets.
        counts = column.is_whole and np.median(column.steps[column.steps > 0]) == 1
        doubt = counts and column.counts_rows if column.is_time else counts or is_other(name, unit)
        if unit_s in _UNITS_S and not doubt:
            return unit_s, guess
    return None, ""


def _numeric_start(value: float, unit_s: float) -> datetime | None:
    if unit_s == 86_400:
        dated = _SPREADSHEET_DAYS[0] < value < _SPREADSHEET_DAYS[1]
        return _SPREADSHEET_EPOCH + timedelta(days=value) if dated else None
    dated = UNIX_YEARS_S[0] < value * unit_s < UNIX_YEARS_S[1]
    return datetime.fromtimestamp(value * unit_s, UTC) if dated else None


def _counter(number: int, column: Column, rate_hz: float) -> Clock:
    modulus = float(np.ptp(column.known)) + 1
    turns = np.count_nonzero(column.steps == 1 - modulus)
    wraps = turns > 2 or (turns and np.log2(modulus).is_integer())
    reader = partial(Elapsed, 0, 1 / rate_hz, modulus=modulus if wraps else 0)
    return Clock(
        number, reader, Pace(1 / rate_hz), torn_first=column.steps[0] != 1, counts_rows=True
    )
