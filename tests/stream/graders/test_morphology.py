import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stream.graders.morphology import (
    FEATURES,
    count_phrases,
    describe,
    features,
    lempel_ziv_complexity,
    normalise,
    peaks_and_valleys,
)
from tests.stream.graders.signals import RATE, heart_mv, hiss


def test_a_window_spans_minus_a_half_to_a_half():
    normalised = normalise(heart_mv(4).T)
    assert normalised.min(axis=1) == pytest.approx(-0.5)
    assert normalised.max(axis=1) == pytest.approx(0.5)


def test_narrow_peaks_and_valleys_stay_and_a_wide_wave_goes():
    narrow, wide = np.zeros((2, 1, 400))
    narrow[0, 50:55], narrow[0, 320:325], wide[0, 150:250] = 0.4, -0.3, 0.5
    assert peaks_and_valleys(narrow + wide, 31) == pytest.approx(narrow)


def test_opening_then_closing_equals_running_minima_and_maxima():
    def running(pick, row):
        return np.array([pick(row[max(n - 3, 0) : n + 4]) for n in range(len(row))])

    row = hiss(200)
    opened = running(max, running(min, row))
    closed = running(min, running(max, opened))
    assert peaks_and_valleys(row[None], 7)[0] == pytest.approx(row - closed)


def test_each_of_the_eight_features_equals_its_definition():
    pve = peaks_and_valleys(normalise(heart_mv(4).T[:1]), 31)[0]
    centred = pve - pve.mean()
    lagged = np.correlate(centred, centred, "full")[len(pve) - 1 :]
    edges = np.linspace(-1 - 1 / 64, 1 + 1 / 64, 66)
    bits = "".join("01"[int(value > 0)] for value in centred)
    assert dict(zip(FEATURES, describe(pve[None])[0], strict=True)) == pytest.approx(
        {
            "kurtosis": stats.kurtosis(pve, fisher=False),
            "skewness": stats.skew(pve),
            "entropy": stats.entropy(np.histogram(pve, edges)[0], base=2),
            "maxCorr": lagged[RATE // 5 : 2 * RATE + 1].max() / lagged[0],
            "LZc": phrases_by_search(bits) / (2048 / 11),
            "meanECG": np.mean(pve),
            "stdECG": np.std(pve),
            "validAmp": np.sqrt(np.sum(pve**2) / len(pve)),
        }
    )


def test_gain_and_offset_change_nothing():
    window = heart_mv(4).T[:, None]
    assert features(900 * window + 2048) == pytest.approx(features(window))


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
    assert lempel_ziv_complexity(bits) == pytest.approx([1, 0], abs=0.08)
