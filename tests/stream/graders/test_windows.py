import numpy as np

from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK
from stream.graders.windows import measure, window_before


def column(*counts):
    return np.array(counts, np.uint16)[:, None]


def test_a_whole_window_is_taken_as_it_is():
    assert window_before(column(1, 2, 3, 4, 5), 4, 3).tolist() == [[2, 3, 4]]


def test_a_gap_is_closed_without_a_step_and_made_up_from_before():
    counts = column(5, 7, 9, MISSING_MARK, LEAD_OFF_MARK, 100, 103)
    assert window_before(counts, 7, 4).tolist() == [[7, 9, 9, 12]]


def test_samples_over_two_windows_old_are_not_used():
    counts = column(1, 2, 3, *[MISSING_MARK] * 5)
    assert window_before(counts, 8, 3).tolist() == [[3]]
    assert window_before(counts, 8, 2).shape == (1, 0)


def test_windows_of_mixed_lengths_keep_their_order():
    windows = [np.full((1, 2 + k % 3), k) for k in range(200)]
    assert measure(windows, lambda some: some.mean(axis=2)).ravel().tolist() == list(range(200))
