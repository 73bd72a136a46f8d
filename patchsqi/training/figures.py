"""Validation by patient. As in Saadi's paper, a clean example is a positive."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from device.errors import InputError

FOLDS = 5
ROC_POINTS = 21


def patient_folds(
    clean: ArrayLike, patients: Sequence[str], folds: int = FOLDS
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Indices to fit on and to test on, with the classes balanced and no patient in both."""
    from sklearn.model_selection import StratifiedGroupKFold

    labels, groups = np.asarray(clean, bool), np.asarray(patients)
    fewest = min(len(set(groups[labels])), len(set(groups[~labels])))
    if fewest < 2:
        raise InputError(
            "Validation needs clean and noisy examples from at least two patients each; label more."
        )
    splitter = StratifiedGroupKFold(min(folds, fewest), shuffle=True, random_state=0)
    for fit, test in splitter.split(labels, labels, groups):
        if len(set(labels[fit])) < 2:
            raise InputError("A validation fold is left with one class; label more patients.")
        yield fit, test


def classification_figures(
    clean: ArrayLike, called_clean: ArrayLike, score: ArrayLike
) -> dict[str, Any]:
    """Accuracy, sensitivity, specificity, and the ROC curve of a score that is high when clean."""
    from sklearn.metrics import roc_auc_score, roc_curve

    truth, called = np.asarray(clean, bool), np.asarray(called_clean, bool)
    false_rate, true_rate, _ = roc_curve(truth, score)
    picks = np.unique(np.linspace(0, len(false_rate) - 1, ROC_POINTS).astype(int))
    return {
        "examples": len(truth),
        "accuracy": float(np.mean(truth == called)),
        "sensitivity": float(np.mean(called[truth])),
        "specificity": float(np.mean(~called[~truth])),
        "auc": float(roc_auc_score(truth, score)),
        "roc": np.column_stack([false_rate, true_rate])[picks].round(4).tolist(),
    }
