"""Fits a host method: labelled examples to windows, to features, to trees."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from firmware_model.codes import RATE_HZ
from patchsqi.training.contract import Example, Fit
from patchsqi.training.figures import classification_figures, patient_folds
from patchsqi.training.tree_arrays import EVEN_VOTE
from stream.graders.spectral import Signal
from stream.graders.trees import check_model
from stream.graders.windowed import WindowMethod
from stream.graders.windows import measure
from stream.models import Model

Learner = Callable[[Signal, NDArray[np.bool_]], Model]

WINDOWS_HELD = 256
TOLERATED_SHARE = 0.1


@dataclass(frozen=True)
class Table:
    """One row a window."""

    features: Signal
    clean: NDArray[np.bool_]
    patients: list[str]


def tabulate(method: WindowMethod, examples: Iterable[Example]) -> Table:
    """The features of every window of the examples, cut as the grader would cut them."""
    rows: list[Signal] = []
    held, clean, patients = [], [], []
    for example in examples:
        for window in _windows(method, example):
            held.append(window)
            clean.append(example.clean)
            patients.append(example.patient)
            if len(held) == WINDOWS_HELD:
                rows.extend(measure(held, method.features))
                held.clear()
    rows.extend(measure(held, method.features))
    for label, word in ((True, "clean"), (False, "noisy")):
        if label not in clean:
            raise InputError(
                f"The {method.name} method learns from stretches of {method.shortest_s} s or "
                f"more, and no {word} one is left for it; label more or longer ones."
            )
    return Table(np.array(rows), np.array(clean), patients)


def _windows(method: WindowMethod, example: Example) -> Iterator[Signal]:
    length, total = method.window_s * RATE_HZ, len(example.counts)
    for group in method.groups(example.names):
        counts = example.counts[:, group]
        for end in range(min(length, total), total + 1, length):
            if (window := method.window(counts, end)) is not None:
                yield window


def leaf_size(clean: NDArray[np.bool_], most: int) -> int:
    """The fewest windows in a leaf: `most`, or fewer where a small set would allow no split."""
    return int(np.clip(min(clean.sum(), (~clean).sum()) // 20, 1, most))


def held_out_scores(table: Table, learn: Learner) -> Signal:
    """Each window's score, from trees that were fitted without its patient."""
    scores = np.empty(len(table.clean))
    for fit, test in patient_folds(table.clean, table.patients):
        model = learn(table.features[fit], table.clean[fit])
        scores[test] = check_model(model, "new", table.features.shape[1]).score(
            table.features[test]
        )
    return scores


def level_cuts(scores: Signal, clean: NDArray[np.bool_], share: float) -> tuple[int, int]:
    """The lowest FAIR and GOOD scores: the papers' two classes, with the doubtful ones between.

    Each cut moves away from an even vote until at most `share` of the clean windows are
    UNUSABLE, and at most TOLERATED_SHARE of the noisy ones are GOOD.
    """
    fair = np.quantile(scores[clean], share, method="lower")
    good = np.quantile(scores[~clean], 1 - TOLERATED_SHARE, method="higher") + 1
    return min(max(int(fair), 1), EVEN_VOTE), min(max(int(good), EVEN_VOTE), 100)


def fit_windows(
    method: WindowMethod,
    examples: Iterable[Example],
    learn: Learner,
    share: float = TOLERATED_SHARE,
) -> Fit:
    """Trees fitted on all the windows, and the figures of a validation by patient."""
    table = tabulate(method, examples)
    scores = held_out_scores(table, learn)
    figures = classification_figures(table.clean, scores >= EVEN_VOTE, scores)
    cuts = np.array(level_cuts(scores, table.clean, share), np.uint8)
    return Fit(figures, learn(table.features, table.clean) | {"cuts": cuts})
