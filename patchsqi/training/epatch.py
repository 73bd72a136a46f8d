"""Fits Saadi's classifier: T2, T3, the filter ahead of them, and each class's Gaussians.

As in the paper, validation has five folds and the thresholds are searched within each. The paper's
recordings are private, so the public fit is on MIT-BIH with and without added noise.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scipy.special import expit

from device.errors import InputError
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, MID_SCALE, RATE_HZ
from patchsqi.training import public
from patchsqi.training.contract import Example, Fit
from patchsqi.training.figures import classification_figures, patient_folds
from patchsqi.training.lessons.waves import channels_at_512_hz
from patchsqi.training.records import kernel_records
from stream.profile import Profile, load_profile
from stream.rows import scaled_means

Array = NDArray[Any]

FILTERS = list(product((2, 3, 4, 5, 7), (0, 1, 2)))  # high-pass and low-pass shifts
T2_VALUES = np.arange(20, 601, 5) / 1000
T3_VALUES = np.arange(200, 4401, 50)
DEVIATION_FLOORS = (0.035, 0.12, 0.12)  # clean recordings can all have the same value
MOST_MARKED = 0.1


@dataclass(frozen=True)
class Features:
    """F1 shaped (1, examples), and F2 and F3 shaped (thresholds, examples), behind one filter."""

    shifts: tuple[int, int]
    t2_values: Array
    t3_values: Array
    values: tuple[Array, ...]


def _measure(example: Example, shifts: tuple[int, int], t2: Array, t3: Array) -> list[Array]:
    profile = replace(example.profile, high_pass_shift=shifts[0], low_pass_shift=shifts[1])
    minutes = kernel_records(example.counts, profile)[1]
    counted = minutes[minutes["counted"] > 0]
    if not len(counted):
        raise InputError(
            f"The epatch method needs a minute of signal, and a stretch of {example.patient} has "
            "less; label longer stretches."
        )
    return [
        np.array([2 * minutes["saturated"].sum() / minutes["present"].sum()]),
        2 * np.mean(np.nan_to_num(scaled_means(counted), nan=np.inf) > t2[:, None], axis=1),
        2 * np.mean(counted["peaks"] > t3[:, None], axis=1),
    ]


def _gaussians(values: Array, clean: Array, floor: float) -> tuple[Array, Array]:
    """The means and deviations, shaped (classes, thresholds, 1)."""
    classes = [values[:, clean], values[:, ~clean]]
    mean = np.array([part.mean(axis=1, keepdims=True) for part in classes])
    return mean, np.maximum([part.std(axis=1, keepdims=True) for part in classes], floor)


def _log_odds(values: Array, mean: Array, deviation: Array) -> Array:
    """One feature's evidence for clean."""
    likelihood = -0.5 * ((values - mean) / deviation) ** 2 - np.log(deviation)
    return likelihood[0] - likelihood[1]


def search(
    candidates: Sequence[Features], clean: Array, fit: Array
) -> tuple[dict[str, Any], Array]:
    """The best settings for the examples `fit`, and every example's log odds under them.

    The best are those that give the right class the highest mean probability: unlike accuracy,
    that seldom ties.
    """
    sign, best = np.where(clean[fit], 1, -1), -1.0
    weights = 1 / np.where(clean[fit], clean[fit].sum(), (~clean[fit]).sum())
    for features in candidates:
        pairs = zip(features.values, DEVIATION_FLOORS, strict=True)
        fitted = [_gaussians(values[:, fit], clean[fit], floor) for values, floor in pairs]
        f1, f2, f3 = (_log_odds(v, *g) for v, g in zip(features.values, fitted, strict=True))
        odds = f1 + f2[:, None] + f3
        merit = expit(sign * odds[..., fit]) @ weights
        if merit.max() > best:
            best, (i, j) = merit.max(), np.unravel_index(merit.argmax(), merit.shape)
            chosen = np.array(
                [np.array(g)[:, :, k, 0] for g, k in zip(fitted, (0, i, j), strict=True)]
            )
            mean, deviation = (
                tuple(map(tuple, a)) for a in chosen.transpose(1, 2, 0).round(5).tolist()
            )
            found = (
                {
                    "high_pass_shift": features.shifts[0],
                    "low_pass_shift": features.shifts[1],
                    "t2": float(features.t2_values[i]),
                    "t3": int(features.t3_values[j]),
                    "bayes_mean": mean,
                    "bayes_deviation": deviation,
                },
                odds[i, j],
            )
    return found


