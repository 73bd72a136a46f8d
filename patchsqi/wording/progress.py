"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from typing import TYPE_CHECKING, Self

from patchsqi.wording.phrases import fit_to_width

if TYPE_CHECKING:
    from rich.progress import Progress

SHOW_AFTER_S = 0.5  # before the bar is shown
LABEL_WIDTH = 30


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
