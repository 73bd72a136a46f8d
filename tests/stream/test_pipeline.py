import itertools
import threading

import numpy as np
import pytest

import patchsqi
from device.simulated_ecg import simulated_counts
from device.spans import Block, Missing, Recording, SignalFormat
from patchsqi.api import read_ahead

MV = (simulated_counts(70) - 2048.0) / 400
DAY = 86_400 * 500


def recording(*spans, rate=500.0, samples=None):
    format = SignalFormat(rate, ("A", "B"), (1.0, 1.0))
    return Recording("night", format, lambda: iter(spans), samples)


@pytest.mark.parametrize(
    ("method", "rate"), [("patch", 499.7), ("epatch", 512), ("morphology", 500)]
)
def test_a_gap_passed_over_in_one_step_equals_one_that_is_fed(method, rate):
    lost = 333_333
    skipped, fed = (
        patchsqi.grade(recording(Block(MV), gap, Block(MV), rate=rate), method=method)
        for gap in (Missing(lost), Block(np.full((lost, 2), np.nan)))
    )
    assert (skipped.summary, skipped.minutes) == (fed.summary, fed.minutes)
    assert np.array_equal(skipped.score, fed.score)
    assert np.array_equal(skipped.heart_rate, fed.heart_rate, equal_nan=True)


def test_twenty_days_of_gap_take_their_true_time_and_leave_the_verdict_alone():
    result = patchsqi.grade(recording(Block(MV), Missing(20 * DAY), Block(MV)))
    assert len(result.level) == (2 * len(MV) + 20 * DAY) // 500
    assert (result.verdict, result.summary.missing_samples) == ("clean", 20 * DAY)


def test_more_than_ninety_days_are_refused_before_they_are_read():
    with pytest.raises(patchsqi.InputError, match="over 90 days"):
        patchsqi.grade(recording(None, samples=600 * DAY))


def test_a_gap_that_ends_past_ninety_days_is_refused(monkeypatch):
    monkeypatch.setattr("stream.pipeline.MAX_DAYS", 2)
    with pytest.raises(patchsqi.InputError, match="over 2 days"):
        patchsqi.grade(recording(Block(MV), *[Missing(DAY)] * 3))


def test_a_second_core_changes_nothing(monkeypatch):
    def reusing_one_block():
        block = np.empty((512, 2), np.uint16)
        for second in np.split(simulated_counts(70), 70):
            block[:] = second
            yield Block(block)

    format = SignalFormat(512, ("A", "B"), adc=(0, 4095))
    source = Recording("night", format, reusing_one_block, samples=10**7)
    results = []
    for has_one in (False, True):
        monkeypatch.setattr("patchsqi.api.has_second_core", lambda has_one=has_one: has_one)
        results.append(patchsqi.grade(source))
    assert results[0].summary == results[1].summary
    assert np.array_equal(results[0].hf_noise, results[1].hf_noise)


def test_reading_ahead_raises_an_error_in_its_turn_and_stops_when_left():
    ahead = read_ahead(6 // n for n in (2, 1, 0))
    assert [next(ahead), next(ahead)] == [3, 6]
    with pytest.raises(ZeroDivisionError):
        next(ahead)
    before, endless = set(threading.enumerate()), read_ahead(itertools.count())
    next(endless)
    [thread] = set(threading.enumerate()) - before
    endless.close()
    thread.join(30)
    assert not thread.is_alive()
