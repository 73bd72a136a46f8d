"""Ends a command in good order: on Ctrl-C and its kin, and when its reader has left."""

import errno
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A second signal this long after the first means that the orderly end is stuck.
STUCK_AFTER_S = 3
# A closed pipe, a closed terminal, and what Windows makes of a closed pipe.
READER_LEFT = (errno.EPIPE, errno.EIO, errno.EINVAL)


def discard_output() -> None:
    """Python flushes standard output on its way out, and would complain that nobody reads it."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def stop_requests(then: Callable[[], None] = lambda: None) -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether the user has asked to stop, and calls `then`."""
    asked_s: list[float] = []

    def handle(number: int, _frame: object) -> None:
        if not asked_s:
            asked_s.append(time.monotonic())
            then()
        elif time.monotonic() - asked_s[0] > STUCK_AFTER_S:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    numbers = [signal.SIGINT, signal.SIGTERM]
    for name in ("SIGHUP", "SIGBREAK"):
        # Under nohup a closed terminal must not end the session.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            numbers.append(getattr(signal, name))
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield lambda: bool(asked_s)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
