"""One clip with what is known of its grade, and the same as the kernels see it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_model.codes import RATE_HZ, Cause
from firmware_model.host import probe_grader
from firmware_model.learned.features import POINTS
from firmware_model.learned.grading import NOISES
from firmware_model.learned.network import INPUTS
from stream.profile import load_profile

CLIP_S = 16
CLIP_SAMPLES = CLIP_S * RATE_HZ
UNKNOWN = -1
FINDINGS = ("no_beats", "not_ecg", "fibrillation", "miscount")  # in the order of their outputs
SAME_BEAT_S = 0.15

Clip = dict[str, Any]
LESSON = np.dtype(
    [
        ("inputs", "i2", (CLIP_S, INPUTS)),
        ("seen", "?", CLIP_S),  # the model, and no plain rule, grades this second
        ("low", "f4", CLIP_S),
        ("high", "f4", CLIP_S),
        ("cause", "i1", CLIP_S),  # an index of NOISES
        *((finding, "i1", CLIP_S) for finding in FINDINGS),
        # A weak label: the clip's mean score is above (side 1) or below (side -1) the pivot.
        ("side", "f4"),
        ("pivot", "f4"),
        ("weight", "f4"),
        ("kind", "u1"),  # its place in the syllabus
        ("fold", "u1"),
    ]
)


def clip(
    counts: NDArray[np.uint16],
    low: ArrayLike = -np.inf,
    high: ArrayLike = np.inf,
    *,
    cause: Cause | None = None,
    above: float | None = None,
    below: float | None = None,
    beats_s: NDArray[Any] | None = None,
    **findings: ArrayLike,
) -> Clip:
    """Up to CLIP_S seconds of one conditioned channel. A finding that is not named is absent."""
    side, pivot = (1, above) if above else (-1, below) if below else (0, 0)
    return {
        **dict.fromkeys(FINDINGS, 0),
        "miscount": UNKNOWN,
        **findings,
        "counts": counts[:CLIP_SAMPLES],
        "beats_s": beats_s,
        "low": low,
        "high": high,
        "cause": UNKNOWN if cause is None else NOISES.index(cause),
        "side": side,
        "pivot": pivot,
    }


def lesson(clip: Clip) -> NDArray[np.void]:
    """A LESSON: the clip's labels, beside what the kernels make of its samples."""
    probes, seconds = probe_grader(clip["counts"], load_profile("generic").settings())
    made: Any = np.zeros((), LESSON)
    for name in clip.keys() & set(LESSON.names or ()):
        made[name] = clip[name]
    length, fault = len(probes), seconds["fault"][:, 0]
    made["inputs"][:length] = probes["inputs"][:, 0]
    railed_hum = (fault == Cause.SATURATION) & (made["cause"][:length] != UNKNOWN)
    made["seen"][:length] = (fault == Cause.NONE) | railed_hum
    if clip["beats_s"] is not None:
        made["miscount"][:length] = _miscounted(probes["beats"][:, 0], clip["beats_s"])
    return made


def _miscounted(found: NDArray[np.void], beats_s: NDArray[Any]) -> NDArray[np.bool_]:
    """Where the detector's count or places are wrong. A beat near an edge may go to either side."""
    start = np.arange(len(found))

    def between(early_s: float, late_s: float) -> NDArray[np.intp]:
        return np.searchsorted(beats_s, start + late_s) - np.searchsorted(beats_s, start + early_s)

    count = found["count"]
    right = between(SAME_BEAT_S, 1 - SAME_BEAT_S) <= count
    right &= count <= between(-SAME_BEAT_S, 1 + SAME_BEAT_S)
    for place in (found["first"] / POINTS, found["last"] / POINTS):
        right &= (count == 0) | (between(place - SAME_BEAT_S, place + SAME_BEAT_S) > 0)
    return ~right
