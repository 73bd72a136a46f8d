"""Repeat each host method's own paper, as far as public data allows.

python -m benchmarks.papers DATA [METHOD ...]

Allow ten minutes for all three. `benchmarks.accuracy` scores the recipes that are shipped.
"""

import argparse
import tempfile
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.accuracy.graders import Method, held_out_profile
from benchmarks.split import split
from patchsqi.stress.noise import LEVELS_DB
from patchsqi.stress.scores import Outcome, compare_levels, describe_levels, format_table
from patchsqi.training import datasets, fit_morphology, fit_recurrence
from patchsqi.training.ensembles import EVEN_VOTE, FeatureTable, feature_table, held_out_scores
from patchsqi.training.validation import classification_figures
from stream.graders import morphology, recurrence

# autocorrelation
SEGMENTS_PER_CHANNEL = 25
# morphology
NORMAL_TO_NOISY = 1896 / 1519  # the paper's numbers of segments
ELEMENTS = (11, 21, 31, 45, 65)
# recurrence
ORDERS = (2, 3, 5, 7, 10)
COLUMNS = (("db7", "gini"), ("db7", "entropy"), ("sym7", "gini"), ("coif3", "gini"))
DEPTHS = (3, 4, 5)
RADII = (0.01, 0.03, 0.1)


def autocorrelation_paper(data: Path) -> None:
    """Moeyersons et al.: the score of clean 10 s segments at five levels of two kinds of noise.

    The paper's sleep recordings are private, so the segments are MIT-BIH's, in every rhythm.
    """
    with tempfile.TemporaryDirectory() as scratch:
        scores = _scores_by_level(data, Path(scratch))
    for kind, found in scores.items():
        levels, trials = describe_levels(found, np.zeros_like(found), kind), found.shape[1]
        outcome = Outcome(
            "autocorrelation", kind, "NSTDB", trials, 10, trials, levels, *compare_levels(found)
        )
        print(f"\n{format_table(outcome)}")
        between_levels = _p_values(found[:-1], found[1:])
        print(f"  As in the paper, Kruskal-Wallis p from level to level: {between_levels}")
    between_noises = _p_values(*(found[1:] for found in scores.values()))
    print(f"\nMotion against muscle at levels 1 to 4, p: {between_noises}")


def _p_values(ones: np.ndarray, others: np.ndarray) -> str:
    return ", ".join(f"{p:.1g}" for p in stats.kruskal(ones, others, axis=1).pvalue)


def _scores_by_level(data: Path, scratch: Path) -> dict[str, np.ndarray]:
    """For each noise, shaped (levels, segments), from models that saw neither heart nor noise."""
    parts: dict[str, list[list[list[float]]]] = {kind: [] for kind in LEVELS_DB}
    for fold in range(datasets.FOLDS):
        others, held_out = split(data, scratch / str(fold), fold)
        profile = held_out_profile("autocorrelation", fold, data, others, scratch)
        grade = Method("autocorrelation", profile)
        clean = list(datasets.holter_excerpts(held_out, 10, SEGMENTS_PER_CHANNEL))
        for kind, ratios in LEVELS_DB.items():
            noisy = (datasets.with_noise(held_out, clean, {kind: (db, db)}) for db in ratios)
            levels = [clean, *noisy]
            parts[kind].append([[grade(r.mv, r.rate_hz).score.mean() for r in rs] for rs in levels])
    return {kind: np.hstack(found) for kind, found in parts.items()}


def morphology_paper(data: Path) -> None:
    """Xie et al.: CinC 2017's normal against noisy 4 s segments, with and without morphology.

    The paper took the clean segments out of the noisy records by hand, and split segments at
    random. Its choice is unpublished, so here every segment has its record's label.
    """
    noisy = [record.example(False) for record in datasets.handheld(data, "~", 10_000)]
    wanted = round(len(noisy) * NORMAL_TO_NOISY * 0.8)  # the normal records are longer
    normal = datasets.handheld(data, "N", wanted)
    examples = [*noisy, *(record.example(True) for record in normal)]
    variants = {"none": lambda windows: morphology.describe(morphology.normalise(windows[:, 0]))}
    variants |= {str(size): partial(morphology.features, element=size) for size in ELEMENTS}
    print(f"\n{'element':>8} {'random split: accuracy, AUC':>28} {'by record':>16}")
    for name, features in variants.items():
        table = feature_table(replace(morphology.METHOD, features=features), examples)
        at_random = replace(table, patients=list(map(str, range(len(table.clean)))))
        random_split, by_record = _accuracy_and_auc(at_random), _accuracy_and_auc(table)
        print(f"{name:>8} {random_split:>28} {by_record:>16}", flush=True)
    print(f"{np.sum(table.clean)} normal and {np.sum(~table.clean)} noisy segments, five folds")


def _accuracy_and_auc(table: FeatureTable) -> str:
    scores = held_out_scores(table, fit_morphology.fit_trees)
    figures = classification_figures(table.clean, scores, EVEN_VOTE)
    return f"{figures['accuracy']:.1%}, {figures['auc']:.3f}"


def recurrence_paper(data: Path) -> None:
    """El-Khoribi and El-Sari: accuracy on CinC 2011 by filter order, criterion and wavelet.

    Set B's labels are not public, so each cell is a five-fold validation on set A: the
    straight-line rule, then the paper's majority vote. With two classes, twoing splits as Gini
    does.
    """
    examples = [record.example(acceptable) for record, acceptable in datasets.twelve_lead(data)]
    kept = [each for each in examples if not recurrence.has_straight_line(each.counts)]
    rejected = sum(not each.clean for each in examples) - sum(not each.clean for each in kept)
    alone = (rejected + sum(each.clean for each in kept)) / len(examples)
    print(f"\nThe straight-line rule alone: {alone:.1%} of {len(examples)} records")

    @cache
    def table(**settings: object) -> FeatureTable:
        features = partial(recurrence.features, **settings)
        return feature_table(replace(recurrence.METHOD, features=features), kept)

    def cell(criterion: str = "gini", **settings: object) -> str:
        fit_trees = partial(fit_recurrence.fit_trees, criterion=criterion)
        scores = held_out_scores(table(**settings), fit_trees)
        right = rejected + np.sum((scores >= EVEN_VOTE) == table(**settings).clean)
        return f"{right / len(examples):14.1%}"

    print(f"\n{'order':>6}", *(f"{', '.join(column):>14}" for column in COLUMNS))
    for order in ORDERS:
        cells = (cell(criterion, order=order, wavelet=wavelet) for wavelet, criterion in COLUMNS)
        print(f"{order:6}", *cells, flush=True)
    print(f"\n{'depth':>6}", *(f"{f'radius {radius}':>14}" for radius in RADII))
    for depth in DEPTHS:
        print(f"{depth:6}", *(cell(depth=depth, radius=radius) for radius in RADII), flush=True)


PAPERS = {
    "autocorrelation": autocorrelation_paper,
    "morphology": morphology_paper,
    "recurrence": recurrence_paper,
}


def main() -> None:
    """Print each chosen paper's tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(PAPERS))
    args = parser.parse_args()
    if unknown := set(args.methods) - set(PAPERS):
        parser.error(f"there is no part {unknown.pop()!r}")
    for name in args.methods or PAPERS:
        print(f"\n# {name}", flush=True)
        PAPERS[name](args.data)


if __name__ == "__main__":
    main()
