import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from device.errors import InputError
from device.spans import SignalFormat
from firmware_model.codes import MISSING_MARK
from stream.conditioning import Conditioner, condition
from stream.profile import load_profile
from tests.stream.conditioning.running import HEART_MV, in_mv, with_notices


def railed(counts):
    return (counts <= 32) | (counts >= 4032) & (counts <= 4095)


def test_a_512_hz_12_bit_stream_is_untouched():
    counts = np.random.default_rng(0).integers(0, 4096, (2000, 3))
    assert (condition(counts, SignalFormat(512, ("a", "b", "c"), adc=(0, 4095))) == counts).all()


# The resampler's design: a sinc of 8 taps for each 512 Hz of the source's rate, under a Kaiser
# window, with taps for each 128th of the source's period.
PHASES, KAISER_BETA = 128, 5.0
# At 8000 Hz a phase is a microsecond, which only a faster sine can show.
SINES = [(rate_hz, 11) for rate_hz in (50, 128, 130, 250, 360, 499.73, 512, 1000, 8000)]
SINES += [(8000, 101)]


def resampled_sine(rate_hz, sine_hz):
    """A sine of 400 counts; the counts that it becomes, less their ends; and the time of each.

    The sine is in whole quarters of a count, which the kernels hold exactly. The times are in
    phases, and are rounded down, as is the step from one to the next, which has 32 fractional bits.
    """
    time_s = np.arange(int(7.3 * rate_hz)) / rate_hz
    sine = np.rint(1600 * np.sin(2 * np.pi * sine_hz * time_s)) / 4
    counts = condition(sine[:, None] / 400, in_mv(rate_hz))[:, 0] - 2048.0
    assert len(counts) == int(len(time_s) * 512 / rate_hz)
    times = np.arange(len(counts)) * int(rate_hz / 512 * 2**32) * PHASES // 2**32
    return sine, counts[100:-100], times[100:-100]


@pytest.mark.parametrize(("rate_hz", "sine_hz"), SINES)
def test_resampling_equals_scipys_filter_of_the_same_design_but_for_rounding(rate_hz, sine_hz):
    sine, counts, times = resampled_sine(rate_hz, sine_hz)
    half = 4 * math.ceil(rate_hz / 512)
    cutoff_hz, window = min(rate_hz, 512) / 2, ("kaiser", KAISER_BETA)
    taps = signal.firwin(2 * half * PHASES + 1, cutoff_hz, window=window, fs=PHASES * rate_hz)
    near = times[:, None] // PHASES + np.arange(1 - half, half + 1)
    weights = taps[(near + half) * PHASES - times[:, None]]
    # The kernels' taps are rounded so that each running sum is right to 2^-15. So each of the
    # sine's steps from one tap to the next adds at most 2^-15 of itself.
    tap_rounding = 2 * half * np.abs(np.diff(sine)).max() / 2**15
    assert counts == pytest.approx(np.average(sine[near], 1, weights), abs=0.5 + tap_rounding)


@pytest.mark.parametrize(("rate_hz", "sine_hz"), SINES)
def test_a_sine_keeps_its_size_its_phase_and_its_length(rate_hz, sine_hz):
    _, counts, times = resampled_sine(rate_hz, sine_hz)
    radians_a_phase = 2 * np.pi * sine_hz / (PHASES * rate_hz)
    waves = np.column_stack([np.sin(radians_a_phase * times), np.cos(radians_a_phase * times)])
    in_phase, quadrature = np.linalg.lstsq(waves, counts, rcond=None)[0]
    ripple = 10 ** -((KAISER_BETA / 0.1102 + 8.7) / 20)  # by Kaiser's formula: 0.2%
    assert in_phase == pytest.approx(400, rel=ripple)
    assert abs(quadrature / in_phase) < radians_a_phase / 2


def test_what_would_alias_is_filtered_out():
    wave = np.sin(2 * np.pi * 500 * np.arange(20_000) / 4000)
    assert np.ptp(condition(wave[:, None], in_mv(4000))[50:-50]) <= 2


