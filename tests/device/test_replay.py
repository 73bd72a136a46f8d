from pathlib import Path

import pytest

from device.capture import CAPTURE_MAGIC, CaptureHeader, encode_arrival, encode_header
from device.errors import InputError, UsageError
from device.files import open_recording
from device.protocols import Settings
from device.receiver import Arrival, ArrivalKind
from device.replay import CaptureReader, open_dump
from tests.standins.frames import (
    cut,
    noise,
    notices,
    olimex_packet,
    patch_frames,
    polar_frame,
    timeline,
)

FIXTURE = Path(__file__).parents[1] / "fixtures" / "capture_v1.cap"
COUNTS = noise(320)
HEADER = encode_header(CaptureHeader("patch", Settings()))
ARRIVALS = [
    Arrival(ArrivalKind.DATA, n / 16, frame) for n, frame in enumerate(patch_frames(COUNTS))
]
RECORDS = list(map(encode_arrival, ARRIVALS))
DUMP_COUNTS = noise(3200)
DUMP = b"".join(patch_frames(DUMP_COUNTS))


def spans_of(data, chunk=1 << 16):
    capture = CaptureReader("a.cap", cut(data, chunk))
    return list(capture.spans(capture.receiver(Settings())))


def test_a_version_1_capture_still_opens():
    """Twelve seconds of `simulate --disconnect-every 5 --disconnect-for 1`, monitored live."""
    recording = open_recording(FIXTURE)
    entries = timeline(recording.spans())
    assert (recording.format.rate_hz, recording.format.names) == (512, ("ECG1", "ECG2"))
    assert len(entries) == 12 * 512
    assert entries[5 * 512 : 6 * 512] == ["gap"] * 512
    assert "gap" not in entries[: 5 * 512]


@pytest.mark.parametrize("chunk", [1, 50, 9999])
def test_arrivals_come_back_as_they_were(chunk):
    arrivals = [
        Arrival(ArrivalKind.CONNECTED, 0.5, b"Hello."),
        *ARRIVALS,
        Arrival(ArrivalKind.END, 1_209_600.25),
    ]
    capture = CaptureReader("a.cap", cut(HEADER + b"".join(map(encode_arrival, arrivals)), chunk))
    assert list(filter(None, capture.arrivals())) == arrivals


def test_a_capture_cut_anywhere_gives_its_whole_records_without_complaint():
    records = b"".join(RECORDS)
    for size in range(len(RECORDS[0]), len(records), 7):
        spans = spans_of(HEADER + records[:size])
        assert timeline(spans) == COUNTS[: size // len(RECORDS[0]) * 32].tolist()
        assert not notices(spans)


def test_damage_costs_only_the_records_that_it_hits():
    spans = spans_of(HEADER + b"".join([*RECORDS[:3], RECORDS[3][:40], bytes(99), *RECORDS[5:]]))
    assert timeline(spans) == COUNTS[:96].tolist() + ["gap"] * 64 + COUNTS[160:].tolist()
    assert "damaged" in notices(spans)[0]


def test_notifications_keep_their_borders(tmp_path):
    frames = [polar_frame(n * 561_538_462, [n] * 73) for n in range(3)]
    records = [encode_arrival(Arrival(ArrivalKind.DATA, 0, frame)) for frame in frames]
    (tmp_path / "h10").write_bytes(
        encode_header(CaptureHeader("polar", Settings())) + b"".join(records)
    )
    assert timeline(open_recording(tmp_path / "h10").spans())[::73] == [[0], [1], [2]]


@pytest.mark.parametrize(("end_s", "missing"), [(3, 0), (61, 60 * 512)])
def test_a_link_that_stayed_down_is_missing_time_unless_the_session_ended_soon(end_s, missing):
    ending = encode_arrival(Arrival(ArrivalKind.LOST, 1)) + encode_arrival(
        Arrival(ArrivalKind.END, end_s)
    )
    assert timeline(spans_of(HEADER + b"".join(RECORDS) + ending)).count("gap") == missing


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (HEADER.replace(b'"version": 1', b'"version": 2'), "version 2.*newer patchsqi"),
        (HEADER.replace(b'"patch"', b'"future"'), "'future'.*newer patchsqi"),
        (HEADER[:40], "header.*damaged"),
        (CAPTURE_MAGIC + b"[1]\n", "header.*damaged"),
        (HEADER, "holds no data"),
    ],
    ids=["version", "protocol", "cut", "foreign", "empty"],
)
def test_a_capture_that_cannot_be_read_says_why(tmp_path, data, words):
    (tmp_path / "a.cap").write_bytes(data)
    with pytest.raises(InputError, match=words):
        open_recording(tmp_path / "a.cap")


def test_a_file_can_be_read_twice_and_knows_its_length(tmp_path):
    (tmp_path / "dump").write_bytes(DUMP)
    recording = open_dump(tmp_path / "dump")
    assert timeline(recording.spans()) == timeline(recording.spans()) == DUMP_COUNTS.tolist()
    assert recording.samples == 3200


def test_standard_input_is_read_once(tmp_path, monkeypatch):
    (tmp_path / "dump").write_bytes(DUMP)
    with (tmp_path / "dump").open() as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        recording = open_dump("-")
        assert (timeline(recording.spans()), recording.rereadable) == (DUMP_COUNTS.tolist(), False)


def test_a_few_frames_in_much_else_are_graded_with_a_notice(tmp_path):
    (tmp_path / "dump").write_bytes(DUMP + bytes(2 * len(DUMP)))
    assert "Most of the input" in notices(open_dump(tmp_path / "dump").spans())[0]


@pytest.mark.parametrize(
    ("data", "protocol", "words"),
    [
        (None, "patch", "no file"),
        (b"", "patch", "is empty"),
        (bytes(999), "patch", "no patch frames.*--protocol"),
        (olimex_packet(0, [512] * 6) * 50, "patch", "looks like olimex"),
        (DUMP, "bitalino", "looks like patch"),
        (DUMP, "raw", "beyond 12 bits"),
        (DUMP, "polar", "borders of polar notifications"),
    ],
    ids=["absent", "empty", "zeros", "olimex", "patch", "raw", "polar"],
)
def test_what_cannot_be_decoded_gets_one_sentence(tmp_path, data, protocol, words):
    if data is not None:
        (tmp_path / "dump").write_bytes(data)
    with pytest.raises((InputError, UsageError), match=words):
        open_dump(tmp_path / "dump", protocol)
