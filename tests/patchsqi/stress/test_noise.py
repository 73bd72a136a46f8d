from dataclasses import replace

import numpy as np
import pytest

from device.errors import InputError
from device.files import ReadOptions, array_recording, open_recording
from device.spans import Block
from patchsqi.stress.noise import add_noise, recorded_noise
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
