"""Recordings as they come: switched on, put on, knocked and taken off."""

import numpy as np
import pytest
from scipy import signal

import patchsqi
from device.simulated_ecg import UNWORN as SIMULATED
from device.simulated_ecg import simulated_counts, worn_between
from device.spans import Block, SignalFormat
from firmware_model.codes import CLEAN
from firmware_model.host import Judge
from patchsqi import Cause, Level
from stream.pipeline import Pipeline
from tests.firmware_model.hearts import RATE, WIDE, T, grade, heart, sine, white

BEATS = np.c_[heart(), 0.6 * heart(waves=WIDE)]


def pair(make, seconds):
    return np.c_[make(1), make(2)][: seconds * RATE]


def smooth(wave, hz):
    return signal.sosfilt(signal.butter(2, hz, fs=RATE, output="sos"), wave)


def handling(seconds, mv=25, rail_mv=33):
    """Slow swings up to an amplifier's rails, which then take two seconds to settle."""
    swings = pair(lambda seed: smooth(white(1, seed), 3), seconds)
    swings = (swings / swings.std() * mv).clip(-rail_mv, rail_mv)
    return np.r_[swings, swings[-1] * np.exp(-3 * T[: 2 * RATE, None])]


UNWORN = {
    "quiet": lambda seed: white(0.001, seed),
    "hum": lambda seed: (1.5 + 0.5 * sine(0.1)) * sine(50) + white(0.01, seed),
    "hum with bursts": lambda seed: (
        (sine(60) * np.where(T % 4 < 0.4, 60, 1.2)).clip(-33, 33) + white(0.01, seed)
    ),
    "floating": lambda seed: smooth(white(12, seed), 60),
    "flat": lambda seed: 0 * T,
}


def session(unworn):
    """Off for 30 s, put on for 14, worn for 120, pulled off for 14, and off for 40."""
    empty = UNWORN[unworn]
    return np.r_[pair(empty, 30), handling(12), BEATS, BEATS, handling(12), pair(empty, 40)]


def events_of(mv):
    monitor = patchsqi.Monitor(RATE, 2, unit="mV")
    return monitor.push(mv) + monitor.finish()


# With no unit and only a flat line to measure them against, slow swings can pass for fibrillation.
@pytest.mark.parametrize(
    ("unworn", "unit"), [(u, "mV") for u in UNWORN] + [(u, None) for u in UNWORN if u != "flat"]
)
def test_time_off_the_body_is_found_and_left_out(unworn, unit):
    result = patchsqi.grade(session(unworn) * (1 if unit else 1000), rate=RATE, unit=unit)
    assert not result.worn[:42].any()
    assert result.worn[51:163].all()
    assert not result.worn[178:].any()
    assert (result.verdict, "wearer" in result.reason) == ("clean", False)
    assert sum(map(max, result.summary.lost_seconds.values())) <= 3
    assert result.summary.worn_seconds == result.worn.sum()
    (_, put_on), (taken_off, _) = result.summary.off_body.spans
    assert result.worn[put_on:taken_off].all()


def test_a_converter_that_spans_ten_millivolts_shows_handling_as_clipping():
    counts = np.rint(2048 + 400 * session("quiet") + 1.5 * np.sin(np.arange(218 * RATE))[:, None])
    result = patchsqi.grade(counts.clip(0, 4095), rate=RATE, adc=(0, 4095))
    assert (result.worn[48:163].all(), result.worn[178:].any(), result.verdict) == (
        True,
        False,
        "clean",
    )


@pytest.mark.parametrize("unworn", UNWORN)
def test_waiting_and_going_off_each_raise_an_alert(unworn):
    alerts = [e for e in events_of(session(unworn)) if e.event == "alert" and e.kind == "wear"]
    assert [alert.active for alert in alerts] == [True, False, True]
    assert all("check the wearer" in alert.message for alert in alerts[::2])
    assert 164 < alerts[2].t < 186


def test_a_recording_that_starts_in_the_middle_of_putting_on_leaves_that_out():
    result = grade(np.r_[handling(10), BEATS])
    assert (result.worn[:10].any(), result.worn[14:].all()) == (False, True)


@pytest.mark.parametrize("unworn", SIMULATED)
def test_the_simulated_patch_is_found_off_through_its_own_converter(unworn):
    counts = simulated_counts(200, worn_between(40, 130, unworn))
    worn = patchsqi.grade(counts, rate=512, adc=(0, 4095)).worn
    assert (worn[:25].any(), worn[55:125].all(), worn[150:].any()) == (False, True, False)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("on_s", [10, 12, 13])
def test_putting_on_just_after_switching_on_is_left_out(on_s, seed):
    counts = simulated_counts(40, worn_between(on_s, 60), seed=seed)
    worn = patchsqi.grade(counts, rate=512, adc=(0, 4095)).worn
    assert (worn[: on_s - 3].any(), worn[on_s + 4 :].all()) == (False, True)


