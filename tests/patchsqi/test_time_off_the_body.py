"""Every output leaves out the time not worn, whatever its seconds were graded as."""

from datetime import datetime
from xml.etree import ElementTree

import numpy as np
import pytest
import wfdb

import patchsqi
from device.simulated_ecg import Fault, simulated_recording, worn_between
from device.spans import Block
from patchsqi.cli.batch_grading import CohortTable
from patchsqi.exports import is_export
from patchsqi.wording import format_summary, off_body_phrase
from tests.patchsqi.graded import graded
from tests.patchsqi.report.pages import cells, parsed, part, with_samples, words

# While it is off, the grades speak of hum, of no beats and even of a fine signal.
LETTERS = "h" * 300 + "." * 290 + "m" * 10 + "n" * 280 + "+" * 20 + "." * 300
WORN = np.repeat([False, True, False, True], 300)


@pytest.fixture(scope="module")
def result():
    rates = np.repeat([0, 60, 0, 80], 300)
    return with_samples(graded(LETTERS, worn=WORN, heart_rate=rates), Block(np.zeros((120_000, 1))))


def test_it_has_no_episode_strip_stretch_or_place_in_the_mask(result):
    assert [(episode.start, episode.end) for episode in result.episodes()] == [(590, 600)]
    assert (result.best_strip().start, result.best_strip().heart_rate) == (300, 60)
    assert result.best_strip(301) is None
    assert [(s.start, s.end) for s in result.stretches()] == [(300, 590), (900, 1200)]
    assert np.flatnonzero(np.diff(result.mask()[:, 0])).tolist() == [29_999, 58_999, 89_999]


def test_an_hour_without_wear_has_no_strip():
    strips = graded("." * 3600 + "o" * 3600 + "m" * 10).hourly_strips()
    assert [strip.start for strip in strips] == [0, 7200]


def test_tables_say_so_and_are_known_again_like_the_released_ones(result, tmp_path):
    result.write_seconds(seconds := tmp_path / "seconds.csv")
    result.write_strips(strips := tmp_path / "strips.csv")
    lines = seconds.read_text().splitlines()
    assert [line.split(",")[-2:] for line in lines[300:302]] == [["false", ""], ["true", "60.0"]]
    assert strips.read_text().splitlines()[1] == "recording,300,310,90.0,good,,,60.0"
    released = tmp_path / "released.csv"
    released.write_text("t,time,channel,score,level,cause,hf_noise,baseline_wander\n0,,A,90")
    assert all(map(is_export, (seconds, strips, released)))
    assert result.to_frame().worn.tolist() == WORN.tolist()


def test_annotations_mark_it_unreadable(result, tmp_path):
    result.write_annotations(tmp_path / "night.sqi")
    marks = wfdb.rdann(str(tmp_path / "night"), "sqi")
    assert marks.sample.tolist() == [0, 30_000, 59_000, 59_999, 60_000, 90_000]
    assert marks.subtype[[0, 1, 2, 4, 5]].tolist() == [-1, 0, -1, -1, 0]
    assert marks.aux_note[0] == marks.aux_note[4] == "not_worn"


def test_no_view_blames_it_on_noise_or_on_the_heart(result):
    page, figure = parsed(result), result.plot()
    key = " ".join(text.get_text() for text in figure.legends[0].texts)
    notebook = words(ElementTree.fromstring(result._repr_html_()))
    for text in (words(page), notebook, format_summary(result.summary), key):
        assert "Not worn" in text
        assert not any(word in text for word in ("Mains", "heartbeat", "heart itself"))
    assert "9 min 50 s 98% of the time worn" in words(part(page, "usable"))
    assert "Mean heart rate 70 a minute" in words(part(page, "usable"))
    assert cells(part(page, "hours"))[1:] == [
        ["0", "0 s", "", "", ""],
        ["5 min", "5 min", "96%", "60", "Electrode motion"],
        ["10 min", "0 s", "", "", ""],
        ["15 min", "5 min", "100%", "80", ""],
    ]
    rates = figure.axes[-1].patches[0].get_data().values
    np.testing.assert_array_equal(rates[::60], [np.nan, 60, np.nan, 80])


def test_a_folders_row_gives_the_shares_worn_and_usable(result):
    row = CohortTable(["night.edf"]).row(result.summary)
    assert row.split()[1:] == ["clean", "20", "min", "50%", "98%", "70", "electrode", "motion"]
    assert "Bayes" in CohortTable(["night.edf"], method="epatch").heading()


@pytest.mark.parametrize(
    ("letters", "start", "phrase"),
    [
        ("oo.ooo.o", None, "the first 2 s, 3 s starting at 3 s and the last 1 s"),
        (".oo.", datetime(2026, 3, 1, 22), "2 s starting at 22:00:01"),
        ("." * 86_400 + "o.", datetime(2026, 3, 1), "1 s starting at 2026-03-02 00:00:00"),
        ("o" + ".o" * 500 + ".", None, "the first 1 s and 8 min 20 s in several breaks"),
    ],
    ids=["ends", "clock", "days", "many"],
)
def test_its_stretches_are_named_while_they_are_few(letters, start, phrase):
    assert off_body_phrase(graded(letters, start=start).summary) == phrase


def test_a_recording_without_any_beat_keeps_its_causes():
    result = with_samples(graded("h" * 30, worn=[False] * 30), Block(np.zeros((3000, 1))))
    assert [str(episode.cause) for episode in result.episodes()] == ["mains"]
    page = parsed(result)
    assert "no heartbeat found" in words(part(page, "verdict"))
    assert "Mains hum" in words(part(page, "worst"))
    assert "Not worn" not in words(page)
    assert CohortTable(["a"]).row(result.summary).endswith("mains hum; no heartbeat seen")


def test_a_patch_that_was_hardly_worn_is_not_called_noisy_and_still_shows_its_beats():
    page = parsed(with_samples(graded("o" * 50 + "....." + "o" * 50), Block(np.zeros((10_500, 1)))))
    assert part(page, "verdict").findtext(".//h2").endswith("hardly worn")
    assert "From 50 s" in words(part(page, "best"))


def test_a_simulated_patch_with_a_late_lead_has_no_word_about_the_heart():
    script = [*worn_between(30, 120), Fault("pause", 0, 60, channel=1)]
    page = parsed(patchsqi.grade(simulated_recording(170, script)))
    assert "Not worn" in words(part(page, "usable"))
    assert "No contact on ECG2" in words(part(page, "worst"))
    assert "Heart rate" in words(part(page, "timeline"))
    assert not any(word in words(page) for word in ("heartbeat", "heart itself"))
