"""Fits Saadi's classifier: T2, T3, the floor under F3's peaks, and each class's Gaussians.

As in the paper, validation has five folds and the thresholds are searched within each. The paper's
recordings are private, so the public fit is on Holter records with and without added noise.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal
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

PEAK_FLOORS = (0.125, 0.156, 0.188, 0.219)
T2_VALUES = np.arange(20, 601, 5) / 1000
T3_VALUES = np.arange(200, 4401, 50)
T3_VALUES_FILTERED = np.arange(20, 1001, 10)
DEVIATION_FLOORS = (0.035, 0.12, 0.12)  # clean recordings can all have the same value
MOST_MARKED = 0.1


@dataclass(frozen=True)
class Features:
    """F1 shaped (1, examples), and F2 and F3 shaped (thresholds, examples), under `settings`."""

    settings: dict[str, Any]
    t2_values: Array
    t3_values: Array
    values: tuple[Array, ...]


def _filters(profile: Profile) -> list[dict[str, Any]]:
    """The settings to try: none for a device that holds its own baseline at mid-scale."""
    if not (profile.band_pass or profile.high_pass_shift):
        return [{}]
    band_pass = {"high_pass_shift": 0, "low_pass_shift": 0, "band_pass": True}
    return [band_pass | {"peak_floor": floor} for floor in PEAK_FLOORS]


def _measure(example: Example, settings: dict[str, Any], t2: Array, t3: Array) -> list[Array]:
    minutes = kernel_records(example.counts, replace(example.profile, **settings))[1]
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


def _most_central(best: Array) -> tuple[int, ...]:
    depth = ndimage.distance_transform_edt(np.pad(best, 1))[1:-1, 1:-1]
    return tuple(map(int, np.unravel_index(depth.argmax(), depth.shape)))


def search(
    candidates: Sequence[Features], clean: Array, fit: Array
) -> tuple[dict[str, Any], Array]:
    """The best settings for the examples `fit`, and every example's log odds under them.

    The best are those that give the right class the highest mean probability: unlike accuracy,
    that seldom ties. Where it does, the thresholds keep as far as they can from worse ones.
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
            best, (i, j) = merit.max(), _most_central(merit == merit.max())
            chosen = np.array(
                [np.array(g)[:, :, k, 0] for g, k in zip(fitted, (0, i, j), strict=True)]
            )
            mean, deviation = (
                tuple(map(tuple, a)) for a in chosen.transpose(1, 2, 0).round(5).tolist()
            )
            found = (
                {
                    **features.settings,
                    "t2": float(features.t2_values[i]),
                    "t3": int(features.t3_values[j]),
                    "bayes_mean": mean,
                    "bayes_deviation": deviation,
                },
                odds[i, j],
            )
    return found


def fit_labelled(examples: Iterable[Example], thresholds: tuple[Array, Array] | None = None) -> Fit:
    """Search `thresholds`, the values of T2 and of T3, or else all that could serve."""
    rows, labels, patients = [], [], []
    for example in examples:
        filters = _filters(example.profile)
        t2, t3 = thresholds or (T2_VALUES, T3_VALUES_FILTERED if filters[0] else T3_VALUES)
        rows.append([_measure(example, settings, t2, t3) for settings in filters])
        labels.append(example.clean)
        patients.append(example.patient)
    candidates = [
        Features(settings, t2, t3, tuple(map(np.column_stack, zip(*table, strict=True))))
        for settings, table in zip(filters, zip(*rows, strict=True), strict=True)
    ]
    clean, odds = np.array(labels), np.empty(len(labels))
    for fit, test in patient_folds(clean, patients):
        odds[test] = search(candidates, clean, fit)[1][test]
    settings = search(candidates, clean, np.arange(len(clean)))[0]
    return Fit(classification_figures(clean, odds >= 0, odds), settings=settings)


def fit_public(data: Path) -> Fit:
    """For the `generic` profile."""
    return fit_labelled(_recordings(data, ("mitdb", "svdb"), load_profile("generic")))


def fit_public_mid_scale(data: Path) -> Fit:
    """For the `epatch` profile, which keeps the paper's T2 and T3."""
    recordings = _recordings(data, ("mitdb",), load_profile("epatch"))
    return fit_labelled(recordings, (np.array([0.2]), np.array([2000])))


def _recordings(data: Path, sets: Sequence[str], profile: Profile) -> Iterator[Example]:
    """Half hours of known class: with noise for up to 3% of the time, or for 30 to 70%."""
    random = np.random.default_rng(0)
    noises = [channels_at_512_hz(public.noise(data, kind)) for kind in ("motion", "muscle")]
    for notes in chain.from_iterable(public.annotated(data, name) for name in sets):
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
    if profile.band_pass:
        return replace(record, mv=mv, rate_hz=RATE_HZ).counts(profile)
    band = signal.butter(2, (0.67, 40), "bandpass", fs=RATE_HZ, output="sos")
    counts = MID_SCALE + COUNTS_PER_MV * signal.sosfilt(band, mv - mv[0], axis=0)
    return np.clip(np.rint(counts), 0, FULL_SCALE).astype(np.uint16)
