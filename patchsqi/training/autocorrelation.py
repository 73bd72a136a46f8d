"""Fits the `autocorrelation` method: RUSBoost, clean against contaminated."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from patchsqi.training.contract import Example, Fit
from patchsqi.training.public_examples import contaminated, example, handheld, holter, ventricular
from patchsqi.training.tree_arrays import tree_arrays
from patchsqi.training.window_fit import fit_windows, leaf_size
from stream.graders.autocorrelation import METHOD, WINDOW_S
from stream.graders.spectral import Signal
from stream.models import Model

CONTAMINATED_DB = {"motion": (-14.0, -1.0), "muscle": (-6.0, 12.0)}
HANDHELD_RECORDS = {"N": 1000, "A": 250, "O": 500}


def fit_public(data: Path) -> Fit:
    """Fit to the public sets."""
    return fit_labelled(_public_examples(data))


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """Fit to a user's examples."""
    return fit_windows(METHOD, examples, learn)


def boost(features: Signal, clean: NDArray[np.bool_]) -> Any:
    """A RUSBoost ensemble, fitted."""
    from imblearn.ensemble import RUSBoostClassifier
    from sklearn.tree import DecisionTreeClassifier

    # Quick boosting draws every posterior towards a half, and the score would lose its range.
    tree = DecisionTreeClassifier(max_depth=7, min_samples_leaf=leaf_size(clean, 30))
    booster = RUSBoostClassifier(tree, n_estimators=30, learning_rate=0.01, random_state=0)
    return booster.fit(features, clean)


def learn(features: Signal, clean: NDArray[np.bool_]) -> Model:
    """The model's arrays, from features and their labels."""
    try:
        booster = boost(features, clean)
    except ValueError as error:  # the library refuses a first tree that is worse than chance
        raise InputError(
            "The autocorrelation features do not tell these clean examples from the noisy ones; "
            "label more, or choose another method."
        ) from error
    return tree_arrays(booster.estimators_, booster.estimator_weights_[: len(booster.estimators_)])


def _public_examples(data: Path) -> Iterator[Example]:
    """The paper saw sinus rhythm alone. Here every rhythm is clean, VT and VF among them."""
    clean = [*holter(data, WINDOW_S, 40), *handheld(data, HANDHELD_RECORDS, WINDOW_S)]
    for excerpt in (*clean, *ventricular(data, WINDOW_S, 60)):
        yield example(excerpt, clean=True)
    for excerpt in contaminated(data, clean, CONTAMINATED_DB):
        yield example(excerpt, clean=False)
