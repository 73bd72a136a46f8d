from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy import graders
from benchmarks.accuracy.__main__ import TASKS, main
from benchmarks.accuracy.added_noise import miscount
from benchmarks.accuracy.annotated import reference_rate
from benchmarks.accuracy.corpus import Corpus, middle
from benchmarks.accuracy.figures import auc
from benchmarks.split import split
from patchsqi.training import fit_patch
from patchsqi.training.datasets import FOLDS, fold_numbers
from stream.profile import load_profile, save_profile


def table(capsys, *words):
    """Each row's cells, by its task and measure."""
    assert main([*map(str, words)]) is None
    rows, task = {}, None
    for line in capsys.readouterr().out.splitlines()[2:]:
        title, measure, *cells = (cell.strip(" `") for cell in line[1:-1].split("|"))
        task = title or task
        rows[task, measure] = cells
    return rows


def test_every_task_runs_and_finds_the_drawn_sets_easy(drawn_sets, tmp_path, capsys):
    third = split(drawn_sets, tmp_path, 0)[1]
    rows = table(capsys, third, "--profile", "generic", "--graders", "patch", "--details")
    assert {task for task, _ in rows} == set(TASKS)
    expected = {
        ("wearable", "AUC, grades 1–2 against 3–4"): "1.000",
        ("holter", "Noisy clips"): "1",
        ("holter", "AUC, clean against marked noisy"): "1.000",
        ("twelve_lead", "Verdict right"): "100.0%",
        ("twelve_lead", "The same, by rejecting any flat second"): "50.0%",
        ("alarms", "True asystole named"): "100.0%",
        ("fibrillation", "Seconds"): "9",
        ("heart_rate", "Right, where given"): "100.0%",
        ("wear", "Time worn found"): "100.0%",
        ("pauses", "Pauses"): "4",
    }
    assert {key: rows[key][0] for key in expected} == expected


def test_a_bad_profile_shows_and_a_peer_has_only_the_rows_of_scores(drawn_sets, tmp_path, capsys):
    strict = replace(load_profile("generic"), score_fair=100, score_good=100)
    save_profile(strict, file := tmp_path / "strict.json", {})
    words = "--graders", "patch", "NeuroKit2", "--tasks", "wearable", "pauses"
    rows = table(capsys, drawn_sets, "--profile", file, *words)
    assert rows["wearable", "Grades 1–2 called unusable"] == ["100.0%", ""]
    assert float(rows["wearable", "AUC, grades 1–2 against 3–4"][1]) > 0.9


def test_each_fold_gets_its_own_model_and_only_missing_fits_are_made(
    drawn_sets, tmp_path, capsys, monkeypatch
):
    shipped, fits = load_profile("generic").model("patch"), []
    blank = {name: 0 * array for name, array in shipped.items()}
    monkeypatch.setattr(graders, "training_examples", lambda _: None)
    monkeypatch.setattr(
        fit_patch, "held_out_networks", lambda _: fits.append(1) or [shipped, blank, shipped]
    )
    words = drawn_sets, "--fits", tmp_path, "--tasks", "handheld", "--details"
    rows = table(capsys, *words)
    assert rows["handheld", "AUC, any rhythm against noisy"][0] == "0.833 (1.000 0.500 1.000)"
    assert (table(capsys, *words), fits) == (rows, [1])


def test_a_third_holds_the_patients_and_the_noise_that_its_model_never_saw(drawn_sets, tmp_path):
    homes, noise = fold_numbers(drawn_sets), []
    for fold in range(FOLDS):
        others, third = split(drawn_sets, tmp_path / str(fold), fold)
        scored, fitted = (
            {header.stem for header in folder.glob("*/*.hea")} - {"bw", "em", "ma"}
            for folder in (third, others)
        )
        assert scored == {name for name, home in homes.items() if home == fold}
        assert fitted == set(homes) - scored
        noise.append(Corpus(third).noise["em"])
    assert np.array_equal(np.vstack(noise), Corpus(drawn_sets).noise["em"])


def test_missing_data_is_named(tmp_path, capsys):
    assert "benchmarks.fetch" in main([str(tmp_path / "nothing")])
    assert "is missing" in main([str(tmp_path)])
    assert main([str(tmp_path), "--profile", "generic", "--tasks", "wearable"]) is None
    assert "left out, for want of wearable" in capsys.readouterr().err


def test_noise_is_added_at_the_ratio_asked_for(drawn_sets):
    corpus = Corpus(drawn_sets)
    excerpt = corpus.excerpts["normal"][0]
    added = corpus.with_noise([excerpt], "ma", -6)[0] - excerpt
    assert added[middle(360)].var() / excerpt[middle(360)].var() == pytest.approx(10**0.6)


def test_the_measures_equal_hand_calculations():
    assert auc("", [3, 2], [2, 1]).value == 3.5 / 4
    beats = 360 * np.arange(30)
    assert miscount(np.r_[np.delete(beats, [3, 20]) + 50, 360 * 16.5], beats) == 2 / 10
    rate = reference_rate(np.r_[np.arange(0.5, 10), np.arange(10, 20, 0.5)], 20)
    assert np.isnan(rate[:8]).all()
    assert rate[[9, 10, 19]] == pytest.approx([60, 60 * 9 / 8, 120])
