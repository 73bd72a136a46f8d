"""Fits a single threshold, and validates it by patient."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from patchsqi.training.figures import classification_figures, patient_folds

Array = NDArray[Any]


def fit_threshold(
    scores: Array, clean: Array, patients: Sequence[str], cuts: Array, softness: float
) -> tuple[int, float, dict[str, Any]]:
    """The best row of `scores` and the best of `cuts`, with the figures of a validation.

    `scores` is shaped (candidates, examples), and is at or above the cut for clean. An example
    within `softness` of a cut counts partly, so that the cut lands in the middle of a wide gap.
    """
    right = expit(np.where(clean, 1, -1) * (scores[:, None] - cuts[:, None]) / softness)

    def best(fit: Array) -> tuple[int, float]:
        merit = right[..., fit].mean(axis=2)
        row, cut = np.unravel_index(merit.argmax(), merit.shape)
        return int(row), float(cuts[cut])

    margins = np.empty(len(clean))
    for fit, test in patient_folds(clean, patients):
        row, cut = best(fit)
        margins[test] = scores[row, test] - cut
    return *best(np.arange(len(clean))), classification_figures(clean, margins >= 0, margins)
