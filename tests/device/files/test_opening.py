import gzip
import json
import subprocess
import sys
import tracemalloc

import edfio
import numpy as np
import pytest

from device.capture import CAPTURE_MAGIC
from device.errors import InputError, UsageError
from device.files import ReadOptions, open_recording, search_folder
from device.files.text import recording
from tests.conftest import ROOT
from tests.device.files.reading import counts, read

# The example frame of the wire format: the pairs (2048, 2047) and (0, 4095).
FRAME = bytes.fromhex("ec 51 01 06 00 02 00 00 00 f8 7f 00 f0 ff ce 16")


def test_every_sample_file_reads_as_expected(shared):
    for name, expected in json.loads((shared / "samples/expected.json").read_text()).items():
        given = float(expected["options"].split()[1]) if "options" in expected else None
        reading = read(shared / "samples" / name, rate_hz=given)
        assert reading.format.rate_hz == pytest.approx(expected["rate"], rel=1e-3), name
        assert reading.samples.shape[1] == expected["channels"], name
        assert len(reading.samples) // reading.format.rate_hz == expected["seconds"], name
        assert reading.lead_off == ([(3000, 200)] if name == "serial_monitor.txt" else []), name
        lost = np.isnan(reading.samples).any(axis=1).sum() - 200 * len(reading.lead_off)
        assert lost == expected.get("missing_samples", 0), name


def test_the_wearable_set_keeps_every_sample_at_its_true_rate(data):
    paths = search_folder(data / "wearable")[0]
    assert len(paths) == 45
    for path in paths:
        reading = read(path)
        assert reading.samples[:, 0].tolist() == list(map(int, path.read_text().split()[3::4]))
        assert 497 < reading.format.rate_hz < 499


def test_patch_frames_are_recognised_and_other_bytes_need_their_protocol(tmp_path):
    (tmp_path / "a").write_bytes(FRAME)
    assert read(tmp_path / "a").samples.tolist() == [[2048, 2047], [0, 4095]]
    (tmp_path / "b").write_bytes(counts(600, 2).astype("<u2").tobytes())
    np.testing.assert_array_equal(read(tmp_path / "b", protocol="raw").samples, counts(600, 2))
    with pytest.raises(InputError, match="--protocol"):
        read(tmp_path / "b")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"", "empty"),
        ("a.csv", b"PK\3\4" + bytes(26) + b"[Content_Types].xml", "workbook file is damaged"),
        ("a.pdf", b"%PDF-1.7\n1 0 obj\n", "PDF"),
        ("a.xml", b'<?xml version="1.0"?>\n<ecg>1 2 3</ecg>', "XML"),
        ("a.edf", b"version https://git-lfs.github.com/spec/v1\nsize 9\n", "git lfs pull"),
        ("100.dat", bytes(range(256)), "100.hea"),
        ("a.gz", gzip.compress(bytes(range(256))), "unpack it"),
        ("a.gz", gzip.compress(b"1\n2\n")[:10] + b"\xff" * 40, "damaged"),
        ("a.txt", CAPTURE_MAGIC + b'{"version": 999}\n', "newer|version"),
    ],
    ids=range(9),
)
def test_a_file_of_another_kind_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / name)


@pytest.mark.parametrize("name", ["", "gone.edf", "gone.hea", "a\0b", "x" * 5000], ids=range(5))
def test_a_path_that_leads_nowhere_is_a_plain_error(name):
    with pytest.raises(InputError, match="check the path"):
        open_recording(name)


def test_a_folder_gives_each_recording_once_in_natural_order(tmp_path):
    wanted = {
        "broken.edf": b"",
        "night2.csv.gz": b"",
        "night10.CSV": b"1\n2\n",
        "session": CAPTURE_MAGIC,
        "ward/long.hea": b"long/1 1 250 9\npart 9\n",
        "ward/serial.txt": b"512\r\n513\r\n",
    }
    others = {
        "README.txt": b"1\n",
        "diary.txt": b"Slept badly on day 2.\n",
        "._night10.csv": b"",
        "seconds.csv": b"t,time,channel,score,level\n",
        "labels/night10.csv": b"1\n",
        "ward/part.hea": b"part 1 250 9\npart.dat 16\n",
        "ward/part.dat": b"",
        "ward/part.atr": b"",
    }
    for name, content in (others | wanted).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert search_folder(tmp_path)[0] == [tmp_path / name for name in wanted]


def write_long(path, samples, repeats):
    """`samples` at 500 Hz, over and over."""
    if path.suffix == ".csv":
        rows = [f"@.{2 * n:03},{value}\n" for n, value in enumerate(samples[:500])]
        second = "".join(rows)
        seconds = range(len(samples) // 500 * repeats)
        path.write_text("time,ecg\n" + "".join(second.replace("@", str(s)) for s in seconds))
        return
    long = np.tile(samples.astype("<i2"), repeats)
    if path.suffix == ".npy":
        np.save(path, long)
    elif path.suffix == ".edf":
        edfio.Edf([edfio.EdfSignal(long.astype(float), 500, label="ECG")]).write(path)
    else:
        long.tofile(path)
        path.with_suffix(".hea").write_text(f"{path.stem} 1 500\n{path.name} 16\n")


@pytest.mark.parametrize("suffix", [".csv", ".edf", ".dat", ".npy"])
def test_memory_does_not_grow_with_length(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(recording, "SURVEY_SHARE", 0)  # the same survey at every length
    peaks = []
    for repeats in (1, 3, 9) if suffix == ".csv" else (1, 12, 48):  # the first run loads the code
        path = tmp_path / f"r{repeats}{suffix}"
        write_long(path, counts(100_000)[:, 0], repeats)
        tracemalloc.start()
        spans = open_recording(path, ReadOptions(rate_hz=500)).spans()
        length = sum(len(getattr(span, "samples", ())) for span in spans)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert length == 100_000 * repeats
    assert peaks[2] < 1.1 * peaks[1] + 100_000


def test_common_files_are_read_without_the_slow_imports(tmp_path):
    paths = [tmp_path / f"r{suffix}" for suffix in (".edf", ".dat", ".npy", ".csv")]
    for path in paths:
        write_long(path, counts(1000)[:, 0], 1)
    script = """
import sys
from device.files import ReadOptions, open_recording
for path in sys.argv[1:]:
    list(open_recording(path, ReadOptions(rate_hz=500)).spans())
assert not {"wfdb", "edfio", "pandas", "scipy.signal"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, *paths], cwd=ROOT, check=True)


@pytest.mark.parametrize("suffix", [".csv", ".edf", ".dat", ".npy", ".bin"])
def test_a_scale_that_the_user_gives_is_marked_as_given(tmp_path, suffix):
    path = tmp_path / f"r{suffix}"
    if suffix == ".bin":
        path.write_bytes(FRAME)
    else:
        write_long(path, counts(1000)[:, 0], 1)
    rate_hz = None if suffix == ".bin" else 500
    assert not read(path, rate_hz=rate_hz).format.scale_given
    format = read(path, rate_hz=rate_hz, uv_per_count=2.5).format
    assert (format.scale_given, format.mv_per_step[0]) == (True, 0.0025)
    for wrong in ({"uv_per_count": 0}, {"uv_per_count": 1, "unit": "mV"}):
        with pytest.raises(UsageError):
            read(path, rate_hz=rate_hz, **wrong)
