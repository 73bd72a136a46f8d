"""The figures that a task yields, and the tests of a result that several tasks share."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from benchmarks.accuracy.corpus import middle
from benchmarks.accuracy.graders import Grader
from patchsqi import Cause, Level, Result

NOISES = [Cause.BASELINE, Cause.MOTION, Cause.MUSCLE, Cause.MAINS]


class Figure(NamedTuple):
    """A cell of the table. A `detail` is printed only on request."""

    measure: str
    value: float
    style: str
    detail: bool = False


Figures = Iterator[Figure]


def share(measure: str, cases: ArrayLike, detail: bool = False) -> Figure:
    """The mean of flags or of shares; NaN if there are none."""
    return Figure(measure, float(np.mean(cases)) if np.size(cases) else np.nan, ".1%", detail)


def count(measure: str, cases: Any) -> Figure:
    """How many cases a task had."""
    return Figure(measure, len(cases), ",.0f", detail=True)


def auc(measure: str, better: ArrayLike, worse: ArrayLike) -> Figure:
    """The chance that one of `better` outscores one of `worse`. A tie counts half."""
    ranked = np.sort(worse)
    beaten = ranked.searchsorted(better, "left") + ranked.searchsorted(better, "right")
    chance = beaten.mean() / (2 * len(ranked)) if len(ranked) and len(beaten) else np.nan
    return Figure(f"AUC, {measure}", float(chance), ".3f")


def spearman(measure: str, scores: ArrayLike, badness: ArrayLike) -> Figure:
    """Positive where the scores fall as `badness` rises."""
    return Figure(f"Spearman, {measure}", -float(stats.spearmanr(scores, badness)[0]), ".3f")


def unusable(result: Result) -> np.ndarray:
    """Shaped (seconds, channels), like the next two."""
    return result.level == Level.UNUSABLE


def readable(result: Result) -> np.ndarray:
    """Good or fair."""
    return result.level < Level.UNUSABLE


def put_down_to_noise(result: Result) -> np.ndarray:
    """Unusable, with a noise as the cause."""
    return np.isin(result.cause, NOISES) & unusable(result)


class Middles:
    """Each clip's mean `score` over its middle, and the share of it that is `unusable`."""

    def __init__(self, grade: Grader, clips: Iterable[np.ndarray], rate_hz: int) -> None:
        results = [grade(clip, rate_hz) for clip in clips]
        self.score = np.array([result.score[middle()].mean() for result in results])
        self.unusable = np.array(
            [unusable(r)[middle()].mean() for r in results if grade.has_levels]
        )
