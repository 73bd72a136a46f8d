"""Says so, once, when the kernels have to compile: the wait would otherwise look like a hang."""

import sys
from functools import cache

from numba.core import event


@cache
def _say() -> None:
    if sys.stderr:
        print("patchsqi: compiling the kernels; later runs start at once.", file=sys.stderr)


class _Listener(event.Listener):
    def on_start(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith("firmware_model."):
            _say()

    def on_end(self, compiling: event.Event) -> None:
        pass


def announce_compiling() -> None:
    """Start listening for the kernels' compilation."""
    event.register("numba:compile", _Listener())
