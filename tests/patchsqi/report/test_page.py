import pickle
import re
from dataclasses import replace
from datetime import datetime
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import patchsqi
from device.simulated_ecg import Fault, simulated_recording
from device.spans import NO_DATE, Block
from patchsqi.report.page import report_html
from patchsqi.report.timeline_layout import SHADES
from patchsqi.wording import format_summary
from tests.patchsqi.graded import LETTERS, graded
from tests.patchsqi.report.pages import (
    MARKUP_NAME,
    cells,
    parsed,
    part,
    restless,
    with_samples,
    words,
)

EVENING = datetime(2026, 3, 1, 22, 30)


def painted(element, name):
    """The outline of one shade in a band."""
    paint = next(shade.fill for shade in SHADES if shade.name == name)
    return [path.get("d") for path in element.findall(f".//path[@fill='{paint}']")]


def test_a_graded_recording_has_every_part():
    recording = simulated_recording(420, [Fault("lead_off", 120, 180, channel=1)])
    result = patchsqi.grade(recording, method="activity")
    page = parsed(result)
    sections = [element.get("id") for element in page.findall(".//*[@id]")]
    assert " ".join(sections) == "verdict usable timeline causes hours best worst measures"
    assert "Noisy" in words(part(page, "verdict"))
    assert result.reason in words(part(page, "verdict"))
    assert patchsqi.ADVICE[patchsqi.Cause.FLAT] in words(part(page, "causes"))
    # A minute without a scale counts as above T2.
    assert "ECG1 0 of 7 min above 0.2 ECG2 3 of 7 min above" in words(part(page, "measures"))
    assert "not a medical device" in words(page)


def test_usable_time_is_counted_for_all_channels_and_for_any():
    page = parsed(graded("." * 60 + "m" * 40, "h" * 10 + "f" * 70 + "h" * 20))
    assert words(part(page, "usable")) == (
        "Usable on every channel 50 s 50% of the recording "
        "Usable on at least one 1 min 20 s 80% of the recording "
        "Longest usable stretch 50 s begins at 10 s from the start"
    )


def test_hours_follow_the_clock():
    letters = "." * 1800 + "m" * 900 + "f" * 2700 + " " * 599 + "."
    assert cells(part(parsed(graded(letters, start=EVENING)), "hours")) == [
        ["From", "Length", "A", "Heart rate", "Most time lost to"],
        ["22:30", "30 min", "100%", "", ""],
        ["23:00", "1 h", "75%", "", "Electrode motion"],
        ["Mon 2 Mar", "10 min", "0%", "", "Missing data"],
    ]


def test_days_become_a_calendar_with_each_hour_in_its_place():
    letters = "." * 5400 + "m" * 3600 + "." * 2 * 86_400
    heading, *days = cells(part(parsed(graded(letters, start=EVENING)), "hours"))
    assert [day[0] for day in days] == ["Sun 1 Mar", "Mon 2 Mar", "Tue 3 Mar", "Wed 4 Mar"]
    assert days[0][1:] == [""] * 22 + ["100"] * 2
    assert days[1][heading.index("00")] == "0"
    assert days[3][1:] == ["100"] + [""] * 23


def test_days_without_data_share_one_row_of_the_calendar():
    letters = "." * 60 + " " * 5 * 86_400 + "." * 60
    _, *days = cells(part(parsed(graded(letters, start=EVENING)), "hours"))
    assert [day[0] for day in days] == ["Sun 1 Mar", "Mon 2 Mar", "Fri 6 Mar"]
    assert days[1][1:] == ["No data for 4 days"]


def test_a_time_of_day_without_a_date_gets_none():
    result = graded("m" * 5400 + "." * 600, start=datetime.combine(NO_DATE, EVENING.time()))
    assert "1 h 40 min recorded from 22:30 " in words(parsed(result))
    assert "begins at 00:00:00 on Day 2" in words(parsed(result))
    assert "1 h 40 min from 22:30:00," in format_summary(result.summary)


def test_only_a_short_record_of_several_leads_has_the_noise_table():
    assert cells(part(parsed(graded(".m", " f")), "seconds")) == [
        ["Lead", "0–1 s", "1–2 s"],
        ["A", "90 2 · 2", "20 12 · 300"],
        ["B", "0 – · –", "60 9 · 3"],
    ]
    assert part(parsed(graded(".m")), "seconds") is None
    assert part(parsed(graded("." * 61, "." * 61)), "seconds") is None


def test_one_lost_second_in_a_day_leaves_a_mark_at_its_time():
    timeline = part(parsed(graded("." * 43_200 + "m" + "." * 43_199)), "timeline")
    assert painted(timeline, "unusable") == ["M0 100V100H43200V98H43500V100H86400V100Z"]


