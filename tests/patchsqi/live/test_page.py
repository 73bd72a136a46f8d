"""The live page: its server on loopback, and Chromium looking at it."""

import json
import re
import shutil
import socket
from contextlib import ExitStack, closing
from dataclasses import replace
from http.client import HTTPConnection
from itertools import groupby
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

import patchsqi
from device.links.link import Timeouts
from device.simulated_ecg import Fault, simulated_counts, worn_between
from device.simulated_link import PtyPort
from patchsqi.live import page_server
from patchsqi.live.page_server import PageServer, parse_address
from patchsqi.wording import format_clock
from stream.events import Link
from tests.patchsqi.live.running import events_in, of_kind, send, started, until
from tests.standins.frames import patch_frames

NO_RATE = "\N{EN DASH}"
MARKUP = '<img src=x onerror="document.title=1">'
CLEAN = b"".join(patch_frames(simulated_counts(12)))
RAILED = b"".join(patch_frames(simulated_counts(20, [Fault("saturation", 10, 10, 1)])))


def get(url, path, **headers):
    connection = HTTPConnection("127.0.0.1", urlsplit(url).port, timeout=60)
    connection.request("GET", path, headers={"Connection": "close", **headers})
    return closing(connection.getresponse())


def status_of(url, path, **headers):
    with get(url, path, **headers) as response:
        return response.status


def test_a_late_client_gets_every_event_up_to_the_summary(pty):
    with ExitStack() as stack:
        with patchsqi.watch(pty.source, web=0, duration=12) as session:
            send(pty, CLEAN)
            events = [event.to_dict() for event in session]
            response = stack.enter_context(get(session.url, "/events"))
        assert session.url.startswith("http://127.0.0.1:")
        assert response.headers["Content-Type"] == "text/event-stream"
        blocks = response.read().decode().split("\n\n")[:-1]
    assert [json.loads(block.removeprefix("data: ")) for block in blocks] == events


@pytest.mark.parametrize("path", ["/", "/state", "/events"])
def test_a_foreign_host_is_refused_and_beyond_loopback_so_is_a_missing_token(path):
    with PageServer(parse_address(0), []) as server:
        assert status_of(server.url, path, Host="localhost:9000") == 200
        for foreign in ("ward.example", "127.0.0.1.example", "192.0.2.1", ""):
            assert status_of(server.url, path, Host=foreign) == 403
    wide = parse_address("0.0.0.0:0")
    with PageServer(replace(wide, host="127.0.0.1"), []) as server:
        assert server.url.endswith(f"?token={wide.token}")
        assert status_of(server.url, path) == status_of(server.url, f"{path}?token=%C3%A9") == 403
        assert status_of(server.url, f"{path}?token={wide.token}", Host="192.0.2.1") == 200
        assert status_of(server.url, f"{path}?token={wide.token}", Host="ward.example") == 403


def test_a_port_that_is_taken_gets_one_sentence(pty):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        session = patchsqi.watch(pty.source, web=taken.getsockname()[1])
        with pytest.raises(patchsqi.LinkError, match="another port"), session:
            pytest.fail("it opened")


def test_a_client_that_stops_reading_is_dropped_and_nothing_is_kept_for_it(monkeypatch):
    monkeypatch.setattr(page_server, "WRITE_TIMEOUT_S", 0.2)
    monkeypatch.setattr(page_server, "MAX_EVENT_CLIENTS", 1)
    event = Link(0, "connected", "x" * 10_000)
    with PageServer(parse_address(0), []) as server, get(server.url, "/events"):
        assert status_of(server.url, "/events") == 503
        server.events.on_events([event] * 100_000)
        assert len(server.events.read(0, 10**6)[0]) == 4000
        assert any(status_of(server.url, "/events") == 200 for _ in range(20_000))


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, timeout=120_000)


@pytest.fixture
def page(browser, monkeypatch):
    monkeypatch.setattr("patchsqi.live.display_state.STALE_S", 600)
    # The test sends its samples in one burst, and is then silent.
    monkeypatch.setattr("device.links.serial_link.Timeouts", lambda: Timeouts(600, 600, 600))
    expect.set_options(timeout=60_000)
    with browser.new_page(viewport={"width": 360, "height": 740}) as page:
        yield page


def test_the_demo_serves_its_story_as_events_with_the_command():
    with started("demo", "--web", 0, "--speed", 40) as process:
        while b"live page" not in (line := process.stderr.readline()):
            assert line
        with get(line.split()[-1].decode(), "/events") as response:
            lines = response.read().decode().split("\n\n")[:-1]
        printed = events_in(process.stdout.read())
    assert [json.loads(line.removeprefix("data: ")) for line in lines] == printed
    assert [worn for worn, _ in groupby(e["worn"] for e in of_kind(printed, "second"))] == [0, 1, 0]


def test_the_page_follows_a_patch_from_the_table_to_the_chest_and_back(page, pty):
    frames = patch_frames(simulated_counts(70, worn_between(18, 45)))
    with patchsqi.watch(pty.source, web=0) as session:
        page.goto(session.url)
        for start_s, stop_s, word, advice, rate in [
            (
                0,
                6,
                "Waiting",
                "Waiting for a heartbeat; if the patch is on, check the wearer.",
                NO_RATE,
            ),
            (6, 40, "Good", "The waves can be read.", re.compile(r"^[67]\d$")),
            (
                40,
                70,
                "Not worn",
                "The patch seems to be off; if it is on, check the wearer.",
                NO_RATE,
            ),
        ]:
            send(pty, b"".join(frames[16 * start_s : 16 * stop_s]))
            expect(page.locator(".progress")).to_contain_text(format_clock(stop_s))
            for part, text in ((".word", word), (".advice", advice), (".rate b", rate)):
                expect(page.locator(part)).to_have_text(text)
    expect(page.locator(".word")).to_have_text(re.compile("Ended|Unknown"))


def test_a_phone_opened_late_shows_the_needy_first_and_never_a_stale_grade(page, pty, tmp_path):
    fetched, errors = [], []
    page.on("request", lambda request: fetched.append(request.url))
    page.on("pageerror", errors.append)
    with PtyPort(tmp_path / MARKUP) as other, ExitStack() as watching:
        session = watching.enter_context(patchsqi.watch(pty.source, other.source, web=0))
        until(session, state="connected"), until(session, state="connected")
        send(pty, CLEAN), send(other, RAILED)
        page.goto(session.url)
        expect(page.locator(".word")).to_have_text(["Unusable", "Good"])
        expect(page.locator("h2")).to_have_text([other.source, pty.source])
        expect(page.locator(".finding").first).to_have_text("Saturation on ECG2.")
        expect(page.locator(".advice").first).to_contain_text("Press each electrode")
        assert 60 < int(page.locator(".rate b").last.inner_text()) < 80
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.wait_for_function(
            """() => [...document.querySelector("article").querySelectorAll("canvas")].every(c =>
              c.getContext("2d").getImageData(0, 0, c.width, c.height).data
                .some((value, at, all) => at % 4 == 0 && value < 200 && all[at + 3] > 200))"""
        )

        page.context.set_offline(True)
        expect(page.locator("#lost")).to_contain_text("nothing here is live")
        assert "Good" not in page.locator("main").inner_text()
        page.context.set_offline(False)
        page.locator("h2 a").last.click()
        expect(page.locator(".word:visible")).to_have_text(["Good"])
        pty.unplug()
        expect(page.locator(".word:visible")).to_have_text(["No link"])
    assert (errors, page.locator("img").count()) == ([], 0)
    assert all(url.startswith(session.url) for url in fetched)
