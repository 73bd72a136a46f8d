import contextlib
import datetime

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import patchsqi
from device.errors import InputError
from device.files import open_recording
from device.files.formats import wfdb_record
from device.spans import NO_DATE
from tests.device.files.reading import counts, damaged, read


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """An odd size, so that blocks end inside packed groups."""
    monkeypatch.setattr(wfdb_record, "BLOCK_VALUES", 999)


def write(folder, name, samples, storage="16", names=("I", "II", "V1"), gain=200.0, **more):
    width = samples.shape[1]
    wfdb.wrsamp(
        name,
        250,
        ["mV"] * width,
        list(names[:width]),
        d_signal=samples,
        fmt=[storage] * width,
        adc_gain=[gain] * width,
        baseline=[0] * width,
        write_dir=str(folder),
        **more,
    )
    return folder / name


def by_hand(folder, header, stored):
    (folder / "r.hea").write_text(header)
    (folder / "r.dat").write_bytes(stored)
    return folder / "r"


@pytest.mark.parametrize("storage", ["16", "24", "32", "80", "212", "516"])
def test_written_samples_come_back(tmp_path, storage):
    samples = (counts(1001, 3) - 2000) // (8 if storage == "80" else 1)
    reading = read(write(tmp_path, "r", samples, storage))
    np.testing.assert_array_equal(reading.samples, samples)
    assert (reading.format.rate_hz, reading.format.mv_per_step) == (250, (0.005,) * 3)


