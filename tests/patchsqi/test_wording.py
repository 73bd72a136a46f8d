from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchsqi.terminal import display_width
from patchsqi.wording import format_summary, loss_phrase, percent
from stream.events import EpatchFeatures, OffBody, Summary
from stream.messages import duration
from tests.patchsqi.graded import graded

NIGHT = Summary(
    source="night.edf",
    method="patch",
    profile="generic",
    verdict="clean",
    reason="Most of it can be read.",
    rate=256.0,
    channels=("ECG1", "ECG2"),
    start="2026-03-01T21:30:00",
    seconds=36_600,
    missing_samples=64,
    share={"good": (32_400 / 36_600, 28_800 / 36_600)},
    usable_seconds=(34_200, 32_400),
    lost_seconds={"motion": (1795, 3595), "no_beats": (5, 5)},
    advice={"motion": "Keep still.", "no_beats": "Check the wearer."},
    off_body=OffBody(0, 600, ((36_000, 36_600),)),
    worn_seconds=36_000,
    heart_rate=61.7,
    epatch=EpatchFeatures(0.0002, 0.08, 0.11, "noisy"),
    notices=(),
)


def test_the_summary_gives_the_verdict_then_advice_then_facts():
    assert format_summary(NIGHT).splitlines() == [
        "night.edf: clean",
        "  Most of it can be read.",
        "",
        "Time lost",
        "  Electrode motion: 59 min 55 s on ECG2, 29 min 55 s on ECG1",
        "    Keep still.",
        "  No heartbeat found: 5 s on every channel",
        "    Check the wearer.",
        "",
        "  Recorded     10 h 10 min from 2026-03-01 21:30:00, 2 channels at 256 Hz",
        "  Not worn     the last 10 min",
        "  Heart rate   62 a minute on average",
        "  Missing      64 samples",
        "",
        "  Channel     Good     Fair Unusable  Missing     Usable time",
        "  ECG1         90%       5%       5%       0%      9 h 30 min",
        "  ECG2         80%      10%      10%       0%             9 h",
        "  The shares are of the 10 h worn.",
    ]


def test_the_bayes_class_comes_with_its_own_method():
    epatch = replace(NIGHT, method="epatch")
    assert "Bayes class  noisy (F1 0.0002, F2 0.08, F3 0.11)" in format_summary(epatch)
    short = replace(epatch, epatch=EpatchFeatures(0.0, None, None, None))
    assert "needs a whole minute" in format_summary(short)


@given(st.text(max_size=200) | st.sampled_from(["心電図" * 40, "\x1b[2J\nclean" * 20]))
def test_any_name_stays_text_within_eighty_columns(name):
    named = replace(NIGHT, source=name, channels=(name, "II"), reason=name, profile=name)
    for line in format_summary(named).split("\n"):
        assert line.isprintable()
        assert display_width(line) <= 80


def test_a_recording_under_a_second_has_no_table():
    result = graded("")
    assert "shorter than a second" in format_summary(result.summary)
    assert "Usable time" not in format_summary(result.summary)
    assert repr(result) == "<Result noisy: 0 s, 1 channel>"


def test_a_loss_on_many_channels_names_the_costliest():
    phrase = loss_phrase((1, 0, 9, 3, 4, 2), tuple("abcdef"))
    assert phrase == "9 s on c, 4 s on e, 3 s on d, and time on 2 more channels"


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0, "0 s"), (60, "1 min"), (3599, "59 min 59 s"), (3659, "1 h"), (1_209_660, "336 h 1 min")],
)
def test_durations_are_never_rounded_up(seconds, words):
    assert duration(seconds) == words


def test_a_share_reads_as_none_or_all_only_when_it_is():
    shares = (0, 0.001, 0.5, 0.999, 1)
    assert [percent(share) for share in shares] == ["0%", "<1%", "50%", ">99%", "100%"]
