import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import patchsqi
from device.simulated_ecg import Fault, simulated_counts
from tests.patchsqi.graded import graded


@pytest.fixture(scope="module")
def read_back(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("marks")

    def read(result):
        result.write_annotations(tmp_path / "night 1.sqi")
        return wfdb.rdann(str(tmp_path / "night 1"), "sqi")

    return read


def test_wfdb_reads_a_noise_mark_at_every_change(read_back):
    marks = read_back(graded("..ffm m.", "...mm ..", rate=360.0))
    assert marks.fs == 360
    assert set(marks.symbol) == {"~"}
    assert marks.sample.tolist() == [0, 720, 1080, 1440, 2160, 2520]
    # Bits 0 and 1: noisy. Bits 4 and 5: unreadable. −1: nothing can be read.
    assert marks.subtype.tolist() == [0, 0x01, 0x23, -1, 0x11, 0]
    assert marks.aux_note[:3] == ["g g", "f:muscle g", "f:muscle u:motion"]


def test_a_stretch_without_beats_is_noted_but_not_marked_as_noise(read_back):
    marks = read_back(graded(".n", ".n"))
    assert marks.subtype.tolist() == [0, 0]
    assert marks.aux_note[1] == "u:no_beats u:no_beats"


def test_sixteen_channels_fit_and_four_bad_ones_do_not_speak_for_all(read_back):
    marks = read_back(graded(*["m ."] * 4, *[". ."] * 12))
    assert marks.subtype.tolist() == [0x7F, 0x4F, -1, 0]
    assert marks.aux_note[2].split() == ["m:missing"] * 16


def test_marks_name_the_records_own_signal_and_spare_the_pressure(read_back, tmp_path):
    ecg = (simulated_counts(40, [Fault("lead_off", 15, 10, channel=0)])[:, 0] - 2048.0) / 400
    signals = np.c_[90 + 20 * np.sin(np.arange(len(ecg)) / 80), ecg]
    wfdb.wrsamp("bed", 512, ["mmHg", "mV"], ["ABP", "II"], signals, write_dir=tmp_path)
    subtypes = set(read_back(patchsqi.grade(tmp_path / "bed.hea")).subtype)
    assert {0, 0x22} <= subtypes <= {0, 0x02, 0x22}


def test_marks_days_apart_at_an_uneven_rate_keep_their_place(read_back):
    marks = read_back(graded("." * 300_000 + "f", rate=8000.5))
    assert marks.fs == 8000.5
    assert marks.sample.tolist() == [0, 2_400_150_000]


def test_a_recording_under_a_second_is_marked_unreadable(read_back):
    assert read_back(graded("")).subtype[0] == -1


@given(st.lists(st.text(".fmhn ", min_size=6, max_size=6), min_size=1, max_size=5))
def test_the_next_mark_ends_each_shutdown_so_that_bxb_counts_it_once(read_back, channels):
    marks = read_back(graded(*channels, rate=1000.0))
    samples, begins = marks.sample.tolist(), [bits & 0x30 == 0x30 for bits in marks.subtype]
    assert samples == sorted(set(samples))
    assert samples[-1] < 6000
    assert not begins[-1]
    starts = [k for k, begun in enumerate(begins) if begun]
    assert not any(begins[k + 1] for k in starts)
    unreadable = sum(all(text[t] in "mh " for text in channels[:2]) for t in range(6))
    assert sum(samples[k + 1] - samples[k] for k in starts) == pytest.approx(
        unreadable * 1000, abs=6
    )