@pytest.mark.parametrize("storage", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_random_bytes_read_as_wfdb_reads_them(tmp_path, storage):
    stored = np.random.default_rng(storage).bytes(12_000)
    if storage == 311:  # its two spare bits are zero
        stored = (np.frombuffer(stored, "<u4") & 0x3FFF_FFFF).tobytes()
    lines = [f"r.dat {storage} 100/mV 0 0 7 0 0 {name}" for name in ("I", "II")]
    path = by_hand(tmp_path, "\n".join(["r 2 250 1200", *lines]), stored)
    np.testing.assert_allclose(read(path).millivolts, wfdb.rdrecord(str(path)).p_signal)


def packed(values, storage):
    """Counts as signal(5) stores them, one at a time. Format 8 is given its differences."""
    if storage in (212, 310, 311):
        size, mask = (2, 0xFFF) if storage == 212 else (3, 0x3FF)
        values = [value & mask for value in values] + [0] * (-len(values) % size)
        stored = b""
        for a, b, *rest in (values[at : at + size] for at in range(0, len(values), size)):
            if storage == 212:
                stored += bytes([a & 255, a >> 8 | b >> 8 << 4, b & 255])
            elif storage == 310:
                word = a << 1 | (rest[0] & 31) << 11 | b << 17 | rest[0] >> 5 << 27
                stored += word.to_bytes(4, "little")
            else:
                stored += (a | b << 10 | rest[0] << 20).to_bytes(4, "little")
        return stored
    size, bias = {8: (1, 0), 80: (1, 128), 160: (2, 32_768), 24: (3, 0), 32: (4, 0)}.get(
        storage, (2, 0)
    )
    order = "big" if storage == 61 else "little"
    return b"".join((value + bias).to_bytes(size, order, signed=not bias) for value in values)


FRAMES = 600
STORAGES = st.sampled_from([8, 16, 24, 32, 61, 80, 160, 212, 310, 311])


def drawn_record(folder, files, each, seed):
    """`files` are (format, byte offset, each signal's skew). Returns the path and millivolts."""
    random, lines, expected = np.random.default_rng(seed), [], []
    for number, (storage, offset, skews) in enumerate(files):
        true = random.integers(-60, 60, (len(skews), (FRAMES + 3) * each))
        stored = np.diff(true, prepend=true[:, :1]) if storage == 8 else true
        frames = stored.reshape(len(skews), -1, each).transpose(1, 0, 2)
        content = bytes(offset) + packed(frames.ravel().tolist(), storage)
        (folder / f"r{number}.dat").write_bytes(content)
        for values, skew in zip(true, skews, strict=True):
            lines += [
                f"r{number}.dat {storage}x{each}:{skew}+{offset} 50(3)/mV 8 0 {values[0]} 0 0 "
                f"ECG{len(lines)}"
            ]
            expected.append((values[skew * each :][: FRAMES * each] - 3) / 50)
    (folder / "r.hea").write_text("\n".join([f"r {len(lines)} 250 {FRAMES}", *lines]))
    return folder / "r", np.array(expected).T


@given(
    st.lists(
        st.tuples(STORAGES, st.integers(0, 5), st.lists(st.integers(0, 3), min_size=1, max_size=3)),
        min_size=1,
        max_size=3,
    ),
    st.integers(1, 3),
    st.integers(0, 99),
)
def test_any_mix_of_formats_skews_and_frames_gives_what_was_stored(tmp_path, files, each, seed):
    path, expected = drawn_record(tmp_path, files, each, seed)
    np.testing.assert_allclose(read(path).millivolts - 3 / 50, expected, atol=1e-9)


@given(
    st.lists(
        st.tuples(STORAGES, st.just(0), st.sampled_from([[0], [0, 0], [0, 0, 0]])),
        min_size=1,
        max_size=2,
    ),
    st.integers(0, 99),
)
def test_any_mix_of_formats_reads_as_wfdb_reads_it(tmp_path, files, seed):
    path, _ = drawn_record(tmp_path, files, 1, seed)
    expected = wfdb.rdrecord(str(path)).p_signal
    np.testing.assert_allclose(read(path).millivolts - 3 / 50, expected, atol=1e-9)


def test_a_flac_record_is_read_through_links_and_without_its_length(tmp_path):
    samples = counts(3000, 2)
    (store := tmp_path / "objects").mkdir()
    header = write(store, "r", samples, "516").with_suffix(".hea")
    (store / "a1").write_text(header.read_text().replace(" 3000\n", "\n", 1))
    (store / "r.dat").rename(store / "b2")
    (tmp_path / "r.hea").symlink_to(store / "a1")
    (tmp_path / "r.dat").symlink_to(store / "b2")
    np.testing.assert_array_equal(read(tmp_path / "r").samples, samples)


def test_a_cut_off_flac_record_is_read_as_far_as_it_goes(tmp_path):
    samples = counts(30_000, 2)
    stored = write(tmp_path, "r", samples, "516").with_suffix(".dat")
    stored.write_bytes(stored.read_bytes()[: stored.stat().st_size // 2])
    reading = read(tmp_path / "r")
    assert 10_000 < len(reading.samples) < 15_000
    np.testing.assert_array_equal(reading.samples, samples[: len(reading.samples)])
    assert "cut off" in reading.notices


def test_the_writers_folder_in_a_file_name_is_passed_over(tmp_path):
    path = by_hand(tmp_path, "r 1 250\nC:\\out\\r.dat 16", counts(500).astype("<i2").tobytes())
    np.testing.assert_array_equal(read(path).samples, counts(500))


@pytest.mark.parametrize("gain", ["", "0"])
def test_no_gain_means_200_counts_a_millivolt(tmp_path, gain):
    path = by_hand(tmp_path, f"r 1 250\nr.dat 16 {gain}", bytes(100))
    assert read(path).format.mv_per_step == (0.005,)


def test_a_time_with_no_date_is_kept(tmp_path):
    start = read(by_hand(tmp_path, "r 1 250 50 13:5:07.5\nr.dat 16", bytes(100))).format.start
    assert (start.date(), start.time()) == (NO_DATE, datetime.time(13, 5, 7, 500_000))


@pytest.mark.parametrize(("peak", "rails"), [(2047, (-2048, 2047)), (9000, (-32_767, 32_767))])
def test_no_resolution_means_12_bits_unless_the_samples_need_more(tmp_path, peak, rails):
    path = by_hand(tmp_path, "r 1 250\nr.dat 16 200", np.array([0, peak] * 50, "<i2").tobytes())
    assert read(path).format.header_range == (rails,)


def test_a_segment_that_sticks_to_its_own_rail_is_on_the_records(tmp_path):
    narrow = np.r_[np.zeros(50), np.full(50, 127), np.zeros(50)].astype(int)[:, None]
    write(tmp_path, "a", counts(150) - 2000, "212")
    write(tmp_path, "b", narrow, "80")
    (tmp_path / "r.hea").write_text("r/2 1 250 300\na 150\nb 150\n")
    reading = read(tmp_path / "r")
    assert reading.format.header_range == ((-2047, 2047),)
    np.testing.assert_array_equal(reading.samples[150:], np.where(narrow, 2047, 0))


def test_the_channels_keep_their_numbers_in_the_record(tmp_path):
    path = write(tmp_path, "r", counts(500, 3), names=("ABP", "II", "RESP"))
    assert open_recording(path).signal_numbers == (1,)


def test_long_gaps_are_single_spans_and_too_many_are_refused_unread(tmp_path):
    write(tmp_path, "a", counts(500))
    gap = 30 * 86_400 * 250
    (tmp_path / "r.hea").write_text("r/41 1 250\na 500\n" + f"~ {gap}\na 500\n" * 20)
    recording = open_recording(tmp_path / "r")
    assert (recording.samples, len(list(recording.spans()))) == (20 * gap + 21 * 500, 41)
    with pytest.raises(InputError, match="90 days"):
        patchsqi.grade(tmp_path / "r")


def test_skew_offset_and_samples_a_frame_read_as_wfdb_reads_them(tmp_path):
    header = "r 2 125 900\nr.dat 16x2+6 100/mV 16 0 0 0 0 I\nr.dat 16x2:3+6 100/mV 16 0 0 0 0 II"
    path = by_hand(tmp_path, header, bytes(6) + counts(900, 4).astype("<i2").tobytes())
    reading = read(path)
    assert reading.format.rate_hz == 250
    expected = wfdb.rdrecord(str(path), smooth_frames=False).e_p_signal
    np.testing.assert_allclose(reading.millivolts[:-6].T, np.array(expected)[:, :-6])
    assert np.isnan(reading.samples[-6:, 1]).all()  # three frames that the file does not hold


@pytest.mark.parametrize("record", ["mitdb/101", "nstdb/118e00", "vfdb/418", "cinc2017/A00001"])
def test_public_records_read_as_wfdb_reads_them(data, record, monkeypatch):
    monkeypatch.undo()
    reading, reference = read(data / record), wfdb.rdrecord(str(data / record))
    assert reading.format.rate_hz == reference.fs
    millivolts = (reading.samples - reference.baseline) / reference.adc_gain
    np.testing.assert_allclose(millivolts, reference.p_signal)


def test_a_record_opens_by_its_name_header_or_signal_file(tmp_path):
    start = datetime.datetime(2025, 3, 4, 9, 15)
    path = write(tmp_path, "r", counts(500), base_datetime=start)
    for name in ("r", "r.hea", "r.dat"):
        recording = open_recording(tmp_path / name)
        assert (recording.samples, recording.format.start) == (500, start)
        assert set(recording.files) == {f"{path}.hea", f"{path}.dat"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_header_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = by_hand(tmp_path, "", bytes(100))
    header = "r 1 250\r\nr.dat 16 2/µV 12 0 0 0 0 II\r\n"
    path.with_suffix(".hea").write_bytes(header.encode(encoding))
    assert open_recording(path).format.mv_per_step == (0.0005,)


def test_an_invalid_sample_is_lost_in_its_own_channel(tmp_path):
    samples = counts(500, 2)
    samples[100:110, 1] = -32768
    lost = np.isnan(read(write(tmp_path, "r", samples)).samples)
    np.testing.assert_array_equal(lost, samples == -32768)


def test_segments_of_a_fixed_layout_are_joined(tmp_path):
    samples = counts(900, 2)
    write(tmp_path, "a", samples[:400])
    write(tmp_path, "b", samples[400:])
    (tmp_path / "r.hea").write_text("r/2 2 250 900\na 400\nb 500\n")
    np.testing.assert_array_equal(read(tmp_path / "r").samples, samples)


def test_segments_of_a_changing_layout_read_as_wfdb_reads_them(tmp_path):
    write(tmp_path, "a", counts(400, 2))
    write(tmp_path, "b", counts(500), names=["II"], gain=50.0)
    layout = "".join(f"~ 0 200/mV 16 0 0 0 0 {name}\n" for name in ("I", "II"))
    (tmp_path / "r_layout.hea").write_text(f"r_layout 2 250 0\n{layout}")
    (tmp_path / "r.hea").write_text("r/4 2 250 1200\nr_layout 0\na 400\n~ 300\nb 500\n")
    reading = read(tmp_path / "r")
    np.testing.assert_allclose(reading.millivolts, wfdb.rdrecord(str(tmp_path / "r")).p_signal)
    assert (reading.gaps, reading.notices) == ([(400, 300)], "")


def test_a_cut_off_record_is_read_as_far_as_it_goes(tmp_path):
    samples = counts(2500, 2)
    path = write(tmp_path, "r", samples)
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:4003])
    reading = read(path)
    np.testing.assert_array_equal(reading.samples, samples[:1000])
    assert "4 s of the 10 s" in reading.notices


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("r 1 250\nother.dat 16", "other.dat is missing; put it beside"),
        ("r 2 250\nr.dat 16", "damaged or incomplete"),
        ("r 1 250\nr.dat 17", "no signal format 17"),
        ("r/1 1 250 9\ngone 9", "gone.hea is missing"),
        ("r 1 1e9\nr.dat 16", "outside 50 to"),
        ("r 1 250 99999999999999\n~ 0 200 12 0 0 0 0 I", "no samples"),
        ("", "damaged or incomplete"),
    ],
)
def test_a_bad_record_is_refused_with_its_cause(tmp_path, header, message):
    with pytest.raises(InputError, match=message):
        open_recording(by_hand(tmp_path, header, bytes(100)))


@given(st.lists(st.tuples(st.integers(0, 99), st.sampled_from(b"019-.x:+/( ~\n\0")), max_size=4))
def test_a_damaged_header_gives_samples_or_a_plain_error(tmp_path, edits):
    header = b"r 2 250 300\nr.dat 212 200(0)/mV 12 0 0 0 0 I\nr.dat 212 200 12 0 0 0 0 II\n"
    path = by_hand(tmp_path, damaged(header, edits, 1).decode(), bytes(range(250)) * 4)
    with contextlib.suppress(InputError):
        reading = read(path)
        assert reading.samples.shape[1] == len(reading.format.names)
