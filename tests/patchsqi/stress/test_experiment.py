import errno
import json
from xml.etree import ElementTree

import numpy as np
import pytest

from firmware_model.codes import MISSING_MARK
from patchsqi.cli import main
from patchsqi.stress.experiment import Segments
from tests.patchsqi.stress.test_scores import median_markers, texts
from tests.stream.graders.signals import RATE, heart_mv, hiss


@pytest.fixture
def stress(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds clean.npy and noise.npy."""
    monkeypatch.chdir(tmp_path)
    np.save("clean.npy", heart_mv(200)[:, 0])
    np.save("noise.npy", hiss(60 * 250))

    def run(*words, recording="clean.npy"):
        status = main(["stress", recording, "--rate", str(RATE), "--unit", "mV", *words])
        return status, *capsys.readouterr()

    return run


def test_with_no_noise_record_it_says_so_and_shows_both_kinds(stress):
    status, out, err = stress()
    assert status == 0
    assert "simulator's noise" in err
    assert "patch, with simulated electrode motion" in out
    assert "patch, with simulated muscle noise" in out
    assert out.count("Kruskal-Wallis H") == out.count("The score falls at every level") == 2


def test_a_noise_record_gives_json_and_a_plot(stress):
    np.save("<b>&.npy", np.load("noise.npy"))
    noise = ("--noise", "<b>&.npy", "--noise-rate", "250")
    status, out, err = stress(*noise, "--method", "morphology", "--json", "--plot", "plot.svg")
    assert status == 0
    assert "simulator" not in err
    found = json.loads(out)
    assert [level["snr_db"] for level in found["levels"]] == [None, 12, 6, 0, -6]
    assert found["levels"][0]["q1"] > found["levels"][4]["q3"]
    assert found["kruskal_p"] < 0.01
    drawing = ElementTree.parse("plot.svg")
    heights = [float(marker.get("y")) for marker in median_markers(drawing)]
    medians = [level["median"] for level in found["levels"]]
    assert np.corrcoef(heights, medians)[0, 1] == pytest.approx(-1, abs=1e-3)
    assert any("<b>&.npy" in text for text in texts(drawing))


def test_a_plot_that_fails_leaves_the_old_file_and_no_other(stress, monkeypatch, tmp_path):
    def fail_halfway(figure, file, **options):
        file.write(b"<svg")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail_halfway)
    (tmp_path / "plot.svg").write_text("old")
    status, _, err = stress("--kind", "muscle", "--method", "morphology", "--plot", "plot.svg")
    assert (status, "plot.svg" in err, (tmp_path / "plot.svg").read_text()) == (1, True, "old")
    assert {path.name for path in tmp_path.iterdir()} == {"clean.npy", "noise.npy", "plot.svg"}


def test_all_methods_leaves_out_those_that_cannot_run_and_says_why(stress):
    np.save("short.npy", heart_mv(25)[:, 0])
    status, out, err = stress(
        "--method", "all", "--kind", "motion", "--json", recording="short.npy"
    )
    assert status == 0
    methods = [json.loads(line)["method"] for line in out.splitlines()]
    assert methods == ["patch", "activity", "autocorrelation", "morphology"]
    assert "Leaving out recurrence" in err
    assert "Leaving out epatch" in err
    assert "reused with other noise" in err


def test_a_recording_that_is_not_clean_gets_a_warning(stress):
    status, _, err = stress("--kind", "muscle", "--method", "morphology", recording="noise.npy")
    assert status == 0
    assert "unusable before any noise is added" in err


@pytest.mark.parametrize("mv", [heart_mv(9), np.zeros(30 * RATE)], ids=["short", "flat"])
def test_a_recording_with_no_segment_is_refused(stress, mv):
    np.save("bad.npy", mv)
    status, out, err = stress(recording="bad.npy")
    assert (status, out) == (1, "")
    assert "has no 10 s without a gap or a flat line" in err


@pytest.mark.parametrize(
    ("words", "way_out"),
    [
        (["--noise", "noise.npy"], "--noise-rate"),
        (["--noise", "absent"], "absent"),
        (["--plot", "plot.png"], ".svg"),
        (["--plot", "no/folder.svg"], "folder"),
        (["--segments", "0"], "from 1 to"),
        (["--method", "recurrence"], "V1 to V6"),
    ],
)
def test_a_wrong_call_gets_one_sentence(stress, words, way_out):
    status, out, err = stress(*words)
    assert status in (1, 2)
    assert not out
    assert err.count("\n") == 1
    assert way_out in err


def test_segments_come_from_all_over_a_long_recording():
    segments = Segments(1, 5)
    counts = (np.arange(1000 * RATE) // RATE + np.arange(1000 * RATE) % 2 * 9).astype(np.uint16)
    counts[5], counts[RATE : 2 * RATE] = MISSING_MARK, 0
    for block in np.array_split(counts[:, None], 77):
        segments.push(block)
    assert (segments.found, segments.skipped) == (998, 2)
    starts = [round(mv[0, 0] * 400 + 2048) for mv in segments.chosen()]
    assert len(starts) == 5
    assert starts[0] == 2
    assert np.diff([*starts, 1000]).max() < 300
