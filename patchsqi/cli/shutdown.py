"""Ends a command cleanly, on a signal such as Ctrl-C or when its output has been closed."""

import errno
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager

# A second signal this long after the first kills the process, since the clean end is stuck.
STUCK_AFTER_S = 3
# A closed pipe, a closed terminal, and what Windows makes of a closed pipe.
OUTPUT_CLOSED = (errno.EPIPE, errno.EIO, errno.EINVAL)


def discard_output() -> None:
    """Send standard output to the null device, so that Python's flush at exit cannot fail."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def catch_stop_signals(on_stop: Callable[[], None] = lambda: None) -> Iterator[Callable[[], bool]]:
    """Call `on_stop` at the first signal. The function yielded tells whether one has come."""
    first_signal_s: float | None = None

    def handle(number: int, _frame: object) -> None:
        nonlocal first_signal_s
        if first_signal_s is None:
            first_signal_s = time.monotonic()
            on_stop()
        elif time.monotonic() - first_signal_s > STUCK_AFTER_S:
            _die_of(number)

    numbers = [signal.SIGINT, signal.SIGTERM]
    for name in ("SIGHUP", "SIGBREAK"):
        # Under nohup a closed terminal must not end the session.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            numbers.append(getattr(signal, name))
    with _handling(numbers, handle):
        yield lambda: first_signal_s is not None


def before_sigterm(clean_up: Callable[[], None]) -> AbstractContextManager[None]:
    """Within the block, SIGTERM still ends the process, but calls `clean_up` first."""

    def handle(number: int, _frame: object) -> None:
        clean_up()
        _die_of(number)

    return _handling([signal.SIGTERM], handle)


@contextmanager
def _handling(numbers: Iterable[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        numbers = []  # only the main thread may set handlers
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


def _die_of(number: int) -> None:
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
