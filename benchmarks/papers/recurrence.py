"""El-Khoribi and El-Sari: accuracy on CinC 2011 by filter order, criterion and wavelet.

Set B's labels are not public, so each cell is a five-fold validation on set A: the straight-line
rule, then the paper's majority vote. With two classes, twoing splits as Gini does.
"""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from patchsqi.training import public
from patchsqi.training.public_examples import example
from patchsqi.training.recurrence import learn
from patchsqi.training.tree_arrays import EVEN_VOTE
from patchsqi.training.window_fit import Table, held_out_scores, tabulate
from stream.graders import recurrence

ORDERS = (2, 3, 5, 7, 10)
COLUMNS = (("db7", "gini"), ("db7", "entropy"), ("sym7", "gini"), ("coif3", "gini"))
DEPTHS = (3, 4, 5)
RADII = (0.01, 0.03, 0.1)


def run(data: Path) -> None:
    """Print the paper's table, and ours for the settings that it leaves open."""
    examples = [example(record, acceptable) for record, acceptable in public.twelve_lead(data)]
    lively = [each for each in examples if not recurrence.has_straight_line(each.counts)]
    rejected = sum(not each.clean for each in examples) - sum(not each.clean for each in lively)
    alone = (rejected + sum(each.clean for each in lively)) / len(examples)
    print(f"\nThe straight-line rule alone: {alone:.1%} of {len(examples)} records")

    @cache
    def table(**settings: object) -> Table:
        features = partial(recurrence.features, **settings)
        return tabulate(replace(recurrence.METHOD, features=features), lively)

    def cell(criterion: str = "gini", **settings: object) -> str:
        scores = held_out_scores(table(**settings), partial(learn, criterion=criterion))
        right = rejected + np.sum((scores >= EVEN_VOTE) == table(**settings).clean)
        return f"{right / len(examples):14.1%}"

    print(f"\n{'order':>6}", *(f"{', '.join(column):>14}" for column in COLUMNS))
    for order in ORDERS:
        cells = (cell(criterion, order=order, wavelet=wavelet) for wavelet, criterion in COLUMNS)
        print(f"{order:6}", *cells, flush=True)
    print(f"\n{'depth':>6}", *(f"{f'radius {radius}':>14}" for radius in RADII))
    for depth in DEPTHS:
        print(f"{depth:6}", *(cell(depth=depth, radius=radius) for radius in RADII), flush=True)
