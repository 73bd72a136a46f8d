"""What the scale search and the rate check share. Their own tests cover the rest."""

import numpy as np
import pytest

from stream.conditioning.beat_search import curvature, deflections


def test_curvature_is_the_size_of_the_second_difference():
    trace = np.array([0, 1, 2, 7, 2, 1])
    assert curvature(trace[:-2], trace[1:-1], trace[2:]).tolist() == [0, 4, 10, 4]


@pytest.mark.parametrize(("at_peak", "expected"), [(True, [3, 7, 12]), (False, [1, 11])])
def test_the_refractory_period_counts_from_the_peak_or_from_the_last_place(at_peak, expected):
    curve = np.array([0, 2, 0, 9, 0, 3, 0, 4, 0, 0, 0, 5, 6, 6])
    assert deflections(curve, np.flatnonzero(curve), 3, at_peak).tolist() == expected
