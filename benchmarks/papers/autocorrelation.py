"""Moeyersons et al.: the score of clean 10 s segments at five levels of two kinds of noise.

The paper's sleep recordings are private, so the segments are MIT-BIH's, in every rhythm.
"""

from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.papers.held_out import Folds, fitted, grader
from patchsqi.stress.levels import LEVELS_DB
from patchsqi.stress.text import render
from patchsqi.stress.trial import Outcome, compare_levels, describe_levels
from patchsqi.training.public_examples import contaminated, holter

SEGMENTS_A_CHANNEL = 25
TARGET_SPEARMAN = 0.5


def run(_data: Path, folds: Folds) -> bool:
    parts: dict[str, list[np.ndarray]] = {kind: [] for kind in LEVELS_DB}
    for profile, data in fitted("autocorrelation", folds):
        grade = grader("autocorrelation", profile)
        clean = list(holter(data, 10, SEGMENTS_A_CHANNEL))
        for kind, ratios in LEVELS_DB.items():
            levels = [clean, *(contaminated(data, clean, {kind: (db, db)}) for db in ratios)]
            parts[kind].append(np.array([[grade(r).score.mean() for r in rs] for rs in levels]))
    scores = {kind: np.hstack(found) for kind, found in parts.items()}

    met = True
    for kind, found in scores.items():
        levels, trials = describe_levels(found, np.zeros_like(found), kind), found.shape[1]
        outcome = Outcome(
            "autocorrelation", kind, "NSTDB", trials, 10, trials, levels, *compare_levels(found)
        )
        print(f"\n{render(outcome)}")
        print(
            f"  As in the paper, Kruskal-Wallis p from level to level: {_p(found[:-1], found[1:])}"
        )
        met &= outcome.falls_at_every_level and (outcome.spearman or 0) >= TARGET_SPEARMAN
    print(f"\nMotion against muscle at levels 1 to 4, p: {_p(*(s[1:] for s in scores.values()))}")
    return met


def _p(ones: np.ndarray, others: np.ndarray) -> str:
    return ", ".join(f"{p:.1g}" for p in stats.kruskal(ones, others, axis=1).pvalue)
