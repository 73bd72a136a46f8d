from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchsqi import Level, UsageError
from tests.patchsqi.graded import LETTERS, graded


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
