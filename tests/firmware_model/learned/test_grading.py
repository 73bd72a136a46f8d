"""The default method on the kinds of input that break other tools."""

import numpy as np
import pytest
from scipy import signal

import patchsqi
from device.simulator.patch import Fault, simulated_counts
from firmware_model.host import insights_of
from patchsqi import Cause, Level
from patchsqi.training import public
from patchsqi.training.network import predict
from stream.profile import load_profile
from tests.firmware_model.running import run

RATE = 500
T = np.arange(60 * RATE) / RATE
NARROW = [
    (-0.16, 0.025, 0.12),
    (-0.03, 0.008, -0.1),
    (0, 0.011, 1),
    (0.03, 0.01, -0.2),
    (0.25, 0.05, 0.25),
]
WIDE = [(0, 0.035, 1.2), (0.08, 0.03, -0.4), (0.3, 0.07, -0.4)]
PACED = [(-0.06, 0.001, 2.5), *WIDE]


def white(mv, seed=0):
    return np.random.default_rng(seed).normal(0, mv, len(T))


def heart(beats_per_minute=70, waves=NARROW, hiss_mv=0.005):
    period = 60 / beats_per_minute
    squeeze = min(1, period**0.5)
    since = [(T + 0.4) % period + k * period for k in (-1, 0, 1)]
    return white(hiss_mv) + sum(
        mv * np.exp(-0.5 * ((t - at * squeeze) / width) ** 2)
        for at, width, mv in waves
        for t in since
    )


def sine(hz):
    return np.sin(2 * np.pi * hz * T)


def grade(mv):
    return patchsqi.grade(mv, rate=RATE, unit="mV")


def suffering(result):
    return np.flatnonzero(result.level[:, 0] >= Level.UNUSABLE).tolist()


@pytest.mark.parametrize("hz", [49.7, 50.1, 59.8, 60.3])
def test_hum_ten_times_the_ecg_is_mains(hz):
    assert (grade(heart() + 10 * sine(hz)).cause == Cause.MAINS).all()


@pytest.mark.parametrize("mv", [0.3, 1, 4])
@pytest.mark.parametrize(
    "wave",
    [sine(50), sine(60.2), np.sign(sine(1.01)), np.sign(sine(3.1)), np.sign(sine(9.9)), white(0.5)],
    ids=["50 Hz", "60 Hz", "slow square", "square", "fast square", "white"],
)
def test_a_signal_with_no_heart_in_it_is_unusable(wave, mv):
    result = grade(mv * wave)
    assert (len(suffering(result)) >= 59, result.verdict) == (True, "noisy")


@pytest.mark.parametrize("mv", [0.4, 1.5])
@pytest.mark.parametrize("hz", [2, 3, 4.5, 6, 8])
def test_a_smooth_wave_may_be_flutter_and_is_not_noise(hz, mv):
    assert suffering(grade(mv * sine(hz) + white(0.005))) == []


@pytest.mark.parametrize("mv", [0.003, 0.01, 0.02])
@pytest.mark.parametrize("breath_mv", [0, 0.1])
def test_a_quiet_baseline_is_no_beats_and_never_off_body(mv, breath_mv):
    baseline = white(mv, 1) + breath_mv * sine(0.25)
    assert (grade(baseline).cause == Cause.NO_BEATS).all()
    result = grade(np.where(T < 30, heart(hiss_mv=0), 0) + baseline)
    assert (result.cause[33:] == Cause.NO_BEATS).all()
    assert result.summary.off_body.tail == 0
    assert "check the wearer first" in result.reason
    assert result.summary.advice["no_beats"].startswith("Check the wearer first")


@pytest.mark.parametrize(
    "mv",
    [
        0.15 * heart(hiss_mv=0.03),
        heart(waves=WIDE),
        heart(waves=PACED),
        -heart(),
        heart(30),
        heart(30, hiss_mv=0),
        heart(220),
        heart(180, WIDE),
    ],
    ids=[
        "low voltage",
        "wide",
        "paced",
        "inverted",
        "30",
        "30 without noise",
        "220",
        "wide at 180",
    ],
)
def test_an_unusual_heart_is_readable(mv):
    result = grade(mv)
    # Without noise, a pause at either end cannot be told from a flat lead.
    assert set(suffering(result)) <= {0, 59}
    assert result.verdict == "clean"


@pytest.mark.parametrize(
    ("start", "end", "value", "cause"),
    [
        (0, 30, 0, Cause.FLAT),
        (20, 40, np.nan, Cause.MISSING),
        (20, 40, 0, Cause.FLAT),
        (20, 24, white(1.5), Cause.MUSCLE),
    ],
    ids=["flat lead-in", "dropout", "flat dropout", "burst"],
)
def test_only_the_spoiled_seconds_suffer(start, end, value, cause):
    result, clean = grade(np.where((start <= T) & (end > T), value, heart())), grade(heart())
    assert suffering(result) == list(range(start, end))
    assert (result.cause[start + 1 : end - 1] == cause).all()
    assert result.score[end + 5 :] == pytest.approx(clean.score[end + 5 :], abs=5)


def test_one_nan_spoils_nothing():
    mv = heart()
    mv[12_345] = np.nan
    result = grade(mv)
    assert result.score == pytest.approx(grade(heart()).score, abs=2)
    assert result.summary.missing_samples == 1


def test_the_unit_and_an_offset_do_not_change_the_grade():
    mv = heart() + white(0.1) * (T > 30)
    for values, unit in ((1000 * mv, "uV"), (mv / 1000, "V"), (mv + 300, "mV"), (1000 * mv, None)):
        assert patchsqi.grade(values, rate=RATE, unit=unit).score == pytest.approx(
            grade(mv).score, abs=1
        )


@pytest.mark.parametrize("rate", [128, 250, 360, 1000])
def test_the_rate_does_not_change_the_grade(data, rate):
    mv = public.read(data / "nstdb/118e06").mv[240 * 360 : 360 * 360]
    expected = patchsqi.grade(mv, rate=360, unit="mV")
    found = patchsqi.grade(
        signal.resample_poly(mv, rate, 360, padtype="line"), rate=rate, unit="mV"
    )
    assert np.abs(found.score - expected.score).mean() < 2
    assert np.mean(found.level == expected.level) > 0.92


@pytest.mark.parametrize("fault", ["baseline", "motion", "muscle", "mains", "saturation"])
def test_each_simulated_fault_is_named(fault):
    result = patchsqi.grade(
        simulated_counts(60, [Fault(fault, 20, 20, 0)]), rate=512, adc=(0, 4095)
    )
    assert np.mean(result.cause[21:39, 0] == Cause[fault.upper()]) > 0.8
    assert np.mean(result.level[:, 1] == Level.GOOD) > 0.95


def test_the_integer_network_follows_the_floating_point_one():
    counts = simulated_counts(60, [Fault("motion", 10, 15), Fault("muscle", 35, 15)])
    profile = load_profile("generic")
    scores = predict(profile.model("patch"), insights_of(counts, profile.settings())[0]["inputs"])[
        ..., 0
    ]
    assert run(counts)[1]["score"] == pytest.approx(np.clip(scores, 0, 100), abs=1)