@pytest.mark.parametrize("rate_hz", [50, 130, 360, 2000])
def test_the_delay_is_under_a_quarter_of_a_second(rate_hz):
    conditioner, made = Conditioner(in_mv(rate_hz), load_profile("generic"), print), 0
    for n in range(0, 4 * rate_hz, rate_hz // 50):
        made += len(conditioner.push(np.sin(np.arange(n, n + rate_hz // 50) / 5)[:, None]))
        assert n < 1.9 * rate_hz or (n + rate_hz // 50) / rate_hz - made / 512 < 0.25


@given(
    st.sampled_from([128, 360, 512, 1000.5]),
    st.sampled_from([(1.0, 1.0), (1e3, 1e3), None]),
    st.lists(st.integers(0, 9000), max_size=12),
    st.integers(0, 3000),
)
def test_any_cut_gives_the_same_counts(rate_hz, steps, cuts, still):
    mv = HEART_MV[:9000] + np.linspace(0, 30, 9000)[:, None]
    mv[:still], mv[4000:4100, 0], mv[5000:5200, 1] = 0, np.nan, 40
    format = SignalFormat(rate_hz, ("a", "b"), steps, header_range=((-40, 40),) * 2)
    assert (with_notices(mv, format, cuts)[0] == condition(mv, format)).all()


@given(
    st.sampled_from([125, 250, 512, 1000]),
    st.sampled_from([((0, 1023), None), ((-(2**23), 2**23 - 1), (2e-5,))]),
    st.lists(st.integers(0, 6000), max_size=12),
    st.lists(st.tuples(st.integers(0, 5000), st.integers(8, 900), st.booleans()), max_size=4),
)
def test_counts_are_at_a_rail_just_where_the_converter_was(rate_hz, converter, cuts, stuck):
    (low, high), steps = converter
    random = np.random.default_rng(0)
    readings = np.rint(low + (high - low) * random.uniform(0.03, 0.97, (6000, 1)))
    readings[:2000] = readings[:2000:50].repeat(50, axis=0)  # steps ring the most
    for start, length, is_high in stuck:
        readings[start : start + length] = high if is_high else low
    format = SignalFormat(rate_hz, ("ECG",), steps, adc=(low, high), scale_given=bool(steps))
    counts, _ = with_notices(readings, format, cuts)
    source = readings[np.arange(len(counts)) * rate_hz // 512]
    assert ((counts == 0) == (source == low)).all()
    assert ((counts == 4095) == (source == high)).all()
    assert (railed(counts) == np.isin(source, (low, high))).all()
    assert (counts == condition(readings, format)).all()


@pytest.mark.parametrize("rate_hz", [130, 360, 512, 1000])
@pytest.mark.parametrize("steps", [(1.0, 1.0), None])
def test_a_gap_that_is_passed_over_equals_one_that_is_pushed(rate_hz, steps):
    format, gap = SignalFormat(rate_hz, ("a", "b"), steps), np.full((50_003, 2), np.nan)
    conditioner = Conditioner(format, load_profile("generic"), lambda _: None)
    before = [conditioner.push(part) for part in (HEART_MV[:5001], gap[: 2 * rate_hz])]
    marks = np.full((conditioner.skip(len(gap) - 2 * rate_hz), 2), MISSING_MARK)
    counts = np.concatenate([*before, marks, conditioner.push(HEART_MV), conditioner.finish()])
    assert np.array_equal(counts, condition(np.r_[HEART_MV[:5001], gap, HEART_MV], format))


def test_a_rail_short_of_the_ends_is_found_before_resampling_rings_at_it():
    counts = np.full((5000, 1), 2000)
    counts[1000:1500], counts[3000:3250] = 4050, 15
    found = condition(counts, SignalFormat(500, ("ECG",), adc=(0, 4095)))
    assert ((found == 4095).sum(), (found == 0).sum(), railed(found).sum()) == (512, 256, 768)


@pytest.mark.parametrize("rate_hz", [360, 512])
def test_six_millivolts_of_hum_is_large_but_not_railed(rate_hz):
    hum = 6 * np.sin(2 * np.pi * 50 * np.arange(5 * rate_hz) / rate_hz)
    counts = condition(hum[:, None], in_mv(rate_hz))
    assert np.ptp(counts) > 3900
    assert not railed(counts).any()


def test_an_offset_in_a_24_bit_source_is_taken_out():
    mv_per_step = 800 / 2**24
    format = SignalFormat(512, ("a", "b"), (mv_per_step,) * 2, adc=(-(2**23), 2**23 - 1))
    counts = condition(np.rint((HEART_MV + 300) / mv_per_step).astype(np.int32), format)
    assert counts == pytest.approx(2048 + 400 * (HEART_MV - HEART_MV[0]), abs=1)


def test_the_signal_is_back_in_range_just_after_a_step_of_the_offset():
    mv = HEART_MV + 200 * (np.arange(len(HEART_MV)) > 5000)[:, None]
    counts = condition(mv, in_mv(512, 2)).astype(int)
    assert np.diff(counts[5500:], axis=0) == pytest.approx(np.diff(400 * mv[5500:], axis=0), abs=2)


def test_a_headers_range_is_a_rail_only_until_a_sample_goes_beyond_it():
    mv = np.zeros((4000, 1))
    mv[100], mv[1000:1100], mv[2000], mv[3000:3100] = 3, 3, 3.5, 3
    found = np.flatnonzero(railed(condition(mv, in_mv(512, header_range=((-3, 3),)))))
    assert found.tolist() == list(range(1002, 1100))


def test_a_nan_marks_its_own_time_in_its_own_channel():
    mv = HEART_MV[:2560].copy()
    mv[1000:1100, 1] = np.nan
    missing = np.argwhere(condition(mv, in_mv(256, 2)) == MISSING_MARK)
    assert missing.tolist() == [[n, 1] for n in range(2000, 2200)]


def test_a_value_beyond_the_converter_is_refused_by_name():
    with pytest.raises(InputError, match="4096 is outside the 12-bit range"):
        condition(np.array([[1], [4096]]), SignalFormat(512, ("ECG",), adc=(0, 4095)))


@given(st.lists(st.floats(), min_size=1, max_size=40), st.sampled_from([50, 512]))
def test_any_numbers_give_counts_or_marks(values, rate_hz):
    samples = np.tile(values, 40)[:, None]
    counts = condition(samples, SignalFormat(rate_hz, ("ECG",)))
    assert ((counts > 32) & (counts < 4032) | (counts == MISSING_MARK)).all()
