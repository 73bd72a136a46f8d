"""Turns Ctrl-C and its kin into a request, so that a session ends in good order."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A second signal this long after the first means that the orderly end is stuck.
STUCK_AFTER_S = 3


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether the user has asked to stop."""
    asked_s: list[float] = []

    def handle(number: int, _frame: object) -> None:
        if not asked_s:
            asked_s.append(time.monotonic())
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
