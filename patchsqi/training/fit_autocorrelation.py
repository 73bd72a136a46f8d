"""Fits the `autocorrelation` method: RUSBoost, clean against contaminated."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from device.errors import InputError
from patchsqi.training import Example, Fit, datasets
from patchsqi.training.datasets import as_examples
from patchsqi.training.ensembles import fit_ensemble, min_leaf_size, tree_arrays
from patchsqi.training.validation import Array
from stream.graders.autocorrelation import METHOD, WINDOW_S
from stream.models import Model

CONTAMINATED_SNR_DB = {"motion": (-14.0, -1.0), "muscle": (-6.0, 12.0)}
HANDHELD_RECORDS = {"N": 1000, "A": 250, "O": 500}


def fit_public(data: Path) -> Fit:
    """The paper saw sinus rhythm alone. Here every rhythm is clean, VT and VF among them."""
    clean = [
        *datasets.holter_excerpts(data, WINDOW_S, most=40),
        *datasets.handheld_excerpts(data, WINDOW_S, HANDHELD_RECORDS),
    ]
    ventricular = datasets.ventricular_excerpts(data, WINDOW_S, most=60)
    noisy = datasets.with_noise(data, clean, CONTAMINATED_SNR_DB)
    return fit_labelled(chain(as_examples([*clean, *ventricular], True), as_examples(noisy, False)))


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """Fit to each window of the examples."""
    return fit_ensemble(METHOD, examples, fit_trees)


def fit_trees(features: Array, clean: Array) -> Model:
    """The model's arrays, from features and their labels."""
    try:
        booster = fit_booster(features, clean)
    except ValueError as error:  # the library refuses a first tree that is worse than chance
        raise InputError(
            "The autocorrelation features do not tell these clean examples from the noisy ones; "
            "label more, or choose another method."
        ) from error
    return tree_arrays(booster.estimators_, booster.estimator_weights_[: len(booster.estimators_)])


def fit_booster(features: Array, clean: Array) -> Any:
    """The library's RUSBoost ensemble, fitted."""
    from imblearn.ensemble import RUSBoostClassifier
    from sklearn.tree import DecisionTreeClassifier

    tree = DecisionTreeClassifier(max_depth=7, min_samples_leaf=min_leaf_size(clean, 30))
    # A higher learning rate pulls every posterior towards a half, and the score loses its range.
    booster = RUSBoostClassifier(tree, n_estimators=30, learning_rate=0.01, random_state=0)
    return booster.fit(features, clean)
