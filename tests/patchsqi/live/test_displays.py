import io
import math
import threading

import numpy as np
import pytest
from rich.cells import cell_len
from rich.console import Console

from device.arrivals import Kind, change
from device.feeds import Feed, recording_feed
from device.simulator.patch import FORMAT, Fault, simulated_counts, simulated_recording
from device.spans import Block, SignalFormat
from patchsqi.live.link_alerts import LinkAlerts
from patchsqi.live.printer import BackgroundPrinter
from patchsqi.live.session import Session
from patchsqi.live.trace import Trace, plot
from patchsqi.live.view import LiveView
from stream.events import Alert


def last_frame(feed, width=80, height=24, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    console = Console(file=file, width=width, height=height, color_system=None)
    with LiveView(console=console) as view:
        Session(feed, view).run()
        with console.capture() as captured:
            console.print(view.frame())
    return captured.get()


@pytest.mark.parametrize(("encoding", "strip"), [("utf-8", "··"), ("ascii", "..")])
def test_the_view_reads_without_colour_at_80_columns(encoding, strip):
    recording = simulated_recording(70, [Fault("lost", 30, 2), Fault("lead_off", 62, 8, 1)])
    frame = last_frame(recording_feed(recording, None, math.inf, lambda: False), encoding=encoding)
    for words in ("ECG1  GOOD", "ECG2  UNUSABLE", "ALERT: a flat line on ECG2. Check that the"):
        assert words in frame
    for words in ("0:01:10  so far: noisy", "2.0 s missing", strip, "xxxxxxxx\n"):
        assert words in frame
    assert frame.isascii() == (encoding == "ascii")


@pytest.mark.parametrize(
    ("channels", "width", "height"), [(1, 200, 60), (5, 80, 24), (16, 80, 24), (2, 15, 5)]
)
def test_the_view_fits_any_terminal_and_names_stay_text(channels, width, height):
    names = tuple(f"[red]心\x1b{number:x}" for number in range(channels))
    format = SignalFormat(512, names, adc=(0, 4095))
    items = iter([Block(simulated_counts(3)[:, [0] * channels])])
    frame = last_frame(Feed("[/a]\x07", lambda: format, items), width, height)
    assert len(frame.splitlines()) <= height
    assert max(map(cell_len, frame.splitlines())) <= width
    assert frame.replace("\n", "").isprintable()
    assert frame.count("[red]") >= channels or height < 24


def test_a_lost_link_replaces_the_last_grade():
    items = iter([Block(simulated_counts(3)), change(Kind.LOST, 3, "The link was lost.")])
    frame = last_frame(Feed("port", lambda: FORMAT, items))
    assert (frame.count("NO LINK"), frame.count("GOOD")) == (2, 0)
    assert "Link lost" in frame


def test_a_spike_of_one_sample_is_drawn_at_its_time():
    trace, samples = Trace(SignalFormat(1000, ("ECG",))), np.zeros((12_001, 1))
    samples[9_550] = 1
    trace.add(Block(samples))
    low, high = trace.envelope(50)
    assert plot(low[:, 0], high[:, 0], 2, dots=False) == [
        " " * 25 + "|" + " " * 24,
        "-" * 25 + "|" + "-" * 24,
    ]


def test_a_flapping_link_is_one_alert():
    alerts, events = LinkAlerts(), []
    for t in range(5):
        events += alerts.change(t, change(Kind.LOST, t, "Lost."))
        events += alerts.change(t, change(Kind.CONNECTED, t, "Connected."))
        events += alerts.samples(t + 0.5, t + 1)
    events += alerts.samples(5, 9)
    told = [(event.t, event.active) for event in events if isinstance(event, Alert)]
    assert told == [(0, True), (4.5, False)]


def test_a_reader_who_stalls_holds_nothing_up_and_is_told_what_was_dropped(capsys):
    class Stalled(io.StringIO):
        def write(self, text):
            resumed.wait(30)
            return super().write(text)

    resumed, stream, printer = threading.Event(), Stalled(), BackgroundPrinter(capacity=100)
    for _ in range(1000):
        printer.print(stream, "line\n")
    printer.print(stream, "summary\n", keep=True)
    assert stream.getvalue() == ""
    resumed.set()
    printer.close()
    assert stream.getvalue().endswith("line\nsummary\n")
    assert len(stream.getvalue()) <= 208
    assert "were dropped" in capsys.readouterr().err
