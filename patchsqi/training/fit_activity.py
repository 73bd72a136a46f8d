"""Fits the `activity` method's α, β and threshold, which its paper does not publish."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from firmware_model.codes import Cause
from patchsqi.training import Example, Fit, datasets
from patchsqi.training.validation import fit_threshold, measure_examples
from stream.graders.kernel_graders import REJECTED_SHARE, SEGMENT_S, mean_noise

WEIGHTS = [(alpha, 1.0) for alpha in (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)] + [(32.0, 0.25)]
THRESHOLDS = np.geomspace(4, 60_000, 280)
NOISE_LIMITS = (1e-3, 1e9)  # keep the logarithm finite
FAIR_SHARE = 1 / 4  # of the threshold


def fit_public(data: Path) -> Fit:
    """Fit to CinC 2011."""
    records = datasets.twelve_lead(data)
    return fit_labelled(record.example(acceptable) for record, acceptable in records)


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """Search WEIGHTS and THRESHOLDS, on a logarithmic scale of noise."""
    noise, clean, patients = measure_examples(examples, _lowest_passing_thresholds)
    scores = -np.log(np.clip(noise, *NOISE_LIMITS)).T
    row, score, figures = fit_threshold(scores, clean, patients, -np.log(THRESHOLDS), softness=0.1)
    threshold = round(float(np.exp(-score)))
    settings = {
        "hf_weight": WEIGHTS[row][0],
        "wander_weight": WEIGHTS[row][1],
        "noise_fair": threshold * FAIR_SHARE,
        "noise_unusable": float(threshold),
    }
    return Fit(figures, settings=settings)


def _lowest_passing_thresholds(example: Example) -> list[float]:
    """For each of WEIGHTS, the lowest threshold at which the example would be called clean."""
    seconds = example.run_kernels().seconds
    seconds = seconds[(seconds["fault"] != Cause.MISSING).any(axis=1)]
    starts = np.arange(0, len(seconds), SEGMENT_S)
    worst = [np.maximum.reduceat(mean_noise(seconds, *weights), starts) for weights in WEIGHTS]
    return np.sort(worst)[:, -1 - int(REJECTED_SHARE * len(starts))].tolist()
