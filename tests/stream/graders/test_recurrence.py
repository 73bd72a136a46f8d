from collections import Counter
from itertools import groupby

import numpy as np
import pytest
import pywt
from scipy import stats
from scipy.spatial.distance import cdist

import patchsqi
from device.signal_format import TWELVE_LEADS
from firmware_model.codes import MISSING_MARK, Cause, Level
from stream.graders import recurrence
from stream.graders.recurrence import find_leads, recurrence_measures
from tests.stream.graders.signals import RATE, hiss, sine, twelve_leads_mv

# Dower's own matrix, from X, Y and Z to V1 to V6, I and II (Dower, Machado and Osborne 1980).
DOWER = np.array(
    [
        [-0.515, 0.157, -0.917],
        [0.044, 0.164, -1.387],
        [0.882, 0.098, -1.277],
        [1.213, 0.127, -0.601],
        [1.125, 0.127, -0.086],
        [0.831, 0.076, 0.230],
        [0.632, -0.235, 0.059],
        [0.235, 1.066, -0.132],
    ]
)


def grade(mv, names=TWELVE_LEADS, method="recurrence"):
    return patchsqi.grade(mv, rate=RATE, unit="mV", names=names, method=method)


def test_the_inverse_matrix_undoes_dowers():
    assert pytest.approx(np.linalg.pinv(DOWER), abs=0.002) == recurrence.INVERSE_DOWER


def test_each_lead_is_scaled_filtered_and_trimmed_before_the_transform():
    leads = np.zeros((1, 8, 10 * RATE))
    leads[0, 7] = 300 * sine(16, 10) + 2048
    expected = np.outer([-0.010, 0.887, 0.102], sine(16, 8) / 2)
    assert recurrence.vectorcardiogram(leads)[0] == pytest.approx(expected, abs=0.01)


def test_sub_bands_split_both_halves_at_every_level_and_rise_in_frequency():
    parts = [hiss(4096)]
    for _ in range(2):
        parts = [half for part in parts for half in pywt.dwt(part, "db7")]
    bands = recurrence.sub_bands(hiss(4096), depth=2)
    assert np.array(bands) == pytest.approx(np.array(parts)[[0, 1, 3, 2]])
    loudest = [np.std(recurrence.sub_bands(sine(hz, 8)), axis=1).argmax() for hz in (10, 80, 110)]
    assert loudest == [0, 2, 3]


@pytest.mark.parametrize(
    ("start", "length", "value", "straight"),
    [
        (2000, 260, 7, True),
        (2000, 250, 7, False),
        (0, 512, 7, False),
        (2000, 900, MISSING_MARK, False),
    ],
)
def test_a_straight_line_is_half_a_second_of_one_reading(start, length, value, straight):
    counts = (2048 + 100 * hiss((10 * RATE, 12))).astype(np.uint16)
    counts[start : start + length, 4] = value
    assert recurrence.has_straight_line(counts) == straight


def test_one_straight_lead_rejects_its_window_alone():
    mv = twelve_leads_mv(20)
    mv[12 * RATE : 13 * RATE, 3] = 0
    result = grade(mv)
    assert (result.level[:10] != Level.UNUSABLE).all()
    assert (result.score[10:] == 0).all()
    assert (result.cause[10:] == Cause.FLAT).all()


def test_leads_are_found_by_name_in_any_order():
    mv, order = twelve_leads_mv(10), np.random.default_rng(0).permutation(12)
    shuffled = grade(mv[:, order], [TWELVE_LEADS[k].upper() for k in order])
    assert np.array_equal(shuffled.score, grade(mv).score)
    assert not np.array_equal(grade(mv[:, order]).score, grade(mv).score)


def test_missing_leads_are_named():
    names = [name for name in TWELVE_LEADS if name not in ("V3", "II", "aVR")]
    with pytest.raises(patchsqi.InputError, match="lacks II, V3;"):
        grade(twelve_leads_mv(10)[:, :9], names)


def test_a_channel_that_is_no_standard_lead_keeps_its_own_grade():
    mv = np.column_stack([twelve_leads_mv(10), hiss(10 * RATE) / 2])
    names = [*TWELVE_LEADS, "V4R"]
    result = grade(mv, names)
    assert np.array_equal(result.score[:, :12], grade(mv[:, :12]).score)
    assert np.array_equal(result.score[:, 12], grade(mv, names, "patch").score[:, 12])


@pytest.mark.parametrize(
    ("name", "lead"),
    [
        ("ii", "II"),
        ("ECG I", "I"),
        ("Lead_III", "III"),
        ("MLII", "II"),
        ("DII", "II"),
        ("AVF", "aVF"),
        ("ECG V1-Ref", "V1"),
        ("V2 (mV)", "V2"),
        ("v3_uV", "V3"),
        ("MDC_ECG_LEAD_V4", "V4"),
        ("C5", "V5"),
    ],
)
def test_a_lead_is_found_however_it_is_spelled(name, lead):
    assert find_leads(["Resp", name]) == {lead: 1}


def test_other_channels_are_not_taken_for_leads():
    assert find_leads(["ECG1", "ECG", "V4R", "V7", "vx", "EEG C3", "-aVR x"]) == {}


def by_brute_force(trajectory, radius):
    def lines(rows):
        runs = (len(list(run)) for row in rows for dark, run in groupby(row) if dark)
        return [length for length in runs if length >= 2]

    plot = cdist(trajectory.T, trajectory.T) <= radius
    np.fill_diagonal(plot, False)
    diagonal = lines(plot.diagonal(k) for k in range(-len(plot), len(plot)))
    vertical = lines(plot.T)
    return [
        plot.mean(),
        sum(diagonal) / plot.sum(),
        max(diagonal),
        sum(vertical) / plot.sum(),
        stats.entropy(list(Counter(diagonal).values())),
        np.mean(vertical),
    ]


@pytest.mark.parametrize("radius", [1.5, 4, 1000])
@pytest.mark.parametrize("points", [37, 120])
def test_the_six_measures_equal_those_of_the_whole_matrix(radius, points):
    walk = hiss((3, points), seed=points).cumsum(axis=1)
    assert recurrence_measures(walk, radius) == pytest.approx(by_brute_force(walk, radius))


def test_a_period_of_two_by_hand():
    # Twelve dark points: diagonals of 4 and of 2 on each side, and no two above each other.
    zigzag = np.tile([0.0, 1.0], (3, 3))
    assert recurrence_measures(zigzag, 0.1) == pytest.approx([12 / 36, 1, 4, 0, np.log(2), 0])


def test_an_empty_plot_measures_zero():
    assert recurrence_measures(hiss((3, 50)), 1e-6).tolist() == [0] * 6
