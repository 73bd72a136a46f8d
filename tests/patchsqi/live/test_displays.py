import io
import math
from contextlib import nullcontext
from dataclasses import replace
from itertools import takewhile
from unittest.mock import Mock

import numpy as np
import pytest
from rich.cells import cell_len
from rich.console import Console

from device.capture import CaptureHeader
from device.feeds import Feed, bytes_feed
from device.protocols import Settings
from device.protocols.patch import FORMAT
from device.receiver import ArrivalKind, link_change
from device.simulated_ecg import Fault, simulate, simulated_counts, worn_between
from device.spans import Block, SignalFormat
from firmware_model.codes import Cause
from patchsqi.live.display_state import DisplayState
from patchsqi.live.history import TimelineCounts, Trace
from patchsqi.live.source_thread import EventQueue, LinkAlerts, SourceThread
from patchsqi.live.sources import Source
from patchsqi.live.terminal_view import plot_envelope, render_frame
from stream.events import Alert
from stream.messages import ADVICE, PATCH_IS_OFF

LOST = link_change(ArrivalKind.LOST, 3, "The link was lost.")


@pytest.fixture(autouse=True)
def _never_stale(monkeypatch):
    monkeypatch.setattr("patchsqi.live.display_state.STALE_S", 600)


def grade(feed, state):
    """In this thread, and without ending the source, so that its last grade is still shown."""
    source = Source(feed.name, nullcontext, is_link=True)
    thread = SourceThread(source, EventQueue(1), state.method, None, one_of_several=False)
    thread.listeners.append(state)
    thread.grade(feed)


def state_after(items, format=FORMAT, name="port", method="patch"):
    state = DisplayState(Source(name, nullcontext), method)
    grade(Feed(name, lambda: format, iter(items)), state)
    return state


