"""Rows are spelled with a letter a second, and a string a channel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_model.codes import Cause, Level
from firmware_model.recording.state import OFF, UNSETTLED
from stream.alerts import Alerts
from stream.events import MAX_SPANS, OffBody, Second
from stream.rows import ROW, Rows, worn_throughout
from stream.tally import Tally
from stream.verdict import judge

LETTERS = {
    "g": (90, Level.GOOD, Cause.NONE),
    "u": (25, Level.UNUSABLE, Cause.MOTION),
    "w": (3, Level.UNUSABLE, Cause.MUSCLE),
    "f": (0, Level.UNUSABLE, Cause.FLAT),
    "n": (5, Level.UNUSABLE, Cause.NO_BEATS),
    "m": (0, Level.MISSING, Cause.MISSING),
    "o": (3, Level.UNUSABLE, Cause.MAINS),  # off the body
    "?": (3, Level.UNUSABLE, Cause.MOTION),  # not yet settled
}


def status_of(letters):
    status, codes = worn_throughout(len(letters)), np.array(list(letters))
    status["settles"][codes == "o"] = status["leaning"][codes == "o"] = OFF
    status["settles"][codes == "?"] = UNSETTLED
    return status


def tally_of(*channels, cuts=()):
    rows = np.array([[(*LETTERS[c], 0, 0) for c in s] for s in zip(*channels, strict=True)], ROW)
    tally = Tally(tuple(f"V{k + 1}" for k in range(len(channels))))
    for part in np.split(np.arange(len(rows)), sorted(cuts)):
        if len(part):
            tally.add(rows[part], status_of(channels[0])[part])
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


def test_time_off_the_body_is_left_out_wherever_it_falls():
    tally = tally_of(*["o" * 200 + "g" * 100 + "???" + "o" * 30 + "g" * 50 + "o" * 5] * 2)
    assert tally.off_body() == OffBody(200, 5, ((0, 200), (300, 333), (383, 388)))
    assert judge(tally).reason == "Every channel can be read for all of the time worn."


def test_the_spans_are_capped_but_the_tail_is_still_known():
    off_body = tally_of("ggo" * 1000 + "oo").off_body()
    assert (len(off_body.spans), off_body.spans[0], off_body.tail) == (MAX_SPANS, (2, 3), 3)


@pytest.mark.parametrize(
    ("worn", "off", "clean"), [(100, 300, True), (99, 300, False), (3600, 20_000, True)]
)
def test_a_recording_must_be_worn_for_a_quarter_or_for_an_hour(worn, off, clean):
    verdict = judge(tally_of("g" * worn + "o" * off))
    assert (verdict.clean, "worn for only" in verdict.reason) == (clean, not clean)


def test_a_recording_with_no_beat_keeps_its_causes():
    verdict = judge(tally_of("o" * 100))
    assert not verdict.clean
    assert verdict.reason.startswith("No heartbeat was seen")
    assert "mains hum" in verdict.reason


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
    st.lists(st.tuples(st.sampled_from("gunfmo?"), st.integers(1, 30)), min_size=1),
    st.lists(st.integers(0, 99)),
)
def test_any_cut_of_the_rows_gives_the_same_tally(runs, cuts):
    letters = "".join(letter * count for letter, count in runs)
    whole, cut = tally_of(letters), tally_of(letters, cuts=cuts)
    assert (whole.off_body(), judge(whole)) == (cut.off_body(), judge(cut))
    assert whole.worn().seconds == Rows(None, None, status_of(letters)).worn.sum()


def alerts_of(letters, beats_elsewhere=False):
    alerts, found = Alerts(("V1", "V2")), []
    other = LETTERS["g" if beats_elsewhere else "m"]
    for t, letter in enumerate(letters):
        grades = zip(LETTERS[letter], other, strict=True)
        found += alerts.update(Second(t, *grades, (), (), worn=letter != "o"), letter == "o")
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


def test_going_off_ends_the_advice_about_noise_and_raises_its_own_alert():
    found = alerts_of("g" + "u" * 6 + "o" * 20 + "ggg")
    assert found == [
        (1, True, Cause.MOTION),
        (7, True, None),
        (7, False, Cause.MOTION),
        (27, False, None),
    ]
