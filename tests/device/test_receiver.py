import pytest

from device import receiver


class Clocks:
    """The `time` module of a computer that was up for 10 s, and then slept for an hour."""

    def __init__(self, **readings_s):
        vars(self).update(readings_s)

    def clock_gettime(self, clock):
        return clock

    def monotonic(self):
        return 10


@pytest.mark.parametrize(
    ("platform", "clocks"),
    [
        ("linux", Clocks(CLOCK_MONOTONIC=10, CLOCK_BOOTTIME=3610)),
        ("darwin", Clocks(CLOCK_MONOTONIC=3610, CLOCK_UPTIME_RAW=10)),
    ],
)
def test_the_hosts_clock_runs_on_while_it_sleeps(monkeypatch, platform, clocks):
    with monkeypatch.context() as patch:
        patch.setattr(receiver, "time", clocks)
        patch.setattr("sys.platform", platform)
        now_s = receiver.host_clock_s()
    assert now_s == 3610
