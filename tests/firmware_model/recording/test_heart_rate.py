import numpy as np
import pytest

import patchsqi
from tests.firmware_model.hearts import NARROW, PACED, RATE, WIDE, T, grade, heart, white

NO_RATE = pytest.mark.xfail(
    reason="tall pacing spikes get no heart rate", strict=True, raises=AssertionError
)


@pytest.mark.parametrize(
    ("per_minute", "waves"),
    [
        (30, NARROW),
        (72, NARROW),
        (200, NARROW),
        (60, [(-0.06, 0.001, 0.8), *WIDE]),
        (180, WIDE),
        pytest.param(60, PACED, marks=NO_RATE),
        (150, WIDE),
    ],
    ids=["slow", "usual", "fast", "paced", "wide", "tall spikes", "wide at 150"],
)
def test_a_steady_heart_gives_its_rate(per_minute, waves):
    rates = grade(heart(per_minute, waves)).heart_rate[9:]
    assert np.isfinite(rates).mean() > 0.9
    assert rates[np.isfinite(rates)] == pytest.approx(per_minute, abs=0.5)


def test_the_rate_is_sixty_over_the_mean_of_eight_seconds_of_intervals():
    beats_s = np.cumsum(np.random.default_rng(0).choice([0.5, 0.75, 1.25], 90)) + 0.12
    mv = white(0.005) + sum(
        size * np.exp(-0.5 * ((T - beat - at) / width) ** 2)
        for at, width, size in NARROW[1:]
        for beat in beats_s
    )
    intervals, ends = np.diff(beats_s), beats_s[1:]
    expected = [60 / intervals[(ends >= t - 7) & (ends < t + 1)].mean() for t in range(9, 59)]
    assert grade(mv).heart_rate[9:59] == pytest.approx(expected, rel=0.005)


def test_a_noisy_channel_is_passed_over_for_the_other():
    loud = white(1.5, 1)
    rates = grade(np.c_[heart() + loud * (T > 30), heart() + loud * (T < 20)]).heart_rate
    assert rates[4:] == pytest.approx(70, abs=1)


@pytest.mark.parametrize(
    "spoiled", [white(1.5, 1), white(0.01, 1), np.nan], ids=["noise", "pause", "gap"]
)
def test_no_rate_is_given_where_the_beats_are_unknown(spoiled):
    rates = grade(np.where(np.abs(T - 30) < 5, spoiled, heart())).heart_rate
    assert np.isnan(rates[28:40]).all()
    assert rates[45:] == pytest.approx(70, abs=1)


def test_events_and_the_summary_carry_the_rate():
    monitor = patchsqi.Monitor(RATE, 1, unit="mV")
    events = monitor.push(heart(90)) + monitor.finish()
    rates = [event.heart_rate for event in events if event.event == "second"]
    assert np.array_equal(np.array(rates, float), grade(heart(90)).heart_rate, equal_nan=True)
    assert events[-1].heart_rate == pytest.approx(90, abs=0.3)
