from datetime import datetime

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from patchsqi import Cause, Episode, Level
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
