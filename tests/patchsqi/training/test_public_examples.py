from itertools import islice

import numpy as np
import pytest

from patchsqi.training.public_examples import contaminated, example, handheld, holter


def test_noise_is_added_at_the_ratio_asked_for_and_the_patient_is_kept(data):
    clean = list(islice(holter(data, 10, 2), 2))
    for before, after in zip(clean, contaminated(data, clean, {"muscle": (-6, -6)}), strict=True):
        ratio = np.var(before.mv) / np.var(after.mv - before.mv)
        assert 10 * np.log10(ratio) == pytest.approx(-6, abs=0.01)
        assert after.patient == before.patient


def test_an_excerpt_is_one_whole_window_at_512_hz(data):
    shapes = [example(record, True).counts.shape for record in handheld(data, {"N": 2, "A": 1}, 8)]
    assert shapes == [(8 * 512, 1)] * 3
