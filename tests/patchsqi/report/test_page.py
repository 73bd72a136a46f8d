import pickle
import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import patchsqi
from device.simulator.patch import Fault, simulated_recording
from device.spans import NO_DATE, Block, Missing, Notice
from patchsqi.report.excerpts import worst_troubles
from patchsqi.report.page import render
from patchsqi.report.paper import SECOND, SQUARE
from patchsqi.report.shades import SHADES
from patchsqi.wording.summary import format_summary
from tests.patchsqi.graded import LETTERS, graded
from tests.patchsqi.report.pages import (
    MARKUP_NAME,
    cells,
    parsed,
    part,
    points,
    restless,
    with_samples,
    words,
)

EVENING = datetime(2026, 3, 1, 22, 30)


def traces(element):
    return [points(path) for path in element.findall(".//path[@class='trace']")]


def painted(element, name):
    """The outline of one shade in a band."""
    paint = next(shade.paint for shade in SHADES if shade.name == name)
    return [path.get("d") for path in element.findall(f".//path[@fill='{paint}']")]


def beating(seconds, *heights):
    """A spike a second at 100 Hz, of each height."""
    return (np.arange(100 * seconds)[:, None] % 100 == 50) * np.array(heights, float)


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


def test_the_worst_episodes_begin_with_a_pause_and_cover_each_cause():
    runs = ["m" * 30, "m" * 20 + "." + "m" * 20, "m" * 25, "h" * 5, "_", "n" * 2, "f" * 99]
    troubles = worst_troubles(graded(("." * 10).join(runs)))
    assert [(str(t.cause), t.end - t.start) for t in troubles] == [
        ("no_beats", 2),
        ("motion", 41),
        ("mains", 5),
        ("motion", 30),
    ]


def test_a_caption_says_where_and_for_how_long():
    result = graded("n" * 9 + "." * 141 + "nnn" + "..mm.mm", "." * 150 + "nnn" + "." * 7)
    worst = part(parsed(with_samples(result, Block(np.zeros((16_000, 2))))), "worst")
    assert [words(caption) for caption in worst.iter("figcaption")] == [
        "No heartbeat found on every channel, for 3 s. Begins at 2 min 30 s from the start.",
        "Electrode motion on A, unusable on and off for 5 s. Begins at 2 min 35 s from the start.",
    ]


def test_a_strip_shows_the_samples_of_its_own_time_at_the_stated_scale():
    result = graded("f" * 20 + "." * 10 + "f" * 10, rate=2000.0)
    samples = np.zeros((80_000, 1))
    samples[47_001] = 1500  # one sample of 1.5 mV, 3.5 s into the best strip
    spans = Block(samples[:50_000]), Notice("..."), Missing(2000), Block(samples[52_000:])
    best = part(parsed(with_samples(result, *spans, mv_per_step=0.001)), "best")
    assert "0.5 mV a square" in words(best)
    [[before, after]] = traces(best)
    x, y = before[before[:, 1].argmin()]
    assert x == pytest.approx(3.5 * SECOND, abs=1)
    assert before[0, 1] - y == pytest.approx(3 * SQUARE)
    assert (before[-1, 0], after[0, 0]) == pytest.approx((5 * SECOND, 6 * SECOND), abs=1)


@pytest.mark.parametrize("mv_per_step", [1.0, None])
def test_a_still_heart_is_not_magnified_into_noise(mv_per_step):
    samples = np.random.default_rng(0).normal(0, 0.005, (4000, 1))
    samples[:1200:80] = 1
    result = graded("." * 10 + "f" * 10 + "n" * 20)
    page = parsed(with_samples(result, Block(samples), mv_per_step=mv_per_step))
    [[trace]] = traces(part(page, "worst"))
    assert np.ptp(trace[:, 1]) < SQUARE / 5


@pytest.mark.parametrize("mv_per_step", [1.0, None])
def test_strips_share_one_gain_and_say_where_they_do_not(mv_per_step):
    samples = beating(60, 1.8, 0.6, 0.01)
    samples[3000:4000, 0] *= 10
    result = graded("." * 30 + "m" * 10 + "." * 20, "." * 60, "." * 60)
    page = parsed(with_samples(result, Block(samples), mv_per_step=mv_per_step))
    lanes = [lane for name in ("best", "worst") for lane in part(page, name).findall(".//*[b]/..")]
    found = [
        (round(np.ptp(traces(lane)[0][0][:, 1]) / SQUARE, 1), lane.findtext(".//em"))
        for lane in lanes
        if len(traces(lane)) == 1
    ]
    tiny = (2.0, "enlarged 100×")
    assert found == [(3.6, None), (1.2, None), tiny, (3.6, "reduced 10×"), (1.2, None), tiny]


def test_a_strip_is_taken_where_its_cause_is_and_a_knock_beside_it_is_cut_off():
    letters = "." * 20 + "hmmhmmhmm" + "h" * 21 + "." * 10
    samples = beating(60, 1.0)
    samples[2600:5000, 0] = 0.4 * (-1) ** np.arange(2400)
    samples[2700:2800] = 50
    figure = part(parsed(with_samples(graded(letters), Block(samples))), "worst").find("figure")
    assert words(figure.find("figcaption")) == (
        "Mains hum on A, unusable on and off for 30 s. "
        "Begins at 20 s from the start; shown from 26 s from the start."
    )
    [[trace]] = traces(figure)
    assert np.ptp(trace[-40:, 1]) == pytest.approx(0.8 / 0.5 * SQUARE)
    assert trace[:, 1].min() < 0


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
    html = render(result)
    assert not re.search("<script|<b id|/home/ward|\0", html)
    assert parsed(result).findtext(".//h1") == MARKUP_NAME
    assert "\\ud800\\x00" in html


def test_the_page_refers_to_nothing_outside_itself():
    references = re.findall(r"(?:src|href)=\S+|url\(|@import|https?:", render(restless(400, 2)))
    assert [reference[:13] for reference in references] == ['href="data:,"']


@pytest.mark.parametrize(("days", "channels"), [(14, 3), (2.1, 16)])
def test_the_page_stays_under_three_megabytes(days, channels):
    html = render(restless(int(days * 86_400), channels, rate=500, start=EVENING))
    assert html.count('class="trace"') >= 15
    assert len(html.encode()) < 3_000_000


@given(st.text(list(LETTERS), max_size=70), st.sampled_from([0.0, 1e-30, 1e30, np.nan, np.inf]))
def test_any_grades_and_samples_give_a_page_of_finite_numbers(letters, value):
    samples = np.zeros((7000, 2))
    samples[::7] = value
    page = parsed(with_samples(graded(letters, letters[::-1]), Block(samples)))
    drawn = [f"{element.get('d')} {element.get('style')}" for element in page.iter()]
    assert not re.search("nan|inf", " ".join(drawn))
