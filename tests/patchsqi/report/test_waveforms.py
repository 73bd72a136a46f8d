import numpy as np
import pytest

from device.spans import Block, Missing, Notice
from patchsqi.report.waveforms import SECOND, SQUARE, worst_episodes
from tests.patchsqi.graded import graded
from tests.patchsqi.report.pages import (
    parsed,
    part,
    points,
    with_samples,
    words,
)


def traces(element):
    return [points(path) for path in element.findall(".//path[@class='trace']")]


def beating(seconds, *heights):
    """A spike a second at 100 Hz, of each height."""
    return (np.arange(100 * seconds)[:, None] % 100 == 50) * np.array(heights, float)


def test_the_worst_episodes_begin_with_a_pause_and_cover_each_cause():
    runs = ["m" * 30, "m" * 20 + "." + "m" * 20, "m" * 25, "h" * 5, "_", "n" * 2, "f" * 99]
    episodes = worst_episodes(graded(("." * 10).join(runs)))
    assert [(str(t.cause), t.end - t.start) for t in episodes] == [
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
