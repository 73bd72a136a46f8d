import pickle
from dataclasses import replace
from datetime import datetime
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import patchsqi
from device.simulated_ecg import simulated_counts
from device.spans import Block, LeadOff, Missing, Notice
from patchsqi import Level, UsageError
from patchsqi.findings import source_samples
from patchsqi.findings.source_samples import HOLE, envelope, holes_in, read_windows
from tests.patchsqi.graded import graded
from tests.patchsqi.report.pages import with_samples

RAMP = np.arange(2000, dtype=np.int16).reshape(-1, 2)
numbers = st.integers(0, 1100)


def cut_up(cuts):
    """A recording of RAMP in which every third piece is lost, and what it should read as."""
    spans, expected = [Notice("...")], np.full((2200, 2), np.nan)
    for k, rows in enumerate(np.split(np.arange(len(RAMP)), sorted(cuts))):
        spans.append(Missing(len(rows)) if k % 3 == 1 else Block(RAMP[rows]))
        expected[rows] = np.nan if k % 3 == 1 else RAMP[rows] / 2
    return with_samples(graded("." * 10, "." * 10), *spans, mv_per_step=0.5).recording, expected


@given(st.lists(numbers, max_size=6), st.lists(st.tuples(numbers, numbers), max_size=4))
def test_windows_hold_their_own_samples_however_the_source_is_cut(cuts, windows):
    recording, expected = cut_up(cuts)
    bounds = sorted((first, first + length) for first, length in windows)
    for (first, stop), found in zip(bounds, read_windows(recording, bounds), strict=True):
        np.testing.assert_array_equal(found, expected[first:stop])


@given(st.lists(numbers, max_size=6), numbers, st.integers(1, 30), st.integers(1, 30))
def test_an_envelope_holds_each_columns_extremes(cuts, first, columns, step):
    recording, expected = cut_up(cuts)
    stop = first + columns * step
    parts = expected[first:stop].reshape(columns, step, 2)
    extremes = np.stack([np.fmin.reduce(parts, axis=1), np.fmax.reduce(parts, axis=1)], axis=1)
    np.testing.assert_array_equal(envelope(recording, first, stop, step), extremes)


def test_the_signal_lines_up_with_the_mask_and_is_cut_in_seconds():
    result = with_samples(graded("." * 10, "m" * 10), Block(RAMP))
    assert result.signal().shape == result.mask().shape
    np.testing.assert_array_equal(result.signal(2.5, 99), RAMP[250:])


@pytest.mark.parametrize(("start", "end"), [(-1, 2), (3, 3), (10, None), ("1:00", 9), (np.nan, 1)])
def test_times_without_samples_are_refused(start, end):
    with pytest.raises(UsageError, match=r"in seconds, from 0 to 10\.$"):
        with_samples(graded("." * 10), Block(RAMP[:, :1])).signal(start, end)


def test_samples_that_were_not_kept_are_not_made_up():
    result = pickle.loads(pickle.dumps(with_samples(graded("."), Block(RAMP[:100, :1]))))
    for ask in (result.signal, result.stretches):
        with pytest.raises(UsageError, match="not kept"):
            ask()


def test_stretches_end_at_noise_and_at_a_lost_sample():
    result = graded("m" * 10, "..f.m.....", start=datetime(2026, 3, 1))
    holes = np.array([(250, 260, 0), (799, 800, 1)], HOLE)
    result = replace(with_samples(result, Block(RAMP)), holes=holes)
    stretches = list(result.stretches(2, "B"))
    assert [(s.start, s.end) for s in stretches] == [(0, 4), (5, 7), (8, 10)]
    assert stretches[1].start_time == datetime(2026, 3, 1, 0, 0, 5)
    np.testing.assert_array_equal(stretches[1].signal, RAMP[500:700, 1])
    assert [s.end for s in result.stretches(2, 1, Level.GOOD)] == [2, 7, 10]
    assert [s.end for s in result.stretches(3, 1)] == [4]
    assert not list(result.stretches(1))


@pytest.mark.parametrize("rate", ["100", "128.3", "130.25"])
@pytest.mark.parametrize(("level", "kept"), [(Level.FAIR, ".f"), (Level.GOOD, ".")])
def test_each_sample_takes_the_grade_of_the_second_that_it_falls_in(rate, level, kept):
    channels = (".m.f .m.f m.", "m.m.m.m.m..m")
    result = graded(*channels, rate=float(rate))
    seconds = [int(sample / Fraction(rate)) for sample in range(result.samples)]
    assert result.mask(level).tolist() == [[c[t] in kept for c in channels] for t in seconds]


def test_the_ungraded_part_second_at_the_end_is_left_out():
    result = replace(graded(".."), samples=230)
    assert result.mask()[:, 0].tolist() == [True] * 200 + [False] * 30


def test_samples_without_a_reading_are_left_out_of_a_good_second(monkeypatch, tmp_path):
    monkeypatch.setattr(source_samples, "MASK_CHUNK_VALUES", 200)
    block = np.zeros((95, 2))
    block[3:5, 0], block[94, 1] = np.nan, np.inf
    spans = {0: Block(block), 95: Missing(10), 105: Notice("..."), 290: LeadOff(10)}
    holes = np.concatenate([holes_in(span, first, 2) for first, span in spans.items()])
    result = replace(graded("...", "..."), holes=holes)
    both = [*range(95, 105), *range(290, 300)]
    assert [np.flatnonzero(~column).tolist() for column in result.mask().T] == [
        [3, 4, *both],
        [94, *both],
    ]
    result.write_mask(tmp_path / "mask.npy")
    written = np.load(tmp_path / "mask.npy")
    assert written.dtype == bool
    assert np.array_equal(written, result.mask())


def test_what_the_mask_keeps_of_a_graded_array_holds_no_nan():
    signal = (simulated_counts(20) - 2048.0) / 400
    signal[5000:5003, 0] = signal[7000, 1] = np.nan
    kept = patchsqi.grade(signal, rate=512, unit="mV").mask()
    assert np.array_equal(kept, np.isfinite(signal))


def test_a_level_that_keeps_noise_is_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(UsageError, match="GOOD or"):
        graded("..").write_mask(tmp_path / "mask.npy", Level.UNUSABLE)
    assert not list(tmp_path.iterdir())
