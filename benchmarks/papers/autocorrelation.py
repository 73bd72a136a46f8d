"""Moeyersons et al.: the score of clean 10 s segments at five levels of two kinds of noise.

The paper's sleep recordings are private, so the segments are MIT-BIH's, in every rhythm.
"""

import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.accuracy.fits import held_out_profile
from benchmarks.accuracy.graders import Method
from benchmarks.split import split
from patchsqi.stress.levels import LEVELS_DB
from patchsqi.stress.text import render
from patchsqi.stress.trial import Outcome, compare_levels, describe_levels
from patchsqi.training.public import FOLDS
from patchsqi.training.public_examples import contaminated, holter

SEGMENTS_A_CHANNEL = 25


def _scores(data: Path, scratch: Path) -> dict[str, np.ndarray]:
    """For each noise, shaped (levels, segments), from models that saw neither heart nor noise."""
    parts: dict[str, list[list[list[float]]]] = {kind: [] for kind in LEVELS_DB}
    for fold in range(FOLDS):
        others, third = split(data, scratch / str(fold), fold)
        profile = held_out_profile("autocorrelation", fold, data, others, scratch)
        grade = Method("autocorrelation", profile)
        clean = list(holter(third, 10, SEGMENTS_A_CHANNEL))
        for kind, ratios in LEVELS_DB.items():
            levels = [clean, *(contaminated(third, clean, {kind: (db, db)}) for db in ratios)]
            parts[kind].append([[grade(r.mv, r.rate_hz).score.mean() for r in rs] for rs in levels])
    return {kind: np.hstack(found) for kind, found in parts.items()}


def run(data: Path) -> None:
    """Print the medians, the quartiles and the paper's tests."""
    with tempfile.TemporaryDirectory() as scratch:
        scores = _scores(data, Path(scratch))
    for kind, found in scores.items():
        levels, trials = describe_levels(found, np.zeros_like(found), kind), found.shape[1]
        outcome = Outcome(
            "autocorrelation", kind, "NSTDB", trials, 10, trials, levels, *compare_levels(found)
        )
        print(f"\n{render(outcome)}")
        print(
            f"  As in the paper, Kruskal-Wallis p from level to level: {_p(found[:-1], found[1:])}"
        )
    print(f"\nMotion against muscle at levels 1 to 4, p: {_p(*(s[1:] for s in scores.values()))}")


def _p(ones: np.ndarray, others: np.ndarray) -> str:
    return ", ".join(f"{p:.1g}" for p in stats.kruskal(ones, others, axis=1).pvalue)