def test_a_pause_in_a_clean_recording_is_pointed_out_and_not_drawn_as_noise():
    letters = "." * 500 + "n" * 6 + "." * 500
    page = parsed(graded(letters, letters, start=EVENING))
    assert "Clean" in words(part(page, "verdict"))
    assert re.search("6 s and begins at 22:38:20 .* clinician", words(part(page, "no-beats")))
    assert not painted(page, "unusable")
    assert [span.text for span in part(page, "timeline").iter("span")].count("▼") == 2


def test_beats_on_another_channel_are_no_cause_for_alarm():
    page = parsed(graded("n" * 30, "." * 30))
    assert "the heart itself" not in words(page)
    assert part(page, "verdict").findtext(".//h2").startswith("Noisy")


@pytest.mark.parametrize(
    ("letters", "heading"),
    [
        ("n" * 30, "Not readable: no heartbeat found"),
        (" " * 30, "Not readable: there is no signal"),
        ("", "Not readable: there is no signal"),
        ("." * 20 + " " * 40 + ".", "Clean where recorded, but most is missing"),
    ],
)
def test_the_banner_blames_noise_only_where_there_is_noise(letters, heading):
    assert heading in words(part(parsed(graded(letters)), "verdict"))


def test_the_bayes_class_is_folded_away_unless_its_method_graded():
    assert part(parsed(restless(120, 1)), "measures").tag == "details"
    assert part(parsed(restless(120, 1, method="epatch")), "measures").tag == "section"
    assert words(parsed(restless(120, 1))).count("Bayes") == 1


def test_without_its_samples_the_page_says_so_and_keeps_the_rest():
    result = with_samples(graded("." * 20), Block(np.zeros((2000, 1))))
    assert "not kept" in words(part(parsed(pickle.loads(pickle.dumps(result))), "best"))

    def gone():
        raise FileNotFoundError

    page = parsed(replace(result, recording=replace(result.recording, spans=gone)))
    assert "could not be read again" in words(part(page, "best"))
    assert "100% usable" in words(part(page, "timeline"))


def test_names_stay_text_and_folders_stay_private():
    texts = dict.fromkeys(("reason", "profile"), MARKUP_NAME)
    source = f"/home/ward/{MARKUP_NAME}"
    result = restless(70, 2, names=(MARKUP_NAME, "\ud800\0"), source=source, **texts)
    result = replace(result, summary=replace(result.summary, notices=(MARKUP_NAME,)))
    html = report_html(result)
    assert not re.search("<script|<b id|/home/ward|\0", html)
    assert parsed(result).findtext(".//h1") == MARKUP_NAME
    assert "\\ud800\\x00" in html


def test_the_page_refers_to_nothing_outside_itself():
    references = re.findall(
        r"(?:src|href)=\S+|url\(|@import|https?:", report_html(restless(400, 2))
    )
    assert [reference[:13] for reference in references] == ['href="data:,"']


@pytest.mark.parametrize(("days", "channels"), [(14, 3), (2.1, 16)])
def test_the_page_stays_under_three_megabytes(days, channels):
    html = report_html(restless(int(days * 86_400), channels, rate=500, start=EVENING))
    assert html.count('class="trace"') >= 15
    assert len(html.encode()) < 3_000_000


@given(st.text(list(LETTERS), max_size=70), st.sampled_from([0.0, 1e-30, 1e30, np.nan, np.inf]))
def test_any_grades_and_samples_give_a_page_of_finite_numbers(letters, value):
    samples = np.zeros((7000, 2))
    samples[::7] = value
    page = parsed(with_samples(graded(letters, letters[::-1]), Block(samples)))
    drawn = [f"{element.get('d')} {element.get('style')}" for element in page.iter()]
    assert not re.search("nan|inf", " ".join(drawn))


def test_a_notebook_gets_the_verdict_a_band_a_channel_and_the_advice():
    result = graded("." * 50 + "m" * 45 + "n" * 5, "." * 95 + "n" * 5)
    view = ElementTree.fromstring(result._repr_html_())
    for expected in ("Noisy", result.reason, patchsqi.ADVICE[patchsqi.Cause.MOTION], "clinician"):
        assert expected in words(view)
    assert [svg.get("aria-label") for svg in view.iter("svg")][:2] == [
        "Quality of A over time: 50% usable",
        "Quality of B over time: 95% usable",
    ]
    assert "no signal" in graded("")._repr_html_()


def test_names_stay_text_and_no_style_can_leave_the_view():
    html = restless(3600, 2, names=(MARKUP_NAME, "II"), source=MARKUP_NAME)._repr_html_()
    view = ElementTree.fromstring(html)
    assert MARKUP_NAME in words(view)
    assert {element.tag for element in view.iter()} == {"div", "span", "b", "svg", "g", "path"}
    assert not view.findall(".//*[@id]") + view.findall(".//*[@class]")
    assert len(html) < 100_000
