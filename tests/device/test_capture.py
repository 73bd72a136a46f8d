import time

import pytest

from device.capture import CaptureHeader, Recorder
from device.errors import UsageError
from device.protocols import Settings
from device.receiver import Arrival, ArrivalKind
from device.replay import open_dump
from tests.standins.frames import noise, patch_frames, timeline

COUNTS = noise(3200)
ARRIVALS = [
    Arrival(ArrivalKind.DATA, n / 16, frame) for n, frame in enumerate(patch_frames(COUNTS))
]
HEADER = CaptureHeader("patch", Settings())


def next_warning(recorder):
    for _ in range(3000):
        if warnings := recorder.take_warnings():
            return " ".join(warnings)
        time.sleep(0.01)
    raise AssertionError("no warning came")


def test_an_existing_file_is_never_replaced(tmp_path):
    (tmp_path / "night.cap").write_text("precious")
    with pytest.raises(UsageError, match="exists already"):
        Recorder(tmp_path / "night.cap")
    assert (tmp_path / "night.cap").read_text() == "precious"


def test_a_session_with_no_data_leaves_no_file_in_the_way_of_the_next(tmp_path):
    with Recorder(tmp_path / "night.cap") as recorder:
        recorder.begin(HEADER)
    assert not list(tmp_path.iterdir())


def test_nothing_is_lost_to_a_disk_that_is_full_for_a_while(tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with Recorder(tmp_path / "night.cap") as recorder:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        try:
            recorder.begin(HEADER)
            for arrival in ARRIVALS:
                recorder.append(arrival)
            warning = next_warning(recorder)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert "NOT BEING SAVED" in warning
        assert "saved again" in next_warning(recorder)
    assert timeline(open_dump(tmp_path / "night.cap").spans()) == COUNTS.tolist()


def test_an_overflow_is_reported_and_replays_as_a_gap(tmp_path):
    with Recorder(tmp_path / "night.cap", queue_bytes=10 * 118) as recorder:
        for arrival in ARRIVALS[:99]:
            recorder.append(arrival)
        recorder.begin(HEADER)
        assert "HAS A HOLE: " in next_warning(recorder)
        recorder.append(ARRIVALS[99])
    expected = COUNTS[:320].tolist() + ["gap"] * 89 * 32 + COUNTS[-32:].tolist()
    assert timeline(open_dump(tmp_path / "night.cap").spans()) == expected
