"""The server is our own, on loopback. Every call names it, so none can reach PhysioNet."""

import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from benchmarks import fetch
from patchsqi.training import datasets
from tests.drawn_sets import heart, write

LIST = """
[nsrdb]
source = "nsrdb/1.0.0"
files = ["hea", "dat", "atr"]
samples = [0, 1280]
records = "16"
[cinc2015]
source = "challenge-2015/1.0.0/training"
files = ["hea", "mat"]
samples = [1000, 2000]
labels = ["ALARMS"]
records = "v2 a1"
[cinc2017]
source = "challenge-2017/1.0.0/training"
files = ["hea", "mat"]
subfolder_letters = 3
labels = ["REFERENCE-v3.csv"]
records = "A00001 A01002"
"""
MV = np.rint(400 * heart(10, 256, 0)) / 400
STRETCHES = {"nsrdb": MV[:1280], "cinc2015": MV[1000:2000], "cinc2017": MV}


def write_mat(path):
    """As the challenges store a record: a MATLAB file, with the samples from byte 24."""
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path.with_suffix(".mat"), {"val": np.rint(400 * MV.T).astype(np.int16)}, format="4")
    leads = [f"{path.name}.mat 16+24 400/mV 16 0 0 0 0 {lead}\n" for lead in ("II", "V")]
    path.with_suffix(".hea").write_text("".join([f"{path.name} 2 256 {len(MV)}\n", *leads]))


@pytest.fixture
def site(tmp_path):
    root = tmp_path / "files"
    notes = [(1, "N", 0, ""), (2, "~", 2, ""), (5, "~", 0, ""), (7, "N", 0, "")]
    write(root / "nsrdb/1.0.0/16", MV, 256, notes=notes)
    alarms, handheld = (root / f"challenge-{year}/1.0.0/training" for year in (2015, 2017))
    for path in (alarms / "a1", alarms / "v2", handheld / "A00/A00001", handheld / "A01/A01002"):
        write_mat(path)
    (alarms / "ALARMS").write_text("a1,Asystole,1\r\nb3,Bradycardia,0\r\nv2,Tachycardia,0\r\n")
    (handheld / "REFERENCE-v3.csv").write_text("A00/A00001,N\nA00/A00003,O\nA01/A01002,~\n")
    return root


@pytest.fixture
def run(site, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    listed = LIST
    for name, mv in STRETCHES.items():
        write(tmp_path / "expected" / name, mv, 256)
        crc32 = fetch.checksum(tmp_path / "expected", [name] * (1 if name == "nsrdb" else 2))
        listed = listed.replace(f"[{name}]", f'[{name}]\ncrc32 = "{crc32}"')
    (tmp_path / "list.toml").write_text(listed)
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        url = f"http://127.0.0.1:{server.server_port}"
        words = [str(tmp_path / "data"), "--list", str(tmp_path / "list.toml"), "--from", url]
        yield partial(fetch.main, words)
        server.shutdown()


def test_the_listed_stretches_are_laid_out_as_training_reads_them(run, tmp_path):
    data = tmp_path / "data"
    assert run() is None
    [holter] = datasets.annotated(data, "nsrdb")
    assert holter.record.mv == pytest.approx(STRETCHES["nsrdb"], abs=1e-6)
    assert (holter.beats_s.tolist(), holter.noisy.sum(axis=0).tolist()) == ([1], [0, 768])
    alarms = [(record.patient, kind, is_true) for record, kind, is_true in datasets.alarms(data)]
    assert alarms == [("v2", "Tachycardia", False), ("a1", "Asystole", True)]
    assert np.array_equal(wfdb.rdrecord(data / "cinc2015/a1").p_signal, STRETCHES["cinc2015"])
    assert [record.patient for record in datasets.handheld(data, "~", 9)] == ["A01002"]


def test_a_run_that_broke_off_leaves_no_half_record_and_goes_on(run, site, tmp_path):
    lost = site / "challenge-2017/1.0.0/training/A01/A01002.mat"
    kept = lost.replace(tmp_path / "kept")
    assert re.match(r"Fetching cinc2017 stopped \(404 .*A01002.mat\); run this again", run())
    assert sorted(file.name for file in (tmp_path / "data/cinc2017").iterdir()) == [
        "A00001.hea",
        "A00001.mat",
    ]
    kept.replace(lost)
    (site / "nsrdb/1.0.0/16.dat").unlink()  # which it must not ask for again
    assert run() is None


def test_other_samples_than_ours_are_reported(run, site):
    write(site / "nsrdb/1.0.0/16", MV[::-1], 256)
    assert "the samples of nsrdb differ" in run()


def test_the_list_names_exactly_the_records_that_we_use(data):
    for name, listed in fetch.read_list(fetch.LIST).items():
        found = {header.stem for header in (data / name).glob("*.hea")}
        assert {record for record in found if not record.startswith("118e")} == set(listed.records)
        if len(found) < 20:
            assert fetch.checksum(data / name, listed.records) == listed.crc32
