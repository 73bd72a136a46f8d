"""A session as lines on standard output: plain text or JSON."""

import json
import sys
from contextlib import suppress

from device.spans import Notice
from patchsqi.live.display.event_text import describe, stamped
from patchsqi.live.stop_requests import READER_LEFT, discard_output
from patchsqi.live.watch import Watch
from patchsqi.wording.summary import format_summary
from patchsqi.wording.terminal import printable, warn
from stream.events import Event, Link, Second, Summary

_as_json = json.JSONEncoder(allow_nan=False).encode


def print_lines(session: Watch, as_json: bool) -> None:
    """Until the session ends, or nobody reads any more."""
    if session.url:
        _warn(f"The live page is at {session.url}")
    times: dict[str | None, float] = {}
    is_failing = False
    for mail in session.mail():
        if isinstance(mail, Notice):
            _warn(mail.text)
            continue
        line = _as_json(mail.to_dict()) if as_json else _line(mail, session, times)
        try:
            if line:
                sys.stdout.write(f"{line}\n")
                sys.stdout.flush()
        except OSError as error:
            if error.errno in READER_LEFT:
                discard_output()
                return
            if not any(source.is_link for source in session.sources):
                raise
            if not is_failing:
                _warn(
                    f"The output cannot be written ({error.strerror}); "
                    "monitoring goes on, so free some space now."
                )
            is_failing = True
        if isinstance(mail, Link) and mail.state == "failed":
            _warn(mail.message)


def _warn(sentence: str) -> None:
    with suppress(OSError):
        warn(sentence)


def _line(event: Event, session: Watch, times: dict[str | None, float]) -> str | None:
    """Each line bears the time of its source's latest second, so that times never run back."""
    if isinstance(event, Summary):
        return f"\n{format_summary(event)}"
    if isinstance(event, Second):
        times[event.source] = event.t
    now = times.get(event.source, 0)
    text = describe(event, now, session.channels(event.source), session.method)
    return text and stamped(now, f"{printable(event.source)}  {text}" if event.source else text)
