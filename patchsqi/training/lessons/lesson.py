"""One clip as the kernels see it, with the bounds that its grades should keep to."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_model.codes import RATE_HZ, Cause
from firmware_model.host import insights_of
from firmware_model.learned.grading import NOISES
from firmware_model.learned.state import INPUTS
from stream.profile import load_profile

CLIP_S = 16
CLIP_SAMPLES = CLIP_S * RATE_HZ
UNKNOWN = -1

LESSON = np.dtype(
    [
        ("inputs", "i2", (CLIP_S, INPUTS)),
        ("seen", "?", CLIP_S),  # the model, and no plain rule, grades this second
        ("low", "f4", CLIP_S),
        ("high", "f4", CLIP_S),
        ("cause", "i1", CLIP_S),  # an index of NOISES
        ("no_beats", "i1", CLIP_S),
        # A weak label: the clip's mean score is above (side 1) or below (side -1) the pivot.
        ("side", "f4"),
        ("pivot", "f4"),
        ("weight", "f4"),
        ("kind", "u1"),  # its place in the syllabus
        ("fold", "u1"),
    ]
)


def lesson(
    counts: NDArray[np.uint16],
    low: ArrayLike = -np.inf,
    high: ArrayLike = np.inf,
    *,
    cause: Cause | None = None,
    no_beats: ArrayLike = 0,
    above: float | None = None,
    below: float | None = None,
) -> NDArray[np.void]:
    """A LESSON from up to CLIP_S seconds of one conditioned channel."""
    insights, seconds = insights_of(counts[:CLIP_SAMPLES], load_profile("generic").settings())
    inputs = insights["inputs"]
    made: Any = np.zeros((), LESSON)
    fault = seconds["fault"][:, 0]
    made["inputs"][: len(inputs)] = inputs[:, 0]
    railed_hum = (fault == Cause.SATURATION) & (cause is not None)
    made["seen"][: len(inputs)] = (fault == Cause.NONE) | railed_hum
    made["low"], made["high"], made["no_beats"], made["weight"] = low, high, no_beats, 1
    made["cause"] = UNKNOWN if cause is None else NOISES.index(cause)
    made["side"], made["pivot"] = (1, above) if above else (-1, below) if below else (0, 0)
    return made
