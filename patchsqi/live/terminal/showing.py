"""What `monitor` and `demo` do with a watch: show it in the terminal until it ends."""

import sys

from patchsqi.live.stop_requests import stop_requests
from patchsqi.live.terminal.printed_lines import print_lines
from patchsqi.live.watch import Watch


def wants_view(as_json: bool) -> bool:
    """Whether standard output is a terminal on which the live view can be drawn."""
    if as_json or not sys.stdout.isatty():
        return False
    from rich.console import Console

    return not Console().is_dumb_terminal


def show(session: Watch, as_json: bool) -> int:
    """Returns the exit status, which is 1 if any source failed."""

    def stop() -> None:
        if not session.is_open:
            raise KeyboardInterrupt
        session.stop()

    in_view = wants_view(as_json)
    if in_view:
        from patchsqi.live.terminal.view import draw_view

        session.boards()
    with stop_requests(stop), session:
        draw_view(session) if in_view else print_lines(session, as_json)
    return int(bool(session.failures))
