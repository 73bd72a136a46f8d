import pytest
import wfdb

from tests.patchsqi.graded import graded


@pytest.fixture
def read_back(tmp_path):
    def read(result):
        result.write_annotations(tmp_path / "night 1.sqi")
        return wfdb.rdann(str(tmp_path / "night 1"), "sqi")

    return read


def test_wfdb_reads_a_noise_mark_at_every_change(read_back):
    marks = read_back(graded("..ffm m.", "...mm ..", rate=360.0))
    assert marks.fs == 360
    assert set(marks.symbol) == {"~"}
    assert marks.sample.tolist() == [0, 720, 1080, 1440, 1800, 2160, 2520]
    # Bits 0 and 1: noisy. Bits 4 and 5: unreadable. −1: nothing can be read.
    assert marks.subtype.tolist() == [0, 0x01, 0x23, -1, -1, 0x11, 0]
    assert marks.aux_note[:3] == ["g g", "f:muscle g", "f:muscle u:motion"]


def test_a_stretch_without_beats_is_noted_but_not_marked_as_noise(read_back):
    marks = read_back(graded(".n", ".n"))
    assert marks.subtype.tolist() == [0, 0]
    assert marks.aux_note[1] == "u:no_beats u:no_beats"


def test_sixteen_channels_fit_and_four_bad_ones_do_not_speak_for_all(read_back):
    marks = read_back(graded(*["m "] * 4, *[". "] * 12))
    assert marks.subtype.tolist() == [0x7F, -1]
    assert marks.aux_note[1].split() == ["m:missing"] * 16


def test_marks_days_apart_at_an_uneven_rate_keep_their_place(read_back):
    marks = read_back(graded("." * 300_000 + "m", rate=8000.5))
    assert marks.fs == 8000.5
    assert marks.sample.tolist() == [0, 2_400_150_000]


def test_a_recording_under_a_second_is_marked_unreadable(read_back):
    assert read_back(graded("")).subtype.tolist() == [-1]
