"""Fits the `recurrence` method: CART trees on bootstrap-balanced samples, each with one vote."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchsqi.training import public_examples as public
from patchsqi.training.contract import Example, Fit
from patchsqi.training.tree_arrays import Model, tree_arrays
from patchsqi.training.window_fit import fit_windows
from stream.graders.leads import find_leads
from stream.graders.recurrence import METHOD, has_straight_line
from stream.graders.spectral import Signal
from stream.graders.windows import Counts

TREES = 100


def fit_public(data: Path) -> Fit:
    return fit_labelled(public.twelve_lead(data))


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """The figures are for the trees alone: windows with a straight line never reach them."""
    return fit_windows(METHOD, examples, learn)


def grow(
    features: Signal, clean: NDArray[np.bool_], criterion: str = "gini", trees: int = TREES
) -> Any:
    """The paper redraws the smaller class alone. Redrawing both makes the trees differ more."""
    from imblearn.ensemble import BalancedBaggingClassifier
    from imblearn.over_sampling import RandomOverSampler
    from sklearn.tree import DecisionTreeClassifier

    vote = BalancedBaggingClassifier(
        DecisionTreeClassifier(criterion=criterion),
        trees,
        sampler=RandomOverSampler(),
        random_state=0,
    )
    return vote.fit(features, clean)
