import contextlib
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.errors import InputError, PatchsqiError, UsageError
from device.files import ReadOptions, array_recording, named_arrays
from tests.device.files.reading import counts, damaged, read, whole

SAMPLES = counts(3000, 3)
AT_250 = ReadOptions(rate_hz=250)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(named_arrays, "BLOCK_VALUES", 1000)


@pytest.mark.parametrize("dtype", ["<i2", ">i4", "u2", "f2", "f4", ">f8"])
@pytest.mark.parametrize(
    "arrange", [np.array, np.asfortranarray, np.transpose, lambda a: a.T.copy()]
)
def test_any_type_and_order_reads_the_same(tmp_path, dtype, arrange):
    np.save(tmp_path / "a.npy", arrange(SAMPLES.astype(dtype)))
    reading = read(tmp_path / "a.npy", rate_hz=250, channels=[2, 0])
    np.testing.assert_array_equal(reading.samples, SAMPLES.astype(dtype)[:, [2, 0]])


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_an_archive_gives_its_samples_and_rate(tmp_path, save):
    save(tmp_path / "a.npz", t=np.arange(3000), signal=SAMPLES.T.copy(), fs=360)
    reading = read(tmp_path / "a.npz")
    np.testing.assert_array_equal(reading.samples, SAMPLES)
    assert reading.format.rate_hz == 360
    assert "array 'signal'" in reading.notices


def test_named_fields_are_chosen_by_name(tmp_path):
    np.save(tmp_path / "a.npy", np.rec.fromarrays(SAMPLES.T, names="time,ecg,acc_x"))
    reading = read(tmp_path / "a.npy", rate_hz=250)
    np.testing.assert_array_equal(reading.samples, SAMPLES[:, [1]])


def test_a_cut_off_file_is_read_as_far_as_it_goes(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, SAMPLES)
    path.write_bytes(path.read_bytes()[: -500 * 24 + 5])
    reading = read(path, rate_hz=250)
    np.testing.assert_array_equal(reading.samples, SAMPLES[:2500])
    assert "10 s of the 12 s" in reading.notices


def test_files_that_cannot_be_graded_are_refused_with_their_cause(tmp_path):
    np.save(tmp_path / "pickled.npy", np.array([{}, {}]))
    np.save(tmp_path / "plain.npy", SAMPLES)
    np.savez(tmp_path / "two.npz", a=SAMPLES, b=SAMPLES)
    for name, message in (("pickled.npy", "object"), ("plain.npy", "--rate"), ("two.npz", "'a'")):
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)


@given(
    st.sampled_from([np.save, np.savez_compressed]),
    st.lists(st.tuples(st.integers(-120, 200), st.sampled_from(b"09-,(' \0\1\xff")), max_size=3),
    st.sampled_from([1, 1, 0.5]),
)
def test_damage_gives_samples_or_a_plain_error(tmp_path, save, edits, keep):
    save(stored := io.BytesIO(), SAMPLES)
    (tmp_path / "a").write_bytes(damaged(stored.getvalue(), edits, keep))
    with contextlib.suppress(PatchsqiError):
        reading = read(tmp_path / "a", rate_hz=250)
        assert reading.samples.shape[1] == len(reading.format.names)


def test_twelve_unnamed_columns_are_the_twelve_leads():
    recording = array_recording(counts(100, 12), ReadOptions(rate_hz=500, channels=["aVF", 11]))
    assert recording.format.names == ("aVF", "V6")


def test_masked_samples_are_lost():
    masked = np.ma.masked_greater(SAMPLES, 2600)
    lost = np.isnan(whole(array_recording(masked, AT_250)).samples)
    np.testing.assert_array_equal(lost, SAMPLES > 2600)


@pytest.mark.parametrize(
    ("array", "options", "error", "message"),
    [
        (SAMPLES.T, AT_250, InputError, "transpose"),
        ([], AT_250, InputError, "empty"),
        ([[1, 2], [3]], AT_250, InputError, "not a table"),
        (SAMPLES + 1j, AT_250, InputError, "complex"),
        (counts(100, 17), AT_250, InputError, "at most 16"),
        (SAMPLES, ReadOptions(), UsageError, "--rate"),
        (SAMPLES, ReadOptions(rate_hz=250, unit="dB"), UsageError, "unit"),
        (SAMPLES, ReadOptions(rate_hz=250, adc=(9, 1)), UsageError, "rising"),
        (SAMPLES, ReadOptions(rate_hz=250, channels="V9"), InputError, "no channel 'V9'"),
    ],
)
def test_a_wrong_array_or_option_is_refused_with_its_cause(array, options, error, message):
    with pytest.raises(error, match=message):
        array_recording(array, options)
