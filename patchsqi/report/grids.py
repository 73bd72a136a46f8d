"""The tables: by hour for a long recording, by lead and second for a short one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded
from patchsqi.report.clock import DAY_S, HOUR_S, MINUTE_S, Clock
from patchsqi.report.markup import Html, joined, legend, section, table, tag
from patchsqi.report.shades import CAUSE_SHADES, SHADES, binned, in_key, shades
from patchsqi.report.timeline import column_rates
from patchsqi.wording.phrases import capitalised, counted, duration
from stream.advice import CAUSE_WORDS

CALENDAR_FROM_S = 2 * DAY_S
SECONDS_A_TABLE = 10
MOSTLY_PERCENT, HALF_PERCENT = 90, 50


@dataclass(frozen=True)
class Periods:
    """Between each edge and the next: the seconds worn, and those of them that were lost.

    `lost` is shaped (periods, channels, causes).
    """

    edges: NDArray[np.int64]
    worn: NDArray[np.int64]
    lost: NDArray[np.int64]

    @classmethod
    def of(cls, result: Graded, edges: NDArray[np.int64]) -> "Periods":
        """Count a result's seconds."""
        worn = ~result.off_body[:, None]
        cause = np.where((result.level >= Level.UNUSABLE) & worn, result.cause, len(Cause))
        lost = np.stack([binned(cause == code.value, edges) for code in Cause], axis=2)
        return cls(edges, binned(worn, edges)[:, 0], lost)

    def cell(self, period: int, channel: int, unit: str = "") -> Html:
        """The usable percentage of the time worn, in its shade."""
        lost, worn = self.lost[period, channel], self.worn[period]
        usable = 100 * (worn - lost.sum()) // max(worn, 1)
        pointer = tag("sup", "▼") if lost[Cause.NO_BEATS] else None
        if 2 * worn < self.edges[period + 1] - self.edges[period]:
            return tag("td.off", tag("span", f"{usable}{unit}") if worn else None, pointer)
        if usable >= HALF_PERCENT:
            shade = "good" if usable >= MOSTLY_PERCENT else "fair"
        else:
            shade = CAUSE_SHADES.get(Cause(lost.argmax()), "unusable")
        return tag(f"td.{shade}", f"{usable}{unit}", pointer)

    def main_cause(self, period: int) -> str:
        """What cost the most time, if anything did."""
        lost = self.lost[period].sum(axis=0)
        return capitalised(CAUSE_WORDS[Cause(lost.argmax())]) if lost.any() else ""

    def legend(self) -> Html:
        """The key to the cells."""
        entries = [
            ("good", f"{MOSTLY_PERCENT}% or more", ""),
            ("fair", f"{HALF_PERCENT}% or more", ""),
            ("unusable", f"Under {HALF_PERCENT}%", ""),
        ]
        if self.lost[..., Cause.MISSING].any():
            entries.append(("missing", "Mostly missing", ""))
        if self.lost[..., Cause.NO_BEATS].any():
            entries.append(("no-beats", "▼ No heartbeat found", "for some of the time"))
        if (2 * self.worn < np.diff(self.edges)).any():
            entries.append(("off", "Mostly not worn", ""))
        return legend(entries)


def by_hour(result: Graded, clock: Clock) -> Html:
    """A row an hour. Under an hour the rows are finer, and past two days they become days."""
    step_s = HOUR_S if clock.seconds >= HOUR_S else 5 * MINUTE_S
    periods = Periods.of(result, clock.edges(step_s))
    if clock.seconds > CALENDAR_FROM_S:
        tables = [_calendar(periods, clock, *named) for named in enumerate(result.channels)]
    else:
        tables = [_rows(periods, clock, result, step_s)]
    heading, each = "Hour by hour", "hour"
    if step_s < HOUR_S:
        heading, each = "Through the hour", duration(step_s)
    whole = f"the time worn in each {each}" if result.off_body.any() else f"each {each}"
    note = f"The percentage of {whole} that is usable, which means good or fair."
    return section("hours", heading, note, tables, periods.legend())


def _rows(periods: Periods, clock: Clock, result: Graded, step_s: int) -> Html:
    rates = column_rates(result.heart_rate, periods.edges)
    rows = (
        joined(
            tag("th", clock.label(start, step_s), scope="row"),
            tag("td.words", duration(periods.worn[period])),
            (periods.cell(period, channel, "%") for channel in range(len(result.channels))),
            tag("td", "" if np.isnan(rates[period]) else f"{rates[period]:.0f}"),
            tag("td.words", periods.main_cause(period)),
        )
        for period, start in enumerate(periods.edges[:-1].tolist())
    )
    length = "Worn" if result.off_body.any() else "Length"
    headings = ("From", length, *result.channels, "Heart rate", "Most time lost to")
    return table("grid.hours", headings, rows)


def _calendar(periods: Periods, clock: Clock, channel: int, name: str) -> Html:
    first_hour, count = clock.offset_s // HOUR_S, len(periods.worn)
    days = np.arange(-first_hour, count + -(first_hour + count) % 24).reshape(-1, 24)
    absent = periods.lost[:, channel, Cause.MISSING] == np.diff(periods.edges)
    blank = absent[days.clip(0, count - 1)].all(axis=1)
    rows = []
    # Days without data share a row, and every other day has its own.
    for day, end in zip(*runs(np.where(blank, -1, np.arange(len(days)))), strict=True):
        cells = [periods.cell(k, channel) if 0 <= k < count else tag("td") for k in days[day]]
        if blank[day]:
            words = tag("span", f"No data for {counted(end - day, 'day')}")
            cells = [tag("td.missing", words, colspan=24)]
        rows.append(joined(tag("th", clock.day(day * DAY_S), scope="row"), cells))
    hours = (f"{hour:02}" if clock.start else f"+{hour}" for hour in range(24))
    return tag("figure", table("grid.calendar", (name, *hours), rows))


def by_second(result: Graded) -> Html:
    """Firoozabadi's table of the two noise measures, with each second's score and shade."""
    shade, score = shades(result), result.score

    def cell(at: tuple[int, int]) -> Html:
        measures = (result.hf_noise[at], result.baseline_wander[at])
        noise = " · ".join("–" if np.isnan(value) else f"{value:.0f}" for value in measures)
        return tag(f"td.{SHADES[shade[at]].name}", tag("b", str(score[at])), tag("small", noise))

    tables = []
    for first in range(0, len(shade), SECONDS_A_TABLE):
        seconds = range(first, min(first + SECONDS_A_TABLE, len(shade)))
        rows = (
            joined(tag("th", name, scope="row"), (cell((second, channel)) for second in seconds))
            for channel, name in enumerate(result.channels)
        )
        headings = ("Lead", *(f"{second}–{second + 1} s" for second in seconds))
        tables.append(tag("figure", table("grid.seconds", headings, rows)))
    note = (
        "In bold, the quality score from 0 to 100. Under it, high-frequency noise and baseline "
        "wander in converter counts, where lower is better."
    )
    key = legend((s.name, s.word, s.meaning) for s in in_key(shade))
    return section("seconds", "Noise by lead and second", note, tables, key)
