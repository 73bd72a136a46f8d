from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import patchsqi
from benchmarks.reference import MINUTE
from device.simulated_ecg import Fault, simulated_counts, worn_between
from firmware_model.codes import MISSING_MARK
from stream.profile import load_profile
from stream.rows import scaled_means
from tests.firmware_model.running import kernels_for, run

VERSION_1 = Path(__file__).parents[2] / "fixtures/version1.json"


def band_passed_minutes(counts, floor):
    """Each minute's mean |x|, twice its scale, and its peaks, with NaN for what a gap touches."""
    readings = np.where(counts > 4095, np.nan, counts)
    windows = sliding_window_view(np.r_[[np.nan] * 12, readings], 16)[::4]
    x = windows[:, 8:].sum(axis=1) - windows[:, :8].sum(axis=1)
    size = np.abs(x).reshape(-1, 30, 256)
    maxima = np.nanmax(size, axis=2)
    # A centre is judged when the third value after it comes, by the window before that one's.
    before = np.r_[0, maxima.ravel()].repeat(256)[3 : len(x) + 3]
    around = sliding_window_view(np.pad(x, 3, constant_values=np.nan), 7)[:, [0, 1, 2, 4, 5, 6]]
    peaks = (x > around.max(axis=1)) & (x > before * floor // 1) & (x < before // 2)
    a_minute = peaks.reshape(-1, MINUTE // 4).sum(axis=1) / np.isfinite(size).mean(axis=(1, 2))
    return np.nanmean(size, axis=(1, 2)), 2 * np.median(maxima, axis=1), a_minute


@given(st.integers(0, 2**32), st.sampled_from([30, 4096]), st.sampled_from([0, 3, 400]))
def test_the_band_pass_and_its_peaks_equal_a_plain_reference(seed, span, gaps):
    random = np.random.default_rng(seed)
    counts = random.integers(0, span, 2 * MINUTE)
    counts[::700] = 4095
    counts[1000:1016] = np.repeat(random.permutation([0, 4095]), 8)  # the widest x
    for start in random.integers(len(counts), size=gaps):
        counts[start : start + random.integers(1, 20)] = MISSING_MARK
    minutes = run(counts, "generic", peak_floor=0.125)[2][:, 0]
    mean, twice_scale, peaks = band_passed_minutes(counts, 0.125)
    assert minutes["magnitude"] / minutes["present"] == pytest.approx(mean, abs=1e-3)
    assert minutes["twice_scale"].tolist() == twice_scale.tolist()
    assert minutes["peaks"] == pytest.approx(peaks, abs=0.501)


def test_a_step_across_a_gap_is_not_signal():
    counts = np.where(np.arange(MINUTE) < 5000, 500, 3500)
    counts[4999] = MISSING_MARK
    assert run(counts, "generic")[2]["magnitude"].item() == 0


@pytest.mark.parametrize("beats_per_minute", [45, 160])
def test_the_generic_class_follows_the_noise_and_not_the_heart_rate(beats_per_minute):
    def verdict(script):
        counts = simulated_counts(300, script, beats_per_minute=beats_per_minute)
        return patchsqi.grade(counts, rate=512, adc=(0, 4095), method="epatch").verdict

    assert (verdict([]), verdict([Fault("muscle", 60, 120)])) == ("clean", "noisy")


def test_a_version_1_profile_keeps_its_one_pole_filters():
    counts = np.random.default_rng(0).integers(1000, 3000, MINUTE)
    profile = replace(load_profile(VERSION_1), high_pass_shift=3, low_pass_shift=1)
    baseline, smoothed, x = float(counts[0]), 0.0, []
    for count in counts:
        smoothed += (count - baseline - smoothed) / 2
        baseline += (count - baseline) / 8
        x.append(abs(smoothed))
    expected = np.mean(x) / np.median(np.reshape(x, (30, -1)).max(axis=1))
    assert scaled_means(run(counts, profile)[2]).item() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("profile", "kept"), [("generic", 3), ("epatch", 9), (VERSION_1, 9)])
def test_only_the_band_pass_leaves_minutes_off_the_body_out_of_the_totals(profile, kept):
    """Worn from 2:30 to 6:20, so that three of the nine minutes are whole."""
    kernels = kernels_for(2, profile)
    reported = kernels.grade_all(simulated_counts(540, worn_between(150, 380))).minutes
    totals = kernels.shared[0]["totals"]
    assert (totals["minutes"], totals["present"], len(reported)) == (2 * kept, 2 * kept * MINUTE, 9)


@pytest.mark.parametrize("unworn", ["unworn", "unworn_hum"])
def test_the_class_is_that_of_the_time_worn(unworn):
    def graded(script):
        counts = simulated_counts(900, script)
        return patchsqi.grade(counts, rate=512, adc=(0, 4095), method="epatch", profile="generic")

    handled = graded(worn_between(330, 560, unworn))
    assert (handled.verdict, handled.summary.epatch) == ("clean", graded([]).summary.epatch)
    assert graded([Fault(unworn, 0, 900)]).verdict == "noisy"
