"""Writing to a terminal: lines of output, names that are safe to print and fit, and a progress bar.

Results go to standard output, and warnings and progress to standard error. `--help` imports this
module, so it imports nothing slow.
"""

import json
import sys
import time
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from rich.progress import Progress

ELLIPSIS = "..."
SHOW_AFTER_S = 0.5  # before a progress bar is shown
LABEL_WIDTH = 30


def warn(sentence: str) -> None:
    """One line on standard error."""
    print(f"patchsqi: {printable(sentence)}", file=sys.stderr, flush=True)


def print_json(data: dict[str, Any]) -> None:
    """One line of strict JSON, at once."""
    print(json.dumps(data, allow_nan=False), flush=True)


def printable(text: str) -> str:
    """Text from a file or a device, with anything that could steer a terminal spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def display_width(text: str) -> int:
    """How many terminal columns printable text takes."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def widest(names: Iterable[str]) -> int:
    """How many terminal columns the widest of these names takes, once it is made printable."""
    return max(display_width(printable(name)) for name in names)


def fit_to_width(name: str, width: int) -> str:
    """A name in exactly `width` columns. A long one keeps its end, where names tend to differ."""
    name = printable(name)
    if display_width(name) > width:
        name = name[-width:]
        while display_width(name) > width - len(ELLIPSIS):
            name = name[1:]
        name = ELLIPSIS + name
    return name + " " * (width - display_width(name))


class ProgressBar:
    """Call it with the amount done so far. It shows only on a terminal, and only after a wait.

    The wait counts from the first call, so that loading the kernels does not bring it up. rich is
    imported no sooner, because that takes longer than grading a short file.
    """

    def __init__(self, label: str, total: int | None) -> None:
        self._label = fit_to_width(label, LABEL_WIDTH).rstrip()
        self._total = total
        self._on_terminal = sys.stderr.isatty()
        self._first_call: float | None = None
        self._bar: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.hide()

    def __call__(self, done: int) -> None:
        now = time.monotonic()
        if self._first_call is None:
            self._first_call = now
        if not self._on_terminal or now - self._first_call < SHOW_AFTER_S:
            return
        self._bar = self._bar or self._new_bar()
        self._bar.update(self._bar.task_ids[0], completed=done)
        if not self._bar.live.is_started:
            self._bar.start()

    def busy(self, label: str) -> None:
        """Turn a bar that is showing into one without an end, for work of unknown length."""
        if self._bar and self._bar.live.is_started:
            self._bar.remove_task(self._bar.task_ids[0])
            self._bar.add_task(label, total=None)

    def hide(self) -> None:
        """Clear the bar so that a line can be printed. The next call brings it back."""
        if self._bar and self._bar.live.is_started:
            self._bar.stop()

    def _new_bar(self) -> "Progress":
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bar.add_task(self._label, total=self._total)
        return bar
