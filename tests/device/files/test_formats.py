"""What every kind of file has to do, and then what only some do."""

import contextlib
import datetime
import gzip
import json
import sys

import h5py
import numpy as np
import pandas as pd
import pydicom
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from pydicom.data import get_testdata_file

from device.errors import InputError
from device.files import content, search_folder
from device.files.formats import json_file
from tests.device.files import writers
from tests.device.files.reading import read, read_by_beats
from tests.device.files.writers import MICROVOLTS, RATE_HZ, WRITERS

ECG = MICROVOLTS[:, None]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for name, write in WRITERS.items():
        write(folder / name)
    return folder


@pytest.mark.parametrize("name", WRITERS)
def test_the_ecg_and_its_rate_are_found(saved, name):
    reading = read_by_beats(saved / name)
    np.testing.assert_array_equal(reading.samples, ECG)
    assert reading.format.rate_hz == RATE_HZ


@pytest.mark.parametrize("name", ["book.xlsx", "table.parquet", "holter.ecg", "records.json"])
def test_the_start_and_the_unit_are_kept(saved, name):
    format = read(saved / name).format
    assert format.start == datetime.datetime(2025, 3, 14, 9, 15)
    assert format.mv_per_step == pytest.approx((0.001,))


def test_a_folder_gives_them_all_and_names_what_it_passes_over(saved, tmp_path):
    for path in saved.iterdir():
        (tmp_path / path.name).symlink_to(path)
    others = [tmp_path / name for name in ("about.json", "report.pdf")]
    for path in others:
        path.write_text('{"subject": 4}')
    found, passed = search_folder(tmp_path)
    assert (sorted(path.name for path in found), passed) == (sorted(WRITERS), others)


@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"record.hea", "table.csv"}))
@pytest.mark.parametrize("keep", [0.002, 0.8])
def test_a_cut_off_file_gets_one_sentence_or_is_read_as_far_as_it_goes(saved, tmp_path, name, keep):
    stored = (saved / name).read_bytes()
    (tmp_path / name).write_bytes(stored[: round(keep * len(stored))])
    try:
        reading = read_by_beats(tmp_path / name)
        said = reading.notices.splitlines()[-1]
        np.testing.assert_array_equal(reading.samples, ECG[: len(reading.samples)])
    except InputError as error:
        said = str(error)
    assert any(words in said for words in ("cut off", "cannot be read")), said
    assert said.count(". ") == said.count("\n") == 0


@pytest.mark.parametrize(
    ("name", "module"),
    [
        ("plain.h5", "h5py"),
        ("book.xlsx", "python_calamine"),
        ("table.parquet", "pyarrow.parquet"),
        ("lab.xdf", "pyxdf"),
        ("lab.acq", "bioread"),
        ("resting.dcm", "pydicom"),
    ],
)
def test_a_missing_library_gives_the_install_line(saved, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"pip install .*\[files\]"):
        read(saved / name)


ZEROS = np.zeros(1 << 20, np.uint8)


