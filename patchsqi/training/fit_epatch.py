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
from scipy import ndimage, signal
from scipy.special import expit

from device.errors import InputError
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, MID_SCALE, RATE_HZ
from patchsqi.training import Example, Fit, datasets
from patchsqi.training.validation import (
    Array,
    classification_figures,
    cross_validate,
    measure_examples,
)
from stream.profile import Profile, load_profile
from stream.rows import scaled_means

Settings = dict[str, Any]  # fields of a profile
Grid = tuple[Array, Array]  # the values of T2 and of T3 to search

PAPER_GRID = np.array([0.2]), np.array([2000])
UNFILTERED_GRID = np.arange(20, 601, 5) / 1000, np.arange(200, 4401, 50)
FILTERED_GRID = UNFILTERED_GRID[0], np.arange(20, 1001, 10)
BAND_PASS = {"high_pass_shift": 0, "low_pass_shift": 0, "band_pass": True}
PEAK_FLOORS = (0.125, 0.156, 0.188, 0.219)
MIN_DEVIATIONS = (0.035, 0.12, 0.12)  # of F1 to F3: clean recordings can all have the same value
MAX_MARKED_SHARE = 0.1  # a Holter record with more noise marks than this is left out
EPATCH_BAND_HZ = (0.67, 40)


@dataclass(frozen=True)
class Features:
    """Under `settings`: F1 shaped (1, examples), and F2 and F3 shaped (thresholds, examples)."""

    settings: Settings
    grid: Grid
    values: tuple[Array, ...]


def fit_public(data: Path) -> Fit:
    """For the `generic` profile."""
    return fit_labelled(_holter_examples(data, ("mitdb", "svdb"), load_profile("generic")))


def fit_public_mid_scale(data: Path) -> Fit:
    """For the `epatch` profile, which keeps the paper's T2 and T3."""
    return fit_labelled(_holter_examples(data, ("mitdb",), load_profile("epatch")), PAPER_GRID)


def fit_labelled(examples: Iterable[Example], grid: Grid | None = None) -> Fit:
    """Search `grid`, or by default every T2 and T3 that could suit the profile."""
    rows, clean, patients = measure_examples(examples, lambda each: _candidates(each, grid))
    candidates = [_joined(column) for column in zip(*rows, strict=True)]
    log_odds = cross_validate(
        clean, patients, lambda train, test: search(candidates, clean, train)[1][test]
    )
    settings = search(candidates, clean, np.arange(len(clean)))[0]
    return Fit(classification_figures(clean, log_odds), settings=settings)


def _candidates(example: Example, grid: Grid | None) -> list[Features]:
    """One example's features, under each setting of the filter that is worth trying."""
    if example.profile.band_pass or example.profile.high_pass_shift:
        filters = [BAND_PASS | {"peak_floor": floor} for floor in PEAK_FLOORS]
        return [_features(example, settings, grid or FILTERED_GRID) for settings in filters]
    # The device holds its own baseline at mid-scale, and needs no filter.
    return [_features(example, {}, grid or UNFILTERED_GRID)]


def _features(example: Example, settings: Settings, grid: Grid) -> Features:
    minutes = replace(example, profile=replace(example.profile, **settings)).run_kernels().minutes
    counted, (t2, t3) = minutes[minutes["counted"] > 0], grid
    if not len(counted):
        raise InputError(
            f"The epatch method needs a minute of signal, and a stretch of {example.patient} has "
            "less; label longer stretches."
        )
    f1 = np.array([2 * minutes["saturated"].sum() / minutes["present"].sum()])
    f2 = 2 * np.mean(np.nan_to_num(scaled_means(counted), nan=np.inf) > t2[:, None], axis=1)
    f3 = 2 * np.mean(counted["peaks"] > t3[:, None], axis=1)
    return Features(settings, grid, (f1, f2, f3))


def _joined(examples: Sequence[Features]) -> Features:
    columns = zip(*(example.values for example in examples), strict=True)
    return replace(examples[0], values=tuple(map(np.column_stack, columns)))


