"""Fits the `morphology` method: a forest of 500 Gini trees, readable against unreadable."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchsqi.training.contract import Example, Fit
from patchsqi.training.public_examples import contaminated, example, handheld, holter, ventricular
from patchsqi.training.tree_arrays import tree_arrays
from patchsqi.training.window_fit import fit_windows, leaf_size
from stream.graders.morphology import METHOD, WINDOW_S
from stream.graders.spectral import Signal
from stream.models import Model

TREES = 500
WINDOWS_A_TREE = 2000  # of each class; this bounds the model's size, whatever the data's
TOLERATED_SHARE = 0.05  # wide beats look like noise to an opening, so UNUSABLE has to be sure
UNREADABLE_DB = {"motion": (-15.0, -6.0), "muscle": (-15.0, -6.0)}
HANDHELD_RECORDS = {"N": 1000, "A": 300, "O": 600}


def fit_public(data: Path) -> Fit:
    """Fit to the public sets."""
    return fit_labelled(_public_examples(data))


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """Fit to a user's examples."""
    return fit_windows(METHOD, examples, learn, TOLERATED_SHARE)


def grow(features: Signal, clean: NDArray[np.bool_], trees: int = TREES) -> Any:
    """Each tree sees as many unreadable windows as readable ones, as the paper's sets nearly do."""
    from imblearn.ensemble import BalancedRandomForestClassifier

    each = int(min(clean.sum(), (~clean).sum(), WINDOWS_A_TREE))
    forest = BalancedRandomForestClassifier(
        trees,
        criterion="gini",
        min_samples_leaf=leaf_size(clean, 5),
        sampling_strategy={0: each, 1: each},
        replacement=True,
        bootstrap=False,
        random_state=0,
    )
    return forest.fit(features, clean.astype(int))


def learn(features: Signal, clean: NDArray[np.bool_], trees: int = TREES) -> Model:
    """The model's arrays, from features and their labels."""
    return tree_arrays(grow(features, clean, trees).estimators_)


def _public_examples(data: Path) -> Iterator[Example]:
    """The paper's CinC 2017, and beyond it every rhythm as readable, and noise of known size."""
    ambulatory = list(holter(data, WINDOW_S, 30))
    for excerpt in chain(
        ambulatory, ventricular(data, WINDOW_S, 50), handheld(data, HANDHELD_RECORDS, 3 * WINDOW_S)
    ):
        yield example(excerpt, clean=True)
    for excerpt in handheld(data, {"~": 1000}, 60):
        yield example(excerpt, clean=False)
    for excerpt in contaminated(data, ambulatory[::3], UNREADABLE_DB):
        yield example(excerpt, clean=False)