def one_chunk(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("ecg", data=ZEROS, chunks=ZEROS.shape, compression="gzip")


def far_cell(path):
    pd.DataFrame({"ecg": [1]}).to_excel(path, startrow=900_000, startcol=9000)


def deflated_dicom(path):
    stored = pydicom.dcmread(get_testdata_file("waveform_ecg.dcm", download=False))
    stored.WaveformSequence[0].WaveformData = ZEROS.tobytes()
    stored.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian
    stored.save_as(path)


SMALL_BUT_VAST = {
    "a.mat": lambda path: scipy.io.savemat(path, {"ecg": ZEROS}, do_compression=True),
    "a.h5": one_chunk,
    "a.xlsx": far_cell,
    "a.dcm": deflated_dicom,
    "a.xdfz": lambda path: path.write_bytes(gzip.compress(b"XDF:" + ZEROS.tobytes())),
    "a.json.gz": lambda path: path.write_bytes(gzip.compress(b"[\n" + b" 0,\n" * 200_000)),
}


@pytest.mark.parametrize("name", SMALL_BUT_VAST)
def test_the_limit_on_whole_files_counts_their_unpacked_size(tmp_path, monkeypatch, name):
    monkeypatch.setattr(content, "MAX_WHOLE_BYTES", 200_000)
    monkeypatch.setattr(json_file, "MAX_VALUE_BYTES", 200_000)
    SMALL_BUT_VAST[name](tmp_path / name)
    assert (tmp_path / name).stat().st_size < 100_000
    with pytest.raises(InputError, match=r"over \d+ MB"):
        read(tmp_path / name, rate_hz=RATE_HZ)


@pytest.mark.parametrize("name", ["plain.h5", "lab.acq", "card.wav", "holter.ecg", "strap.jsonl"])
def test_what_is_read_in_blocks_has_no_such_limit(saved, monkeypatch, name):
    monkeypatch.setattr(content, "MAX_WHOLE_BYTES", 5000)
    np.testing.assert_array_equal(read_by_beats(saved / name).samples, ECG)


def test_arrays_that_could_each_be_the_ecg_are_listed_and_chosen_by_name(tmp_path):
    path = tmp_path / "two.mat"
    scipy.io.savemat(path, {"rest": MICROVOLTS, "walk": -MICROVOLTS[:4000], "fs": RATE_HZ})
    with pytest.raises(InputError, match=r"'rest' \(5000 × 1\), 'walk' \(4000 × 1\)"):
        read_by_beats(path)
    np.testing.assert_array_equal(read(path, channels="walk").samples, -ECG[:4000])


def test_sheets_that_could_each_be_the_ecg_are_listed_and_chosen_by_name(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        writers.FRAME[:300].to_excel(book, sheet_name="Rest")
        writers.FRAME[300:600].to_excel(book, sheet_name="Walk")
    with pytest.raises(InputError, match="'Rest', 'Walk'"):
        read(path)
    np.testing.assert_array_equal(read(path, channels="Walk").samples, ECG[300:600])


def test_a_lost_json_packet_is_a_gap_and_a_torn_line_is_counted(tmp_path):
    lines = list(map(json.dumps, writers.packets()))
    lines[40] = lines[40][:70]
    (tmp_path / "a.txt").write_text("\n".join(lines))
    reading = read(tmp_path / "a.txt")
    assert (reading.gaps, len(reading.samples)) == ([(1000, 50)], 5000)
    assert "1 of the lines" in reading.notices


JSON_VALUES = st.recursive(
    st.sampled_from([None, True, 1e308, 10**400, 3, "", "ECG", "9:15:00", "2025-03-14 09:15:00"]),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda values: 7 * values)
        | st.dictionaries(st.sampled_from(["ecg", "time", "fs", "", "\ud800"]), inner, max_size=3)
    ),
    max_leaves=8,
)


@given(st.lists(JSON_VALUES, min_size=1, max_size=3))
def test_any_json_gives_samples_or_a_plain_error(tmp_path, values):
    (tmp_path / "a.json").write_text("\n".join(map(json.dumps, values)))
    with contextlib.suppress(InputError):
        reading = read(tmp_path / "a.json", rate_hz=RATE_HZ)
        assert reading.samples.shape[1] == len(reading.format.names)


def test_pydicoms_example_reads_as_pydicom_reads_it():
    path = get_testdata_file("waveform_ecg.dcm", download=False)
    reading = read(path)
    np.testing.assert_allclose(1000 * reading.millivolts, pydicom.dcmread(path).waveform_array(0))
    assert (reading.format.rate_hz, reading.format.names[0]) == (1000, "Lead I")
    with pytest.raises(InputError, match="no waveform"):
        read(get_testdata_file("CT_small.dcm", download=False))


def test_a_damaged_count_of_markers_does_not_hold_up_the_samples(saved, tmp_path):
    path = tmp_path / "a.acq"
    path.write_bytes((saved / "lab.acq").read_bytes()[:-4] + (2**31 - 1).to_bytes(4, "little"))
    np.testing.assert_array_equal(read(path).samples, ECG)


def test_a_real_compressed_acqknowledge_file_reads_as_bioread_reads_it(shared, monkeypatch):
    import bioread

    path = shared / "faults/public/physio-3.8.1-c.acq"
    (lead,) = (each for each in bioread.read(str(path)).channels if "EKG" in each.name)
    np.testing.assert_array_equal(read(path).samples[:, 0], lead.raw_data)
    monkeypatch.setattr(content, "MAX_WHOLE_BYTES", 5000)
    with pytest.raises(InputError, match="save it uncompressed"):
        read(path)
