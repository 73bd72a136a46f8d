"""The integer measures against the method's definition in floating point."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_model.codes import MISSING_MARK, Cause, Level
from patchsqi.training import datasets
from tests.firmware_model.running import run

ROUNDING_COUNTS = 1 / 8


def reference(counts):
    """High-frequency noise and baseline wander, each shaped (seconds, channels)."""
    seconds = counts[: len(counts) // 512 * 512].reshape(-1, 512, counts.shape[1]).astype(float)
    hf_noise, means = [], seconds.mean(axis=1)
    for second in seconds:
        cells = np.sum(np.diff(second.reshape(32, 16, -1), axis=1) ** 2, axis=1)
        cells = np.minimum(cells, 2**26).sum(axis=1)
        smooth = np.pad(cells[:-1] + cells[1:], 3, constant_values=np.inf)
        minima = [w for w in range(31) if smooth[w : w + 7].argmin() == 3]
        hf_noise.append(np.median([second[16 * w :][:32].std(axis=0) for w in minima], axis=0))
    wander = np.zeros_like(means)
    for back in (1, 2):
        wander[back:] += np.abs(means[back:] - means[:-back])
    return np.array(hf_noise), wander


def assert_agrees(counts):
    seconds = run(counts)[1]
    for name, expected in zip(("hf_noise", "baseline_wander"), reference(counts), strict=True):
        assert seconds[name] / 16 == pytest.approx(expected, abs=ROUNDING_COUNTS)


@given(st.integers(0, 2**32), st.sampled_from([0, 1, 30, 9000]), st.sampled_from([1, 2, 16]))
def test_both_measures_are_within_an_eighth_of_a_count(seed, size, width):
    random = np.random.default_rng(seed)
    drift = np.cumsum(random.normal(0, 9, (5 * 512, width)), axis=0)
    assert_agrees(np.clip(2048 + drift + random.normal(0, size, drift.shape), 0, 4095).astype(int))


def test_both_measures_agree_on_a_real_record(data):
    assert_agrees(datasets.read(data / "nstdb/118e06").counts()[280 * 512 : 340 * 512])


def test_wander_has_no_term_for_a_second_that_is_missing():
    counts = np.repeat([1000, 1100, MISSING_MARK, 1400, 1900], 512)
    assert (run(counts)[1]["baseline_wander"][:, 0] / 16).tolist() == [0, 100, 0, 300, 500]


def test_the_levels_change_at_the_profiles_thresholds():
    ripple = np.tile([-2, 2], 256)
    counts = np.concatenate([2048 + ripple * size for size in (4, 5, 10, 11)])
    weights = {"hf_weight": 2, "wander_weight": 1, "noise_fair": 16, "noise_unusable": 40}
    seconds = run(counts, **weights)[1][:, 0]
    assert seconds["activity_level"].tolist() == [
        Level.GOOD,
        Level.FAIR,
        Level.FAIR,
        Level.UNUSABLE,
    ]
    assert seconds["activity_score"].tolist() == [71, 66, 50, 47]
    assert seconds["activity_cause"][-1] == Cause.MUSCLE
