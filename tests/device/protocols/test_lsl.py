import numpy as np
import pytest

from device.errors import LinkError
from device.protocols import make_decoder
from device.protocols.lsl import describe
from tests.standins.frames import cut, notices, timeline


def decoded(numbers, stamps_s, rows):
    decoder = make_decoder("lsl")
    decoder.reply(describe(250, ["II"], ["microvolts"]))
    chunks = cut(np.column_stack([stamps_s, numbers]).astype("<f8"), rows)
    return [s for chunk in chunks for s in decoder.feed(chunk.tobytes())] + decoder.finish()


@pytest.mark.parametrize("rows", [1, 7, 250])
@pytest.mark.parametrize("lost", [1, 500])
def test_steady_timestamps_give_a_gap_to_the_sample(lost, rows):
    numbers = np.r_[0:2003, 2003 + lost : 4000]
    expected = [[n] if n in numbers else "gap" for n in range(4000)]
    assert timeline(decoded(numbers, numbers / 250, rows)) == expected


@pytest.mark.parametrize("rows", [1, 10, 140])
@pytest.mark.parametrize("true_hz", [250, 249, 251])
def test_jitter_and_drift_are_no_gap_but_a_loss_among_them_is(rows, true_hz):
    numbers = np.r_[0:7000, 7700:14_000]
    late_s = np.random.default_rng(0).exponential(0.008, 14_000)[numbers // rows]
    entries = timeline(decoded(numbers, numbers / true_hz + late_s, rows))
    assert entries.index("gap") == 7000
    assert entries.count("gap") == pytest.approx(700, abs=12)


def test_a_clock_that_starts_again_is_a_restart():
    spans = decoded(np.arange(1000), np.r_[900 + np.arange(500) / 250, np.arange(500) / 250], 70)
    assert (len(timeline(spans)), len(notices(spans))) == (1000, 1)


def test_the_unit_is_the_streams_and_a_stream_that_changes_is_refused():
    decoder = make_decoder("lsl")
    decoder.reply(describe(250, ["I", "II"], ["microvolts", ""]))
    assert decoder.format.mv_per_step == (0.001, None)
    with pytest.raises(LinkError, match="changed"):
        decoder.reply(describe(500, ["I", "II"], ["microvolts", ""]))
