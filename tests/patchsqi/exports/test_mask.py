from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import patchsqi
from device.simulator.patch import simulated_counts
from device.spans import Block, LeadOff, Missing, Notice
from patchsqi import Level, UsageError
from patchsqi.exports import mask
from patchsqi.findings.lost_samples import holes_in
from tests.patchsqi.graded import graded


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
    monkeypatch.setattr(mask, "CHUNK_VALUES", 200)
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
