"""Fits the activity method's α, β and threshold, which its paper does not publish."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from firmware_model.codes import Cause
from patchsqi.training import public
from patchsqi.training.contract import Example, Fit
from patchsqi.training.records import kernel_records
from patchsqi.training.threshold import fit_threshold
from stream.graders.activity import REJECTED_SHARE, SEGMENT_S, mean_noise

WEIGHTS = [(alpha, 1.0) for alpha in (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)] + [(32.0, 0.25)]
THRESHOLDS = np.geomspace(4, 60_000, 280)
FAIR_SHARE = 1 / 4  # of the threshold


def _deciding_noise(noise: np.ndarray) -> float:
    """The lowest threshold at which these seconds would be called clean."""
    worst = np.sort(np.maximum.reduceat(noise, np.arange(0, len(noise), SEGMENT_S)))
    return float(worst[-1 - int(REJECTED_SHARE * len(worst))])


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """Fit to a user's examples."""
    rows, clean, patients = [], [], []
    for example in examples:
        seconds = kernel_records(example.counts, example.profile)[0]
        seconds = seconds[(seconds["fault"] != Cause.MISSING).any(axis=1)]
        rows.append([_deciding_noise(mean_noise(seconds, *weights)) for weights in WEIGHTS])
        clean.append(example.clean)
        patients.append(example.patient)
    scores = -np.log(np.clip(rows, 1e-3, 1e9)).T
    row, cut, figures = fit_threshold(scores, np.array(clean), patients, -np.log(THRESHOLDS), 0.1)
    threshold = round(float(np.exp(-cut)))
    settings = {
        "hf_weight": WEIGHTS[row][0],
        "wander_weight": WEIGHTS[row][1],
        "noise_fair": threshold * FAIR_SHARE,
        "noise_unusable": float(threshold),
    }
    return Fit(figures, settings=settings)


def fit_public(data: Path) -> Fit:
    """Fit to the public sets."""
    return fit_labelled(
        Example(record.counts(), record.names, acceptable, record.patient)
        for record, acceptable in public.twelve_lead(data)
    )
