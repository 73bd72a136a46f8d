"""One band a channel, from the start of the recording to its end."""

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from firmware_model.codes import Level
from patchsqi.findings.graded import Graded
from patchsqi.report.clock import TICK_STEPS_S, Clock
from patchsqi.report.markup import Html, chart, joined, lane, section, tag
from patchsqi.report.shades import NAMES, NO_BEATS, binned, level_legend, shades
from patchsqi.wording.phrases import duration, percent

MAX_COLUMNS = 400
HEIGHT = 100
MARKER_PLACES = 100
MANY_CHANNELS = 3


def timeline(result: Graded, clock: Clock) -> Html:
    summary, shade = result.summary, shades(result)
    step_s = next(step for step in TICK_STEPS_S if clock.seconds <= step * MAX_COLUMNS)
    slim = len(summary.channels) > MANY_CHANNELS
    lanes = []
    for channel, name in enumerate(summary.channels):
        share = percent(summary.usable_seconds[channel] / clock.seconds)
        usable = f"{share} usable"
        lanes.append(
            lane(
                joined(tag("b", name), tag("span", share if slim else usable)),
                "band.slim" if slim else "band",
                band(shade[:, channel], step_s, f"Quality of {name} over time: {usable}"),
                _markers(shade[:, channel] == NO_BEATS),
            )
        )
    note = "Each column is one second."
    if step_s > 1:
        note = f"Each column is {duration(step_s)}, divided by how that time was graded."
    if slim:
        note += " Beside each name is its usable share."
    drawing = tag("figure.timeline", _not_worn(result), lanes, clock.axis(), level_legend(shade))
    return section("timeline", "Quality over time", note, drawing)


def band(shade: NDArray[np.uint8], step_s: int, label: str) -> Html:
    """Usable time hangs from the top and lost time stands on the floor.

    Missing time is left unpainted between them, where a hatched background shows.
    """
    edges = np.r_[np.arange(0, len(shade), step_s), len(shade)]
    share = binned(shade[:, None] == np.arange(len(NAMES)), edges) / np.diff(edges)[:, None]
    layers = (
        (Level.FAIR, 0, share[:, Level.GOOD] + share[:, Level.FAIR]),
        (Level.GOOD, 0, share[:, Level.GOOD]),
        (Level.UNUSABLE, HEIGHT, 1 - share[:, Level.UNUSABLE] - share[:, NO_BEATS]),
        (NO_BEATS, HEIGHT, 1 - share[:, NO_BEATS]),
    )
    # Rounding towards the top means that a single lost second still leaves a mark.
    paths = (
        tag(f"path.{NAMES[index]}", d=skyline(edges, base, np.floor(level * HEIGHT + 1e-6)))
        for index, base, level in layers
        if share[:, index].any()
    )
    drawing = chart(len(shade), HEIGHT, label, paths)
    return tag("div.missing", drawing) if share[:, Level.MISSING].any() else drawing


def skyline(edges: NDArray[np.int64], base: int, y: NDArray[np.float64]) -> str:
    """A path around columns that reach from `base` to each `y`."""
    starts, ends = runs(y)
    steps = "".join(f"V{height:g}H{x}" for height, x in zip(y[starts], edges[ends], strict=True))
    return f"M0 {base}{steps}V{base}Z"


def _markers(silent: NDArray[np.bool_]) -> Html:
    """A pause of seconds is too thin to see in a band of days, so each gets a pointer."""
    starts, ends = runs(silent)
    middles = (starts + ends)[silent[starts]] / (2 * len(silent))
    _, firsts = np.unique((middles * MARKER_PLACES).astype(int), return_index=True)
    return joined(tag("span.marker", "▼", style=f"left:{x:.2%}") for x in middles[firsts])


def _not_worn(result: Graded) -> Html | None:
    summary = result.summary
    ends = (("left", summary.off_body.lead_in), ("right", summary.off_body.tail))
    brackets = [
        tag(f"span.{side}", tag("b", "not worn"), style=f"width:{seconds / summary.seconds:.2%}")
        for side, seconds in ends
        if seconds
    ]
    return lane(None, "brackets", brackets) if brackets else None
