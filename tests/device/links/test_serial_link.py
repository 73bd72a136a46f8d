import errno
import os
import select
import time
from dataclasses import replace

import pytest
import serial

from device.errors import LinkError
from device.links import link as link_module
from device.links.serial_link import SerialLink, _explain_open_error
from device.protocols import Settings
from device.simulated_link import TcpPort
from tests.device.links.watching import QUICK, Watcher, growth_over_fifty
from tests.standins.frames import (
    bitalino_frame,
    noise,
    notices,
    olimex_packet,
    patch_frames,
    timeline,
)

COUNTS = noise(64 * 32)
FRAMES = patch_frames(COUNTS)


def link_to(source, protocol="patch", **timeouts):
    return SerialLink(source, protocol, Settings(live=True), None, replace(QUICK, **timeouts))


def send(outlet, data):
    assert outlet.has_listener()
    while data:
        data = data[outlet.write(data, 1) :]


def written(pty, count):
    data = b""
    while len(data) < count and select.select([pty.descriptor], [], [], 10)[0]:
        data += os.read(pty.descriptor, count - len(data))
    return data


@pytest.fixture(params=["pty", "tcp"])
def outlet(request):
    if request.param == "pty":
        yield request.getfixturevalue("pty")
    else:
        with TcpPort() as outlet:
            yield outlet


def test_an_unplugging_is_a_gap_by_the_devices_clock(outlet):
    with link_to(outlet.source) as link:
        watcher = Watcher(link)
        send(outlet, b"".join(FRAMES[:10]) + FRAMES[10][:50])
        watcher.until_samples(320)
        outlet.unplug()
        watcher.until(lambda: "LOST" in watcher.states)
        outlet.plug()
        watcher.until_reconnected()
        send(outlet, b"".join(FRAMES[40:50]))
        watcher.until_samples(1600)
    assert watcher.states == ["CONNECTED", "LOST", "CONNECTED"]
    expected = COUNTS[:320].tolist() + ["gap"] * 960 + COUNTS[1280:1600].tolist()
    assert timeline(watcher.spans) == expected


def test_silence_is_a_lost_link_and_the_port_is_opened_again(pty):
    with link_to(pty.source, stall_s=0.2) as link:
        watcher = Watcher(link)
        send(pty, FRAMES[0])
        watcher.until_samples(32)
        watcher.until_reconnected()
        send(pty, FRAMES[5])
        watcher.until_samples(192)
    assert "silent" in watcher.changes[1].message
    assert timeline(watcher.spans).count("gap") == 128


def test_fifty_reconnections_leak_nothing(pty):
    frames = iter(FRAMES)
    with link_to(pty.source) as link:
        watcher = Watcher(link)

        def reconnect():
            pty.unplug()
            pty.plug()
            watcher.until(lambda: watcher.states[-1:] == ["LOST"])
            watcher.until_reconnected()
            send(pty, next(frames))
            watcher.until_more_blocks()

        descriptors, threads, memory = growth_over_fifty(watcher, reconnect)
    assert watcher.feed.receiver.samples == 53 * 32
    assert (descriptors, threads) == (0, 0)
    assert memory < 20_000


def test_a_bitalino_is_started_and_stopped(pty):
    listener = os.open(pty.source, os.O_RDWR | os.O_NOCTTY)  # keeps the last byte readable
    with link_to(pty.source, "bitalino") as link:
        watcher = Watcher(link)
        assert written(pty, 3) == b"\xff\xc3\x09"
        send(pty, b"".join(bitalino_frame(n, [500 + n]) for n in range(20)))
        watcher.until_samples(20)
    assert written(pty, 1) == b"\x00"
    os.close(listener)


def test_the_duration_ends_a_session_whose_link_stays_down(pty):
    with link_to(pty.source) as link:
        watcher = Watcher(link, duration_s=0.5)
        send(pty, b"".join(FRAMES[:4]))
        watcher.until_samples(128)
        pty.unplug()
        watcher.until(lambda: watcher.feed.receiver.done)
    assert timeline(watcher.spans) == COUNTS[:128].tolist() + ["gap"] * 128


def test_an_overflow_is_reported_and_counted(pty, monkeypatch):
    monkeypatch.setattr(link_module, "QUEUE_BYTES", 1000)
    with link_to(pty.source) as link:
        watcher = Watcher(link)
        send(pty, FRAMES[0])
        watcher.until_samples(32)
        send(pty, b"".join(FRAMES[1:30]))
        watcher.until(lambda: "OVERFLOW" in watcher.states)
        send(pty, FRAMES[30])
        watcher.until_samples(31 * 32)
    entries = timeline(watcher.spans)
    assert len(entries) == 31 * 32
    assert entries.count("gap") >= 20 * 32


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (noise(500, 1, 256).astype("u1").tobytes(), r"no patch frames.*--baud \(now 115200\)"),
        (b"512\r\n" * 100, "give --protocol lines"),
        (b"".join(olimex_packet(n, [512] * 6) for n in range(30)), "give --protocol olimex"),
        (b"", "Nothing arrived"),
    ],
    ids=["noise", "lines", "olimex", "silence"],
)
def test_a_port_with_no_frames_says_what_to_try(pty, data, words):
    with link_to(pty.source, first_bytes_s=20 if data else 0.2) as link:
        watcher = Watcher(link)
        with pytest.raises(LinkError, match=words):
            watcher.until(lambda: send(pty, data) or time.sleep(0.05))


def refusal(source):
    with pytest.raises(LinkError) as error, link_to(source) as link:
        link.open()
    return str(error.value)


def test_a_port_that_cannot_be_opened_says_what_to_try(pty, tmp_path):
    assert "patchsqi scan" in refusal(str(tmp_path / "absent"))
    assert "socket://HOST:PORT" in refusal("nonsense://")
    with serial.Serial(pty.source, exclusive=True):
        assert "is busy" in refusal(pty.source)
    with TcpPort() as outlet:
        outlet.unplug()
        assert "does not answer" in refusal(outlet.source)


def test_no_permission_names_the_group(pty):
    if os.geteuid():
        os.chmod(pty.source, 0)  # noqa: PTH101
        assert "dialout" in refusal(pty.source)
    else:  # root may open anything, so this is the error that pyserial raises for others
        assert "dialout" in _explain_open_error(
            pty.source, serial.SerialException(errno.EACCES, "denied")
        )


def test_a_sketch_that_says_once_that_its_leads_are_off_is_no_lost_link(pty):
    settings = Settings(250, live=True)
    with SerialLink(pty.source, "lines", settings, None, replace(QUICK, stall_s=0.3)) as link:
        watcher = Watcher(link)
        send(pty, b"512\n" * 100 + b"Leads off!\n")
        watcher.until_samples(100 + 250)
    assert watcher.states == ["CONNECTED"]
    assert timeline(watcher.spans)[:350] == [[512]] * 100 + ["off"] * 250
    assert notices(watcher.spans) == ['The device says "Leads off!".']


def test_rfc2217_to_a_plain_server_advises_a_plain_socket():
    with TcpPort() as outlet:
        url = outlet.source.replace("socket", "rfc2217") + "?timeout=0.1"
        with link_to(url) as link, pytest.raises(LinkError, match=f"give {outlet.source}.$"):
            link.open()