def test_a_shower_in_the_middle_is_left_out_too():
    result = grade(np.r_[BEATS, handling(8), pair(UNWORN["hum"], 60), handling(8), BEATS])
    [(start, end)] = result.summary.off_body.spans
    assert (59 <= start <= 70, 137 <= end <= 143, result.verdict) == (True, True, "clean")


@pytest.mark.parametrize("knock_s", [0, 1])
@pytest.mark.parametrize("hiss_mv", [0.001, 0.02])
def test_beats_that_just_stop_are_never_off(knock_s, hiss_mv):
    knock = pair(lambda _: 20 * sine(2), knock_s)
    result = grade(np.r_[BEATS, knock, pair(lambda seed: white(hiss_mv, seed), 60)])
    assert (result.worn.all(), result.verdict) == (True, "noisy")
    assert (result.cause[65:] == Cause.NO_BEATS).all()
    assert "check the wearer first" in result.reason


def test_beats_that_stop_after_heavy_motion_are_never_off():
    motion = pair(lambda _: 2.5 * sine(1.7) + smooth(white(1.5, 1), 12), 15)
    result = grade(np.r_[BEATS, BEATS[: len(motion)] + motion, pair(lambda k: white(0.01, k), 60)])
    assert (result.worn.all(), result.verdict) == (True, "noisy")


def test_a_knock_with_beats_after_it_is_worn_and_counts():
    result = grade(np.r_[BEATS, handling(12), BEATS])
    assert result.worn.all()
    assert sum(map(max, result.summary.lost_seconds.values())) >= 12


@pytest.mark.parametrize("at_start", [True, False])
@pytest.mark.parametrize(
    "noise",
    [lambda seed: white(1, seed), lambda seed: smooth(white(8, seed), 8)],
    ids=["fast", "slow"],
)
def test_heavy_noise_with_no_sign_of_removal_is_worn(noise, at_start):
    noisy = 0.4 * BEATS + pair(noise, 60)
    result = grade(np.r_[noisy, BEATS] if at_start else np.r_[BEATS, noisy])
    assert (result.worn.all(), result.verdict) == (True, "noisy")


def test_padding_at_the_end_is_off_but_a_flat_line_before_more_beats_is_not():
    padded = np.r_[BEATS, np.zeros((30 * RATE, 2))]
    assert (grade(padded).summary.off_body.tail in (29, 30), grade(padded).verdict) == (
        True,
        "clean",
    )
    result = grade(np.r_[padded, BEATS])
    assert (result.worn.all(), result.verdict, "wearer" in result.reason) == (True, "noisy", True)
    assert all(event.worn for event in events_of(padded) if event.event == "second" and event.t)


def test_the_devices_lead_off_takes_it_off():
    monitor = patchsqi.Monitor(RATE, 2, unit="mV")
    events = monitor.push(BEATS) + monitor.lead_off(20 * RATE) + monitor.push(BEATS)
    assert monitor.finish()[-1].off_body.spans == ((60, 80),)
    assert [e.active for e in events if e.event == "alert"] == [True, False]


def test_a_silent_channel_beside_a_beating_one_has_no_contact():
    result = grade(np.c_[heart(35), np.where(T < 40, white(0.002), heart(35))])
    assert (result.cause[3:37, 1] == Cause.NO_CONTACT).all()
    assert (result.worn.all(), "wearer" in result.reason) == (True, False)
    assert (result.level[44:] <= Level.FAIR).all()


@pytest.mark.parametrize(
    "mv",
    [
        *map(session, UNWORN),
        session("hum")[: 47 * RATE],
        session("quiet")[: 180 * RATE],
        np.r_[BEATS, 0 * BEATS],
        np.r_[BEATS[: 20 * RATE], handling(10), pair(UNWORN["hum"], 60)],
        np.c_[heart(), white(1)][: 10 * RATE],
        np.r_[BEATS, pair(lambda seed: white(1, seed), 6)],
        np.r_[BEATS, pair(lambda seed: white(1, seed), 8)],
    ],
    ids=lambda mv: f"{len(mv) // RATE} s",
)
def test_the_judge_alone_gives_the_steps_own_alerts_and_verdict_at_every_moment(mv):
    pipeline = Pipeline(SignalFormat(RATE, ("A", "B"), (1.0, 1.0)), "patch", None, None)
    judge, blocks = Judge(2), np.split(mv, range(3 * RATE, len(mv), 3 * RATE))
    for batches in [*(pipeline.feed(Block(block)) for block in blocks), pipeline.finish()]:
        for rows in batches:
            assert (judge.push(rows.seconds, rows.status) == rows.alerts).all()
        assert judge.verdict_reason == pipeline.kernels.verdict_reason
        assert (pipeline.kernels.verdict == CLEAN) == pipeline.verdict().clean
    assert pipeline.tally.seconds == len(mv) // RATE
