"""Fits the `recurrence` method: CART trees on balanced bootstrap samples, each with one vote."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from firmware_model.codes import RATE_HZ
from patchsqi.training import Example, Fit, datasets
from patchsqi.training.ensembles import fit_ensemble, tree_arrays
from patchsqi.training.validation import Array
from stream.graders.recurrence import METHOD, WINDOW_S, find_leads, has_straight_line
from stream.models import Model

TREES = 100
WINDOWS_PER_TREE = 5000  # of each class; this bounds the model's size, whatever the data's
# Nine in ten records that reach the trees are acceptable, so few of those may be rejected.
MAX_CLEAN_REJECTED = 0.01
MONITOR_BAND_HZ = 40  # many recorders filter here, which empties the upper sub-bands
# NSTDB has no hum, and no noise that leaves the upper sub-bands as clean as they were.
NOISES = ("baseline", "motion", "muscle", "simulated motion", "simulated mains")
UNACCEPTABLE_SNR_DB = dict.fromkeys(NOISES, (-24.0, -10.0))


def fit_public(data: Path) -> Fit:
    """Fit to CinC 2011, and to filtered and noisy copies of some of its records.

    It comes from one device, and has few noisy records without a straight line.
    """
    records = list(datasets.twelve_lead(data))
    filtered = ((_in_monitor_band(record), acceptable) for record, acceptable in records[::3])
    some = [record for record, acceptable in records if acceptable][::12]
    noisy = ((record, False) for record in datasets.with_noise(data, some, UNACCEPTABLE_SNR_DB))
    return fit_labelled(record.example(clean) for record, clean in chain(records, filtered, noisy))


def _in_monitor_band(record: datasets.Record) -> datasets.Record:
    sections = signal.butter(4, MONITOR_BAND_HZ, fs=record.rate_hz, output="sos")
    return replace(record, mv=signal.sosfiltfilt(sections, record.mv, axis=0))


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """The figures are for the trees alone: a window with a straight line never reaches them."""
    return fit_ensemble(METHOD, without_straight_lines(examples), fit_trees, MAX_CLEAN_REJECTED)


def without_straight_lines(examples: Iterable[Example]) -> Iterator[Example]:
    """The examples' windows that the paper's first rule does not already reject."""
    length = WINDOW_S * RATE_HZ
    for example in examples:
        leads = list(find_leads(example.names).values())
        for start in range(0, max(len(example.counts) - length, 0) + 1, length):
            counts = example.counts[start : start + length]
            if not has_straight_line(counts[:, leads]):
                yield replace(example, counts=counts)


def fit_trees(features: Array, clean: Array, criterion: str = "gini") -> Model:
    """The model's arrays, from features and their labels."""
    return tree_arrays(fit_bagged_trees(features, clean, criterion))


def fit_bagged_trees(features: Array, clean: Array, criterion: str = "gini") -> list[Any]:
    """Both classes are resampled to the size of the larger, and each split sees some features.

    The paper resamples the smaller class alone and shows every feature. Its trees are then so much
    alike that their vote is little better than one of them.
    """
    from sklearn.tree import DecisionTreeClassifier

    random = np.random.default_rng(0)
    classes = np.flatnonzero(clean), np.flatnonzero(~clean)
    size = min(max(map(len, classes)), WINDOWS_PER_TREE)
    trees = []
    for seed in range(TREES):
        sample = np.concatenate([random.choice(rows, size) for rows in classes])
        tree = DecisionTreeClassifier(criterion=criterion, max_features="sqrt", random_state=seed)
        trees.append(tree.fit(features[sample], clean[sample]))
    return trees
