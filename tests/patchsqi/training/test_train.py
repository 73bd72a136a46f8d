import json

import numpy as np
import pytest

import patchsqi
from device.simulator.patch import Fault, simulated_counts
from patchsqi.cli import main
from patchsqi.training import epatch, network
from patchsqi.training.labels import read_labels
from patchsqi.training.lessons.course import course
from patchsqi.training.lessons.lesson import CLIP_S, LESSON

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


def test_the_search_finds_the_threshold_that_parts_the_classes():
    clean = np.arange(20) < 10
    f2 = np.array([np.full(20, 2.0), 2.0 * ~clean, np.zeros(20)])
    values = np.zeros((1, 20)), f2, np.zeros((1, 20))
    features = epatch.Features({}, np.array([0.1, 0.2, 0.3]), np.array([2000]), values)
    settings, odds = epatch.search([features], clean, np.arange(20))
    assert (settings["t2"], settings["bayes_mean"]) == (0.2, ((0, 0, 0), (0, 2, 0)))
    assert ((odds > 0) == clean).all()


def test_the_network_learns_a_known_function_and_does_so_repeatably():
    random, lessons = np.random.default_rng(0), np.zeros(640, LESSON)
    lessons["inputs"][..., :4] = random.integers(-40, 40, (640, CLIP_S, 4))
    inputs = lessons["inputs"]
    lessons["low"] = lessons["high"] = 30 + np.abs(inputs[..., 0])
    lessons["cause"], lessons["no_beats"] = 3 * (inputs[..., 1] > 0), inputs[..., 2] > 0
    lessons["seen"] = lessons["weight"] = 1
    model = network.fit_network(lessons, 40)
    outputs = network.predict(model, inputs)
    assert np.abs(outputs[..., 0] - lessons["low"]).mean() < 1.5
    assert np.mean(outputs[..., 1:5].argmax(axis=-1) == lessons["cause"]) > 0.95
    assert np.mean((outputs[..., 5] > 0) == lessons["no_beats"]) > 0.95
    assert all((model[name] == a).all() for name, a in network.fit_network(lessons, 40).items())


def test_the_lessons_repeat_and_come_from_every_fold(drawn_sets):
    lessons = course(drawn_sets, size=0.002)
    assert lessons.tobytes() == course(drawn_sets, size=0.002).tobytes()
    assert (set(lessons["fold"]), lessons["seen"].mean() > 0.8) == ({0, 1, 2}, True)
