"""Rows are spelled with a letter a second, and a string a channel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_model.codes import OFF, UNCONFIRMED, Cause, Level
from firmware_model.host import Judge
from stream.event_stream import AlertEvents
from stream.events import MAX_SPANS, OffBody
from stream.rows import ROW, Rows, second_event, worn_throughout
from stream.summary import explain_verdict, judge_rows
from stream.tally import Tally

LETTERS = {
    "g": (90, Level.GOOD, Cause.NONE),
    "u": (25, Level.UNUSABLE, Cause.MOTION),
    "w": (3, Level.UNUSABLE, Cause.MUSCLE),
    "f": (0, Level.UNUSABLE, Cause.FLAT),
    "n": (5, Level.UNUSABLE, Cause.NO_BEATS),
    "m": (0, Level.MISSING, Cause.MISSING),
    "o": (3, Level.UNUSABLE, Cause.MAINS),  # off the body
    "?": (3, Level.UNUSABLE, Cause.MOTION),  # not yet confirmed
}


def status_of(letters):
    status, codes = worn_throughout(len(letters)), np.array(list(letters))
    status["confirmed_state"][codes == "o"] = status["provisional_state"][codes == "o"] = OFF
    status["confirmed_state"][codes == "?"] = UNCONFIRMED
    return status


def rows_of(*channels):
    return np.array([[(*LETTERS[c], 0, 0) for c in s] for s in zip(*channels, strict=True)], ROW)


def judged(*channels):
    names = tuple(f"V{k + 1}" for k in range(len(channels)))
    return judge_rows(names, rows_of(*channels), status_of(channels[0]))


def verdict_of(*channels):
    return judged(*channels)[1]


def test_a_long_recording_is_as_good_as_its_worst_channel():
    assert verdict_of("g" * 100, "g" * 95 + "u" * 5).clean
    verdict = verdict_of("g" * 100, "g" * 70 + "u" * 30)
    assert (verdict.clean, verdict.reason) == (
        False,
        "V2 is unusable for 30% of the time, mostly through electrode motion.",
    )


@pytest.mark.parametrize(("lead", "clean"), [("u", True), ("f", False), ("w", False)])
def test_a_twelve_lead_strip_may_have_a_noisy_lead_but_not_a_dead_one(lead, clean):
    assert verdict_of(*["g" * 10] * 11, lead * 10).clean == clean


def test_a_strip_with_a_burst_across_its_leads_is_noisy():
    assert not verdict_of(*["ggguuugggg"] * 12).clean


def test_time_off_the_body_is_left_out_wherever_it_falls():
    tally, verdict = judged(*["o" * 200 + "g" * 100 + "???" + "o" * 30 + "g" * 50 + "o" * 5] * 2)
    assert tally.off_body() == OffBody(200, 5, ((0, 200), (300, 333), (383, 388)))
    assert verdict.reason == "Every channel can be read for all of the time worn."


def test_the_spans_are_capped_but_the_tail_is_still_known():
    off_body = judged("ggo" * 1000 + "oo")[0].off_body()
    assert (len(off_body.spans), off_body.spans[0], off_body.tail) == (MAX_SPANS, (2, 3), 3)


@pytest.mark.parametrize(
    ("worn", "off", "clean"), [(100, 300, True), (99, 300, False), (3600, 20_000, True)]
)
def test_a_recording_must_be_worn_for_a_quarter_or_for_an_hour(worn, off, clean):
    verdict = verdict_of("g" * worn + "o" * off)
    assert (verdict.clean, "worn for only" in verdict.reason) == (clean, not clean)


def test_a_recording_with_no_beat_keeps_its_causes():
    verdict = verdict_of("o" * 100)
    assert not verdict.clean
    assert verdict.reason.startswith("No heartbeat was seen")
    assert "mains hum" in verdict.reason


def test_no_beats_is_never_off_body_and_is_always_in_the_reason():
    tally, verdict = judged("g" * 500 + "n" * 20)
    assert tally.off_body() == OffBody(0, 0)
    assert "for 20 s no channel showed a heartbeat, so check the wearer" in verdict.reason
    assert "wearer" not in verdict_of("g" * 500 + "n" * 20, "g" * 520).reason


def test_missing_time_is_not_noise_but_is_said():
    verdict = verdict_of("g" * 100 + "m" * 300)
    assert verdict.clean
    assert "75% of the recording that is missing" in verdict.reason
    assert not verdict_of("m" * 100).clean


@given(
    st.lists(st.tuples(st.sampled_from("gunfmo?"), st.integers(1, 30)), min_size=1),
    st.lists(st.integers(0, 99)),
)
def test_any_cut_of_the_rows_gives_the_same_tally(runs, cuts):
    letters = "".join(letter * count for letter, count in runs)
    whole, verdict = judged(letters)
    cut, judge, rows, status = Tally(("V1",)), Judge(1), rows_of(letters), status_of(letters)
    for part in np.split(np.arange(len(rows)), sorted(cuts)):
        cut.add(rows[part], status[part])
        judge.push(rows[part], status[part])
    assert whole.off_body() == cut.off_body()
    assert verdict == explain_verdict(judge.verdict_reason, cut)
    assert whole.worn().seconds == Rows(None, None, status_of(letters)).worn.sum()


def alerts_of(letters, beats_elsewhere=False):
    rows = rows_of(letters, ("g" if beats_elsewhere else "m") * len(letters))
    status, is_off = status_of(letters), np.array(list(letters)) == "o"
    status["worn"], status["alert"] = ~is_off, is_off
    alerts, found = AlertEvents(("V1", "V2")), []
    for t, reports in enumerate(Judge(2).push(rows, status)):
        found += alerts.update(second_event(t, rows[t], status[t]), status[t], reports)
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
