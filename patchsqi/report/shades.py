"""The five ways that a second is drawn. The names are classes in style.css."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded
from patchsqi.report.markup import Html, tag

# A stretch without beats may be the heart's doing, so it never takes the colour of noise.
NO_BEATS = len(Level)
NAMES = (*map(str, Level), "no-beats")
MEANINGS = (
    ("Good", "the waves can be read"),
    ("Fair", "the beats can be read"),
    ("Unusable", ""),
    ("Missing", ""),
    ("▼ No heartbeat found", ""),
)


def shades(result: Graded) -> NDArray[np.uint8]:
    """Each second's index into NAMES, shaped (seconds, channels)."""
    return np.where(result.cause == Cause.NO_BEATS, NO_BEATS, result.level)


def binned(flags: NDArray[np.bool_], edges: NDArray[np.int64]) -> NDArray[np.int64]:
    """How many seconds are flagged between each edge and the next, shaped (bins, channels)."""
    columns = [np.add.reduceat(column, edges[:-1], dtype=np.int64) for column in flags.T]
    return np.stack(columns, axis=1)


def legend(entries: Iterable[tuple[str, str, str]]) -> Html:
    """A key from each shade's name, its word and what the word means."""
    return tag(
        "ul.legend",
        (
            tag("li", tag(f"i.{name}"), tag("b", word), f": {meaning}" if meaning else None)
            for name, word, meaning in entries
        ),
    )


def level_legend(shade: NDArray[np.uint8]) -> Html:
    """The three levels, and the two other shades if they occur."""
    return legend(
        (name, *MEANINGS[index])
        for index, name in enumerate(NAMES)
        if index <= Level.UNUSABLE or (shade == index).any()
    )
