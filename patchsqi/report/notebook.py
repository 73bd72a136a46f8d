"""A result as a notebook shows it. Every style is inline, so none can reach the page around it."""

from collections.abc import Iterator

from patchsqi.findings.graded import Graded
from patchsqi.report import overview, timeline
from patchsqi.report.clock import Clock
from patchsqi.report.markup import Content, Html, joined, tag
from patchsqi.report.shades import INK, RULE, SOFT, in_key, shades
from patchsqi.wording.summary import losses, off_body_phrase

# Its own paper, to be legible in a dark theme.
CARD = (
    f"max-width:56em;padding:.8em 1.2em;border:1px solid {RULE};border-radius:.5em;color:{INK};"
    "background:#fff;font:14px/1.45 system-ui,sans-serif;overflow-wrap:anywhere"
)
LANES = (
    "display:grid;grid-template-columns:minmax(4em,8em) minmax(60%,1fr);gap:.3em .6em;"
    "align-items:center;margin:.8em 1.2em .4em 0"
)
NOTE = f"color:{SOFT};font-size:.85em"
MAX_TICKS = 5


def notebook_view(result: Graded) -> str:
    """The verdict, the timeline and the advice, as a piece of HTML."""
    summary, clock = result.summary, Clock(result.start, result.summary.seconds)
    style, words = overview.headline(result)
    warning = overview.pause_warning(result, clock)
    lines = [(tag("b", name), f": {cost}. {advice}") for _, name, cost, advice in losses(summary)]
    if result.off_body.any():
        lines.append((tag("b", "Not worn"), f": {off_body_phrase(summary)}."))
    # These two classes keep MathJax from taking a name with dollar signs for a formula.
    return tag(
        "div.tex2jax_ignore.mathjax_ignore",
        tag("div", f"{overview.shown_name(result)} · {overview.extent(result)}", style=NOTE),
        tag("div", tag("b", f"{overview.SIGNS[style]} {words}"), style="font-size:1.25em"),
        tag("div", result.reason),
        tag("div", warning, style="margin-top:.3em") if warning else None,
        tag("div", _lanes(result, clock), style=LANES) if summary.seconds else None,
        (tag("div", line, style="margin-top:.3em") for line in lines),
        style=CARD,
    )


def _lanes(result: Graded, clock: Clock) -> Iterator[Html]:
    shade, edges = shades(result), timeline.column_edges(0, clock.seconds)
    height = 1.1 if len(result.channels) > timeline.MANY_CHANNELS else 2.4
    shares = timeline.usable_shares(result)
    for name, share, column in zip(result.channels, shares, shade.T, strict=True):
        band = timeline.band(column, edges, f"Quality of {name} over time: {share} usable")
        label = tag("b", name), " ", tag("span", share, style=NOTE)
        yield _lane(label, height, band, timeline.markers(column))
    if line := timeline.rate_line(result.heart_rate, edges):
        drawing, low, high = line
        scale = tag("div", f"scale {low} to {high}", style=NOTE)
        yield _lane([tag("b", "Heart rate"), scale], 2.4, drawing)
    place = f"position:absolute;transform:translateX(-50%);white-space:nowrap;{NOTE}"
    ticks = (
        tag("span", label, style=f"{place};left:{second / clock.seconds:.2%}")
        for second, label in clock.ticks(0, clock.seconds, MAX_TICKS).items()
    )
    yield _lane(None, 1.2, ticks)
    swatch = f"display:inline-block;width:1.3em;height:.8em;border:1px solid {RULE};background:"
    key = (tag("span", tag("span", style=swatch + s.paint), f" {s.word}") for s in in_key(shade))
    yield joined(
        tag("div"), tag("div", key, style=f"display:flex;flex-wrap:wrap;gap:0 1.2em;{NOTE}")
    )


def _lane(label: Content, height_em: float, *content: Content) -> Html:
    plot = tag("div", *content, style=f"position:relative;height:{height_em}em")
    return joined(tag("div", label, style="line-height:1.15"), plot)
