import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream.graders.lempel_ziv import complexity, count_phrases


def phrases(text):
    return count_phrases(np.array([int(bit) for bit in text], np.uint8))


def phrases_by_search(text):
    count = start = 0
    for end in range(1, len(text) + 1):
        if text[start:end] not in text[: end - 1] or end == len(text):
            count, start = count + 1, end
    return count


def test_the_textbook_sequence_has_six_phrases():
    assert phrases("0" + "001" + "10" + "100" + "1000" + "101") == 6


@given(st.lists(st.sampled_from(["0", "1", "01", "0000", "110110"]), min_size=1, max_size=80))
def test_phrases_equal_a_plain_search(pieces):
    assert phrases("".join(pieces)) == phrases_by_search("".join(pieces))


def test_a_random_sequence_is_near_one_and_a_periodic_one_near_zero():
    bits = np.stack([np.random.default_rng(0).random(2048) > 0.5, np.arange(2048) % 8 > 3])
    assert complexity(bits) == pytest.approx([1, 0], abs=0.08)