def fit_labelled(
    examples: Iterable[Example], t2_values: Array = T2_VALUES, t3_values: Array = T3_VALUES
) -> Fit:
    """The filter is searched too, unless the examples' profile takes the baseline as mid-scale."""
    rows: dict[tuple[int, int], list[list[Array]]] = {}
    labels, patients = [], []
    for example in examples:
        for shifts in FILTERS if example.profile.high_pass_shift else [(0, 0)]:
            rows.setdefault(shifts, []).append(_measure(example, shifts, t2_values, t3_values))
        labels.append(example.clean)
        patients.append(example.patient)
    candidates = [
        Features(
            shifts, t2_values, t3_values, tuple(map(np.column_stack, zip(*table, strict=True)))
        )
        for shifts, table in rows.items()
    ]
    clean, odds = np.array(labels), np.empty(len(labels))
    for fit, test in patient_folds(clean, patients):
        odds[test] = search(candidates, clean, fit)[1][test]
    settings = search(candidates, clean, np.arange(len(clean)))[0]
    return Fit(classification_figures(clean, odds >= 0, odds), settings=settings)


def fit_public(data: Path) -> Fit:
    """For the `generic` profile."""
    return fit_labelled(_recordings(data, load_profile("generic")))


def fit_public_mid_scale(data: Path) -> Fit:
    """For the `epatch` profile, which keeps the paper's T2 and T3."""
    profile = load_profile("epatch")
    return fit_labelled(_recordings(data, profile), np.array([0.2]), np.array([2000]))


def _recordings(data: Path, profile: Profile) -> Iterator[Example]:
    """Half hours of known class: with noise for up to 3% of the time, or for 30 to 70%."""
    random = np.random.default_rng(0)
    noises = [channels_at_512_hz(public.noise(data, kind)) for kind in ("motion", "muscle")]
    for notes in public.annotated(data, "mitdb"):
        if notes.noisy.mean(axis=0).max() > MOST_MARKED:
            continue
        heart = channels_at_512_hz(notes.record)
        time_s = np.arange(heart.shape[1]) / RATE_HZ
        for plan in range(8):
            clean, noise = plan < 4, noises[plan % 2]
            share = 0.01 * plan if clean else random.uniform(0.3, 0.7)
            noise = np.take(
                noise, np.arange(len(time_s)) + random.integers(1 << 20), 1, mode="wrap"
            )
            gain = heart.std(axis=1) / noise.std(axis=1) * random.uniform(1.2, 3)
            gain[random.integers(2)] *= plan < 6
            burst = (time_s / random.uniform(200, 400) + random.random()) % 1 < share
            mv = (heart + noise * gain[:, None] * burst).T
            counts = _front_end(mv, notes.record, profile)
            if plan == 6:
                counts[: len(counts) // 12, 0] = FULL_SCALE
            yield Example(counts, notes.record.names, clean, notes.record.patient, profile)


def _front_end(mv: Array, record: public.Record, profile: Profile) -> Array:
    """The ePatch's own band, 0.67 to 40 Hz, holds its baseline at mid-scale."""
    if profile.high_pass_shift:
        return replace(record, mv=mv, rate_hz=RATE_HZ).counts(profile)
    band = signal.butter(2, (0.67, 40), "bandpass", fs=RATE_HZ, output="sos")
    counts = MID_SCALE + COUNTS_PER_MV * signal.sosfilt(band, mv - mv[0], axis=0)
    return np.clip(np.rint(counts), 0, FULL_SCALE).astype(np.uint16)
