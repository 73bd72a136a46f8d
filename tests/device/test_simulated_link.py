import pytest

from device.simulated_ecg import simulate
from device.simulated_link import Transmitter
from tests.standins.frames import decode, timeline


def test_the_transmitter_loses_the_share_that_it_is_asked_to_and_knows_how_much():
    transmitter = Transmitter(drop=0.05, corrupt=0.05)
    entries = timeline(decode("patch", map(transmitter.send, simulate(120)))[1])
    assert 120 * 512 - len(entries) + entries.count("gap") == transmitter.damaged_samples
    assert transmitter.damaged_samples / (120 * 512) == pytest.approx(0.0975, abs=0.02)
