"""demo, simulate and scan."""

import numpy as np
import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from device.replay import open_dump
from device.simulated_ecg import simulated_counts
from patchsqi.cli import main
from tests.patchsqi.live.running import of_kind, read_until, run_json, started
from tests.standins.frames import timeline
from tests.standins.sensors import Lamp, Polar, UartPatch


def test_the_demo_goes_from_putting_on_through_two_troubles_to_taking_off(capsys):
    events = run_json(capsys, "demo")
    alerts = of_kind(events, "alert")
    waiting, on, gone = (alert["message"] for alert in alerts if alert["kind"] == "wear")
    assert waiting == "Waiting for a heartbeat; if the patch is on, check the wearer."
    assert on == "The patch is on."
    assert gone == "The patch seems to be off; if it is on, check the wearer."
    assert [(a["channel"], a["active"]) for a in alerts[2:4]] == [("ECG1", True), ("ECG1", False)]
    assert of_kind(events, "second")[47]["cause"] == ["none", "mains"]
    worn, off = of_kind(events, "second")[35], of_kind(events, "second")[-1]
    assert (worn["level"], worn["worn"], off["worn"]) == (["good", "good"], True, False)
    assert worn["heart_rate"] == pytest.approx(68, abs=8)
    assert (events[-1]["seconds"], events[-1]["missing_samples"]) == (78, 1024)
    assert events[-1]["off_body"]["lead_in"] == pytest.approx(13, abs=3)
    assert (events[-1]["off_body"]["tail"], events[-1]["verdict"]) == (18, "clean")
    assert events[-1]["epatch"]["verdict"] is not None
    assert run_json(capsys, "demo", "--speed", 500) == events


def test_a_simulated_file_has_the_faults_asked_for(tmp_path, capsys):
    faults = ["--fault", "lead_off:1:1:1", "--disconnect-every", 3, "--disconnect-for", 0.5]
    run_json(capsys, "simulate", "-o", tmp_path / "a.bin", "--duration", 5, *faults)
    expected = simulated_counts(5)
    expected[512:1024, 1] = 2048
    expected = expected.tolist()
    expected[1536:1792] = ["gap"] * 256
    assert timeline(open_dump(tmp_path / "a.bin").spans()) == expected


def test_any_recording_is_played_at_512_hz_with_its_gaps(tmp_path, capsys):
    millivolts = np.sin(2 * np.pi * 5 * np.arange(2500) / 250)
    millivolts[1000:1250] = np.nan
    np.save(tmp_path / "a.npy", millivolts)
    options = ["--rate", 250, "--unit", "mV", "-o", tmp_path / "a.bin"]
    run_json(capsys, "simulate", tmp_path / "a.npy", *options)
    entries = timeline(open_dump(tmp_path / "a.bin").spans())
    assert (len(entries), entries.count("gap")) == (5120, pytest.approx(512, abs=4))
    assert np.ptp(entries[-1024:-512], axis=0).tolist() == pytest.approx([800, 800], rel=0.05)


def test_the_monitor_follows_the_simulator_through_a_disconnection(capsys):
    faults = ["--disconnect-every", 20, "--disconnect-for", 2, "--speed", 30]
    with started("simulate", "--tcp", *faults) as simulator:
        (ready,) = read_until(simulator, event="simulate")
        events = run_json(capsys, "monitor", ready["source"], "--duration", 40)
        simulator.terminate()
        assert simulator.wait() == 0
    assert [link["state"] for link in of_kind(events, "link")][:2] == ["connected", "lost"]
    assert events[-1]["seconds"] == 40
    assert events[-1]["missing_samples"] >= 1024


@pytest.fixture
def one_port(monkeypatch):
    port = ListPortInfo("/dev/ttyUSB7", skip_link_detection=True)
    monkeypatch.setattr(list_ports, "comports", lambda: [port])


def test_scan_gives_a_command_for_each_sensor(bluetooth, one_port, capsys):
    bluetooth(Polar(), UartPatch("$(odd)\x1b[2J"), Lamp())
    devices = run_json(capsys, "scan", "--duration", 0.3)
    assert {device["command"] for device in devices} == {
        "patchsqi monitor /dev/ttyUSB7",
        'patchsqi monitor "ble:Polar H10 1A2B3C4D"',
        "patchsqi monitor ble:C0:00:00:00:00:03",
    }
    assert main(["scan", "--duration", "0.3", "--all"]) == 0
    text = capsys.readouterr().out
    assert "patchsqi monitor ble:Lamp" in text
    assert "\x1b" not in text


def test_no_bluetooth_does_not_hide_the_serial_ports(one_port, capsys):
    assert main(["scan"]) == 0
    out, err = capsys.readouterr()
    assert "patchsqi monitor /dev/ttyUSB7" in out
    assert "Bluetooth is not available" in err
