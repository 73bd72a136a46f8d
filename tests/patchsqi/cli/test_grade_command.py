import io
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb

import patchsqi
from device.simulated_ecg import simulated_counts
from patchsqi.cli import main
from tests.conftest import ROOT
from tests.patchsqi.ward import write_ward


@pytest.fixture
def grade(tmp_path, monkeypatch, capsys):
    """Runs the command beside a folder `ward`. Gives its status, output and warnings."""
    monkeypatch.chdir(tmp_path)
    write_ward(tmp_path / "ward")

    def run(words):
        return main(["grade", *words.split()]), *capsys.readouterr()

    return run


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_folder_run_names_the_files_that_it_passed_over(grade):
    Path("ward/scan.pdf").write_bytes(b"%PDF-1.7")
    assert re.search(r"Passed over in ward: .*scan\.pdf", grade("ward")[2])


def test_a_noisy_recording_is_a_success_with_its_cause_and_advice(grade):
    status, out, _ = grade("ward/bed10")
    assert status == 0
    assert out.startswith("ward/bed10: noisy\n")
    assert "20 s from 2026-03-01 21:30:00, 2 channels at 512 Hz" in out
    assert patchsqi.ADVICE[patchsqi.Cause.FLAT] in out


def test_json_is_one_line_and_equals_the_python_result(grade):
    _, out, _ = grade("ward/bed1 --json --method activity --channels 1 --profile epatch")
    [line] = out.splitlines()
    result = patchsqi.grade("ward/bed1", method="activity", channels=1, profile="epatch")
    assert json.loads(line) == result.to_dict()
    assert result.summary.channels == ("ECG2",)


def test_every_output_tells_of_the_same_flat_stretch(grade):
    status, _, _ = grade(
        "ward/bed10 --seconds s.csv --episodes e.csv --strips b.csv --strip-length 2 "
        "--mask m.npy --annotations bed10.sqi --report r.html"
    )
    assert status == 0
    assert "10,2026-03-01T21:30:10,ECG2,0,unusable,flat," in Path("s.csv").read_text()
    start, end = re.search(r"(\d+),(\d+),ECG2,unusable,flat", Path("e.csv").read_text()).groups()
    assert (int(start), int(end)) == pytest.approx((5, 17), abs=1)
    best = int(Path("b.csv").read_text().splitlines()[1].split(",")[1])
    assert not 4 <= best <= 16
    assert np.load("m.npy")[10 * 512].tolist() == [True, False]
    marks = wfdb.rdann("bed10", "sqi")
    assert marks.subtype[marks.sample.tolist().index(int(start) * 512)] & 0x22 == 0x22
    assert "<b>A flat line</b> on ECG2" in Path("r.html").read_text(encoding="utf-8")


def test_a_strip_that_does_not_fit_is_said(grade):
    assert "No strip of 30 s fits" in grade("ward/bed10 --strips b.csv --strip-length 30")[2]


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("absent.edf", 1, "no file absent.edf"),
        ("ward/bed2.edf --report r.html", 1, "bed2.edf"),
        ("nothing", 1, "holds no recordings"),
        ("ward/bed1 --seconds ward/bed1.dat", 2, "is an input"),
        ("ward/bed1 --annotations ward/bed1.atr", 2, "is an input"),
        ("ward/bed1.dat --report ward/../ward/bed1.hea", 2, "is an input"),
        ("ward --seconds ward/{name}.edf", 2, "bed2.edf is an input"),
        ("ward --report r.html", 2, "put {name}"),
        ("ward/bed1 --seconds a.csv --episodes a.csv", 2, "two outputs"),
        ("ward/bed1 --seconds a.csv --report absent/r.html", 2, "does not exist"),
        ("ward/bed1 --report=", 2, "name is empty"),
        ("ward/bed1 --seconds -", 2, "Standard output"),
        ("ward/bed1 --strip-length 5", 2, "add --strips"),
        ("- ward/bed1", 2, "on its own"),
    ],
)
def test_a_failure_is_one_sentence_and_changes_no_file(grade, words, status, cause):
    Path("nothing").mkdir()
    Path("ward/bed1.atr").write_bytes(b"beat labels")
    before = files()
    found, out, err = grade(words)
    assert (found, out) == (status, "")
    [sentence] = err.splitlines()
    assert cause in sentence
    assert files() == before


def test_a_folder_gives_a_row_each_and_the_status_tells_of_a_bad_file(grade):
    status, out, err = grade("ward")
    assert status == 1
    assert [line.split()[:2] for line in out.splitlines()[:4]] == [
        ["Recording", "Verdict"],
        ["ward/bed1.hea", "clean"],
        ["ward/bed2.edf", "failed"],
        ["ward/bed10.hea", "noisy"],
    ]
    assert out.endswith("3 recordings: 1 clean, 1 noisy, 1 failed\n")
    assert "bed2.edf" in err


def test_jobs_keep_the_order_given(grade):
    paths = ["ward/bed10", "ward/bed1", "ward/bed10.dat"]
    alone = grade(f"{' '.join(paths)} --json")
    assert grade(f"{' '.join(paths)} --json --jobs 2") == alone
    assert alone[0] == 0
    assert [json.loads(line)["source"] for line in alone[1].splitlines()] == paths


def test_only_names_that_clash_take_their_folders(grade):
    write_ward(Path("annex"))
    grade("ward annex/bed1 --episodes {name}.csv")
    written = sorted(path.name for path in Path().glob("*.csv"))
    assert written == ["annex_bed1.csv", "bed10.csv", "ward_bed1.csv"]


@pytest.mark.parametrize("path", ["ward/bed1", "ward"])
def test_progress_shows_on_a_terminal_and_nowhere_else(grade, monkeypatch, path):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("patchsqi.terminal.SHOW_AFTER_S", 0)
    monkeypatch.setenv("TERM", "xterm")
    _, plain, warnings = grade(f"{path} --json")
    assert "%" not in warnings
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert grade(f"{path} --json")[1] == plain
    assert "100%" in terminal.getvalue()
    assert terminal.getvalue().rfind("\x1b[?25h") > terminal.getvalue().rfind("\x1b[?25l")


def command(*words):
    return {
        "args": [sys.executable, "-m", "patchsqi", "grade", *map(str, words)],
        "cwd": ROOT,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
    }


def test_a_report_of_piped_bytes_has_its_waveforms(tmp_path):
    report = tmp_path / "r.html"
    done = subprocess.run(
        **command("-", "--protocol", "raw", "--json", "--report", report),
        input=simulated_counts(15).astype("<u2").tobytes(),
        check=True,
    )
    assert json.loads(done.stdout)["seconds"] == 15
    assert len(re.findall(r'd="M[^"]{2000,}" class="trace"', report.read_text("utf-8"))) >= 2


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes and process groups")
def test_an_interrupt_ends_busy_workers_without_a_traceback(tmp_path):
    pipes = [tmp_path / name for name in "ab"]
    for pipe in pipes:
        os.mkfifo(pipe)
    with (
        subprocess.Popen(**command(*pipes, "--jobs", 2), start_new_session=True) as process,
        pipes[0].open("wb"),
        pipes[1].open("wb"),
    ):
        os.killpg(process.pid, signal.SIGINT)
        # Its output ends only when the workers, which share it, have gone too.
        assert process.communicate(timeout=30) == (b"", b"")
    assert process.returncode == 130
