"""What is compared: patchsqi's methods, and two open graders as they ship.

Ours are fitted here too, once for each fold, without that fold's patients.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import patchsqi
from patchsqi.training import fit_patch, fitting
from patchsqi.training.network_examples import training_examples
from stream.models import load_model, save_model
from stream.profile import Profile, load_profile


@dataclass(frozen=True)
class Method:
    """One of ours. Samples are in mV unless `scale` says otherwise."""

    name: str
    profile: Profile | None
    has_levels = True

    def __call__(self, samples: np.ndarray, rate_hz: float, **scale: Any) -> patchsqi.Result:
        scale = scale or {"unit": "mV"}
        return patchsqi.grade(
            samples, rate=rate_hz, method=self.name, profile=self.profile, **scale
        )


def held_out_profile(method: str, fold: int, data: Path, others: Path, store: Path) -> Profile:
    """A profile whose `method` was fitted without the fold. A fit that is in `store` is reused.

    `others` is the part of `data` outside the fold.
    """
    generic = load_profile("generic")
    store.mkdir(parents=True, exist_ok=True)
    if method == "patch":
        file = store / f"patch-{fold}.npz"
        if not file.exists():
            for left_out, model in enumerate(fit_patch.held_out_networks(training_examples(data))):
                save_model(store / f"patch-{left_out}.npz", method, model)
        return replace(generic, models={method: load_model(file, method)})
    file = store / f"{method}-{fold}.json"
    if not file.exists():
        fit = fitting.fit_module(method).fit_public(others)
        fitting.save_fitted_profile(fitting.with_fit(generic, method, fit), file)
    return load_profile(file)


class Scores(NamedTuple):
    """All that a peer gives, shaped (seconds, channels)."""

    score: np.ndarray


@dataclass(frozen=True)
class Peer:
    """A peer's mean over each second. A channel on which it fails scores 0."""

    sample_scores: Callable[[np.ndarray, int], np.ndarray]
    has_levels = False

    def __call__(self, samples: np.ndarray, rate_hz: int, **_scale: Any) -> Scores:
        channels = np.nan_to_num(samples).reshape(len(samples), -1).T.astype(float)
        scores = np.zeros((len(samples) // rate_hz, len(channels)))
        for seconds, channel in zip(scores.T, channels, strict=True):
            try:
                found = np.nan_to_num(self.sample_scores(channel, rate_hz))
                seconds[:] = found[: len(seconds) * rate_hz].reshape(-1, rate_hz).mean(axis=1)
            except (ValueError, IndexError, ZeroDivisionError, TypeError):
                continue
        return Scores(scores)


def _neurokit2(samples: np.ndarray, rate_hz: int) -> np.ndarray:
    import neurokit2

    cleaned = neurokit2.ecg_clean(samples, sampling_rate=rate_hz)
    return neurokit2.ecg_quality(cleaned, sampling_rate=rate_hz, method="templatematch")


def _biosqi(samples: np.ndarray, rate_hz: int) -> np.ndarray:
    import biosqi

    recording = biosqi.Recording(samples[None], rate_hz, signal_type=biosqi.SignalType.ECG)
    windows = biosqi.analyze(recording).windows
    middles = [(window.start + window.stop) / 2 for window in windows]
    return np.interp(np.arange(len(samples)), middles, [w.calibrated_score for w in windows])


PEERS = {"NeuroKit2": Peer(_neurokit2), "biosqi": Peer(_biosqi)}
Grader = Method | Peer
