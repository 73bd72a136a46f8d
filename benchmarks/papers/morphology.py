"""Xie et al.: CinC 2017's normal against noisy 4 s segments, with and without morphology.

The paper took the clean segments out of the noisy records by hand, and split segments at random.
Its choice is unpublished, so here every segment has its record's label.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from patchsqi.training import public
from patchsqi.training.figures import classification_figures
from patchsqi.training.morphology import learn
from patchsqi.training.public_examples import example
from patchsqi.training.tree_arrays import EVEN_VOTE
from patchsqi.training.window_fit import Table, held_out_scores, tabulate
from stream.graders import morphology

NORMAL_TO_NOISY = 1896 / 1519  # the paper's numbers of segments
ELEMENTS = (11, 21, 31, 45, 65)


def run(data: Path) -> None:
    """Print the ablation."""
    noisy = [example(record, False) for record in public.handheld(data, "~", 10_000)]
    wanted = round(len(noisy) * NORMAL_TO_NOISY * 0.8)  # the normal records are longer
    normal = public.handheld(data, "N", wanted)
    examples = [*noisy, *(example(record, True) for record in normal)]
    variants = {"none": lambda windows: morphology.describe(morphology.normalise(windows[:, 0]))}
    variants |= {str(size): partial(morphology.features, element=size) for size in ELEMENTS}
    print(f"\n{'element':>8} {'random split: accuracy, AUC':>28} {'by record':>16}")
    for name, features in variants.items():
        table = tabulate(replace(morphology.METHOD, features=features), examples)
        at_random = replace(table, patients=list(map(str, range(len(table.clean)))))
        print(f"{name:>8} {_figures(at_random):>28} {_figures(table):>16}", flush=True)
    print(f"{np.sum(table.clean)} normal and {np.sum(~table.clean)} noisy segments, five folds")


def _figures(table: Table) -> str:
    scores = held_out_scores(table, learn)
    figures = classification_figures(table.clean, scores >= EVEN_VOTE, scores)
    return f"{figures['accuracy']:.1%}, {figures['auc']:.3f}"
