import numpy as np
import pytest

from tests.firmware_model.hearts import NARROW, RATE, WIDE, heart, sine, white
from tests.stream.conditioning.running import in_mv, with_notices


def notices(mv, rate_hz, cuts=()):
    return with_notices(mv[:, None], in_mv(rate_hz, scale_given=True), cuts)[1]


@pytest.mark.parametrize(
    ("rate_hz", "words"),
    [
        (3000, "420 times a minute, so 3000 Hz may be far too high"),
        (4000, "560 times a minute, so 4000 Hz may be far too high"),
        (100, "14 times a minute, so 100 Hz may be far too low"),
    ],
)
@pytest.mark.parametrize("cuts", [(), range(0, 30_000, 377)])
def test_beats_at_no_human_rate_get_one_notice_to_check_the_rate(rate_hz, words, cuts):
    (notice,) = notices(heart(70), rate_hz, cuts)
    assert words in notice
    assert "--rate" in notice


@pytest.mark.parametrize("waves", [NARROW, WIDE])
@pytest.mark.parametrize("beats_per_minute", [12, 20, 70, 200, 290])
def test_a_very_slow_or_fast_heart_is_not_blamed_on_the_rate(beats_per_minute, waves):
    assert notices(heart(beats_per_minute, waves), RATE) == []


@pytest.mark.parametrize("hz", [0.25, 5.5, 8, 16.7, 50])
def test_breathing_flutter_and_hum_are_no_beats(hz):
    assert notices(sine(hz) + white(0.01), RATE) == []


def test_fast_beats_are_still_noticed_after_a_quiet_start():
    assert len(notices(np.r_[white(0.003), np.tile(heart(70), 2)], 4000)) == 1