def search(candidates: Sequence[Features], clean: Array, train: Array) -> tuple[Settings, Array]:
    """The best settings for the examples at `train`, and every example's log odds under them.

    The best are those that give the right class the highest mean probability: unlike accuracy,
    that seldom ties. Where it does, the thresholds keep as far as they can from worse ones.
    """
    labels, best = clean[train], -1.0
    sign, weights = np.where(labels, 1, -1), 1 / np.where(labels, labels.sum(), (~labels).sum())
    for features in candidates:
        pairs = zip(features.values, MIN_DEVIATIONS, strict=True)
        gaussians = [_gaussians(values[:, train], labels, least) for values, least in pairs]
        f1, f2, f3 = map(_log_odds, features.values, gaussians)
        log_odds = f1 + f2[:, None] + f3  # shaped (values of T2, values of T3, examples)
        probability = expit(sign * log_odds[..., train]) @ weights
        if probability.max() > best:
            best = probability.max()
            i, j = _most_central(probability == best)
            found = _settings(features, gaussians, i, j), log_odds[i, j]
    return found


def _gaussians(values: Array, clean: Array, min_deviation: float) -> Array:
    """One feature's means and deviations, each shaped (classes, thresholds, 1)."""
    classes = [values[:, clean], values[:, ~clean]]
    mean = [part.mean(axis=1, keepdims=True) for part in classes]
    deviation = [part.std(axis=1, keepdims=True) for part in classes]
    return np.array([mean, np.maximum(deviation, min_deviation)])


def _log_odds(values: Array, gaussians: Array) -> Array:
    """One feature's evidence for clean."""
    mean, deviation = gaussians
    log_likelihood = -0.5 * ((values - mean) / deviation) ** 2 - np.log(deviation)
    return log_likelihood[0] - log_likelihood[1]


def _most_central(mask: Array) -> tuple[int, ...]:
    """The index of the True that is farthest from any False, and from the edges."""
    depth = ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1]
    return tuple(map(int, np.unravel_index(depth.argmax(), depth.shape)))


def _settings(features: Features, gaussians: Sequence[Array], i: int, j: int) -> Settings:
    """The profile's fields for the grid's `i`th T2 and `j`th T3."""
    (f1, f2, f3), (t2, t3) = gaussians, features.grid
    mean, deviation = np.dstack([f1[:, :, 0], f2[:, :, i], f3[:, :, j]]).round(5).tolist()
    return features.settings | {
        "t2": float(t2[i]),
        "t3": int(t3[j]),
        "bayes_mean": tuple(map(tuple, mean)),
        "bayes_deviation": tuple(map(tuple, deviation)),
    }


def _holter_examples(data: Path, names: Sequence[str], profile: Profile) -> Iterator[Example]:
    """Eight versions of each half-hour record, with bursts of motion and muscle noise in turn.

    Versions 0 to 3 are clean: the noise takes 0 to 3% of the time. In the others it takes 30 to
    70%. Versions 6 and 7 have it on one channel only, and 6 also starts at the rail.
    """
    random = np.random.default_rng(0)
    noises = [datasets.noise(data, kind).channels_at_512_hz() for kind in ("motion", "muscle")]
    for holter in chain.from_iterable(datasets.annotated(data, name) for name in names):
        if holter.noisy.mean(axis=0).max() > MAX_MARKED_SHARE:
            continue
        record, ecg = holter.record, holter.record.channels_at_512_hz()
        samples = np.arange(ecg.shape[1])
        for version in range(8):
            clean = version < 4
            noisy_share = 0.01 * version if clean else random.uniform(0.3, 0.7)
            noise = np.take(noises[version % 2], samples + random.integers(1 << 20), 1, mode="wrap")
            gain = ecg.std(axis=1) / noise.std(axis=1) * random.uniform(1.2, 3)
            gain[random.integers(2)] *= version < 6
            period_s = random.uniform(200, 400)
            in_burst = (samples / RATE_HZ / period_s + random.random()) % 1 < noisy_share
            mv = (ecg + noise * gain[:, None] * in_burst).T
            counts = _digitised(replace(record, mv=mv, rate_hz=RATE_HZ), profile)
            if version == 6:
                counts[: len(counts) // 12, 0] = FULL_SCALE
            yield Example(counts, record.names, clean, record.patient, profile)


def _digitised(record: datasets.Record, profile: Profile) -> Array:
    """Counts from our conditioning, or from an ePatch, whose band holds them at mid-scale."""
    if profile.band_pass:
        return record.counts(profile)
    band = signal.butter(2, EPATCH_BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
    counts = MID_SCALE + COUNTS_PER_MV * signal.sosfilt(band, record.mv - record.mv[0], axis=0)
    return np.clip(np.rint(counts), 0, FULL_SCALE).astype(np.uint16)
