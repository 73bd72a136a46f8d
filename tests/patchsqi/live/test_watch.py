"""`patchsqi.watch`, with one source and with several."""

import asyncio
import threading
import time

import pytest

import patchsqi
from device.links.link import Timeouts
from device.replay import open_dump
from device.simulated_ecg import simulated_counts
from device.simulated_link import PtyPort
from device.spans import Notice
from patchsqi.cli import main
from patchsqi.live.source_thread import EventQueue
from tests.patchsqi.live.running import HUNG_S, events_in, of_kind, run_json, send, until
from tests.standins.frames import patch_frames, timeline
from tests.standins.sensors import Movesense, Polar

COUNTS = simulated_counts(20)
FRAMES = patch_frames(COUNTS)


def seconds(start, stop):
    return b"".join(FRAMES[16 * start : 16 * stop])


def send_when_heard(outlet, data):
    end_s = time.monotonic() + HUNG_S
    while not outlet.has_listener() and time.monotonic() < end_s:
        time.sleep(0.01)
    send(outlet, data)


@pytest.fixture
def dump(tmp_path):
    (tmp_path / "dump").write_bytes(seconds(0, 20))
    return tmp_path / "dump"


def test_plain_and_async_iteration_give_the_commands_events(dump, capsys):
    async def gathered():
        async with patchsqi.watch(dump, duration=12) as session:
            return [event.to_dict() async for event in session]

    printed = run_json(capsys, "monitor", dump, "--duration", 12)
    assert [event.to_dict() for event in patchsqi.watch(dump, duration=12)] == printed
    assert asyncio.run(gathered()) == printed
    assert (len(of_kind(printed, "second")), "source" in printed[0]) == (12, False)


def test_in_real_time_a_file_takes_as_long_as_it_lasts(dump):
    with patchsqi.watch(dump, duration=1.2, real_time=True) as session:
        start_s = time.monotonic()
        assert [event.event for event in session] == ["second", "summary"]
    assert time.monotonic() - start_s > 0.5


def test_leaving_closes_the_link_and_the_capture_and_keeps_the_summary(pty, tmp_path):
    threads = set(threading.enumerate())
    with patchsqi.watch(pty.source, record=tmp_path / "a.cap") as session:
        send(pty, seconds(0, 5))
        until(session, event="second", t=3)
    assert (pty.has_listener(), set(threading.enumerate()) - threads) == (False, set())
    assert session.summaries[pty.source].seconds >= 4
    assert timeline(open_dump(tmp_path / "a.cap").spans())[:2048] == COUNTS[:2048].tolist()


def test_a_cancelled_task_closes_its_link(pty):
    async def cancelled():
        async def follow():
            async with patchsqi.watch(pty.source) as session:
                async for _ in session:
                    task.cancel()

        task = asyncio.ensure_future(follow())
        await asyncio.gather(task, return_exceptions=True)
        return task.cancelled()

    assert asyncio.run(cancelled())
    assert not pty.has_listener()


@pytest.mark.parametrize(
    ("names", "options", "words"),
    [
        (["no-such-port"], {}, "patchsqi scan"),
        ([], {}, "from 1 to"),
        (["a", "a"], {}, "twice"),
        ([COUNTS], {}, "use Monitor"),
        (["a"], {"duration": -1}, "positive"),
        (["a"], {"protocol": "morse"}, "choose from"),
        (["a"], {"web": "soon"}, "HOST:PORT"),
    ],
)
def test_a_wrong_call_is_refused_on_entering(names, options, words):
    with pytest.raises(patchsqi.PatchsqiError, match=words), patchsqi.watch(*names, **options):
        pytest.fail("it opened")


def test_an_unplugged_or_absent_source_holds_up_no_other(pty, tmp_path):
    with PtyPort(tmp_path / "other") as other:
        names = pty.source, other.source, str(tmp_path / "absent")
        with patchsqi.watch(names, record=tmp_path / "ward.cap") as session:
            send_when_heard(other, seconds(0, 3))
            events = until(session, source=other.source, event="second", t=1)
            other.unplug()
            events += until(session, source=other.source, state="lost")
            send_when_heard(pty, seconds(0, 10))
            events += until(session, source=pty.source, event="second", t=8)
            session.stop()
            events += [event.to_dict() for event in session]
    assert {event["source"] for event in events} == set(names)
    assert [e["source"] for e in events if e.get("state") == "failed"] == [*session.failures]
    assert [*session.failures] == [names[2]]
    for name, capture in zip(names, ("ward-port.cap", "ward-other.cap"), strict=False):
        assert patchsqi.grade(tmp_path / capture).summary.share == session.summaries[name].share
    assert not (tmp_path / "ward-absent.cap").exists()


@pytest.mark.parametrize("is_plugged", [False, True])
def test_a_patch_that_is_switched_on_late_joins_the_others(pty, tmp_path, monkeypatch, is_plugged):
    monkeypatch.setattr("patchsqi.live.source_thread.RETRY_AFTER_S", 0.1)
    monkeypatch.setattr("device.links.serial_link.Timeouts", lambda: Timeouts(2, 600, 600))
    with PtyPort(tmp_path / "late") as late:
        if not is_plugged:
            late.unplug()
        with patchsqi.watch(pty.source, late.source, record=tmp_path) as session:
            send_when_heard(pty, seconds(0, 3))
            assert until(session, state="failed")[-1]["message"].endswith("Trying again.")
            if not is_plugged:
                late.plug()
            send_when_heard(late, seconds(0, 3))
            events = until(session, source=late.source, event="second", t=1)
    links = [link["state"] for link in of_kind(events, "link") if link["source"] == late.source]
    assert links == ["connected"]
    assert (session.failures, session.summaries[late.source].seconds) == ({}, 3)
    assert timeline(open_dump(tmp_path / "late.cap").spans()) == COUNTS[: 3 * 512].tolist()


def test_when_every_source_has_failed_the_session_ends():
    session = patchsqi.watch("no-such-port", "nor-this")
    assert [event.state for event in session] == ["failed", "failed"]
    assert len(session.failures) == 2


def test_two_ble_sensors_each_speak_their_own_protocol(bluetooth):
    bluetooth(Polar(), Movesense())
    events = list(patchsqi.watch("ble:Polar", "ble:Movesense", duration=3))
    rates = {event.source: event.rate for event in events if event.event == "summary"}
    assert rates == {"ble:Polar": 130, "ble:Movesense": 512}


def test_the_command_exits_1_if_one_of_several_fails_and_names_each_line(dump, capsys):
    assert main(["monitor", str(dump), "no-such-port", "--json"]) == 1
    out, err = capsys.readouterr()
    assert [event["seconds"] for event in of_kind(events_in(out), "summary")] == [20]
    assert err.count("no-such-port") == 1
    main(["monitor", str(dump), "no-such-port"])
    assert f"0:00:09  {dump}  ECG1" in capsys.readouterr().out


def test_a_reader_who_stalls_holds_up_no_link_and_is_told_what_was_dropped(dump, monkeypatch):
    second, *_, summary = patchsqi.watch(dump, duration=1)
    monkeypatch.setattr("patchsqi.live.source_thread.MAX_QUEUED_FROM_LINK", 10)
    queue = EventQueue(1)
    for event in [second] * 1000 + [summary]:
        queue.put([event], may_block=False)
    *kept, notice, last = iter(queue.take, None)
    assert (kept, last, type(notice)) == ([second] * 10, summary, Notice)
    assert "990 events were dropped" in notice.text
