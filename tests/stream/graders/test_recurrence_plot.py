from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from stream.graders.recurrence_plot import recurrence_measures
from tests.stream.graders.signals import hiss


def by_brute_force(trajectory, radius):
    def lines(rows):
        runs = (len(list(run)) for row in rows for dark, run in groupby(row) if dark)
        return [length for length in runs if length >= 2]

    plot = cdist(trajectory.T, trajectory.T) <= radius
    np.fill_diagonal(plot, False)
    diagonal = lines(plot.diagonal(k) for k in range(-len(plot), len(plot)))
    vertical = lines(plot.T)
    return [
        plot.mean(),
        sum(diagonal) / plot.sum(),
        max(diagonal),
        sum(vertical) / plot.sum(),
        stats.entropy(list(Counter(diagonal).values())),
        np.mean(vertical),
    ]


@pytest.mark.parametrize("radius", [1.5, 4, 1000])
@pytest.mark.parametrize("points", [37, 120])
def test_the_six_measures_equal_those_of_the_whole_matrix(radius, points):
    walk = hiss((3, points), seed=points).cumsum(axis=1)
    assert recurrence_measures(walk, radius) == pytest.approx(by_brute_force(walk, radius))


def test_a_period_of_two_by_hand():
    # Twelve dark points: diagonals of 4 and of 2 on each side, and no two above each other.
    zigzag = np.tile([0.0, 1.0], (3, 3))
    assert recurrence_measures(zigzag, 0.1) == pytest.approx([12 / 36, 1, 4, 0, np.log(2), 0])


def test_an_empty_plot_measures_zero():
    assert recurrence_measures(hiss((3, 50)), 1e-6).tolist() == [0] * 6
