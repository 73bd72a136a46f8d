"""Rows are spelled with a letter a second, and a string a channel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_model.codes import Cause, Level
from stream.alerts import QualityAlerts
from stream.events import OffBody
from stream.rows import ROW
from stream.tally import Tally
from stream.verdict import judge

LETTERS = {
    "g": (90, Level.GOOD, Cause.NONE),
    "u": (25, Level.UNUSABLE, Cause.MOTION),
    "w": (3, Level.UNUSABLE, Cause.MUSCLE),
    "f": (0, Level.UNUSABLE, Cause.FLAT),
    "n": (5, Level.UNUSABLE, Cause.NO_BEATS),
    "m": (0, Level.MISSING, Cause.MISSING),
}


def tally_of(*channels, cuts=()):
    rows = np.array([[(*LETTERS[c], 0, 0) for c in s] for s in zip(*channels, strict=True)], ROW)
    tally = Tally(tuple(f"V{k + 1}" for k in range(len(channels))))
    for part in np.split(rows, sorted(cuts)):
        if len(part):
            tally.add(part)
    return tally


def test_a_long_recording_is_as_good_as_its_worst_channel():
    assert judge(tally_of("g" * 100, "g" * 95 + "u" * 5)).clean
    verdict = judge(tally_of("g" * 100, "g" * 70 + "u" * 30))
    assert (verdict.clean, verdict.reason) == (
        False,
        "V2 is unusable for 30% of the time, mostly through electrode motion.",
    )


@pytest.mark.parametrize(("lead", "clean"), [("u", True), ("f", False), ("w", False)])
def test_a_twelve_lead_strip_may_have_a_noisy_lead_but_not_a_dead_one(lead, clean):
    assert judge(tally_of(*["g" * 10] * 11, lead * 10)).clean == clean


def test_a_strip_with_a_burst_across_its_leads_is_noisy():
    assert not judge(tally_of(*["ggguuugggg"] * 12)).clean


def test_off_body_time_at_either_end_is_reported_apart():
    tally = tally_of(*["f" * 200 + "g" * 100 + "f" * 30 + "m" * 5] * 2)
    assert tally.off_body() == OffBody(200, 35)
    assert judge(tally).reason == "Every channel can be read for all of the time worn."


@pytest.mark.parametrize(
    "channels",
    [
        ["g" * 50 + "f" * 50 + "g" * 50],
        ["f" * 100],
        ["f" * 50 + "g" * 100, "g" * 150],
    ],
)
def test_flat_time_counts_unless_every_channel_is_off_at_an_end(channels):
    tally = tally_of(*channels)
    assert (tally.off_body(), judge(tally).clean) == (OffBody(0, 0), False)


def test_no_beats_is_never_off_body_and_is_always_in_the_reason():
    tally = tally_of("g" * 500 + "n" * 20)
    assert tally.off_body() == OffBody(0, 0)
    assert "for 20 s no channel showed a heartbeat, so check the wearer" in judge(tally).reason
    assert "wearer" not in judge(tally_of("g" * 500 + "n" * 20, "g" * 520)).reason


def test_missing_time_is_not_noise_but_is_said():
    verdict = judge(tally_of("g" * 100 + "m" * 300))
    assert verdict.clean
    assert "75% of the recording that is missing" in verdict.reason
    assert not judge(tally_of("m" * 100)).clean


@given(
    st.lists(st.tuples(st.sampled_from("gunfm"), st.integers(1, 30)), min_size=1),
    st.lists(st.integers(0, 99)),
)
def test_any_cut_of_the_rows_gives_the_same_tally(runs, cuts):
    letters = "".join(letter * count for letter, count in runs)
    whole, cut = tally_of(letters), tally_of(letters, cuts=cuts)
    assert (whole.off_body(), judge(whole)) == (cut.off_body(), judge(cut))


def alerts_of(letters, beats_elsewhere=False):
    alerts = QualityAlerts("V1")
    found = (alerts.update(t, *LETTERS[c][1:], beats_elsewhere) for t, c in enumerate(letters))
    return [(alert.t, alert.active, alert.cause) for alert in found if alert]


def test_a_fall_that_stays_and_its_recovery_give_one_alert_each():
    letters = "g" * 10 + "u" * 20 + "ggguu" * 6 + "g" * 20
    assert alerts_of(letters) == [(10, True, Cause.MOTION), (60, False, Cause.MOTION)]


@pytest.mark.parametrize("letters", ["ggguuuugggggg" * 5, "gu" * 40, "g" + "m" * 99 + "g"])
def test_brief_noise_and_missing_data_give_no_alert(letters):
    assert alerts_of(letters) == []


def test_absent_beats_are_told_at_once_even_during_another_alert():
    assert alerts_of("u" * 9 + "n" * 20) == [(0, True, Cause.MOTION), (9, True, Cause.NO_BEATS)]
    assert alerts_of("gggnnnggg", beats_elsewhere=True) == []
