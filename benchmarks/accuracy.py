"""Accuracy on patients left out of the fit, beside NeuroKit2 and biosqi. About an hour.

    python -m benchmarks.accuracy DATA SCOREBOARD [--only NAME ...]

SCOREBOARD is the scoreboard.py that comes with the data. Patients and noise are split in three.
Each third is graded by a model and a profile fitted on the other two, and the tasks' figures are
the means over the thirds. The peers are used as shipped, on the same thirds.
"""

import argparse
import runpy
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import patchsqi
from benchmarks.causes import confusion, print_confusion
from benchmarks.split import split
from patchsqi.training import activity, epatch, patch
from patchsqi.training.lessons.course import course
from patchsqi.training.network import fit_network
from patchsqi.training.public import FOLDS
from stream.profile import Profile

NAMES = ("patch", "activity", "epatch", "NeuroKit2", "biosqi")
TASKS_OF = {"epatch": ["whole"]}


def neurokit2_scores(samples: np.ndarray, rate: int) -> np.ndarray:
    import neurokit2

    cleaned = neurokit2.ecg_clean(samples, sampling_rate=rate)
    return neurokit2.ecg_quality(cleaned, sampling_rate=rate, method="templatematch")


def biosqi_scores(samples: np.ndarray, rate: int) -> np.ndarray:
    import biosqi

    recording = biosqi.Recording(samples[None], rate, signal_type=biosqi.SignalType.ECG)
    windows = biosqi.analyze(recording).windows
    middles = [(window.start + window.stop) / 2 for window in windows]
    return np.interp(np.arange(len(samples)), middles, [w.calibrated_score for w in windows])


def peer(
    scores: Callable[[np.ndarray, int], np.ndarray], board: dict[str, Any], signal: Any
) -> Any:
    """A peer's mean over each second. A channel on which it fails scores 0."""
    rate = int(signal.rate)
    seconds = np.zeros((len(signal.samples) // rate, signal.samples.shape[1]))
    for channel, samples in enumerate(np.nan_to_num(signal.samples).T.astype(float)):
        try:
            with warnings.catch_warnings(action="ignore"):
                found = np.nan_to_num(scores(samples, rate))
            seconds[:, channel] = found[: len(seconds) * rate].reshape(-1, rate).mean(axis=1)
        except (ValueError, IndexError, ZeroDivisionError, TypeError):
            continue
    return board["Graded"](seconds)


def flat_second_accuracy(board: dict[str, Any], folder: Path) -> float:
    """The baseline for twelve leads: reject a record if a lead stands still for a second."""

    def grade(signal: Any) -> Any:
        seconds = signal.samples.reshape(-1, int(signal.rate), signal.samples.shape[1])
        moving = np.ptp(seconds, axis=1) > 0
        return board["Graded"](moving.astype(float), acceptable=bool(moving.all()))

    return float(board["twelve_lead"](folder, grade)["accuracy"])


def main(data: Path, scoreboard: Path, names: list[str], scratch: Path) -> None:
    board = runpy.run_path(str(scoreboard))
    thirds = [split(data, scratch / str(fold), fold) for fold in range(FOLDS)]
    lessons = cache(partial(course, data))

    @cache
    def profile(method: str, fold: int) -> Profile:
        generic = patchsqi.load_profile("generic")
        if method == "patch":
            model = fit_network(lessons()[lessons()["fold"] != fold], patch.EPOCHS)
            return replace(generic, models={"patch": model})
        trainer = activity if method == "activity" else epatch
        return replace(generic, **trainer.fit_public(thirds[fold][0]).settings)

    def grader(name: str, fold: int) -> Any:
        peers = {"NeuroKit2": neurokit2_scores, "biosqi": biosqi_scores}
        if name in peers:
            return partial(peer, peers[name], board)
        return board["patchsqi_grader"](name, profile(name, fold))

    for name in names:
        tasks = TASKS_OF.get(name, list(board["TASKS"]))
        runs = [board["measure"](thirds[k][1], grader(name, k), tasks) for k in range(FOLDS)]
        print(f"\n{name}")
        for task in tasks:
            for figure in runs[0][task]:
                values = [run[task][figure] for run in runs]
                if isinstance(values[0], float):
                    each = " ".join(f"{value:.3f}" for value in values)
                    print(f"  {task:12} {figure:30} {np.mean(values):.3f}  ({each})", flush=True)
        if name == "patch":
            print_confusion(sum(confusion(thirds[k][1], profile(name, k)) for k in range(FOLDS)))
    baseline = np.mean([flat_second_accuracy(board, score) for _, score in thirds])
    print(f"\nRejecting any twelve-lead record with a flat second: accuracy {baseline:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("scoreboard", type=Path)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=list(NAMES))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        main(args.data, args.scoreboard, args.only, Path(folder))
