"""The timeline as numbers, which the report, the notebook view and the figure each draw.

Every second of every channel has one of six shades. Time is cut into columns of a round length,
and a channel's band divides each column by how its seconds were shaded: usable time at the top,
lost time at the bottom. Under the bands goes the mean heart rate of the same columns.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import GradedRecording
from patchsqi.findings.intervals import mean_heart_rate, true_runs
from patchsqi.report.clock import round_step


class Shade(NamedTuple):
    """`name` is a class in style.css, and `fill` a colour or a pattern in CSS."""

    name: str
    fill: str
    label: str
    meaning: str = ""


# The colours differ in lightness as well as in hue, and time without a grade has a pattern, so all
# survive colour blindness and a black-and-white printer. A stretch without beats may be the heart's
# doing, so it never takes the colour of noise.
HATCHED = "repeating-linear-gradient(135deg, #fff 0 4px, #b4bac2 4px 5.5px)"
DOTTED = "radial-gradient(#6b7683 1px, #fff 1.5px) 0 0 / 6px 6px"
SHADES = (
    Shade("good", "#bfe6da", "Good", "the waves can be read"),
    Shade("fair", "#e69f00", "Fair", "the beats can be read"),
    Shade("unusable", "#8f1d14", "Unusable"),
    Shade("missing", HATCHED, "Missing"),
    Shade("no-beats", "#6654e8", "▼ No heartbeat found"),
    Shade("off", DOTTED, "Not worn", "as far as the signal shows"),
)
# A Level is its own index into SHADES, and these two follow.
NO_BEATS, NOT_WORN = len(Level), len(Level) + 1
STACK_ORDER = (Level.GOOD, Level.FAIR, Level.MISSING, NOT_WORN, Level.UNUSABLE, NO_BEATS)
TEXT_COLOUR, MUTED_COLOUR, BORDER_COLOUR = "#17202a", "#515c69", "#d9dee4"

MAX_COLUMNS = 400
THINNEST_LAYER_PERCENT = 2  # of a band's height
MAX_PAUSE_MARKERS = 100
MAX_FULL_SIZE_CHANNELS = 3
RATE_STEP_BPM = 20
RATE_MARGIN_STEPS = 0.25  # between the line and each end of its scale, at least


class Layer(NamedTuple):
    """One shade's part of a band: where it begins and ends in each column, from the top."""

    shade: int
    top: NDArray[np.int64]
    bottom: NDArray[np.int64]


@dataclass(frozen=True)
class Band:
    """One channel's shade in each second from the first of the columns' `edges` to the last."""

    shades: NDArray[np.uint8]
    edges: NDArray[np.int64]

    def layers(self, height: int) -> list[Layer]:
        """The shades that occur, from the top down. Even one second gets a visible height."""
        has_shade = self.shades == np.array(STACK_ORDER, np.uint8)[:, None]
        counts = sum_between(has_shade.T, self.edges - self.edges[0]).T
        thinnest = max(height * THINNEST_LAYER_PERCENT // 100, 1)
        heights = np.maximum(counts * height // np.diff(self.edges), (counts > 0) * thinnest)
        # Each column's commonest shade makes up the difference to the full height.
        heights[counts.argmax(axis=0), np.arange(counts.shape[1])] -= heights.sum(axis=0) - height
        bottoms = heights.cumsum(axis=0)
        stack = map(Layer, STACK_ORDER, bottoms - heights, bottoms)
        return [layer for layer in stack if (layer.top != layer.bottom).any()]

    def pause_positions(self) -> NDArray[np.float64]:
        """Where to put markers, from 0 to 1: a pause is too thin to see in a band of days."""
        middles = true_runs(self.shades == NO_BEATS).mean(axis=1) / len(self.shades)
        _, firsts = np.unique((middles * MAX_PAUSE_MARKERS).astype(int), return_index=True)
        return middles[firsts]


class Lane(NamedTuple):
    """A channel. `usable_share` is of all the time worn, even if the band shows only a part."""

    name: str
    usable_share: float
    band: Band


@dataclass(frozen=True)
class Timeline:
    """`edges` are the seconds at which the columns begin, and then the one at which the last ends.

    `rates_bpm` is each column's mean heart rate, or NaN.
    """

    edges: NDArray[np.int64]
    lanes: list[Lane]
    rates_bpm: NDArray[np.float64]
    legend: list[Shade]

    @property
    def is_compact(self) -> bool:
        """Whether there are so many channels that each gets less height."""
        return len(self.lanes) > MAX_FULL_SIZE_CHANNELS

    @property
    def rate_limits_bpm(self) -> tuple[int, int] | None:
        """Round ends for the heart rate's scale; None if there is no rate to draw.

        They are two steps apart or more, so that a steady heart looks steady.
        """
        if np.isnan(self.rates_bpm).all():
            return None
        low = int(np.nanmin(self.rates_bpm) / RATE_STEP_BPM - RATE_MARGIN_STEPS)
        high = int(np.nanmax(self.rates_bpm) / RATE_STEP_BPM + RATE_MARGIN_STEPS) + 1
        return RATE_STEP_BPM * low, RATE_STEP_BPM * max(high, low + 2)


def lay_out(result: GradedRecording, first_s: int = 0, stop_s: int | None = None) -> Timeline:
    """The timeline of the whole recording, or of the seconds from `first_s` up to `stop_s`."""
    shades = second_shades(result)[first_s:stop_s]
    stop_s = first_s + len(shades)
    edges = np.r_[np.arange(first_s, stop_s, round_step(len(shades), MAX_COLUMNS)), stop_s]
    worn_s = max(int(np.count_nonzero(~result.off_body)), 1)
    lanes = [
        Lane(name, np.count_nonzero(usable) / worn_s, Band(column, edges))
        for name, usable, column in zip(result.channels, result.usable().T, shades.T, strict=True)
    ]
    return Timeline(edges, lanes, rates_between(result.heart_rate, edges), legend_shades(shades))


def second_shades(result: GradedRecording) -> NDArray[np.uint8]:
    """Each second's index into SHADES, shaped (seconds, channels)."""
    shades = np.where(result.cause == Cause.NO_BEATS, NO_BEATS, result.level)
    shades[result.off_body] = NOT_WORN
    return shades


def legend_shades(shades: NDArray[np.uint8]) -> list[Shade]:
    """The three levels, and the other shades if they occur."""
    return [s for k, s in enumerate(SHADES) if k <= Level.UNUSABLE or (shades == k).any()]


def css_variables() -> str:
    """A style rule that gives each colour and shade a name, such as `--good`."""
    fills = {"ink": TEXT_COLOUR, "soft": MUTED_COLOUR, "rule": BORDER_COLOUR}
    fills |= {shade.name: shade.fill for shade in SHADES}
    return ":root {" + "".join(f" --{name}: {fill};" for name, fill in fills.items()) + " }\n"


def sum_between(values: NDArray[np.generic], edges: NDArray[np.int64]) -> NDArray[np.int64]:
    """The sum of the rows from each edge to the next, shaped (edges - 1, columns)."""
    columns = [np.add.reduceat(column, edges[:-1], dtype=np.int64) for column in values.T]
    return np.stack(columns, axis=1)


def rates_between(
    heart_rate: NDArray[np.floating], edges: NDArray[np.int64]
) -> NDArray[np.float64]:
    """The mean heart rate from each edge to the next; NaN where none is given."""
    means = [mean_heart_rate(heart_rate[start:end]) for start, end in pairwise(edges)]
    return np.array(means, float)
