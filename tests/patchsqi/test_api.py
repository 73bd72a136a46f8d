import numpy as np
import pytest

import patchsqi
from device.simulated_ecg import Fault, simulated_counts
from device.spans import Block, Recording, SignalFormat
from patchsqi import Cause, Level

ON_PATCH = ["patch", "epatch", "activity"]


def test_a_clean_real_record_is_clean_by_verdict_and_by_class(data):
    result = patchsqi.grade(data / "mitdb/115")
    assert (result.verdict, result.summary.epatch.verdict) == ("clean", "clean")
    assert "wearer" not in result.reason


def test_a_noisy_real_record_is_noisy_in_its_bursts(data):
    result = patchsqi.grade(data / "nstdb/118e00")
    assert (result.verdict, result.summary.epatch.verdict) == ("noisy", "noisy")
    second = np.arange(len(result.level))
    in_burst = (second >= 300) & ((second - 300) % 240 < 120)
    unusable = (result.level == Level.UNUSABLE).any(axis=1)
    assert unusable[in_burst].mean() > 0.85
    assert unusable[~in_burst].mean() < 0.02


@pytest.mark.parametrize("method", ON_PATCH)
@pytest.mark.parametrize(("value", "cause"), [(2048, Cause.FLAT), (4095, Cause.SATURATION)])
def test_a_flat_or_railed_channel_gives_a_result(method, value, cause):
    counts = simulated_counts(130)
    counts[:, 1] = value
    result = patchsqi.grade(counts, rate=512, adc=(0, 4095), method=method)
    assert (result.cause[:, 1] == cause).all()
    assert (result.verdict, result.summary.epatch.f1) == ("noisy", value == 4095)


@pytest.mark.parametrize("method", ON_PATCH)
@pytest.mark.parametrize(("samples", "verdict"), [(1, "noisy"), (511, "noisy"), (5500, "clean")])
def test_under_a_minute_there_is_a_verdict_but_no_class(method, samples, verdict):
    result = patchsqi.grade(simulated_counts(11)[:samples], rate=512, adc=(0, 4095), method=method)
    assert (result.score.shape, result.verdict) == ((samples // 512, 2), verdict)
    assert result.to_dict()["epatch"] == {"f1": 0, "f2": None, "f3": None, "verdict": None}
    assert ("activity method's verdict" in result.reason) == (method == "epatch")


def test_the_epatch_method_repeats_a_minutes_grade_and_takes_the_class_as_verdict():
    result = patchsqi.grade(simulated_counts(130), rate=512, adc=(0, 4095), method="epatch")
    assert (result.score[:60] == result.score[0]).all()
    assert result.verdict == result.summary.epatch.verdict == "clean"


@pytest.mark.parametrize("width", [1, 3, 12, 16])
def test_each_channel_is_graded_on_its_own(width):
    mv = np.tile((simulated_counts(20)[:, :1] - 2048.0) / 400, width)
    alone = patchsqi.grade(mv[:, 0], rate=500, unit="mV").score
    mv[:, 1:2] = np.nan
    result = patchsqi.grade(mv, rate=500, unit="mV")
    assert (np.delete(result.score, np.s_[1:2], axis=1) == alone).all()
    assert (result.level[:, 1:2] == Level.MISSING).all()
    assert (result.summary.channels[-1] == "V6") == (width == 12)


@pytest.mark.parametrize("rate", [512, 500])
@pytest.mark.parametrize("dtype", [np.uint16, np.int16, np.float32])
def test_a_reader_that_refills_its_block_gives_the_same_result_when_read_ahead(
    monkeypatch, rate, dtype
):
    counts = simulated_counts(70, [Fault("motion", 20, 15)]).astype(dtype)
    expected = patchsqi.grade(counts, rate=rate, adc=(0, 4095))

    def refilling_one_block():
        block = np.empty((512, 2), dtype)
        for part in np.split(counts, 70):
            block[:] = part
            yield Block(block)

    def read_to_the_end_first(pieces):
        read.extend(pieces)
        yield from read

    read = []
    monkeypatch.setattr("patchsqi.api.has_second_core", lambda: True)
    monkeypatch.setattr("patchsqi.api.read_ahead", read_to_the_end_first)
    format = SignalFormat(rate, expected.channels, adc=(0, 4095))
    result = patchsqi.grade(Recording("night", format, refilling_one_block, samples=10**7))
    assert read
    for name in ("score", "level", "cause", "hf_noise", "baseline_wander", "heart_rate"):
        np.testing.assert_array_equal(getattr(result, name), getattr(expected, name))
