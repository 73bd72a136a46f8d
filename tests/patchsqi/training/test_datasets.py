from itertools import islice

import numpy as np
import pytest

from patchsqi.training.datasets import handheld_excerpts, holter_excerpts, with_noise


def test_noise_is_added_at_the_ratio_asked_for_and_the_patient_is_kept(data):
    clean = list(islice(holter_excerpts(data, 10, 2), 2))
    for before, after in zip(clean, with_noise(data, clean, {"muscle": (-6, -6)}), strict=True):
        ratio = np.var(before.mv) / np.var(after.mv - before.mv)
        assert 10 * np.log10(ratio) == pytest.approx(-6, abs=0.01)
        assert after.patient == before.patient


def test_an_excerpt_is_one_whole_window_at_512_hz(data):
    shapes = [
        record.example(True).counts.shape for record in handheld_excerpts(data, 8, {"N": 2, "A": 1})
    ]
    assert shapes == [(8 * 512, 1)] * 3
