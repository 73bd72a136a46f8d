"""The scale is read off the counts: 400 of them are a millivolt."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from device.spans import SignalFormat
from stream.conditioning import condition
from tests.firmware_model.hearts import NARROW, RATE, WIDE, heart, sine, white
from tests.stream.conditioning.running import in_mv, with_notices

HEART = heart()[: 30 * RATE]
P_WAVES = heart(waves=NARROW[:1])[: 30 * RATE]
QUIET = white(0.003)[: 10 * RATE]


def handling(seconds, seed=0):
    """Steps of tens of millivolts that die away, as electrodes give when they are pressed on."""
    random = np.random.default_rng(seed)
    steps = random.normal(0, 40, seconds * RATE) * (random.random(seconds * RATE) < 4 / RATE)
    return signal.lfilter([1], [1, -0.99], steps).clip(-90, 90)


STARTS = {
    "quiet": QUIET,
    "flat": 0 * QUIET,
    "loud noise": 1e4 * QUIET,
    "hum in bursts": (70 * sine(60) * (sine(1.3) > 0.9))[: 10 * RATE],
    "one huge sample": np.r_[QUIET[:300], 1e12, QUIET[300:]],
    "a step": QUIET + 250 * (np.arange(10 * RATE) > 400),
    "handling": np.r_[QUIET, handling(12)],
    "a calibration pulse": QUIET + 30 * (sine(1)[: 10 * RATE] > 0.99),
}


def no_unit(width=1):
    return SignalFormat(RATE, ("ECG",) * width)


def run(values, format):
    return with_notices(values.reshape(len(values), -1), format)


def last_mv(counts, seconds=10):
    return np.ptp(counts[-seconds * 512 : -20], axis=0) / 400


def as_it_is(mv, seconds=10):
    return pytest.approx(np.ptp(mv[-seconds * RATE :]), rel=0.05, abs=0.006)


@pytest.mark.parametrize("mv_per_step", [1e-3, 0.02, 2.0])
def test_the_users_scale_is_obeyed_however_unlikely(mv_per_step):
    format = SignalFormat(RATE, ("ECG",), (mv_per_step,), scale_given=True)
    counts, notices = run(HEART, format)
    assert (last_mv(counts)[0], notices) == (as_it_is(HEART * mv_per_step), [])


@pytest.mark.parametrize("adc", [(-2048, 2047), (-(2**23), 2**23 - 1)])
def test_the_users_microvolts_a_count_are_obeyed_for_any_converter(adc):
    format = SignalFormat(RATE, ("ECG",), (1e-5,), adc=adc, scale_given=True)
    counts, notices = run(np.rint(1500 * HEART), format)
    assert (last_mv(counts)[0], notices) == (as_it_is(0.015 * HEART), [])


@pytest.mark.parametrize(
    ("adc", "steps"), [((-5, 5), None), ((-5, 5), (1.0,)), ((-300, 300), (1.0,))]
)
def test_a_range_in_millivolts_keeps_the_fractions(adc, steps):
    counts, _ = run(HEART, SignalFormat(RATE, ("ECG",), steps, adc=adc, scale_given=bool(steps)))
    assert last_mv(counts)[0] == as_it_is(HEART)


@pytest.mark.parametrize("start", list(STARTS)[:-1])
def test_a_files_unit_stands_through_what_is_no_beat(start):
    mv = np.r_[STARTS[start], HEART, STARTS[start]][:, None]
    counts, notices = run(mv, in_mv(RATE))
    assert notices == []
    assert (counts == condition(mv, in_mv(RATE, scale_given=True))).all()


def test_a_files_unit_stands_through_minutes_of_handling():
    assert run(np.r_[QUIET, handling(600)], in_mv(RATE))[1] == []


def test_faint_crosstalk_after_real_beats_leaves_a_files_unit_alone():
    counts, notices = run(np.r_[HEART, HEART, HEART / 500], in_mv(RATE))
    assert (last_mv(counts)[0] < 0.01, notices) == (True, [])


@pytest.mark.parametrize("factor", [1e-3, 1e3, 1e6])
@pytest.mark.parametrize(("format", "words"), [(in_mv(RATE), "not fit"), (no_unit(), "No unit")])
def test_a_wrong_or_absent_unit_is_found_from_the_first_beat_and_said(factor, format, words):
    counts, notices = run(HEART * factor, format)
    assert counts == pytest.approx(run(HEART, in_mv(RATE))[0], abs=1)
    assert [words in notice for notice in notices] == [True]


@pytest.mark.parametrize("factor", [1e-3, 60, 1e3])
@pytest.mark.parametrize("quiet_s", range(3, 30, 4))
def test_beats_that_come_late_overrule_a_files_unit(factor, quiet_s):
    mv = np.r_[white(0.003)[: quiet_s * RATE], handling(8), HEART]
    counts, notices = run(mv * factor, in_mv(RATE))
    assert 1 < last_mv(counts)[0] < 2
    assert "the stated unit does not fit ECG" in notices[-1]


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("start", STARTS)
def test_no_start_spoils_the_scale_of_the_beats_after_it(start, factor):
    counts, _ = run(np.r_[STARTS[start], HEART] * factor, no_unit())
    assert last_mv(counts, 15)[0] == as_it_is(HEART)


@pytest.mark.parametrize("waves", [NARROW, WIDE])
@pytest.mark.parametrize("beats_per_minute", [35, 70, 170])
def test_beats_at_a_gain_that_is_no_unit_get_a_usual_size(beats_per_minute, waves):
    counts, _ = run(40 * heart(beats_per_minute, waves), no_unit())
    assert 0.8 < last_mv(counts)[0] < 3


def test_fibrillation_is_brought_into_range_after_a_guess_that_was_far_too_large():
    waves = white(0.005) + 0.5 * sine(4.7)
    counts, _ = run(np.r_[QUIET / 1000, waves] * 1e3, no_unit())
    assert last_mv(counts)[0] == as_it_is(waves)


def test_each_channel_has_its_own_scale():
    counts, _ = run(np.c_[HEART * 1e3, HEART * 1e-3, HEART], no_unit(3))
    assert last_mv(counts).tolist() == [as_it_is(HEART)] * 3


def test_a_weak_lead_keeps_the_unit_of_a_strong_one():
    counts, _ = run(np.c_[HEART / 14, HEART, HEART / 60] * 1e3, no_unit(3))
    assert last_mv(counts)[:2].tolist() == [as_it_is(HEART / 14), as_it_is(HEART)]
    assert 1 < last_mv(counts)[2] < 2


@pytest.mark.parametrize("format_of", [no_unit, partial(in_mv, RATE)])
def test_idle_channels_borrow_the_scale_of_beats_and_leave_it_alone(format_of):
    idle = np.tile(white(0.001)[: len(HEART), None], 3)
    counts, _ = run(np.c_[idle, HEART] * 1e-3, format_of(4))
    assert (counts[:, 3:] == run(HEART * 1e-3, format_of(1))[0]).all()
    assert last_mv(counts)[:3].tolist() == [as_it_is(idle)] * 3


@pytest.mark.parametrize("before", [1e-3, 1 / 30, 30, 1e3])
def test_the_scale_is_found_again_after_the_gain_changes(before):
    counts, notices = run(np.r_[HEART * before, HEART], no_unit())
    assert last_mv(counts, 15)[0] == as_it_is(HEART)
    assert "by its beats" in notices[-1]


@pytest.mark.parametrize(
    "after",
    [white(0.01), white(0.004) + 0.2 * sine(0.3), P_WAVES, white(0.005) + 0.1 * sine(5)],
    ids=["silence", "breathing", "P waves alone", "fine fibrillation"],
)
def test_a_heart_that_stops_keeps_its_scale(after):
    counts, _ = run(np.r_[HEART, after] * 1e3, no_unit())
    assert last_mv(counts)[0] == as_it_is(after)


@pytest.mark.parametrize("gain", [1e-3, 1, 7, 1e3])
@pytest.mark.parametrize("corner_hz", [25, 40, 150])
def test_an_unworn_input_stays_quiet_and_the_handling_after_it_huge(corner_hz, gain):
    hiss = signal.sosfilt(signal.butter(2, corner_hz, fs=RATE, output="sos"), white(0.003))
    counts, _ = run(np.r_[hiss, handling(10)] * gain, no_unit())
    assert counts[: 59 * 512].std() / 400 < 0.03
    assert np.ptp(counts[61 * 512 :].reshape(9, 512), axis=1).mean() / 400 > 5


@given(
    st.lists(st.integers(0, 50 * RATE), max_size=12),
    st.sampled_from([no_unit(2), in_mv(RATE, 2)]),
    st.sampled_from(list(STARTS)),
)
def test_any_cut_gives_the_same_changes_of_scale(cuts, format, start):
    values = np.c_[
        np.r_[STARTS[start], HEART * 1e3, HEART], np.r_[HEART, STARTS[start], HEART / 200]
    ]
    values[9000:9700, 1] = np.nan
    counts, notices = with_notices(values, format, cuts)
    whole, all_notices = with_notices(values, format)
    assert (counts == whole).all()
    assert notices == all_notices
    assert any("by its beats" in notice for notice in notices)
