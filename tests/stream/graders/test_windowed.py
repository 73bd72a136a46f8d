"""What holds for all three host methods with the shipped models, and how windows are cut."""

import json
import tracemalloc
from importlib import import_module

import numpy as np
import pytest

import patchsqi
from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK, Cause, Level
from stream.graders.windowed import feature_rows, window_before
from stream.profile import SHIPPED
from tests.stream.graders.signals import RATE, heart_mv, hiss, twelve_leads_mv

HOST_METHODS = ("autocorrelation", "morphology", "recurrence")


@pytest.fixture(params=HOST_METHODS)
def method(request):
    return import_module(f"stream.graders.{request.param}").METHOD


def clean_mv(method, seconds):
    return twelve_leads_mv(seconds) if method.name == "recurrence" else heart_mv(seconds)


def grade(method, mv):
    return patchsqi.grade(mv, rate=RATE, unit="mV", method=method.name)


def test_a_heart_is_clean_and_noise_is_not(method):
    mv = clean_mv(method, 40)
    assert grade(method, mv).verdict == "clean"
    mv[20 * RATE :] += hiss(mv[20 * RATE :].shape)
    result = grade(method, mv)
    assert result.verdict == "noisy"
    assert (result.level[:20] != Level.UNUSABLE).all()
    assert (result.level[20:] == Level.UNUSABLE).all()
    assert np.array_equal(result.cause == Cause.NONE, result.level == Level.GOOD)


def test_a_window_repeats_its_score_and_the_last_part_window_has_one(method):
    def scores(counts):
        return patchsqi.grade(counts, rate=RATE, adc=(0, 4095), method=method.name).score

    width = method.window_s
    counts = (2048 + 400 * clean_mv(method, 2 * width + 2.5)).astype(int)
    score = scores(counts)
    assert len(score) == 2 * width + 2
    assert (score[:width] == score[0]).all()
    assert (score[width : 2 * width] == score[width]).all()
    assert (score[-2:] == scores(counts[(width + 2) * RATE :])[0]).all()


def test_live_blocks_of_any_size_give_the_grades_of_the_file_a_window_late(method):
    mv = clean_mv(method, 33)
    mv[7000:7900] = np.nan
    monitor = patchsqi.Monitor(RATE, mv.shape[1], unit="mV", method=method.name)
    events = []
    for block in np.split(mv, np.sort(np.random.default_rng(0).integers(len(mv), size=90))):
        events += monitor.push(block)
    assert sum(event.event == "second" for event in events) >= 33 - method.window_s - 2
    seconds = [event for event in events + monitor.finish() if event.event == "second"]
    result = grade(method, mv)
    assert np.array_equal([second.score for second in seconds], result.score)
    assert np.array_equal([second.cause for second in seconds], result.cause)


def test_a_gap_is_missing_and_never_noise(method):
    mv = clean_mv(method, 60)
    mv[11 * RATE : 13 * RATE] = mv[21 * RATE : 49 * RATE] = np.nan
    mv[52 * RATE : 52 * RATE + 60] = np.nan
    result = grade(method, mv)
    missing = np.flatnonzero((result.level == Level.MISSING).all(axis=1))
    assert missing.tolist() == [11, 12, *range(21, 49)]
    assert (result.level != Level.UNUSABLE).all()


def test_a_flat_recording_scores_zero(method):
    result = grade(method, np.zeros_like(clean_mv(method, 12)))
    assert (result.score == 0).all()
    assert (result.cause == Cause.FLAT).all()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["verdict"] == "noisy"


@pytest.mark.parametrize("level", [0.0, 2048.0])
def test_features_of_a_flat_window_are_finite(method, level):
    assert np.isfinite(method.features(np.full((1, 8, method.window_s * RATE), level))).all()


def test_a_short_recording_is_graded_or_says_who_graded_it(method):
    enough = grade(method, clean_mv(method, method.shortest_s))
    assert enough.verdict == "clean"
    assert "patch method" not in enough.to_dict()["reason"]

    mv = clean_mv(method, method.shortest_s - 1)
    short = grade(method, mv)
    assert np.array_equal(short.score, patchsqi.grade(mv, rate=RATE, unit="mV").score)
    assert f"{method.name} needs {method.shortest_s} s" in short.to_dict()["reason"]
    assert grade(method, mv[:100]).score.shape == (0, mv.shape[1])


def test_memory_does_not_grow_with_the_recording():
    monitor, minute = patchsqi.Monitor(RATE, 2, unit="mV", method="autocorrelation"), heart_mv(60)
    monitor.push(minute)
    tracemalloc.start()
    held = []
    for _ in range(8):
        monitor.push(minute)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[1] < 2 * minute.size  # less than one minute of counts


def test_the_shipped_models_stay_under_five_megabytes():
    assert {path.stem for path in SHIPPED.glob("*.npz")} >= set(HOST_METHODS)
    assert sum(path.stat().st_size for path in SHIPPED.glob("*.npz")) < 5e6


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
    assert feature_rows(windows, lambda some: some.mean(axis=2)).ravel().tolist() == list(
        range(200)
    )
