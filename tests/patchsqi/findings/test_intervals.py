from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchsqi import Cause, Episode, Level, UsageError
from tests.patchsqi.graded import LETTERS, graded


def test_episodes_come_in_order_of_start_with_clock_times_across_midnight():
    result = graded("..mmh.", ".f..  ", start=datetime(2026, 2, 28, 23, 59, 57))
    episodes = result.episodes()
    assert [(e.start, e.end, e.channel, e.level, e.cause) for e in episodes] == [
        (1, 2, "B", Level.FAIR, Cause.MUSCLE),
        (2, 4, "A", Level.UNUSABLE, Cause.MOTION),
        (4, 5, "A", Level.UNUSABLE, Cause.MAINS),
        (4, 6, "B", Level.MISSING, Cause.MISSING),
    ]
    assert episodes[1].start_time == datetime(2026, 2, 28, 23, 59, 59)
    assert episodes[1].end_time == datetime(2026, 3, 1, 0, 0, 1)


def test_without_a_clock_there_are_no_clock_times():
    assert graded("m").episodes() == [Episode(0, 1, "A", Level.UNUSABLE, Cause.MOTION, None, None)]


def test_a_good_or_empty_recording_has_no_episodes():
    assert graded(".+.").episodes() == graded("").episodes() == []


@given(st.text(list(LETTERS), max_size=40))
def test_episodes_cover_exactly_the_seconds_that_are_worn_and_not_good(letters):
    result = graded(letters, letters[::-1])
    level, cause = np.zeros((2, len(letters), 2), int)
    for episode in result.episodes():
        where = slice(episode.start, episode.end), "AB".index(episode.channel)
        level[where] += episode.level
        cause[where] += episode.cause
    kept = (result.worn | ~result.worn.any())[:, None]
    assert np.array_equal(level, result.level * kept)
    assert np.array_equal(cause, result.cause * kept)


def test_a_high_mean_does_not_hide_an_unreadable_second():
    strip = graded("+++mffff").best_strip(4)
    assert (strip.start, strip.end, strip.score, strip.level) == (4, 8, 60, Level.FAIR)


@given(st.text(sorted({*LETTERS} - {"o"}), min_size=5, max_size=30), st.integers(1, 5))
def test_the_best_strip_is_the_one_that_a_plain_search_finds(letters, seconds):
    other = letters[1:] + "."

    def badness(start):
        grades = [LETTERS[c] for text in (letters, other) for c in text[start : start + seconds]]
        levels = [grade[1] for grade in grades]
        lost = levels.count(Level.UNUSABLE) + levels.count(Level.MISSING)
        return lost, levels.count(Level.FAIR), -sum(grade[0] for grade in grades)

    expected = min(range(len(letters) - seconds + 1), key=badness)
    assert graded(letters, other).best_strip(seconds).start == expected


def test_each_hour_has_its_own_strip_and_none_crosses_into_the_next():
    letters = "." * 3595 + "+" * 10 + "f" * 3595 + "+" * 9
    result = graded(letters, start=datetime(2026, 3, 1, 21, 30))
    assert result.best_strip().start == 3595
    strips = result.hourly_strips()
    assert [(strip.start, strip.end) for strip in strips] == [(3590, 3600), (3600, 3610)]
    assert strips[1].start_time == datetime(2026, 3, 1, 22, 30)


@pytest.mark.parametrize("letters", ["", "." * 9])
def test_a_recording_shorter_than_the_strip_has_none(letters):
    assert graded(letters).best_strip() is None
    assert graded(letters).hourly_strips() == []


@pytest.mark.parametrize("seconds", [0, -1, 2.5, 3601, float("nan")])
def test_an_impossible_length_is_refused(seconds):
    with pytest.raises(UsageError, match="whole seconds from 1 to 3600"):
        graded("....").best_strip(seconds)
