"""Runs commands, in this process or in one of their own."""

import json
import subprocess
import sys
import threading
from contextlib import contextmanager

from patchsqi.cli import main
from tests.conftest import ROOT

# Long enough for a first run to compile.
HUNG_S = 180


def events_in(text):
    return [json.loads(line) for line in text.splitlines()]


def of_kind(events, *kinds):
    return [event for event in events if event["event"] in kinds]


def quality(events):
    """The events that a replay must repeat, and the summary but for the source's name."""
    return [event | {"source": None} for event in events if event["event"] != "link"]


def run_json(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return events_in(capsys.readouterr().out)


@contextmanager
def started(*words, **options):
    command = [sys.executable, "-m", "patchsqi", *map(str, words), "--json"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, cwd=ROOT, **options) as process:
        guard = threading.Timer(HUNG_S, process.kill)
        guard.start()
        try:
            yield process
        finally:
            guard.cancel()
            process.kill()


def read_until(process, **wanted):
    events = []
    while not events or not wanted.items() <= events[-1].items():
        line = process.stdout.readline()
        assert line, process.stderr.read()
        events.append(json.loads(line))
    return events


def until(session, **wanted):
    """A watch's events as data, up to the first with these keys and values."""
    guard, events = threading.Timer(HUNG_S, session.stop), []
    guard.start()
    try:
        for event in session:
            events.append(event.to_dict())
            if wanted.items() <= events[-1].items():
                return events
    finally:
        guard.cancel()
        guard.join()
    raise AssertionError(f"no {wanted} in {events}")


def send(outlet, data):
    while data:
        data = data[outlet.write(data, 1) :]
