"""Lab Streaming Layer in and out, with liblsl itself. conftest.py keeps it on this computer."""

import os
import sys
from pathlib import Path

import numpy as np
import pylsl
import pytest

import patchsqi
from device.simulated_ecg import simulated_counts
from device.simulated_link import PtyPort
from patchsqi import Cause, Level
from tests.patchsqi.live.running import of_kind, send, until
from tests.standins.frames import patch_frames

MICROVOLTS = (simulated_counts(24)[::2, 0] - 2048.0) * 2.5


@pytest.fixture(autouse=True)
def _confined(monkeypatch):
    assert "ResolveScope = machine" in Path(os.environ["LSLAPICFG"]).read_text()
    monkeypatch.setattr("device.links.lsl_link.SEARCH_S", 0.5)


def outlet(name, kind):
    info = pylsl.StreamInfo(name, kind, 2, 256, "float32", name)
    info.set_channel_labels(["AccX", "Chest"])
    info.set_channel_units(["g", "microvolts"])
    return pylsl.StreamOutlet(info)


def push(stream, start_s, stop_s):
    for n in range(256 * start_s, 256 * stop_s):
        stream.push_sample([1, MICROVOLTS[n]], 1000 + n / 256)


def test_a_stream_gives_its_rate_names_and_gaps_and_is_found_again(tmp_path):
    kind = f"ECG{os.getpid()}"
    stream = outlet(f"Amplifier {kind}", kind)
    with patchsqi.watch(f"lsl:{kind.lower()}", duration=24, record=tmp_path / "a.cap") as session:
        push(stream, 0, 6)
        push(stream, 8, 14)
        events = until(session, event="second", t=11)
        stream = None
        events += until(session, state="lost")
        stream = outlet(f"Amplifier {kind}", kind)
        events += until(session, state="connected")
        push(stream, 20, 24)
        events += [event.to_dict() for event in session]
    assert of_kind(events, "gap")[0] == {"event": "gap", "t": 6, "samples": 512}
    assert (events[-1]["rate"], events[-1]["channels"], events[-1]["seconds"]) == (
        256,
        ["Chest"],
        24,
    )
    assert events[-1]["missing_samples"] >= 8 * 256
    assert of_kind(events, "second")[3]["level"] == ["good"]
    assert patchsqi.grade(tmp_path / "a.cap").to_dict()["share"] == events[-1]["share"]


def test_a_missing_stream_gives_the_names_of_those_found(monkeypatch):
    monkeypatch.setattr("device.links.lsl_link.SEARCHES", 2)
    stream = outlet("Headset", "EEG")
    with pytest.raises(patchsqi.LinkError, match=r"lsl:Nothing .* lsl:Headset \(EEG\)"):
        list(patchsqi.watch("lsl:Nothing"))
    assert not stream.have_consumers()


def test_the_grades_are_published_second_by_second(pty):
    with patchsqi.watch(pty.source, lsl_out=True, duration=12) as session:
        until(session, state="connected")
        (found,) = pylsl.resolve_byprop("name", "patchsqi", timeout=30)
        inlet = pylsl.StreamInlet(found, recover=False)
        labels = inlet.info(30).get_channel_labels()
        inlet.open_stream(30)
        send(pty, b"".join(patch_frames(simulated_counts(11.5))))
        second = until(session, event="second", t=9)[-1]
        samples, _ = inlet.pull_chunk(30, 10)
    got = dict(zip(labels, samples[9], strict=True))
    assert (got["ECG2 score"], got["worn"]) == (second["score"][1], 1)
    assert (got["ECG1 level"], got["ECG1 cause"]) == (Level.GOOD, Cause.NONE)
    assert got["heart_rate"] == pytest.approx(second["heart_rate"])
    assert np.isnan(samples[0][-1])


def test_each_of_several_sources_has_a_stream_of_its_own(pty, tmp_path):
    with PtyPort(tmp_path / "other") as other:
        names = {f"patchsqi {each.source}" for each in (pty, other)}
        with patchsqi.watch(pty.source, other.source, lsl_out=True):
            found = pylsl.resolve_bypred(f"starts-with(name, 'patchsqi {tmp_path}')", 2, 30)
    assert {stream.name() for stream in found} == names


def test_without_pylsl_the_install_line_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(patchsqi.LinkError, match=r"patchsqi\[lsl\]"):
        patchsqi.watch("lsl:ECG")