def shown(*states, width=80, height=24, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    console = Console(file=file, width=width, height=height, color_system=None)
    with console.capture() as captured:
        console.print(render_frame(states, console))
    return captured.get()


def said(*states, **options):
    return " ".join(shown(*states, **options).split())


@pytest.mark.parametrize(("encoding", "strip"), [("utf-8", "··"), ("ascii", "..")])
def test_the_view_reads_without_colour_at_80_columns_with_its_advice_whole(encoding, strip):
    state = state_after(simulate(70, [Fault("lost", 30, 2), Fault("saturation", 60, 20, 1)]))
    text = said(state, encoding=encoding)
    for words in ("ECG1 GOOD", "ECG2 UNUSABLE", f"Saturation on ECG2. {ADVICE[Cause.SATURATION]}"):
        assert words in text
    for words in ("0:01:10 so far: noisy", "2.0 s missing", strip, "xxxxxxxx "):
        assert words in text
    assert 60 < int(text.split()[1]) < 80
    assert text.isascii() == (encoding == "ascii")
    assert not any(words in text for words in ("…", "Bayes", "F1", "epatch"))


def test_there_is_no_verdict_until_it_has_been_worn_long_enough_for_one():
    assert "so far: -" in said(state_after(simulate(22, worn_between(15, 100))))
    assert "so far: clean" in said(state_after(simulate(40, worn_between(15, 100))))


def test_a_heart_that_falls_silent_is_not_called_off_and_comes_before_all_else():
    silent = state_after(simulate(30, [Fault("pause", 20, 20)]), name="silent")
    assert f"No heartbeat found. {ADVICE[Cause.NO_BEATS]}" in said(silent)
    lost = state_after([*simulate(5), LOST], name="lost")
    assert "Last 45 s silent yes NO BEATS - bpm" in said(*[lost] * 30, silent, width=79)


@pytest.mark.parametrize(
    ("seconds", "badge", "advice"),
    [(1, "UNUSABLE", ADVICE[Cause.LEAD_OFF]), (9, "NOT WORN", PATCH_IS_OFF)],
)
def test_a_sketchs_words_stand_before_the_advice(seconds, badge, advice):
    values = b"".join(b"%d\n" % value for value in simulated_counts(12)[::2, 0])
    chunks = [values, b"Leads off!\n" * 256 * (seconds + 1)]
    header, state = (
        CaptureHeader("lines", Settings(256)),
        DisplayState(Source("sketch", nullcontext)),
    )
    feed = bytes_feed("sketch", chunks, header, None, math.inf, lambda: False)
    still_running = takewhile(lambda _: state.t < 13 + seconds, feed.items)
    grade(replace(feed, items=still_running), state)
    text = said(state)
    assert text.startswith(badge)
    assert f'The device says "Leads off!". {advice}' in text


def test_the_clock_and_the_log_run_on_while_a_link_is_down(monkeypatch):
    def items():
        yield from (*simulate(5), LOST)
        clock.return_value += 75
        assert "Down for 1 min 15 s. The link was lost. Reconnecting." in said(state)
        yield link_change(ArrivalKind.CONNECTED, 80, "Connected.")

    # A whole number: with the real clock, (t + 75) - t can round to just under 75.
    clock = Mock(return_value=1000.0)
    monkeypatch.setattr("patchsqi.live.display_state.host_clock_s", clock)
    state = DisplayState(Source("port", nullcontext, is_link=True))
    grade(Feed("port", lambda: FORMAT, items()), state)
    assert state.log[-1] == "0:01:20  Connected."


def test_the_bayes_class_shows_with_its_own_method():
    assert "Bayes class: clean" in said(state_after(simulate(62), method="epatch"))


@pytest.mark.parametrize(
    ("seconds", "words"), [(8, "Waiting for a heartbeat; if the patch"), (60, "seems to be off")]
)
def test_time_off_the_body_is_drawn_as_such_and_gets_no_advice_about_noise(seconds, words):
    text = said(state_after(simulate(seconds, worn_between(20, 35, "unworn_hum"))))
    above_the_log = text[: text.index("not worn")]
    assert words in above_the_log
    assert "_____ " in above_the_log
    assert not any(word in above_the_log for word in ("hum", "UNUSABLE", "GOOD"))


def test_the_logs_times_never_run_back_and_a_gap_names_every_channel():
    state = state_after(simulate(34, [Fault("saturation", 5, 8, 0), Fault("lost", 30, 4)]))
    assert list(state.log) == sorted(state.log, key=lambda line: line[:7])
    assert "Missing data on both channels." in said(state)


@pytest.mark.parametrize("sources", [1, 30])
@pytest.mark.parametrize(
    ("channels", "width", "height"), [(1, 200, 60), (5, 80, 24), (16, 80, 24), (2, 15, 5)]
)
def test_the_view_fits_any_terminal_and_names_stay_text(channels, width, height, sources):
    names = tuple(f"[red]心\x1b{number:x}" for number in range(channels))
    format = SignalFormat(512, names, adc=(0, 4095))
    state = state_after([Block(simulated_counts(3)[:, [0] * channels])], format, "[/a]\x07")
    text = shown(*[state] * sources, width=width, height=height)
    assert len(text.splitlines()) <= height
    assert max(map(cell_len, text.splitlines())) <= width
    assert text.replace("\n", "").isprintable()
    assert text.count("[red]") >= channels or height < 24 or sources > 1


def test_a_lost_link_or_a_silent_source_replaces_the_last_grade(monkeypatch):
    text = said(state_after([*simulate(5), LOST]))
    assert ("NO LINK" in text, "GOOD" in text, "Link lost" in text) == (True, False, True)
    monkeypatch.setattr("patchsqi.live.display_state.STALE_S", -1)
    text = said(state_after(simulate(5)))
    assert ("NO DATA" in text, "GOOD" in text) == (True, False)


def test_each_source_has_a_row_and_those_in_need_are_never_the_ones_left_out():
    well = state_after(simulate(12), name="well")
    railed = state_after(simulate(20, [Fault("saturation", 10, 20, 0)]), name="railed")
    lost = state_after([*simulate(5), LOST], name="lost")
    text = said(well, railed, lost)
    assert text.index("well yes GOOD") < text.index("railed yes UNUSABLE") < text.index("lost ?")
    text = said(*[well] * 30, railed, lost)
    for words in ("2 need attention", "NO LINK", ADVICE[Cause.SATURATION], "more; a taller window"):
        assert words in text


def test_a_long_timeline_keeps_its_size_and_one_bad_second():
    timeline = TimelineCounts(1)
    for t in range(5000):
        timeline.add((2 if t == 1000 else 0,))
    (picture,) = timeline.bands()
    assert (timeline.column_s, picture.shape) == (64, (79, 8))
    assert np.argwhere(picture).tolist() == [[1000 // 64, 7]]


def test_a_spike_of_one_sample_is_drawn_at_its_time():
    trace, samples = Trace(SignalFormat(1000, ("ECG",))), np.zeros((12_001, 1))
    samples[9_550] = 1
    trace.add(Block(samples))
    low, high = trace.envelope(50)
    assert plot_envelope(low[:, 0], high[:, 0], 2, braille=False) == [
        " " * 25 + "|" + " " * 24,
        "-" * 25 + "|" + "-" * 24,
    ]


def test_a_flapping_link_is_one_alert():
    alerts, events = LinkAlerts(), []
    for t in range(5):
        events += alerts.link_changed(t, link_change(ArrivalKind.LOST, t, "Lost."))
        events += alerts.link_changed(t, link_change(ArrivalKind.CONNECTED, t, "Connected."))
        events += alerts.samples_received(t + 0.5, t + 1)
    events += alerts.samples_received(5, 9)
    told = [(event.t, event.active) for event in events if isinstance(event, Alert)]
    assert told == [(0, True), (4.5, False)]
