"""What `monitor` and `demo` print of a session: the full-screen view, plain lines or JSON lines."""

import json
import sys
from contextlib import suppress

from device.spans import Notice
from patchsqi.cli.shutdown import OUTPUT_CLOSED, catch_stop_signals, discard_output
from patchsqi.live.watch import Watch
from patchsqi.terminal import printable, warn
from patchsqi.wording import describe_event, format_summary, log_line
from stream.events import Event, Link, Second, Summary

_encode_json = json.JSONEncoder(allow_nan=False).encode


def wants_view(as_json: bool) -> bool:
    """Whether standard output is a terminal on which the full-screen view can be drawn."""
    if as_json or not sys.stdout.isatty():
        return False
    from rich.console import Console

    return not Console().is_dumb_terminal


def run_session(session: Watch, as_json: bool) -> int:
    """Show the session until it ends or is stopped. Returns 1 if any source failed, else 0."""

    def stop() -> None:
        if not session.is_open:
            raise KeyboardInterrupt
        session.stop()

    in_view = wants_view(as_json)
    if in_view:
        from patchsqi.live.terminal_view import run_view

        session.boards()  # the display states must be listening before the first sample
    with catch_stop_signals(stop), session:
        if in_view:
            run_view(session)
        else:
            _print_lines(session, as_json)
    return int(bool(session.failures))


def _print_lines(session: Watch, as_json: bool) -> None:
    """Print a line for each event, until the session ends or the output is closed."""
    if session.url:
        _try_warn(f"The live page is at {session.url}")
    latest_s: dict[str | None, float] = {}
    has_warned = False
    for item in session.mail():
        if isinstance(item, Notice):
            _try_warn(item.text)
            continue
        line = _encode_json(item.to_dict()) if as_json else _plain_line(item, session, latest_s)
        try:
            if line:
                sys.stdout.write(f"{line}\n")
                sys.stdout.flush()
        except OSError as error:
            if error.errno in OUTPUT_CLOSED:
                discard_output()
                return
            if not any(source.is_link for source in session.sources):
                raise  # a file can be graded again, but a sensor's samples would be lost
            if not has_warned:
                _try_warn(
                    f"The output cannot be written ({error.strerror}); "
                    "monitoring goes on, so free some space now."
                )
            has_warned = True
        if isinstance(item, Link) and item.state == "failed":
            _try_warn(item.message)


def _plain_line(event: Event, session: Watch, latest_s: dict[str | None, float]) -> str | None:
    """A line is stamped with its source's latest second, so that the times never run back."""
    if isinstance(event, Summary):
        return f"\n{format_summary(event)}"
    if isinstance(event, Second):
        latest_s[event.source] = event.t
    now_s = latest_s.get(event.source, 0)
    text = describe_event(event, now_s, session.channels(event.source), session.method)
    return text and log_line(now_s, f"{printable(event.source)}  {text}" if event.source else text)


def _try_warn(sentence: str) -> None:
    with suppress(OSError):
        warn(sentence)
