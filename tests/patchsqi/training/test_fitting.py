import json
from functools import partial

import numpy as np
import pytest

import patchsqi
from device.simulated_ecg import Fault, simulated_counts
from patchsqi.cli import main
from patchsqi.training import fit_morphology, fit_patch, fit_recurrence
from patchsqi.training.labels import read_labels
from stream.methods import METHODS
from tests.drawn_sets import heart

SIGNAL = ["--rate", "512", "--adc", "0:4095"]


def recording(patient, clean):
    """Noisy here means a little muscle noise, which the shipped profile lets pass."""
    script = [] if clean else [Fault("muscle", 0, 125, strength=0.33)]
    return simulated_counts(125, script, seed=patient, beats_per_minute=60 + 4 * patient)


@pytest.fixture
def labels(tmp_path):
    rows = ["path,label,patient"]
    for patient in range(5):
        for word in ("clean", "noisy"):
            np.save(tmp_path / f"{patient} {word}.npy", recording(patient, word == "clean"))
            rows.append(f"{patient} {word}.npy,{word},P{patient}")
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    return tmp_path / "labels.csv"


def train(capsys, *words):
    status = main(["train", *map(str, words), *SIGNAL, "--json"])
    captured = capsys.readouterr()
    return status, [json.loads(line) for line in captured.out.splitlines()], captured.err


@pytest.mark.parametrize("method", ["patch", "epatch", "activity"])
def test_a_fitted_profile_follows_the_users_labels_on_a_new_patient(labels, method, capsys):
    out = labels.with_name("mine.json")
    status, [figures], _ = train(capsys, labels, "--method", method, "--out", out)
    assert status == 0
    assert [figures[name] for name in ("accuracy", "sensitivity", "specificity", "auc")] == [1] * 4
    assert (figures["examples"], figures["roc"][-1]) == (10, [1, 1])
    for clean in (True, False):
        result = patchsqi.grade(
            recording(7, clean), rate=512, adc=(0, 4095), method=method, profile=out
        )
        assert (result.verdict == "clean", result.summary.profile) == (clean, "mine")


def test_labels_that_follow_only_the_patient_validate_at_chance(labels, capsys):
    rows = [
        f"{p} clean.npy,{('clean', 'noisy')[p % 2]},P{p},{s},{s + 10}"
        for p in range(5)
        for s in range(0, 60, 10)
    ]
    labels.write_text("\n".join(["path,label,patient,start,end", *rows]))
    _, [figures], _ = train(
        capsys, labels, "--method", "activity", "--out", labels.with_name("a.json")
    )
    assert figures["examples"] == 30
    assert figures["accuracy"] < 0.75


def test_an_earlier_fit_and_the_labels_are_never_replaced_silently(labels, capsys):
    out = labels.with_name("mine.json")
    out.write_text("kept")
    status, _, error = train(capsys, labels, "--out", out)
    assert (status, "--force" in error, out.read_text()) == (2, True, "kept")
    assert train(capsys, labels, "--out", labels, "--force")[0] == 2
    assert train(capsys, labels, "--out", out, "--force")[0] == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "first row of column names"),
        ("path,label\n0 clean.npy,1", "write clean or noisy"),
        ("path,label\ngone.npy,clean", "gone.npy"),
        ("path,label,start\n0 clean.npy,clean,9000", "lasts 125 s"),
        ("path,label,start\n0 clean.npy,clean,1:30", "give seconds"),
        ("path;label;start\n0 clean.npy;clean;1,500", "two ways"),
        ("path,label\n0 clean.npy,clean,extra", "too many cells"),
        ("path,label\n0 clean.npy,clean\n0 noisy.npy,noisy", "at least two patients"),
    ],
)
def test_a_bad_label_file_gets_one_sentence(labels, capsys, text, words):
    labels.write_text(text)
    status, _, error = train(capsys, labels, "--out", labels.with_name("a.json"))
    assert (status, words in error, error.count("\n")) == (1, True, 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_label_file_from_any_spreadsheet_reads_the_same(tmp_path, encoding, separator):
    lines = [
        "# labels",
        "Path|Label|Start|End",
        'Zoë.edf|Clean|"1,5"|20',
        "|||",
        '"a, b.edf"|noisy',
    ]
    path = tmp_path / "labels.csv"
    path.write_text("\r\n".join(lines).replace("|", separator), encoding, newline="")
    found = [(x.path.name, x.clean, x.start_s, x.end_s, x.line) for x in read_labels(path)]
    assert found == [("Zoë.edf", True, 1.5, 20, 3), ("a, b.edf", False, 0, np.inf, 5)]


def test_every_method_is_rebuilt_from_drawn_sets_and_then_grades(
    drawn_sets, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(fit_patch, "fit_public", partial(fit_patch.fit_public, size=0.003))
    monkeypatch.setattr(fit_morphology, "TREES", 10)
    monkeypatch.setattr(fit_recurrence, "TREES", 10)
    assert main(["train", str(drawn_sets), "--out", str(tmp_path), "--json"]) == 0
    reports = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [r["method"] for r in reports if r["profile"] == "generic"] == list(METHODS)

    profile = patchsqi.load_profile(tmp_path / "generic.json")
    assert set(profile.models) == set(METHODS) - {"epatch", "activity"}
    angles = np.linspace(-0.6, 0.9, 12)
    clean, noisy = (
        heart(61, 500, 4, *script) @ [np.cos(angles), np.sin(angles)]
        for script in ([], [Fault("motion", 0, 61, strength=2)])
    )
    for method in METHODS:
        grade = partial(patchsqi.grade, rate=500, unit="mV", method=method, profile=profile)
        assert grade(clean).score.mean() > grade(noisy).score.mean() + 5, method
