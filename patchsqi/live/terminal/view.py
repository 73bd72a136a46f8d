"""The live view. rich draws it from a thread of its own, so a slow terminal only drops frames."""

from collections import deque
from collections.abc import Sequence

from rich.console import Console, Group
from rich.live import Live

from device.spans import Notice
from patchsqi.live.display.board import Board
from patchsqi.live.terminal.one_source import draw_one
from patchsqi.live.terminal.several_sources import draw_several
from patchsqi.live.watch import Watch
from patchsqi.wording.summary import format_summary
from patchsqi.wording.terminal import warn

FRAMES_A_SECOND, ROW_FRAMES_A_SECOND = 10, 2
KEPT_WARNINGS = 20


def frame(boards: Sequence[Board], console: Console, url: str | None = None) -> Group:
    """No more lines than the console is high, none wider than it is."""
    hint = "Ctrl-C ends the session and prints its summary."
    if url:
        hint = f"Live page: {url}   Ctrl-C ends the session."
        hint = hint if len(hint) <= console.width else url
    if len(boards) > 1:
        lines = draw_several(boards, console, hint)
    else:
        with boards[0].lock:
            lines = draw_one(boards[0], console, hint)
    for line in lines:
        line.truncate(console.width, overflow="crop" if console.options.ascii_only else "ellipsis")
    return Group(*lines[: console.height])


def draw_view(session: Watch) -> None:
    """Until the session ends. Its warnings are then repeated, and its summaries printed."""
    console, boards = Console(), session.boards()
    warnings: deque[str] = deque(maxlen=KEPT_WARNINGS)
    try:
        with Live(
            console=console,
            screen=True,
            refresh_per_second=FRAMES_A_SECOND if len(boards) == 1 else ROW_FRAMES_A_SECOND,
            get_renderable=lambda: frame(boards, console, session.url),
            redirect_stdout=False,
            redirect_stderr=False,
        ):
            warnings.extend(mail.text for mail in session.mail() if isinstance(mail, Notice))
    finally:
        for sentence in dict.fromkeys(warnings):
            warn(sentence)
        if summaries := session.summaries.values():
            console.out("\n\n".join(map(format_summary, summaries)), highlight=False)
        for failure in session.failures.values() if len(boards) > 1 else ():
            warn(str(failure))
