"""One band a channel, and the heart rate, from the start of the recording to its end."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from firmware_model.codes import Level
from patchsqi.findings.graded import Graded
from patchsqi.findings.stretches import true_runs
from patchsqi.findings.strips import mean_rate
from patchsqi.report.clock import Clock, round_step
from patchsqi.report.markup import Html, chart, joined, lane, legend, section, tag
from patchsqi.report.shades import NO_BEATS, OFF, SHADES, SOFT, TOP_DOWN, floors, in_key, shades
from patchsqi.wording.phrases import duration, percent

MAX_COLUMNS = 400
HEIGHT = 100
MARKER_PLACES = 100
MANY_CHANNELS = 3
RATE_STEP = 20


def timeline(result: Graded, clock: Clock) -> Html:
    """The section "Quality over time"."""
    shade, edges = shades(result), column_edges(0, clock.seconds)
    slim = len(result.channels) > MANY_CHANNELS
    lanes = [
        lane(
            joined(tag("b", name), tag("span", share if slim else f"{share} usable")),
            "band.slim" if slim else "band",
            band(column, edges, f"Quality of {name} over time: {share} usable"),
            markers(column),
        )
        for name, share, column in zip(result.channels, usable_shares(result), shade.T, strict=True)
    ]
    if line := rate_line(result.heart_rate, edges):
        drawing, low, high = line
        scale = tag("span.limit.high", str(high)), tag("span.limit.low", str(low))
        label = joined(tag("b", "Heart rate"), tag("span", "a minute"))
        lanes.append(lane(label, "measure", drawing, scale))
    note = "Each column is one second."
    if edges[1] > 1:
        note = f"Each column is {duration(edges[1])}, divided by how that time was graded."
    if slim:
        note += " Beside each name is its usable share."
    key = legend((s.name, s.word, s.meaning) for s in in_key(shade))
    figure = tag("figure.timeline", lanes, clock.axis(), key)
    return section("timeline", "Quality over time", note, figure)


def column_edges(first: int, stop: int) -> NDArray[np.int64]:
    """Where columns of a round length begin, and where the last ends."""
    return np.r_[np.arange(first, stop, round_step(stop - first, MAX_COLUMNS)), stop]


def usable_shares(result: Graded) -> list[str]:
    """How much of the time worn is usable on each channel."""
    worn_s = np.count_nonzero(~result.off_body)
    return [percent(np.count_nonzero(usable) / worn_s) for usable in result.usable().T]


def band(shade: NDArray[np.uint8], edges: NDArray[np.int64], label: str) -> Html:
    """Usable time hangs from the top and lost time stands on the floor. It needs no style sheet.

    A pattern would stretch with the drawing, so those shades show through from behind it.
    """
    floor, x = floors(shade, edges, HEIGHT), edges / len(shade)
    behind: list[Html] = []
    paths: list[Html] = []
    for index, top, bottom in zip(TOP_DOWN, [0 * floor[0], *floor], floor, strict=False):
        paint = SHADES[index].paint
        if (top == bottom).all():
            continue
        if index in (Level.MISSING, OFF):
            starts, ends = runs(top)
            steps = zip(x[starts], x[ends], top[starts], strict=True)
            outline = "".join(f"{left:.2%} {y}%,{right:.2%} {y}%," for left, right, y in steps)
            style = f"background:{paint};clip-path:polygon({outline}100% 100%,0 100%)"
            behind.append(tag("div", style=f"position:absolute;inset:0;{style}"))
        elif index <= Level.FAIR:
            paths.insert(0, tag("path", d=skyline(edges, 0, bottom), fill=paint))
        else:
            paths.append(tag("path", d=skyline(edges, HEIGHT, top), fill=paint))
    drawing = chart(len(shade), HEIGHT, label, tag("g", paths, shape_rendering="crispEdges"))
    return tag("div", behind, drawing, style="position:relative;height:100%")


def skyline(edges: NDArray[np.int64], base: int, y: NDArray[np.number]) -> str:
    """A path around columns that reach from `base` to each `y`."""
    starts, ends = runs(y)
    steps = "".join(f"V{height:g}H{x}" for height, x in zip(y[starts], edges[ends], strict=True))
    return f"M0 {base}{steps}V{base}Z"


def pause_places(shade: NDArray[np.uint8]) -> NDArray[np.float64]:
    """Where to point, from 0 to 1: a pause of seconds is too thin to see in a band of days."""
    middles = true_runs(shade == NO_BEATS).mean(axis=1) / len(shade)
    _, firsts = np.unique((middles * MARKER_PLACES).astype(int), return_index=True)
    return middles[firsts]


def markers(shade: NDArray[np.uint8]) -> Html:
    """A pointer over each pause in a band."""
    style = "position:absolute;top:-.3em;color:#4534bd;line-height:1;transform:translateX(-50%);"
    style += "text-shadow:0 0 2px #fff,0 0 2px #fff"
    return joined(tag("span", "▼", style=f"{style};left:{x:.2%}") for x in pause_places(shade))


def column_rates(heart_rate: NDArray[np.floating], edges: NDArray[np.int64]) -> NDArray[np.float64]:
    """Each column's mean heart rate; NaN where none is given."""
    return np.array([mean_rate(heart_rate[start:end]) for start, end in pairwise(edges)], float)


def rate_scale(rates: NDArray[np.float64]) -> tuple[int, int]:
    """Round rates below and above these, far enough apart that a steady heart looks steady."""
    low, high = np.nanmin(rates) / RATE_STEP - 0.25, np.nanmax(rates) / RATE_STEP + 0.25
    return RATE_STEP * int(low), RATE_STEP * max(int(high) + 1, int(low) + 2)


def rate_line(
    heart_rate: NDArray[np.floating], edges: NDArray[np.int64]
) -> tuple[Html, int, int] | None:
    """The heart rate as a plain line with gaps, and the two ends of its scale."""
    rates = column_rates(heart_rate, edges)
    if np.isnan(rates).all():
        return None
    low, high = rate_scale(rates)
    y, x = (high - rates) / (high - low) * HEIGHT, (edges[:-1] + edges[1:]) / 2
    path = "".join(
        f"M{edges[first]} {y[first]:.0f}"
        + "".join(f"L{x[k]:.1f} {y[k]:.0f}" for k in range(first, stop))
        + f"H{edges[stop]}"
        for first, stop in true_runs(~np.isnan(rates))
    )
    line = tag("path", d=path, fill="none", stroke=SOFT, vector_effect="non-scaling-stroke")
    label = f"Heart rate over time, {np.nanmin(rates):.0f} to {np.nanmax(rates):.0f} a minute"
    return chart(len(heart_rate), HEIGHT, label, line), low, high
