"""The six ways that a second is drawn, alike in the report, a figure and a notebook."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded


class Shade(NamedTuple):
    """`name` is a class in style.css, and `paint` a colour or a pattern in CSS."""

    name: str
    paint: str
    word: str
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
NO_BEATS, OFF = len(Level), len(Level) + 1
TOP_DOWN = (Level.GOOD, Level.FAIR, Level.MISSING, OFF, Level.UNUSABLE, NO_BEATS)
CAUSE_SHADES = {Cause.NO_BEATS: "no-beats", Cause.MISSING: "missing"}
INK, SOFT, RULE = "#17202a", "#515c69", "#d9dee4"


def shades(result: Graded) -> NDArray[np.uint8]:
    """Each second's index into SHADES, shaped (seconds, channels)."""
    shade = np.where(result.cause == Cause.NO_BEATS, NO_BEATS, result.level)
    shade[result.off_body] = OFF
    return shade


def in_key(shade: NDArray[np.uint8]) -> list[Shade]:
    """The three levels, and the other shades if they occur."""
    return [s for k, s in enumerate(SHADES) if k <= Level.UNUSABLE or (shade == k).any()]


def binned(values: NDArray[np.generic], edges: NDArray[np.int64]) -> NDArray[np.int64]:
    """The sum of each column between each edge and the next, shaped (bins, columns)."""
    columns = [np.add.reduceat(column, edges[:-1], dtype=np.int64) for column in values.T]
    return np.stack(columns, axis=1)


def floors(shade: NDArray[np.uint8], edges: NDArray[np.int64], height: int) -> NDArray[np.int64]:
    """Where each shade of TOP_DOWN ends in each column of a band, shaped (shades, columns).

    A column is divided by how its time was graded, and even one second of it leaves a mark.
    """
    counts = binned((shade == np.array(TOP_DOWN, np.uint8)[:, None]).T, edges).T
    heights = np.maximum(counts * height // np.diff(edges), (counts > 0) * max(height // 50, 1))
    heights[counts.argmax(axis=0), np.arange(len(edges) - 1)] -= heights.sum(axis=0) - height
    return heights.cumsum(axis=0)
