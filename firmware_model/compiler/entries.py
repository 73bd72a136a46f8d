"""Python's way into the kernels: which compiler runs them, and what happens on a first run.

The fast compiler rests on Numba's insides, which any release may change. If it cannot be imported,
or fails on an entry, that entry goes to Numba's public compiler with one warning. A failure on an
entry is noted in the cache, so that later runs load the other compiler's code straight away.
"""

import atexit
import os
import subprocess
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from firmware_model import has_second_core
from firmware_model.compiler.cache import CachedFunction

COMPILER_VARIABLE = "PATCHSQI_COMPILER"
FAST, NUMBA, PYTHON = "fast", "numba", "python"
WARNED_VARIABLE = "_PATCHSQI_COMPILER_WARNED"  # worker processes inherit it, and keep quiet
COMPILED_PACKAGES = ("firmware_model.", "device.", "stream.")
CHILD_TIMEOUT_S = 180  # long enough for the slower compiler


def _requested_compiler() -> str:
    name = os.environ.get(COMPILER_VARIABLE) or FAST
    if name not in (FAST, NUMBA, PYTHON):
        raise SystemExit(
            f"patchsqi: {COMPILER_VARIABLE} cannot be {name!r}; "
            f"set it to {FAST}, {NUMBA} or {PYTHON}, or leave it unset."
        )
    return PYTHON if numba.config.DISABLE_JIT else name  # type: ignore[attr-defined]


def _tell(message: str) -> None:
    if sys.stderr:
        print(f"patchsqi: {message}", file=sys.stderr)


@cache
def _announce_compiling() -> None:
    _tell("compiling the kernels; later runs start at once.")


def _warn_of_failure(reason: str) -> None:
    if not os.environ.get(WARNED_VARIABLE):
        os.environ[WARNED_VARIABLE] = "1"
        _tell(
            f"the fast compiler failed ({reason}), so the kernels run more slowly, with the same "
            f"results; set {COMPILER_VARIABLE}={NUMBA} to silence this."
        )


def _reason(error: Exception) -> str:
    """On one line. Numba puts lines about its own pipeline before the message."""
    lines = [line.strip() for line in str(error).splitlines()]
    message = next((line for line in lines if line and not line.startswith("Failed in ")), "")
    return f"{type(error).__name__}: {message}".rstrip(":. ")


COMPILER = _requested_compiler()
if COMPILER == FAST:
    try:
        import firmware_model.compiler.lowering as lowering
    except Exception as error:
        COMPILER = NUMBA
        _warn_of_failure(_reason(error))


@cache
def _sources_digest() -> str:
    """Changes with any kernel, with the compilers, and with the versions that they run on."""
    package = Path(__file__).parent.parent
    paths = sorted(set(package.rglob("*.py")) - set(package.glob("port/**/*.py")))
    versions = f"{numba.__version__} {sys.version_info[:2]}".encode()
    return f"{zlib.crc32(b''.join([versions, *map(Path.read_bytes, paths)])):08x}"


def entry(function: Callable[..., Any]) -> Any:
    """Marks a function that Python calls, and that calls kernels. Its arrays must be contiguous."""
    return Entry(function)


