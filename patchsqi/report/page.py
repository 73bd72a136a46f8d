"""A graded recording as HTML: the full report, and the short view that a notebook shows.

Both open with the verdict, usable time and its causes, which is all that many will read. The
report has no script and fetches nothing, and its own content security policy forbids both. The
notebook view has only inline styles, so that none can reach the page around it.
"""

from collections.abc import Iterator
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from device.spans import NO_DATE
from firmware_model.codes import Cause, Level
from firmware_model.recording.verdict import WORN_ENOUGH_S, WORN_PERCENT
from patchsqi._version import __version__
from patchsqi.findings.graded import GradedRecording
from patchsqi.findings.intervals import true_runs
from patchsqi.report import charts, grids
from patchsqi.report.clock import Clock
from patchsqi.report.markup import Content, Html, joined, section, table, tag
from patchsqi.report.timeline_layout import (
    BORDER_COLOUR,
    MUTED_COLOUR,
    TEXT_COLOUR,
    css_variables,
    lay_out,
)
from patchsqi.report.waveforms import waveform_sections
from patchsqi.wording import MINUTE_S, counted, losses, off_body_phrase, percent, shareable_name
from stream.events import Summary
from stream.messages import duration

SECOND_TABLE_UP_TO_S = MINUTE_S
HOUR_TABLE_FROM_S = 5 * MINUTE_S
MAX_NOTICES = 20
MAJORITY = 0.5
# By the banner's CSS class.
VERDICT_SIGNS = {"clean": "✓", "noisy": "✕", "silent": "!"}
# The empty icon keeps a browser from asking a server for one.
HEAD = Html(
    '<meta charset="utf-8">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="icon" href="data:,">'
)

# The notebook view has a white background of its own, to be legible in a dark theme.
CARD_STYLE = (
    f"max-width:56em;padding:.8em 1.2em;border:1px solid {BORDER_COLOUR};border-radius:.5em;"
    f"color:{TEXT_COLOUR};background:#fff;font:14px/1.45 system-ui,sans-serif;"
    "overflow-wrap:anywhere"
)
LANES_STYLE = (
    "display:grid;grid-template-columns:minmax(4em,8em) minmax(60%,1fr);gap:.3em .6em;"
    "align-items:center;margin:.8em 1.2em .4em 0"
)
NOTE_STYLE = f"color:{MUTED_COLOUR};font-size:.85em"
TICK_STYLE = f"position:absolute;transform:translateX(-50%);white-space:nowrap;{NOTE_STYLE};"
SWATCH_STYLE = f"display:inline-block;width:1.3em;height:.8em;border:1px solid {BORDER_COLOUR}"
LANE_HEIGHT_EM, COMPACT_LANE_HEIGHT_EM, AXIS_HEIGHT_EM = 2.4, 1.1, 1.2
MAX_NOTEBOOK_TICKS = 5


