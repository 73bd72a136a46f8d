"""Fits the learned grader on public data, or calibrates its levels to a user's labels."""

from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score

from firmware_model.codes import Level
from firmware_model.learned.grading import NOISES
from firmware_model.learned.network import FIBRILLATION, NO_BEATS, NOT_ECG, OUTPUTS
from patchsqi.training.contract import Example, Fit
from patchsqi.training.lessons.course import READABLE_SCORE, SYLLABUS, course
from patchsqi.training.lessons.lesson import CLIP_S, UNKNOWN
from patchsqi.training.network import fit_network, predict
from patchsqi.training.public import FOLDS
from patchsqi.training.records import kernel_records
from patchsqi.training.threshold import fit_threshold
from stream.models import Model
from stream.rows import worn_throughout
from stream.summary import judge_rows

EPOCHS = 16
SCORE_FAIR, SCORE_GOOD = 35, 65


def held_out_models(data: Path) -> list[Model]:
    """For each fold, a network fitted on the other folds' patients and noise."""
    return _without_each_fold(course(data))


def _without_each_fold(lessons: NDArray[np.void]) -> list[Model]:
    return [fit_network(lessons[lessons["fold"] != fold], EPOCHS) for fold in range(FOLDS)]


def fit_public(data: Path, size: float = 1) -> Fit:
    """Each fold is graded by a network fitted on the others; the model itself is fitted on all."""
    lessons = course(data, size)
    outputs = np.empty((len(lessons), CLIP_S, OUTPUTS), np.float32)
    for fold, model in enumerate(_without_each_fold(lessons)):
        held_out = lessons["fold"] == fold
        outputs[held_out] = predict(model, lessons["inputs"][held_out])
    settings = {"score_fair": SCORE_FAIR, "score_good": SCORE_GOOD}
    return Fit(_figures(lessons, outputs), fit_network(lessons, EPOCHS), settings)


def _figures(lessons: NDArray[np.void], outputs: NDArray[np.float32]) -> dict[str, Any]:
    kinds = np.array(list(SYLLABUS))[lessons["kind"]]
    seen, score = lessons["seen"], outputs[..., 0]
    means = (score * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    unusable = (score < SCORE_FAIR) | (outputs[..., [NO_BEATS, NOT_ECG]] > 0).any(axis=-1)
    unusable &= outputs[..., FIBRILLATION] <= 0

    def auc(better: str, worse: str) -> float:
        both = np.isin(kinds, (better, worse))
        return float(roc_auc_score(kinds[both] == better, means[both]))

    def share_unusable(kind: str) -> float:
        return float(unusable[seen & (kinds == kind)[:, None]].mean())

    named = seen & (lessons["cause"] != UNKNOWN) & (score < SCORE_GOOD)
    votes = outputs[..., 1 : 1 + len(NOISES)].argmax(axis=-1)
    return {
        "examples": len(lessons),
        "holter_auc": auc("clean", "marked"),
        "handheld_auc": auc("handheld", "handheld noisy"),
        "ventricular_called_unusable": share_unusable("ventricular"),
        "heartless_called_unusable": share_unusable("noise"),
        "cause_right": float(np.mean(votes[named] == lessons["cause"][named])),
    }


def _deciding_score(example: Example) -> int:
    """The highest `score_fair` at which the example would be called clean."""
    seconds = kernel_records(example.counts, example.profile)[0]
    missing = seconds["level"] == Level.MISSING

    def is_noisy(score_fair: int) -> bool:
        level = np.where(seconds["score"] < score_fair, Level.UNUSABLE, Level.FAIR)
        seconds["level"] = np.where(missing, Level.MISSING, level)
        return not judge_rows(example.names, seconds, worn_throughout(len(seconds)))[1].clean

    return bisect_left(range(1, 101), True, key=is_noisy)


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """Moves the line between FAIR and UNUSABLE, and leaves the network as it is.

    A user's few labels hold no fibrillation, so a network fitted to them would forget to spare it.
    For the same reason the line stays below the score that such rhythms were taught to reach.
    """
    rows = [(_deciding_score(example), example.clean, example.patient) for example in examples]
    scores, clean, patients = zip(*rows, strict=True)
    cuts = np.arange(15, READABLE_SCORE) - 0.5
    _, cut, figures = fit_threshold(np.array([scores]), np.array(clean), patients, cuts, 2)
    return Fit(figures, settings={"score_fair": round(cut + 0.5)})
