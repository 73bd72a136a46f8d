"""The run that has to compile: it says so, and puts a second core to work.

LLVM takes one thread of a process at a time. So another process compiles the step into the cache,
while this one compiles the reader and the conditioner.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import event

from firmware_model import has_second_core

PACKAGES = ("firmware_model.", "device.", "stream.")
PATIENCE_S = 60


@cache
def _say() -> None:
    if sys.stderr:
        print("patchsqi: compiling the kernels; later runs start at once.", file=sys.stderr)


class FirstRun(event.Listener):
    """`script` is Python that makes the same `entry` compile."""

    def __init__(self, entry: Any, script: str) -> None:
        self._entry, self._script, self._has_begun = entry, script, False
        self._process: subprocess.Popen[bytes] | None = None

    def listen(self) -> None:
        """From now on, notice when anything compiles."""
        event.register("numba:compile", self)

    def wait(self) -> None:
        """Before the entry is called. If the other process has failed, this one compiles it."""
        if process := self._process:
            with suppress(subprocess.TimeoutExpired):
                process.wait(PATIENCE_S)
            self._stop()

    def on_start(self, compiling: event.Event) -> None:
        """Numba calls this for each function that is not in its cache."""
        compiled = compiling.data["dispatcher"]
        module = compiled.py_func.__module__ or ""
        if module.startswith("firmware_model."):
            _say()
        if module.startswith(PACKAGES) and not self._has_begun:
            self._has_begun = True
            if compiled is not self._entry and self._is_worth_starting():
                _say()
                self._start()

    def on_end(self, compiling: event.Event) -> None:
        """Nothing."""

    def _is_worth_starting(self) -> bool:
        folder, name = self._entry.stats.cache_path, self._entry.py_func.__qualname__
        is_python = Path(sys.executable or "").name.lower().startswith("python")  # not embedded
        is_missing = bool(folder) and not any(Path(folder).glob(f"*{name}*"))
        return is_missing and is_python and has_second_core()

    def _start(self) -> None:
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with suppress(OSError):
            command = [sys.executable, "-P", "-c", self._script]
            self._process = subprocess.Popen(command, env=variables, **quiet)
            atexit.register(self._stop)

    def _stop(self) -> None:
        if process := self._process:
            process.kill()
            process.wait()
        self._process = None