def report_html(result: GradedRecording) -> str:
    """The report, as an HTML document."""
    summary, name = result.summary, shareable_name(result.summary)
    style = css_variables() + files("patchsqi.report").joinpath("style.css").read_text("utf-8")
    head = tag("head", HEAD, tag("title", f"ECG signal quality: {name}"), tag("style", Html(style)))
    title = tag("p.kind", "ECG signal quality"), tag("h1", name), tag("p.note", _subtitle(result))
    css_class, headline = _headline(result)
    banner = tag(
        f"div.banner.{css_class}",
        tag("span.sign", VERDICT_SIGNS[css_class], aria_hidden="true"),
        tag("div", tag("h2", headline), tag("p", result.reason)),
        id="verdict",
    )
    main = tag(
        "main",
        tag("header.title", title),
        banner,
        _sections(result) if summary.seconds else None,
        _footer(summary),
        data_verdict=summary.verdict,
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', main), lang='en')}\n"


def _sections(result: GradedRecording) -> Content:
    clock = Clock(result)
    is_short_multi_lead = clock.seconds <= SECOND_TABLE_UP_TO_S and len(result.channels) > 1
    warning = _pause_warning(result, clock)
    return [
        tag("p.urgent", warning, id="no-beats") if warning else None,
        _tiles(result, clock),
        charts.timeline_section(result, clock),
        _time_lost(result.summary),
        grids.seconds_section(result) if is_short_multi_lead else None,
        grids.hours_section(result, clock) if clock.seconds > HOUR_TABLE_FROM_S else None,
        waveform_sections(result, clock),
        charts.epatch_section(result, clock),
    ]


def _subtitle(result: GradedRecording) -> str:
    """The recording's length, start and number of channels."""
    facts = f"{duration(result.summary.seconds)} recorded"
    if start := result.start:
        day = "" if start.date() == NO_DATE else f"{start:%A} {start.day} {start:%B %Y}, "
        facts += f" from {day}{start:%H:%M %Z}".rstrip()
    return f"{facts} · {counted(len(result.channels), 'channel')}"


def _headline(result: GradedRecording) -> tuple[str, str]:
    """A key of VERDICT_SIGNS, and the verdict in words that blame noise only if there is noise."""
    summary = result.summary
    missing_share = min(summary.share[str(Level.MISSING)])
    if result.verdict == "clean":
        if missing_share > MAJORITY:
            return "clean", "Clean where recorded, but most is missing"
        return "clean", "Clean: good enough to read"
    if missing_share == 1 or not summary.seconds:
        return "noisy", "Not readable: there is no signal to grade"
    unusable_s = np.count_nonzero((result.level == Level.UNUSABLE).any(axis=1) & result.worn)
    if not result.worn.any() or _pause_seconds(result).sum() > MAJORITY * unusable_s:
        return "silent", "Not readable: no heartbeat found"
    if summary.worn_seconds < min(WORN_ENOUGH_S, WORN_PERCENT / 100 * summary.seconds):
        return "noisy", "Not enough to judge: hardly worn"
    return "noisy", "Noisy: not good enough as a whole"


def _pause_seconds(result: GradedRecording) -> NDArray[np.bool_]:
    """The seconds in which the patch was worn and no channel showed a beat."""
    no_beats = (result.cause == Cause.NO_BEATS).any(axis=1)
    return np.asarray(no_beats & result.worn & (result.level >= Level.UNUSABLE).all(axis=1))


def _pause_warning(result: GradedRecording, clock: Clock) -> Html | None:
    """Shown under any verdict, because a clean recording can hold a pause."""
    paused = _pause_seconds(result)
    if not paused.any():
        return None
    length, begins = _longest_run(paused, clock)
    return joined(
        tag("b", f"▼ No heartbeat was found for {duration(paused.sum())} in all."),
        f" The longest stretch lasts {length} and {begins}. This may be the heart itself: have a "
        "clinician look at it.",
    )


def _longest_run(flags: NDArray[np.bool_], clock: Clock) -> tuple[str, str]:
    """How long the longest run of True lasts, and when it begins, in words."""
    bounds = true_runs(flags)
    start, end = bounds[np.diff(bounds).argmax()].tolist()
    return duration(end - start), f"begins at {clock.moment(start)}"


def _tiles(result: GradedRecording, clock: Clock) -> Html:
    """Usable time, time not worn and the heart rate."""
    usable, off_body_s = result.usable(), int(np.count_nonzero(result.off_body))
    on_every, on_any = np.asarray(usable.all(axis=1)), np.asarray(usable.any(axis=1))
    scopes = {"Usable": on_every}
    if len(result.channels) > 1:
        scopes = {"Usable on every channel": on_every, "Usable on at least one": on_any}

    def share(flags: NDArray[np.bool_]) -> str:
        whole = "time worn" if off_body_s else "recording"
        return f"{percent(flags.sum() / (clock.seconds - off_body_s))} of the {whole}"

    def tile(label: str, figure: str, note: str) -> Html:
        return tag("div", tag("dt", label), tag("dd", tag("b", figure), note))

    tiles = [tile(label, duration(flags.sum()), share(flags)) for label, flags in scopes.items()]
    if on_every.any():
        tiles.append(tile("Longest usable stretch", *_longest_run(on_every, clock)))
    if off_body_s:
        tiles.append(tile("Not worn", duration(off_body_s), off_body_phrase(result.summary)))
    if rate_bpm := result.summary.heart_rate:
        given = share(~np.isnan(result.heart_rate))
        tiles.append(tile("Mean heart rate", f"{rate_bpm:.0f}", f"a minute, given for {given}"))
    return tag("dl.tiles", tiles, id="usable")


def _time_lost(summary: Summary) -> Html:
    """Each cause, the time that it cost and its advice."""
    heading = "Time lost, and what to do about it"
    if not summary.advice:
        return section("causes", heading, "No time was lost.")
    longest_s = max(sum(lost) for lost in summary.lost_seconds.values())
    rows = []
    for cause, name, cost, advice in losses(summary):
        width = f"width:{sum(summary.lost_seconds[str(cause)]) / longest_s:.1%}"
        bar = tag(f"i.bar.{grids.cause_class(cause)}", style=width)
        rows.append(joined(tag("th", name, scope="row"), tag("td", bar, cost), tag("td", advice)))
    causes = table("causes", ("Cause", "Time lost", "Advice for the wearer"), rows)
    return section("causes", heading, "The costliest cause comes first.", causes)


def _footer(summary: Summary) -> Html:
    notices = list(summary.notices[:MAX_NOTICES])
    if len(summary.notices) > MAX_NOTICES:
        notices.append(f"And {counted(len(summary.notices) - MAX_NOTICES, 'more note')}.")
    origin = (
        f"Made by patchsqi {__version__} with the {summary.method} method and the "
        f"{summary.profile} profile, from {summary.rate:g} samples a second."
    )
    if summary.missing_samples:
        origin += f" The source lacks {counted(summary.missing_samples, 'sample')}."
    return tag(
        "footer",
        tag("ul", (tag("li", notice) for notice in notices)) if notices else None,
        tag(
            "p",
            tag("b", "This page grades the signal, not the heart."),
            " patchsqi is not a medical device and makes no diagnosis.",
        ),
        tag("p", origin),
    )


def notebook_html(result: GradedRecording) -> str:
    """The verdict, the timeline and the advice, as a piece of HTML."""
    summary, clock = result.summary, Clock(result)
    css_class, headline = _headline(result)
    warning = _pause_warning(result, clock)
    lines = [(tag("b", name), f": {cost}. {advice}") for _, name, cost, advice in losses(summary)]
    if result.off_body.any():
        lines.append((tag("b", "Not worn"), f": {off_body_phrase(summary)}."))
    # These two classes keep MathJax from taking a name with dollar signs for a formula.
    return tag(
        "div.tex2jax_ignore.mathjax_ignore",
        tag("div", f"{shareable_name(summary)} · {_subtitle(result)}", style=NOTE_STYLE),
        tag("div", tag("b", f"{VERDICT_SIGNS[css_class]} {headline}"), style="font-size:1.25em"),
        tag("div", result.reason),
        tag("div", warning, style="margin-top:.3em") if warning else None,
        tag("div", _notebook_lanes(result, clock), style=LANES_STYLE) if summary.seconds else None,
        (tag("div", line, style="margin-top:.3em") for line in lines),
        style=CARD_STYLE,
    )


def _notebook_lanes(result: GradedRecording, clock: Clock) -> Iterator[Html]:
    """The cells of a grid with two columns: a label, and what it labels."""

    def row(label: Content, height_em: float, content: Html) -> Html:
        plot = tag("div", content, style=f"position:relative;height:{height_em}em")
        return joined(tag("div", label, style="line-height:1.15"), plot)

    timeline = lay_out(result)
    height_em = COMPACT_LANE_HEIGHT_EM if timeline.is_compact else LANE_HEIGHT_EM
    for channel in timeline.lanes:
        share = tag("span", percent(channel.usable_share), style=NOTE_STYLE)
        yield row([tag("b", channel.name), " ", share], height_em, charts.lane_chart(channel))
    if limits := timeline.rate_limits_bpm:
        scale = tag("div", f"scale {limits[0]} to {limits[1]}", style=NOTE_STYLE)
        line = charts.heart_rate_chart(timeline, *limits)
        yield row([tag("b", "Heart rate"), scale], LANE_HEIGHT_EM, line)
    yield row(None, AXIS_HEIGHT_EM, charts.tick_labels(clock, MAX_NOTEBOOK_TICKS, TICK_STYLE))
    key = (
        tag("span", tag("span", style=f"{SWATCH_STYLE};background:{shade.fill}"), f" {shade.label}")
        for shade in timeline.legend
    )
    yield tag("div")
    yield tag("div", key, style=f"display:flex;flex-wrap:wrap;gap:0 1.2em;{NOTE_STYLE}")
