"""Fits the `recurrence` method: CART trees on bootstrap-balanced samples, each with one vote."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from firmware_model.codes import RATE_HZ
from patchsqi.training import public
from patchsqi.training.contract import Example, Fit
from patchsqi.training.public_examples import contaminated, example
from patchsqi.training.tree_arrays import tree_arrays
from patchsqi.training.window_fit import fit_windows
from stream.graders.leads import find_leads
from stream.graders.recurrence import METHOD, WINDOW_S, has_straight_line
from stream.graders.spectral import Signal
from stream.models import Model

TREES = 100
WINDOWS_A_TREE = 5000  # of each class; this bounds the model's size, whatever the data's
# Nine in ten records that reach the trees are acceptable, so few of those may be turned away.
TOLERATED_SHARE = 0.01
MONITOR_BAND_HZ = 40  # many recorders filter here, which empties the upper sub-bands
# NSTDB has no hum, and no noise that leaves the upper sub-bands as clean as they were.
NOISES = ("baseline", "motion", "muscle", "simulated motion", "simulated mains")
UNACCEPTABLE_DB = dict.fromkeys(NOISES, (-24.0, -10.0))


def fit_public(data: Path) -> Fit:
    """Fit to the public sets."""
    return fit_labelled(_public_examples(data))


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """The figures are for the trees alone: a window with a straight line never reaches them."""
    return fit_windows(METHOD, without_straight_lines(examples), learn, TOLERATED_SHARE)


def without_straight_lines(examples: Iterable[Example]) -> Iterator[Example]:
    """The examples that the paper's first rule does not already reject."""
    length = WINDOW_S * RATE_HZ
    for whole in examples:
        leads = list(find_leads(whole.names).values())
        for start in range(0, max(len(whole.counts) - length, 0) + 1, length):
            counts = whole.counts[start : start + length]
            if not has_straight_line(counts[:, leads]):
                yield replace(whole, counts=counts)


def grow(features: Signal, clean: NDArray[np.bool_], criterion: str = "gini") -> list[Any]:
    """Both classes are redrawn to the size of the larger, and each split sees some features.

    The paper redraws the smaller class alone and shows every feature. Its trees are then so much
    alike that their vote is little better than one of them.
    """
    from sklearn.tree import DecisionTreeClassifier

    random = np.random.default_rng(0)
    classes = np.flatnonzero(clean), np.flatnonzero(~clean)
    size = min(max(map(len, classes)), WINDOWS_A_TREE)
    trees = []
    for seed in range(TREES):
        drawn = np.concatenate([random.choice(rows, size) for rows in classes])
        tree = DecisionTreeClassifier(criterion=criterion, max_features="sqrt", random_state=seed)
        trees.append(tree.fit(features[drawn], clean[drawn]))
    return trees


def learn(features: Signal, clean: NDArray[np.bool_], criterion: str = "gini") -> Model:
    """The model's arrays, from features and their labels."""
    return tree_arrays(grow(features, clean, criterion))


def _public_examples(data: Path) -> Iterator[Example]:
    """CinC 2011 has few noisy records without a straight line, and one device: more are made."""
    records = list(public.twelve_lead(data))
    for record, acceptable in records:
        yield example(record, acceptable)
    for record, acceptable in records[::3]:
        sections = signal.butter(4, MONITOR_BAND_HZ, fs=record.rate_hz, output="sos")
        yield example(
            replace(record, mv=signal.sosfiltfilt(sections, record.mv, axis=0)), acceptable
        )
    some = [record for record, acceptable in records if acceptable][::12]
    for record in contaminated(data, some, UNACCEPTABLE_DB):
        yield example(record, clean=False)
