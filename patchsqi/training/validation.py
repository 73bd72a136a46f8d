"""Cross-validation by patient, and the simplest fit that uses it: a single threshold.

As in Saadi's paper, a clean example is a positive. Every score here is high when clean.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from device.errors import InputError
from patchsqi.training import Example

Array = NDArray[Any]
T = TypeVar("T")

VALIDATION_FOLDS = 5
ROC_POINTS = 21


def measure_examples(
    examples: Iterable[Example], measure: Callable[[Example], T]
) -> tuple[list[T], Array, list[str]]:
    """Each example's measurement, whether it is clean, and its patient. No samples are kept."""
    rows = [(measure(example), example.clean, example.patient) for example in examples]
    measurements, clean, patients = zip(*rows, strict=True)
    return list(measurements), np.array(clean), list(patients)


def cross_validate(
    clean: Array, patients: Sequence[str], fit_and_score: Callable[[Array, Array], Array]
) -> Array:
    """Each example's score from a fit that left its patient out. The folds are stratified.

    `fit_and_score` is given the indices to fit on, and returns the scores at the indices to test.
    """
    from sklearn.model_selection import StratifiedGroupKFold

    groups, scores = np.asarray(patients), np.empty(len(clean))
    fewest = min(len(set(groups[clean])), len(set(groups[~clean])))
    if fewest < 2:
        raise InputError(
            "Validation needs clean and noisy examples from at least two patients each; label more."
        )
    splitter = StratifiedGroupKFold(min(VALIDATION_FOLDS, fewest), shuffle=True, random_state=0)
    for train, test in splitter.split(clean, clean, groups):
        if len(set(clean[train])) < 2:
            raise InputError("A validation fold is left with one class; label more patients.")
        scores[test] = fit_and_score(train, test)
    return scores


def classification_figures(clean: Array, scores: Array, threshold: float = 0) -> dict[str, Any]:
    """The ROC curve, and how well the rule "clean from `threshold` up" does."""
    from sklearn.metrics import roc_auc_score, roc_curve

    called_clean = scores >= threshold
    false_rate, true_rate, _ = roc_curve(clean, scores)
    points = np.unique(np.linspace(0, len(false_rate) - 1, ROC_POINTS).astype(int))
    return {
        "examples": len(clean),
        "accuracy": float(np.mean(clean == called_clean)),
        "sensitivity": float(np.mean(called_clean[clean])),
        "specificity": float(np.mean(~called_clean[~clean])),
        "auc": float(roc_auc_score(clean, scores)),
        "roc": np.column_stack([false_rate, true_rate])[points].round(4).tolist(),
    }


def fit_threshold(
    scores: Array, clean: Array, patients: Sequence[str], thresholds: Array, softness: float
) -> tuple[int, float, dict[str, Any]]:
    """The best row of `scores` and the best of `thresholds`, with the figures of a validation.

    `scores` is shaped (candidate scores, examples). An example within `softness` of a threshold
    counts as partly right, so that the threshold lands in the middle of a wide gap.
    """
    right = expit(np.where(clean, 1, -1) * (scores[:, None] - thresholds[:, None]) / softness)

    def search(train: Array) -> tuple[int, float]:
        accuracy = right[..., train].mean(axis=2)
        row, column = np.unravel_index(accuracy.argmax(), accuracy.shape)
        return int(row), float(thresholds[column])

    def margins(train: Array, test: Array) -> Array:
        row, threshold = search(train)
        return scores[row, test] - threshold

    figures = classification_figures(clean, cross_validate(clean, patients, margins))
    return *search(np.arange(len(clean))), figures
