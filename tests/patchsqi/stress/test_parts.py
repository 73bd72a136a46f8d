from dataclasses import replace

import numpy as np
import pytest

from device.errors import InputError
from device.files import ReadOptions, array_recording, open_recording
from device.spans import Block
from firmware_model.codes import MISSING_MARK
from patchsqi.stress.levels import add_noise
from patchsqi.stress.noise import recorded_noise
from patchsqi.stress.segments import Segments
from patchsqi.stress.trial import compare_levels, describe_levels
from tests.stream.graders.signals import RATE, heart_mv, hiss, sine


def noise_of(samples, rate=RATE):
    return recorded_noise(array_recording(samples, ReadOptions(rate_hz=rate)), None)


@pytest.mark.parametrize(("snr_db", "ratio"), [(0, 1), (10, 10), (-20, 0.01)])
def test_each_channel_gets_its_own_ratio_of_variances(snr_db, ratio):
    clean = heart_mv(4)
    added = add_noise(clean, 50 + hiss(clean.shape) * [1, 30], snr_db) - clean
    assert clean.var(axis=0) / added.var(axis=0) == pytest.approx(ratio)
    assert added.mean(axis=0) == pytest.approx(0, abs=1e-9)


def test_noise_keeps_its_frequency_at_another_rate():
    track = noise_of(sine(16, 20), rate=256).tracks[0]  # 8 Hz, for 40 s
    assert np.abs(np.fft.rfft(track)).argmax() / len(track) * RATE == pytest.approx(8)


def test_the_kind_of_an_unknown_noise_comes_from_its_spectrum():
    assert noise_of(hiss(20 * RATE)).kind == "muscle"
    assert noise_of(hiss(20 * RATE).cumsum()).kind == "motion"


@pytest.mark.parametrize(("name", "kind"), [("em", "motion"), ("ma", "muscle")])
def test_the_spectrum_agrees_with_nstdbs_names(data, name, kind):
    recording = open_recording(data / "nstdb" / name)
    samples = np.concatenate(
        [span.samples for span in recording.spans() if isinstance(span, Block)]
    )
    assert noise_of(samples, 360).kind == recorded_noise(recording, None).kind == kind


def test_nstdbs_names_come_before_the_spectrum():
    recording = array_recording(hiss(20 * RATE), ReadOptions(rate_hz=RATE))
    assert recorded_noise(replace(recording, name="nstdb/em.hea"), None).kind == "motion"


def test_flat_and_lost_parts_of_a_noise_are_never_drawn():
    samples = np.column_stack([hiss(60 * RATE), np.zeros(60 * RATE)])
    samples[: 45 * RATE, 0], samples[50 * RATE : 51 * RATE] = 0, np.nan
    drawn = noise_of(samples).draw((60 * RATE, 4), np.random.default_rng(0))
    assert drawn.reshape(60, RATE, 4).std(axis=1).min() > 0.8
    with pytest.raises(InputError, match="under 10 s of noise"):
        noise_of(samples[: 50 * RATE])


def test_segments_come_from_all_over_a_long_recording():
    segments = Segments(1, 5)
    counts = (np.arange(1000 * RATE) // RATE + np.arange(1000 * RATE) % 2 * 9).astype(np.uint16)
    counts[5], counts[RATE : 2 * RATE] = MISSING_MARK, 0
    for block in np.array_split(counts[:, None], 77):
        segments.push(block)
    assert (segments.found, segments.skipped) == (998, 2)
    starts = [round(mv[0, 0] * 400 + 2048) for mv in segments.chosen()]
    assert len(starts) == 5
    assert starts[0] == 2
    assert np.diff([*starts, 1000]).max() < 300


def test_statistics_by_hand():
    scores = np.arange(25.0, 0, -1).reshape(5, 5)
    # Rank sums of 115, 90, 65, 40 and 15; five falls out of five have a chance of 1 in 32.
    assert compare_levels(scores)[0] == pytest.approx(12 / (25 * 26) * 27375 / 5 - 3 * 26)
    minor = describe_levels(scores, np.zeros((5, 5)), "muscle")[1]
    assert (minor.snr_db, minor.q1, minor.median, minor.q3) == (12, 17, 18, 19)
    assert minor.fall_p == pytest.approx(1 / 32)


def test_a_score_that_never_moves_has_no_nan():
    scores = np.zeros((5, 20))
    assert compare_levels(scores) == (0, 1, None)
    assert [row.fall_p for row in describe_levels(scores, scores, "motion")] == [None, 1, 1, 1, 1]