class Entry:
    """Compiles itself on its first call. `compiler` says which compiler it has come to use."""

    def __init__(self, function: Any) -> None:
        self.py_func, self.compiler = function, COMPILER
        self._name = function.__qualname__
        self._functions: dict[str, Any] = {}
        self._chosen: Any = None

    def __call__(self, *arguments: Any) -> Any:
        compiler = self.compiler  # another thread may change it meanwhile
        try:
            function = self._chosen or self._choose()
            return function(*arguments)
        except Exception as error:
            # The fast compiler refuses an array that is not contiguous, and rightly.
            arrays = [argument for argument in arguments if isinstance(argument, np.ndarray)]
            if compiler != FAST or not all(array.flags.c_contiguous for array in arrays):
                raise
            reason = _reason(error)
        self._fall_back(reason)
        result = self(*arguments)
        # Only now is it sure that the fault was the compiler's, and not the caller's.
        with suppress(OSError):
            if note := self._failure_note():
                note.write_text(reason, "utf-8")
        return result

    def function(self, compiler: str) -> Any:
        """The entry as one compiler runs it."""
        if compiler not in self._functions:
            self._functions[compiler] = self._build(compiler)
        return self._functions[compiler]

    def _build(self, compiler: str) -> Any:
        if compiler == FAST:
            function, options = self.py_func, lowering.NJIT_OPTIONS
        else:
            from firmware_model.compiler import fallbacks  # few runs need it

            if compiler == PYTHON:
                return fallbacks.interpreted(self.py_func)
            function, options = fallbacks.for_njit(self.py_func), {}
        # Numba checks cached code against the entry's own file alone, and would keep stale copies
        # of the kernels. The name in the cache therefore says what else went into the code.
        function.__qualname__ = f"{self._name}_{compiler}_{_sources_digest()}"
        # A closure's values are not in the digest, so it is compiled afresh by each process.
        build: Any = numba.njit if function.__closure__ else CachedFunction
        return build(function, nogil=True, error_model="numpy", **options)

    def is_cached(self) -> bool | None:
        """Whether its machine code is on disk. None if it has no cache."""
        function = self.function(NUMBA if self._noted_failure() else self.compiler)
        return function.check() if getattr(function, "prefix", None) else None

    def _choose(self) -> Any:
        if reason := self._noted_failure():
            self._fall_back(reason)
        if self.compiler == NUMBA and not self.is_cached():  # FirstRun announces the fast one
            _announce_compiling()
        self._chosen = self.function(self.compiler)
        return self._chosen

    def _fall_back(self, reason: str) -> None:
        _warn_of_failure(reason)
        self.compiler, self._chosen = NUMBA, None

    def _failure_note(self) -> Path | None:
        """Its name has the digest, so a new patchsqi or a new Numba gets another try."""
        prefix = getattr(self._functions.get(FAST), "prefix", None)
        return Path(f"{prefix}.failed") if prefix else None

    def _noted_failure(self) -> str:
        """Why the fast compiler failed in an earlier run or in the child process, if it did."""
        if self.compiler == FAST:
            self.function(FAST)
            with suppress(OSError):
                if note := self._failure_note():
                    return note.read_text("utf-8", "replace").partition("\n")[0]
        return ""


class FirstRun:
    """On the run that has to compile, says so, and puts a second core to work.

    LLVM takes one thread of a process at a time. So a child process runs `script`, which compiles
    `entry` into the cache, while this one compiles the reader and the conditioner.
    """

    def __init__(self, entry: Entry, script: str) -> None:
        self._entry, self._script, self._has_begun = entry, script, False
        self._child: subprocess.Popen[bytes] | None = None

    def listen(self) -> None:
        """From now on, notice when anything compiles. Only the fast compiler can tell that."""
        if COMPILER == FAST:
            lowering.call_before_compiling(self._on_compile)

    def wait(self) -> None:
        """Call before the entry. If the child has failed, this process compiles the entry."""
        if child := self._child:
            with suppress(subprocess.TimeoutExpired):
                child.wait(CHILD_TIMEOUT_S)
            self._stop_child()

    def _on_compile(self, function: Any) -> None:
        module = function.__module__ or ""
        if module.startswith("firmware_model."):
            _announce_compiling()
        if module.startswith(COMPILED_PACKAGES) and not self._has_begun:
            self._has_begun = True
            is_entry = function.__code__ is self._entry.py_func.__code__
            if not is_entry and self._child_would_help():
                _announce_compiling()
                self._start_child()

    def _child_would_help(self) -> bool:
        is_python = Path(sys.executable or "").name.lower().startswith("python")  # not embedded
        return is_python and has_second_core() and self._entry.is_cached() is False

    def _start_child(self) -> None:
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with suppress(OSError):
            command = [sys.executable, "-P", "-c", self._script]
            self._child = subprocess.Popen(command, env=variables, **quiet)
            atexit.register(self._stop_child)

    def _stop_child(self) -> None:
        if child := self._child:
            child.kill()
            child.wait()
        self._child = None
