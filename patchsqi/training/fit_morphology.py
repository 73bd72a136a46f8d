"""Fits the `morphology` method: a forest of 500 Gini trees, readable against unreadable."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from patchsqi.training import Example, Fit, datasets
from patchsqi.training.datasets import as_examples
from patchsqi.training.ensembles import fit_ensemble, min_leaf_size, tree_arrays
from patchsqi.training.validation import Array
from stream.graders.morphology import METHOD, WINDOW_S
from stream.models import Model

TREES = 500
WINDOWS_PER_TREE = 2000  # of each class; this bounds the model's size, whatever the data's
# A morphological opening takes wide beats for noise, so UNUSABLE has to be sure.
MAX_CLEAN_REJECTED = 0.05
UNREADABLE_SNR_DB = {"motion": (-15.0, -6.0), "muscle": (-15.0, -6.0)}
HANDHELD_RECORDS = {"N": 1000, "A": 300, "O": 600}


def fit_public(data: Path) -> Fit:
    """The paper uses CinC 2017. This adds every rhythm as readable, and noise of known size."""
    holter = list(datasets.holter_excerpts(data, WINDOW_S, most=30))
    readable = chain(
        holter,
        datasets.ventricular_excerpts(data, WINDOW_S, most=50),
        datasets.handheld_excerpts(data, 3 * WINDOW_S, HANDHELD_RECORDS),
    )
    unreadable = chain(
        datasets.handheld_excerpts(data, length_s=60, most={"~": 1000}),
        datasets.with_noise(data, holter[::3], UNREADABLE_SNR_DB),
    )
    return fit_labelled(chain(as_examples(readable, True), as_examples(unreadable, False)))


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """Fit to each window of the examples."""
    return fit_ensemble(METHOD, examples, fit_trees, MAX_CLEAN_REJECTED)


def fit_trees(features: Array, clean: Array) -> Model:
    """The model's arrays, from features and their labels."""
    return tree_arrays(fit_forest(features, clean).estimators_)


def fit_forest(features: Array, clean: Array) -> Any:
    """The library's forest, fitted. Each tree's classes are balanced, as the paper's nearly are."""
    from imblearn.ensemble import BalancedRandomForestClassifier

    per_class = int(min(clean.sum(), (~clean).sum(), WINDOWS_PER_TREE))
    forest = BalancedRandomForestClassifier(
        TREES,
        criterion="gini",
        min_samples_leaf=min_leaf_size(clean, 5),
        sampling_strategy={0: per_class, 1: per_class},
        replacement=True,
        bootstrap=False,
        random_state=0,
    )
    return forest.fit(features, clean.astype(int))
