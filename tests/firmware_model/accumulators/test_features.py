import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import patchsqi
from benchmarks.reference import MINUTE, epatch_features, minute_measures
from firmware_model.codes import CLEAN, MISSING_MARK, NO_CLASS, NOISY
from stream.rows import scaled_means
from tests.firmware_model.running import kernels_for, run


@st.composite
def streams(draw):
    """Stretches of noise, rails, plateaus and square waves, with ends near a minute's."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    length = draw(st.integers(0, 3)) * MINUTE + draw(st.sampled_from([1, 2, 3, 4, 511, 512, 9000]))
    length -= draw(st.integers(0, 2)) * (length > 2)
    columns = []
    for _ in range(draw(st.sampled_from([1, 2, 2, 3]))):
        kinds = [
            random.integers(0, 4096, length),
            random.integers(2047, 2050, length),
            random.integers(0, 2, length) * 4095,
            np.full(length, draw(st.sampled_from([0, 2048, 4095]))),
            2048 + (np.arange(length) % 400 == 0) * 900 + random.integers(-20, 20, length),
        ]
        stretch = draw(st.sampled_from([7, 1000, MINUTE]))
        columns.append(
            np.choose(random.integers(5, size=length)[np.arange(length) // stretch], kinds)
        )
    return np.column_stack(columns).astype(np.uint16)


def assert_equals_reference(counts):
    found = patchsqi.grade(counts, rate=512, adc=(0, 4095), profile="epatch")
    features = found.summary.epatch
    assert (features.f1, features.f2, features.f3) == epatch_features(counts)
    for minutes, column in zip(found.rows.minutes.T, counts.T, strict=True):
        if len(minutes):
            ours = [minutes[name].tolist() for name in ("magnitude", "twice_scale", "peaks")]
            assert ours == [measure.tolist() for measure in minute_measures(column)]


@given(streams())
def test_the_three_features_equal_the_papers_equations(counts):
    assert_equals_reference(counts)


@pytest.mark.parametrize("name", ["mitdb/101", "mitdb/203", "nstdb/118e00"])
def test_the_three_features_equal_the_papers_equations_on_real_records(data, name):
    mv = signal.resample_poly(wfdb.rdrecord(str(data / name)).p_signal, 64, 45)
    assert_equals_reference(np.clip(2048 + 600 * (mv - np.median(mv)), 0, 4095).astype(np.uint16))


def test_a_scaled_mean_of_exactly_t2_is_not_above_it():
    counts = np.full(MINUTE, 2048 + 100)
    counts[::1024], counts[1::1024], counts[2::1024], counts[3::1024] = 2548, 2048, 2048, 2048
    counts[4::1024] = 2048
    kernels, _, minutes = run(counts)
    assert (scaled_means(minutes).item(), kernels.shared["totals"]["above_t2"]) == (0.2, 0)
    counts[5] += 1
    assert run(counts)[0].shared["totals"]["above_t2"] == 1


@pytest.mark.parametrize(("centre", "expected"), [(MINUTE - 1, [1, 0]), (MINUTE, [0, 1])])
def test_a_peak_belongs_to_the_minute_of_its_centre(centre, expected):
    counts = np.full(2 * MINUTE, 2048)
    counts[centre] += 1
    assert run(counts)[2]["peaks"][:, 0].tolist() == expected


@pytest.mark.parametrize(("distance", "peaks"), [(-4, 1), (-3, 0), (1, 0), (3, 0), (4, 1)])
def test_a_peaks_window_does_not_cross_a_gap(distance, peaks):
    counts = np.full(MINUTE, 2048)
    counts[1024], counts[1024 + distance] = 2100, MISSING_MARK
    assert run(counts)[2]["peaks"].item() == peaks


@pytest.mark.parametrize(("missing", "counted"), [(MINUTE // 2, 1), (MINUTE // 2 + 1, 0)])
def test_a_minute_over_half_missing_is_left_out_and_any_other_is_scaled_up(missing, counted):
    counts = np.where(np.arange(MINUTE) % 16 == 8, 2100, 2048)
    counts[:missing] = MISSING_MARK
    kernels, _, minutes = run(counts)
    assert (kernels.shared["totals"]["minutes"], minutes["peaks"].item()) == (
        counted,
        counted * MINUTE // 16,
    )
    assert (kernels.bayes_class == NO_CLASS) == (not counted)


def test_the_generic_filter_takes_out_an_offset_that_would_count_against_f2():
    beats = 1200 + 700 * np.exp(-(((np.arange(MINUTE) % 400 - 200) / 5) ** 2))
    assert scaled_means(run(beats)[2]) > 0.9
    assert scaled_means(run(beats, "generic")[2]) < 0.1


rows = st.tuples(*[st.floats(0, 2)] * 3)
deviations = st.tuples(*[st.floats(1e-3, 1)] * 3)


@given(
    st.tuples(rows, rows), st.tuples(deviations, deviations), st.tuples(*[st.integers(0, 999)] * 3)
)
def test_the_class_is_that_of_the_likelier_gaussian(mean, deviation, counted):
    kernels = kernels_for(2, bayes_mean=mean, bayes_deviation=deviation)
    minutes = 2 * 90 * 1440  # two channels for 90 days
    kernels.shared["totals"]["minutes"], kernels.shared["totals"]["present"] = (
        minutes,
        minutes * MINUTE,
    )
    totals = [share * minutes // 1000 for share in counted]
    kernels.shared["totals"]["railed"] = totals[0] * MINUTE
    kernels.shared["totals"]["above_t2"], kernels.shared["totals"]["above_t3"] = totals[1:]
    kernels.push(np.empty((0, 2), np.uint16))
    clean, noisy = stats.norm.logpdf(2 * np.array(totals) / minutes, mean, deviation).sum(axis=1)
    if not np.isclose(clean, noisy, rtol=0.01, atol=0.01):
        assert kernels.bayes_class == (CLEAN if clean > noisy else NOISY)
