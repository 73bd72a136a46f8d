import numpy as np
import pytest

from device.simulated_ecg import Fault, simulate, simulated_counts, worn_between
from tests.standins.frames import timeline

CLEAN = simulated_counts(40).astype(int)


def test_a_seed_fixes_the_signal_whatever_its_length():
    assert np.array_equal(simulated_counts(33.5), CLEAN[: int(33.5 * 512)])
    assert not np.array_equal(simulated_counts(40, seed=1), CLEAN)


def test_the_heart_varies_its_rate_and_has_some_early_beats():
    above = simulated_counts(300)[:, 0] > 2048 + 320
    intervals_s = np.diff(np.flatnonzero(above[1:] & ~above[:-1])) / 512
    assert 60 / intervals_s.mean() == pytest.approx(68, abs=2)
    assert 0.005 < np.mean(intervals_s < 0.66) < 0.06
    assert np.std(intervals_s[(intervals_s > 0.75) & (intervals_s < 1)]) > 0.02


@pytest.mark.parametrize(
    ("fault", "low_hz", "high_hz"),
    [("baseline", 0, 1), ("motion", 1, 15), ("muscle", 20, 180), ("mains", 49, 51)],
)
def test_a_noise_keeps_to_its_band_its_time_and_its_channel(fault, low_hz, high_hz):
    added = simulated_counts(40, [Fault(fault, 28, 8, channel=1)]) - CLEAN
    inside = added[28 * 512 : 36 * 512, 1]
    assert np.abs(added).sum() == np.abs(inside).sum() > 0
    power, hz = np.abs(np.fft.rfft(inside)) ** 2, np.fft.rfftfreq(len(inside), 1 / 512)
    assert power[(hz >= low_hz) & (hz <= high_hz)].sum() > 0.9 * power.sum()


def test_saturation_rails_lead_off_is_flat_and_lost_time_is_a_gap():
    script = [Fault("saturation", 1, 2), Fault("lead_off", 4, 1), Fault("lost", 31, 2)]
    entries = timeline(simulate(40, script))
    assert entries[800:1200] == [[4095, 0]] * 400
    assert entries[2048:2560] == [[2048, 2048]] * 512
    assert entries[31 * 512 :] == ["gap"] * 1024 + CLEAN[33 * 512 :].tolist()


@pytest.mark.parametrize(
    ("unworn", "low_mv", "high_mv"),
    [("unworn", 0, 0.003), ("unworn_hum", 0.6, 2), ("unworn_floating", 2, 5)],
)
def test_a_patch_swings_to_its_rails_between_the_table_and_the_wearer(unworn, low_mv, high_mv):
    counts = simulated_counts(60, worn_between(18, 35, unworn)).astype(int)
    assert np.array_equal(counts[18 * 512 : 35 * 512], CLEAN[18 * 512 : 35 * 512])
    for handled in (counts[8 * 512 : 18 * 512], counts[35 * 512 : 45 * 512]):
        assert (handled.min(), handled.max()) == (0, 4095)
    for off in (counts[: 8 * 512], counts[45 * 512 :]):
        assert low_mv <= off[:, 0].std() / 400 <= high_mv


def test_a_pause_keeps_the_baseline_and_loses_the_beats():
    assert 4 < np.ptp(simulated_counts(10, [Fault("pause", 2, 6)])[1024:4096]) < 60
