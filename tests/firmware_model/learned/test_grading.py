"""The default method on the kinds of input that break other tools."""

import numpy as np
import pytest
from scipy import signal

import patchsqi
from device.simulated_ecg import Fault, simulated_counts
from firmware_model.host import Kernels, probe_grader
from firmware_model.learned.network import NETWORK, SCORE, SCORE_BITS, WEIGHT_BITS
from patchsqi import Cause, Level
from patchsqi.training import datasets
from patchsqi.training.fit_patch import predict
from stream.profile import load_profile
from tests.firmware_model.hearts import PACED, RATE, WIDE, T, grade, heart, sine, white
from tests.firmware_model.running import kernels_for


def suffering(result):
    return np.flatnonzero(result.level[:, 0] >= Level.UNUSABLE).tolist()


@pytest.mark.parametrize("hz", [49.7, 50.1, 59.8, 60.3])
def test_hum_ten_times_the_ecg_is_mains(hz):
    assert (grade(heart() + 10 * sine(hz)).cause == Cause.MAINS).all()


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_alone_is_mains(hz):
    assert (grade(sine(hz)).cause[2:] == Cause.MAINS).all()


NO_HEART = {
    "50 Hz": sine(50),
    "60 Hz": sine(60.2),
    "slow square": np.sign(sine(1.01)),
    "square": np.sign(sine(3.1)),
    "fast square": np.sign(sine(9.9)),
    "white": white(0.5),
}


@pytest.mark.parametrize("mv", [0.3, 1, 3, 4])
@pytest.mark.parametrize("wave", NO_HEART)
def test_a_signal_with_no_heart_in_it_is_unusable(wave, mv, request):
    if (wave, mv) == ("square", 4):
        reason = "the grader calls a part of this square wave fair"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True, raises=AssertionError))
    result = grade(mv * NO_HEART[wave])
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


@pytest.mark.parametrize("mv", [0.005, 0.015, 0.04])
@pytest.mark.parametrize("memory", [0.9, 0.97, 0.995])
def test_a_restless_baseline_does_not_pass_for_faint_beats(memory, mv):
    baseline = signal.lfilter([1], [1, -memory], white(1, 3))
    baseline *= mv / baseline.std()
    assert len(suffering(grade(baseline))) >= 56
    stopped = grade(heart(hiss_mv=0) * (T < 20) + baseline)
    assert np.mean(stopped.cause[23:] == Cause.NO_BEATS) > 0.9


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
    mv = datasets.read(data / "nstdb/118e06").mv[240 * 360 : 360 * 360]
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
    inputs = probe_grader(counts, profile.settings())[0]["inputs"]
    expected = np.clip(predict(profile.model("patch"), inputs)[:-1, :, 0], 0, 100)
    kernels, scores = kernels_for(2, "generic"), []
    for second in np.split(counts, 60):
        kernels.channels["second"]["score"] = 255  # far from any score, so nothing is smoothed
        scores += kernels.push(second).seconds["score"].tolist()
    assert np.array(scores) == pytest.approx(expected, abs=1)


def test_a_small_change_of_score_is_taken_by_halves_and_a_large_one_at_once():
    given = [80, 90, 90, 90, 90, 70, 70, 70, 70, 70, 91, 40]
    expected = [80, 85, 88, 89, 90, 80, 75, 72, 71, 70, 91, 40]
    network = np.zeros(1, NETWORK)  # with no weights, its score is its bias
    kernels, scores = Kernels(1, load_profile("generic").settings(), network), []
    first, *seconds = np.split(simulated_counts(len(given) + 1)[:, :1], len(given) + 1)
    kernels.push(first)
    for score, second in zip(given, seconds, strict=True):
        network["bias3"][0, SCORE] = score << SCORE_BITS + WEIGHT_BITS
        scores.append(kernels.push(second).seconds["score"].item())
    assert scores == expected


def every(period_s, width_s):
    return 1.0 * ((T + 0.3) % period_s < width_s)


@pytest.mark.parametrize("width_s", [0.002, 0.004, 0.008])
@pytest.mark.parametrize("mv", [0.5, -3])
def test_a_pacemaker_firing_into_a_silent_heart_is_no_beats(width_s, mv):
    result = grade(np.where(T < 20, heart(70, PACED), mv * every(0.85, width_s) + white(0.01)))
    assert np.mean(result.cause[24:] == Cause.NO_BEATS) > 0.9
    assert (result.worn.all(), result.verdict) == (True, "noisy")


@pytest.mark.parametrize(
    "wave",
    [
        every(1.1, 0.04),
        every(0.7, 0.2),
        T % 0.9,
        sum(
            np.exp(-(((T % 0.85 - at) / 0.12) ** 2)) * size for at, size in ((0.25, 1), (0.5, 0.45))
        ),
    ],
    ids=["short trigger", "long trigger", "sawtooth", "finger pulse"],
)
def test_another_instruments_signal_does_not_pass(wave):
    result = grade(wave + white(0.003))
    assert np.isin(result.cause, (Cause.NOT_ECG, Cause.NO_BEATS)).mean() > 0.9
    assert "not_ecg" in result.summary.advice
    assert (result.verdict, np.isfinite(result.heart_rate).mean() < 0.1) == ("noisy", True)


@pytest.mark.parametrize(
    "mv",
    [
        heart().clip(-0.03, 0.15) * 3,
        np.round(heart(hiss_mv=0.02) * 5) / 5,
        heart() + 0.3 * sine(100),
        heart() + 2 * every(1.3, 0.008),
    ],
    ids=["clipped", "coarse", "harmonic", "tall ticks"],
)
def test_damage_costs_good(mv):
    assert np.mean(grade(mv).level == Level.GOOD) < 0.2


@pytest.mark.parametrize("noise", [0.4 * sine(50), white(0.08)], ids=["hum", "muscle"])
def test_small_beats_that_are_plain_under_steady_noise_are_fair(noise):
    result = grade(0.4 * heart() + noise)
    assert np.mean(result.level == Level.FAIR) > 0.9


@pytest.mark.parametrize("length_s", [3, 5, 10])
@pytest.mark.parametrize("hiss_mv", [0.01, 0.05])
def test_a_pause_is_never_blamed_on_the_noise_that_was_there_before(length_s, hiss_mv):
    beating = np.abs(T - 30.1 - length_s / 2) > length_s / 2
    result = grade(heart() * beating + white(hiss_mv, 1) + 0.2 * sine(0.3))
    lost = result.cause[result.level == Level.UNUSABLE]
    assert (lost == Cause.NO_BEATS).all()
    assert len(lost) >= length_s - 3


def test_silence_on_a_board_whose_noise_is_under_one_count_is_no_beats():
    counts = np.rint(512 + 200 * heart() * (T < 30) + white(0.17, 1))
    result = patchsqi.grade(counts, rate=RATE, adc=(0, 1023))
    assert np.mean(result.cause[33:] == Cause.NO_BEATS) > 0.9
    assert (result.worn[:55].all(), result.verdict) == (True, "noisy")


def test_fibrillation_is_readable_and_gets_no_advice():
    restless = signal.sosfilt(signal.butter(2, (4, 6.5), "band", fs=RATE, output="sos"), white(3))
    result = grade(np.where(T < 20, heart(), restless))
    assert np.mean(result.level[21:] <= Level.FAIR) > 0.9
    assert np.mean(result.cause[21:] == Cause.NONE) > 0.85
    assert result.worn.all()
