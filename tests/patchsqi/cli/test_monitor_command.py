import errno
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from device.replay import open_dump
from device.simulated_ecg import Fault, simulated_counts
from patchsqi.cli import main
from tests.patchsqi.live.running import (
    events_in,
    of_kind,
    quality,
    read_until,
    run_json,
    send,
    started,
)
from tests.standins.frames import patch_frames, timeline
from tests.standins.sensors import Polar

COUNTS = simulated_counts(70, [Fault("saturation", 20, 8, 1)])
FRAMES = patch_frames(COUNTS)


def seconds(start, stop):
    return b"".join(FRAMES[int(16 * start) : int(16 * stop)])


@pytest.fixture
def dump(tmp_path):
    (tmp_path / "dump").write_bytes(seconds(0, 70))
    return tmp_path / "dump"


def test_ctrl_c_ends_with_the_summary_and_a_capture_that_replays_alike(pty, tmp_path, capsys):
    capture = tmp_path / "night.cap"
    with started("monitor", pty.source, "--record", capture) as process:
        events = read_until(process, state="connected")
        send(pty, seconds(0, 11))
        events += read_until(process, event="second", t=9)
        pty.unplug()
        events += read_until(process, kind="link", active=True)
        pty.plug()
        events += read_until(process, state="connected")
        send(pty, seconds(15, 65))
        events += read_until(process, event="second", t=63)
        process.send_signal(signal.SIGINT)
        events += events_in(process.stdout.read())
        assert process.wait() == 0
        assert b"Traceback" not in process.stderr.read()

    alerts = [(alert["kind"], alert["active"]) for alert in of_kind(events, "alert")]
    assert alerts == [("link", True), ("link", False), ("quality", True), ("quality", False)]
    (gap,) = of_kind(events, "gap")
    assert gap["t"] + gap["samples"] / 512 == 15
    assert (events[-1]["seconds"], events[-1]["missing_samples"]) == (65, gap["samples"])
    assert quality(run_json(capsys, "monitor", capture, "--speed", "max")) == quality(events)
    assert quality(run_json(capsys, "grade", capture)) == quality(events[-1:])


def test_a_killed_recorder_leaves_a_capture_that_replays(pty, tmp_path):
    capture = tmp_path / "night.cap"
    with started("monitor", pty.source, "--record", capture) as process:
        read_until(process, state="connected")
        send(pty, seconds(0, 5))
        read_until(process, event="second", t=3)
        time.sleep(1)  # all that a kill may cost
        process.kill()
    assert timeline(open_dump(capture).spans()) == COUNTS[: 5 * 512].tolist()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_loud_and_fails_even_if_the_pipe_is_closed(pty):
    with started("monitor", pty.source, "--record", "/dev/full") as process:
        read_until(process, state="connected")
        send(pty, seconds(0, 1))
        while b"NOT BEING SAVED" not in (line := process.stderr.readline()):
            assert line
        send(pty, seconds(1, 5))
        read_until(process, event="second", t=3)
        process.stdout.close()
        for second in range(5, 70):
            if process.poll() is None:
                send(pty, seconds(second, second + 1))
                time.sleep(0.1)
        assert process.wait(30) == 1
        (last_words,) = process.stderr.read().splitlines()
        assert b"THE CAPTURE IS INCOMPLETE" in last_words


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL])
def test_a_closed_pipe_is_quiet_also_as_windows_reports_it(dump, capfd, monkeypatch, number):
    def refuse(_):
        raise OSError(number, os.strerror(number))

    with (dump.parent / "out").open("w") as out:
        monkeypatch.setattr(out, "write", refuse)
        monkeypatch.setattr("sys.stdout", out)
        assert main(["monitor", str(dump)]) == 0
    assert capfd.readouterr().err == ""


def test_a_ble_session_stops_at_its_duration_and_its_capture_does_too(bluetooth, tmp_path, capsys):
    sensor = Polar()
    bluetooth(sensor)
    capture = tmp_path / "h10.cap"
    events = run_json(capsys, "monitor", f"ble:{sensor.name}", "--duration", 9, "--record", capture)
    assert [second["t"] for second in of_kind(events, "second")] == list(range(9))
    assert (events[-1]["rate"], sensor.written[-1], sensor.connected) == (130, Polar.STOP, False)
    assert quality(run_json(capsys, "monitor", capture, "--speed", 50)) == quality(events)


def test_standard_input_is_graded_as_it_comes_and_can_be_interrupted():
    with started("monitor", "-", stdin=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), seconds(0, 3))
        read_until(process, event="second", t=1)
        process.terminate()
        assert events_in(process.stdout.read())[-1]["seconds"] == 3
        assert process.wait() == 0


def test_a_dump_gives_the_same_events_paced_recorded_or_at_full_speed(dump, tmp_path, capsys):
    events = run_json(capsys, "monitor", dump)
    assert [event["event"] for event in of_kind(events, "minute", "summary")] == [
        "minute",
        "summary",
    ]
    assert run_json(capsys, "monitor", dump, "--speed", 700) == events
    assert run_json(capsys, "monitor", dump, "--record", tmp_path / "a.cap") == events
    assert quality(run_json(capsys, "monitor", tmp_path / "a.cap")) == quality(events)


def test_piped_output_is_plain_lines_and_then_the_summary(dump, capsys):
    assert main(["monitor", str(dump), "--duration", "30"]) == 0
    text = capsys.readouterr().out
    assert "0:00:22  ECG1" in text
    assert " unusable (saturation)" in text
    assert "ALERT: ECG2: saturation. Press each electrode" in text
    assert "30 s, 2 channels at 512 Hz" in text
    assert "\x1b" not in text
    times = [line[:7] for line in text.splitlines() if line.startswith("0:")]
    assert times == sorted(times)


@pytest.mark.parametrize(
    ("words", "status", "advice"),
    [
        (["no-such-port"], 1, "patchsqi scan"),
        (["no-such-port", "--protocol", "polar"], 2, "ble:NAME"),
        (["ble:"], 2, "patchsqi scan"),
        (["ble:Polar"], 1, "Bluetooth is not available"),
        (["dump", "--protocol", "olimex"], 1, "--protocol patch"),
        (["dump", "--protocol", "lines"], 2, "--rate"),
        (["dump", "--record", "dump"], 2, "exists already"),
    ],
)
def test_a_wrong_source_gets_one_sentence(dump, monkeypatch, capsys, words, status, advice):
    monkeypatch.chdir(dump.parent)
    assert main(["monitor", *words]) == status
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert advice in err
