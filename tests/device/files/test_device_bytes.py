import pytest

from device.errors import InputError, UsageError
from device.replay import open_dump
from tests.standins.frames import noise, notices, olimex_packet, patch_frames, timeline

COUNTS = noise(3200)
DATA = b"".join(patch_frames(COUNTS))


def test_a_file_can_be_read_twice_and_knows_its_length(tmp_path):
    (tmp_path / "dump").write_bytes(DATA)
    recording = open_dump(tmp_path / "dump")
    assert timeline(recording.spans()) == timeline(recording.spans()) == COUNTS.tolist()
    assert recording.samples == 3200


def test_standard_input_is_read_once(tmp_path, monkeypatch):
    (tmp_path / "dump").write_bytes(DATA)
    with (tmp_path / "dump").open() as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        recording = open_dump("-")
        assert (timeline(recording.spans()), recording.rereadable) == (COUNTS.tolist(), False)


def test_a_few_frames_in_much_else_are_graded_with_a_notice(tmp_path):
    (tmp_path / "dump").write_bytes(DATA + bytes(2 * len(DATA)))
    assert "Most of the input" in notices(open_dump(tmp_path / "dump").spans())[0]


@pytest.mark.parametrize(
    ("data", "protocol", "words"),
    [
        (None, "patch", "no file"),
        (b"", "patch", "is empty"),
        (bytes(999), "patch", "no patch frames.*--protocol"),
        (olimex_packet(0, [512] * 6) * 50, "patch", "looks like olimex"),
        (DATA, "bitalino", "looks like patch"),
        (DATA, "raw", "beyond 12 bits"),
        (DATA, "polar", "borders of polar notifications"),
    ],
    ids=["absent", "empty", "zeros", "olimex", "patch", "raw", "polar"],
)
def test_what_cannot_be_decoded_gets_one_sentence(tmp_path, data, protocol, words):
    if data is not None:
        (tmp_path / "dump").write_bytes(data)
    with pytest.raises((InputError, UsageError), match=words):
        open_dump(tmp_path / "dump", protocol)
