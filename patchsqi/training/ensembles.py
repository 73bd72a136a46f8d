"""The fit that `autocorrelation`, `morphology` and `recurrence` share: a vote of decision trees.

The examples are cut into windows, and each window becomes a row of features. A method's own
`fit_trees` fits scikit-learn's trees to those rows, and `tree_arrays` turns them into plain arrays.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from device.errors import InputError
from firmware_model.codes import RATE_HZ
from patchsqi.training import Example, Fit
from patchsqi.training.validation import Array, classification_figures, cross_validate
from stream.graders.trees import LEAF, check_model
from stream.graders.windowed import WindowMethod, feature_rows
from stream.models import Model

TreeFitter = Callable[[Array, Array], Model]  # is given rows of features, and which rows are clean

EVEN_VOTE = 50  # the score at which the trees are undecided
MAX_ERROR_RATE = 0.1  # of noisy windows called GOOD, and by default of clean ones called UNUSABLE
WINDOWS_PER_BATCH = 256  # only so many windows' samples are held at once
MIN_LEAVES = 20  # that the smaller class must be able to fill


@dataclass(frozen=True)
class FeatureTable:
    """One row a window."""

    features: Array
    clean: Array
    patients: list[str]


def fit_ensemble(
    method: WindowMethod,
    examples: Iterable[Example],
    fit_trees: TreeFitter,
    max_clean_rejected: float = MAX_ERROR_RATE,
) -> Fit:
    """Trees fitted on all the windows, and the figures of a validation by patient."""
    table = feature_table(method, examples)
    scores = held_out_scores(table, fit_trees)
    figures = classification_figures(table.clean, scores, EVEN_VOTE)
    cuts = np.array(level_thresholds(scores, table.clean, max_clean_rejected), np.uint8)
    return Fit(figures, fit_trees(table.features, table.clean) | {"cuts": cuts})


def feature_table(method: WindowMethod, examples: Iterable[Example]) -> FeatureTable:
    """The features of every window of the examples, cut as the grader would cut them."""
    rows: list[Array] = []
    batch, clean, patients = [], [], []
    for example in examples:
        for window in _windows(method, example):
            batch.append(window)
            clean.append(example.clean)
            patients.append(example.patient)
            if len(batch) == WINDOWS_PER_BATCH:
                rows.extend(feature_rows(batch, method.features))
                batch.clear()
    rows.extend(feature_rows(batch, method.features))
    for label, word in ((True, "clean"), (False, "noisy")):
        if label not in clean:
            raise InputError(
                f"The {method.name} method learns from stretches of {method.shortest_s} s or "
                f"more, and no {word} one is left for it; label more or longer ones."
            )
    return FeatureTable(np.array(rows), np.array(clean), patients)


def _windows(method: WindowMethod, example: Example) -> Iterator[Array]:
    length, total = method.window_s * RATE_HZ, len(example.counts)
    for group in method.groups(example.names):
        counts = example.counts[:, group]
        for end in range(min(length, total), total + 1, length):
            if (window := method.window(counts, end)) is not None:
                yield window


def held_out_scores(table: FeatureTable, fit_trees: TreeFitter) -> Array:
    """Each window's score, from trees that were fitted without its patient."""

    def fit_and_score(train: Array, test: Array) -> Array:
        model = fit_trees(table.features[train], table.clean[train])
        return check_model(model, "new", table.features.shape[1]).score(table.features[test])

    return cross_validate(table.clean, table.patients, fit_and_score)


def level_thresholds(scores: Array, clean: Array, max_clean_rejected: float) -> tuple[int, int]:
    """The lowest FAIR and GOOD scores. The papers have two classes; FAIR is where they overlap.

    Each threshold moves away from an even vote until at most `max_clean_rejected` of the clean
    windows are UNUSABLE, and at most MAX_ERROR_RATE of the noisy ones are GOOD.
    """
    fair = np.quantile(scores[clean], max_clean_rejected, method="lower")
    good = np.quantile(scores[~clean], 1 - MAX_ERROR_RATE, method="higher") + 1
    return min(max(int(fair), 1), EVEN_VOTE), min(max(int(good), EVEN_VOTE), 100)


def min_leaf_size(clean: Array, usual: int) -> int:
    """The fewest windows in a leaf: `usual`, or fewer where a small set would allow no split."""
    return int(np.clip(min(clean.sum(), (~clean).sum()) // MIN_LEAVES, 1, usual))


def tree_arrays(classifiers: Sequence[Any], weights: ArrayLike = 1.0) -> Model:
    """The arrays of `stream.graders.trees`, for a vote in which the majority decides.

    `classifiers` are fitted `DecisionTreeClassifier`s whose second class is clean.
    """
    trees = [classifier.tree_ for classifier in classifiers]

    def joined(field: str) -> Array:
        return np.concatenate([getattr(tree, field) for tree in trees])

    is_split = joined("children_left") >= 0
    classes = joined("value")[:, 0]
    clean_probability = classes[:, 1] / classes.sum(axis=1)
    values = np.where(is_split, _rounded_down(joined("threshold")), clean_probability)
    sizes = np.array([tree.node_count for tree in trees], np.int32)
    index_type = np.min_scalar_type(sizes.max())
    return {
        "sizes": sizes,
        "weights": np.full(len(trees), weights, np.float64),
        "feature": np.where(is_split, joined("feature"), LEAF).astype(np.int16),
        "value": values.astype(np.float32),
        "left": np.where(is_split, joined("children_left"), 0).astype(index_type),
        "right": np.where(is_split, joined("children_right"), 0).astype(index_type),
        "cuts": np.array([EVEN_VOTE, EVEN_VOTE], np.uint8),
    }


def _rounded_down(thresholds: Array) -> Array:
    """Float32 thresholds that split float32 features exactly as scikit-learn's float64 ones do."""
    nearest = thresholds.astype(np.float32)
    return np.where(nearest > thresholds, np.nextafter(nearest, np.float32(-np.inf)), nearest)
