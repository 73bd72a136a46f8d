"""The report's shaded tables: by hour for a long recording, by lead and second for a short one."""

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import GradedRecording
from patchsqi.report import timeline_layout as layout
from patchsqi.report.charts import shade_legend
from patchsqi.report.clock import Clock
from patchsqi.report.markup import Html, joined, legend, section, table, tag
from patchsqi.wording import DAY_S, HOUR_S, MINUTE_S, capitalised, counted
from stream.messages import CAUSE_WORDS, duration

CALENDAR_FROM_S = 2 * DAY_S
SHORT_PERIOD_S = 5 * MINUTE_S  # a row's length in a recording of under an hour
HOURS_PER_DAY = DAY_S // HOUR_S
SECONDS_PER_TABLE = 10
GOOD_FROM_PERCENT, FAIR_FROM_PERCENT = 90, 50


def cause_class(cause: Cause) -> str:
    """The CSS class that shades time lost to a cause."""
    return {Cause.NO_BEATS: "no-beats", Cause.MISSING: "missing"}.get(cause, "unusable")


class Periods:
    """Counts the seconds between each edge and the next.

    `worn_s` is shaped (periods,), and `lost_s`, which is a part of it, (periods, channels, causes).
    """

    def __init__(self, result: GradedRecording, edges: NDArray[np.int64]) -> None:
        worn = ~result.off_body[:, None]
        cause = np.where((result.level >= Level.UNUSABLE) & worn, result.cause, len(Cause))
        self.edges = edges
        self.worn_s = layout.sum_between(worn, edges)[:, 0]
        self.lost_s = np.stack(
            [layout.sum_between(cause == code.value, edges) for code in Cause], axis=2
        )
        self.is_mostly_off = 2 * self.worn_s < np.diff(edges)

    def cell(self, period: int, channel: int, unit: str = "") -> Html:
        """The usable percentage of the time worn, in its shade."""
        lost, worn = self.lost_s[period, channel], self.worn_s[period]
        usable = 100 * (worn - lost.sum()) // max(worn, 1)
        pause_marker = tag("sup", "▼") if lost[Cause.NO_BEATS] else None
        if self.is_mostly_off[period]:
            return tag("td.off", tag("span", f"{usable}{unit}") if worn else None, pause_marker)
        if usable >= FAIR_FROM_PERCENT:
            shade = "good" if usable >= GOOD_FROM_PERCENT else "fair"
        else:
            shade = cause_class(Cause(lost.argmax()))
        return tag(f"td.{shade}", f"{usable}{unit}", pause_marker)

    def main_cause(self, period: int) -> str:
        """What cost the most time, if anything did."""
        lost = self.lost_s[period].sum(axis=0)
        return capitalised(CAUSE_WORDS[Cause(lost.argmax())]) if lost.any() else ""

    def legend(self) -> Html:
        """The key to the cells."""
        entries = [
            ("good", f"{GOOD_FROM_PERCENT}% or more", ""),
            ("fair", f"{FAIR_FROM_PERCENT}% or more", ""),
            ("unusable", f"Under {FAIR_FROM_PERCENT}%", ""),
        ]
        if self.lost_s[..., Cause.MISSING].any():
            entries.append(("missing", "Mostly missing", ""))
        if self.lost_s[..., Cause.NO_BEATS].any():
            entries.append(("no-beats", "▼ No heartbeat found", "for some of the time"))
        if self.is_mostly_off.any():
            entries.append(("off", "Mostly not worn", ""))
        return legend(entries)


def hours_section(result: GradedRecording, clock: Clock) -> Html:
    """A row an hour. Under an hour the rows are finer, and past two days they become days."""
    step_s = HOUR_S if clock.seconds >= HOUR_S else SHORT_PERIOD_S
    periods = Periods(result, clock.edges(step_s))
    if clock.seconds > CALENDAR_FROM_S:
        tables = [_calendar(periods, clock, *named) for named in enumerate(result.channels)]
    else:
        tables = [_period_table(periods, clock, result, step_s)]
    heading, each = "Hour by hour", "hour"
    if step_s < HOUR_S:
        heading, each = "Through the hour", duration(step_s)
    whole = f"the time worn in each {each}" if result.off_body.any() else f"each {each}"
    note = f"The percentage of {whole} that is usable, which means good or fair."
    return section("hours", heading, note, tables, periods.legend())


def _period_table(periods: Periods, clock: Clock, result: GradedRecording, step_s: int) -> Html:
    rates = layout.rates_between(result.heart_rate, periods.edges)
    rows = (
        joined(
            tag("th", clock.label(start, step_s), scope="row"),
            tag("td.words", duration(periods.worn_s[period])),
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
    first_hour, count = clock.offset_s // HOUR_S, len(periods.worn_s)
    # Each hour's period, a row for each day. Hours outside the recording are out of range.
    padding = -(first_hour + count) % HOURS_PER_DAY
    days = np.arange(-first_hour, count + padding).reshape(-1, HOURS_PER_DAY)
    absent = periods.lost_s[:, channel, Cause.MISSING] == np.diff(periods.edges)
    blank = absent[days.clip(0, count - 1)].all(axis=1)
    rows = []
    # Days without data share a row, and every other day has its own.
    for day, end in zip(*runs(np.where(blank, -1, np.arange(len(days)))), strict=True):
        cells = [periods.cell(k, channel) if 0 <= k < count else tag("td") for k in days[day]]
        if blank[day]:
            words = tag("span", f"No data for {counted(end - day, 'day')}")
            cells = [tag("td.missing", words, colspan=HOURS_PER_DAY)]
        rows.append(joined(tag("th", clock.day(day * DAY_S), scope="row"), cells))
    hours = (f"{hour:02}" if clock.start else f"+{hour}" for hour in range(HOURS_PER_DAY))
    return tag("figure", table("grid.calendar", (name, *hours), rows))


def seconds_section(result: GradedRecording) -> Html:
    """Firoozabadi's table of the two noise measures, with each second's score and shade."""
    shades, score = layout.second_shades(result), result.score

    def cell(at: tuple[int, int]) -> Html:
        measures = (result.hf_noise[at], result.baseline_wander[at])
        noise = " · ".join("–" if np.isnan(value) else f"{value:.0f}" for value in measures)
        return tag(
            f"td.{layout.SHADES[shades[at]].name}", tag("b", str(score[at])), tag("small", noise)
        )

    tables = []
    for first in range(0, len(shades), SECONDS_PER_TABLE):
        seconds = range(first, min(first + SECONDS_PER_TABLE, len(shades)))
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
    key = shade_legend(layout.legend_shades(shades))
    return section("seconds", "Noise by lead and second", note, tables, key)
