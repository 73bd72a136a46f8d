"""The figures that a task yields, the tests of a result that tasks share, and the printed table."""

from collections import defaultdict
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


def rejected_as_noise(result: Result) -> np.ndarray:
    """Unusable, with a noise as the cause."""
    return np.isin(result.cause, NOISES) & unusable(result)


class ExcerptGrades:
    """Each excerpt's mean `score` over its middle, and the share of it that is `unusable`."""

    def __init__(self, grade: Grader, excerpts: Iterable[np.ndarray], rate_hz: int) -> None:
        results = [grade(excerpt, rate_hz) for excerpt in excerpts]
        self.score = np.array([result.score[middle()].mean() for result in results])
        self.unusable = np.array(
            [unusable(r)[middle()].mean() for r in results if grade.has_levels]
        )


class Table:
    """A row for each task's measure and a column for each grader, with a figure a fold."""

    def __init__(self, tasks: list[str], graders: list[str]) -> None:
        self._graders = graders
        self._rows = {task: defaultdict(lambda: defaultdict(list)) for task in tasks}

    def add(self, task: str, grader: str, figure: Figure) -> None:
        """Take one fold's figure."""
        self._rows[task][figure.measure][grader].append(figure)

    def lines(self, details: bool) -> Iterator[str]:
        """A cell is the mean over the folds that had cases. `details` adds each fold's own."""
        yield _line("Task", "Measure", *self._graders)
        yield "|---|---|" + "--:|" * len(self._graders)
        for task, rows in self._rows.items():
            title = f"`{task}`"
            for measure, cells in rows.items():
                if details or not next(iter(cells.values()))[0].detail:
                    texts = (_cell(cells.get(name, []), details) for name in self._graders)
                    yield _line(title, measure, *texts)
                    title = ""


def _line(*cells: str) -> str:
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)


def _cell(figures: list[Figure], details: bool) -> str:
    values = [figure.value for figure in figures if not np.isnan(figure.value)]
    if not values:
        return ""
    mean, *each = (format(value, figures[0].style) for value in (np.mean(values), *values))
    return f"{mean} ({' '.join(each)})" if details and len(each) > 1 else mean
