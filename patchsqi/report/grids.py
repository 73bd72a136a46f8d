"""The tables: by hour for a long recording, by lead and second for a short one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded
from patchsqi.report.clock import DAY_S, HOUR_S, MINUTE_S, Clock
from patchsqi.report.markup import Html, joined, section, table, tag
from patchsqi.report.shades import NAMES, binned, legend, level_legend, shades
from patchsqi.wording.phrases import capitalised, duration
from stream.advice import CAUSE_WORDS

CALENDAR_FROM_S = 2 * DAY_S
SECONDS_A_TABLE = 10
MOSTLY_PERCENT, HALF_PERCENT = 90, 50


@dataclass(frozen=True)
class Periods:
    """Between each edge and the next, the seconds lost: shaped (periods, channels, causes)."""

    edges: NDArray[np.int64]
    lost: NDArray[np.int64]

    @classmethod
    def of(cls, result: Graded, edges: NDArray[np.int64]) -> "Periods":
        cause = np.where(result.level >= Level.UNUSABLE, result.cause, len(Cause))
        return cls(edges, np.stack([binned(cause == code, edges) for code in Cause], axis=2))

    def cell(self, period: int, channel: int, unit: str = "") -> Html:
        lost = self.lost[period, channel]
        length = self.edges[period + 1] - self.edges[period]
        usable = 100 * (length - lost.sum()) // length
        if usable >= HALF_PERCENT:
            shade = "good" if usable >= MOSTLY_PERCENT else "fair"
        else:
            special = {Cause.NO_BEATS: "no-beats", Cause.MISSING: "missing"}
            shade = special.get(Cause(lost.argmax()), "unusable")
        pointer = tag("sup", "▼") if lost[Cause.NO_BEATS] else None
        return tag(f"td.{shade}", f"{usable}{unit}", pointer)

    def main_cause(self, period: int) -> str:
        lost = self.lost[period].sum(axis=0)
        return capitalised(CAUSE_WORDS[Cause(lost.argmax())]) if lost.any() else ""

    def legend(self) -> Html:
        entries = [
            ("good", f"{MOSTLY_PERCENT}% or more", ""),
            ("fair", f"{HALF_PERCENT}% or more", ""),
            ("unusable", f"Under {HALF_PERCENT}%", ""),
        ]
        if self.lost[..., Cause.MISSING].any():
            entries.append(("missing", "Mostly missing", ""))
        if self.lost[..., Cause.NO_BEATS].any():
            entries.append(("no-beats", "▼ No heartbeat found", "for some of the time"))
        return legend(entries)


def by_hour(result: Graded, clock: Clock) -> Html:
    """A row an hour. Under an hour the rows are finer, and past two days they become days."""
    step_s = HOUR_S if clock.seconds >= HOUR_S else 5 * MINUTE_S
    periods = Periods.of(result, clock.edges(step_s))
    names = result.summary.channels
    if clock.seconds > CALENDAR_FROM_S:
        tables = [_calendar(periods, clock, *named) for named in enumerate(names)]
    else:
        tables = [_rows(periods, clock, names, step_s)]
    heading, each = "Hour by hour", "hour"
    if step_s < HOUR_S:
        heading, each = "Through the hour", duration(step_s)
    note = f"The percentage of each {each} that is usable, which means good or fair."
    return section("hours", heading, note, tables, periods.legend())


def _rows(periods: Periods, clock: Clock, names: tuple[str, ...], step_s: int) -> Html:
    starts, ends = periods.edges[:-1].tolist(), periods.edges[1:].tolist()
    rows = (
        joined(
            tag("th", clock.label(start, step_s), scope="row"),
            tag("td.words", duration(end - start)),
            (periods.cell(period, channel, "%") for channel in range(len(names))),
            tag("td.words", periods.main_cause(period)),
        )
        for period, (start, end) in enumerate(zip(starts, ends, strict=True))
    )
    return table("grid.hours", ("From", "Length", *names, "Most time lost to"), rows)


def _calendar(periods: Periods, clock: Clock, channel: int, name: str) -> Html:
    first_hour = clock.offset_s // HOUR_S
    cells = [tag("td")] * first_hour
    cells += [periods.cell(period, channel) for period in range(len(periods.lost))]
    cells += [tag("td")] * (-len(cells) % 24)
    rows = (
        joined(tag("th", clock.day(day * DAY_S), scope="row"), cells[24 * day : 24 * day + 24])
        for day in range(len(cells) // 24)
    )
    hours = (f"{hour:02}" if clock.start else f"+{hour}" for hour in range(24))
    return tag("figure", table("grid.calendar", (name, *hours), rows))


def by_second(result: Graded) -> Html:
    """Firoozabadi's table of the two noise measures, with each second's score and shade."""
    shade, score = shades(result), result.score

    def cell(at: tuple[int, int]) -> Html:
        measures = (result.hf_noise[at], result.baseline_wander[at])
        noise = " · ".join("–" if np.isnan(value) else f"{value:.0f}" for value in measures)
        return tag(f"td.{NAMES[shade[at]]}", tag("b", str(score[at])), tag("small", noise))

    tables = []
    for first in range(0, len(shade), SECONDS_A_TABLE):
        seconds = range(first, min(first + SECONDS_A_TABLE, len(shade)))
        rows = (
            joined(tag("th", name, scope="row"), (cell((second, channel)) for second in seconds))
            for channel, name in enumerate(result.summary.channels)
        )
        headings = ("Lead", *(f"{second}–{second + 1} s" for second in seconds))
        tables.append(tag("figure", table("grid.seconds", headings, rows)))
    note = (
        "In bold, the quality score from 0 to 100. Under it, high-frequency noise and baseline "
        "wander in converter counts, where lower is better."
    )
    return section("seconds", "Noise by lead and second", note, tables, level_legend(shade))
