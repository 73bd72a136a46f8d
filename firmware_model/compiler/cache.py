"""Keeps an entry's machine code on disk, in a cache that repairs itself.

`device/compiled.py` has the same class, because neither package may import the other. A test
holds the two copies equal.
"""

import zlib
from contextlib import suppress
from pathlib import Path
from traceback import walk_tb
from typing import Any

import numba


class CachedFunction:
    """A function under `numba.njit(cache=True)`, which no fault of the cache can stop.

    Numba raises whatever goes wrong in reading or saving its files, and runs damaged machine code
    if it still unpickles. So a checksum is kept beside the files. Files that do not match it are
    deleted, and Numba compiles the function again. Where there can be no cache, it runs without.
    """

    def __init__(self, function: Any, **options: Any) -> None:
        self.py_func, self._signature_count = function, 0
        self.dispatcher = self.uncached = numba.njit(**options)(function)
        with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
            self.dispatcher = numba.njit(cache=True, **options)(function)
        # Numba's files are PREFIX-*.nbi, the index, and PREFIX-*.nbc, one for each signature.
        name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
        folder = self.dispatcher.stats.cache_path
        self.prefix = Path(folder, name) if folder else None

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if not self._signature_count:
            self.check()
        try:
            return self.dispatcher(*arguments, **named)
        except Exception as error:
            # A fault of the cache comes through Numba's Python code, before the function has run.
            callers = (frame.f_globals for frame, _ in walk_tb(error.__traceback__))
            has_run = not any(caller.get("__name__", "").startswith("numba.") for caller in callers)
            if has_run or isinstance(error, numba.TypingError) or not self.prefix:
                raise
            self._delete_files()
            # If only the saving failed, the dispatcher has the code, and need not compile again.
            if len(self.dispatcher.overloads) == self._signature_count:
                self.dispatcher = self.uncached
            return self.dispatcher(*arguments, **named)
        finally:  # a new signature may have brought new files
            if len(self.dispatcher.overloads) != self._signature_count:
                self._signature_count = len(self.dispatcher.overloads)
                self._save_checksum()

    def check(self) -> bool:
        """Whether the cache holds sound code for the function. Damaged files are deleted."""
        if self._files() and not self._matches_checksum():
            self._delete_files()
        return bool(self._files())

    def _files(self) -> list[Path]:
        with suppress(OSError):
            if self.prefix:
                return sorted(self.prefix.parent.glob(f"{self.prefix.name}-*.nb[ic]"))
        return []

    def _checksum(self) -> bytes:
        return b"%08x" % zlib.crc32(b"".join(path.read_bytes() for path in self._files()))

    def _matches_checksum(self) -> bool:
        with suppress(OSError):
            return Path(f"{self.prefix}.crc").read_bytes() == self._checksum()
        return False

    def _save_checksum(self) -> None:
        if self.dispatcher is not self.uncached and not self._matches_checksum():
            with suppress(OSError):
                Path(f"{self.prefix}.crc").unlink(missing_ok=True)  # it may be read-only
                Path(f"{self.prefix}.crc").write_bytes(self._checksum())

    def _delete_files(self) -> None:
        try:
            for path in self._files():
                path.unlink(missing_ok=True)
        except OSError:
            self.dispatcher = self.uncached
