"""Prints from a thread of its own, so that a reader who falls behind cannot hold up a session."""

import errno
import sys
import threading
from contextlib import suppress
from typing import TextIO

from device.backlog import Backlog

# About a day of a two-channel session's JSON.
BACKLOG_CHARACTERS = 16 << 20


class Printer:
    """Writes at once and waits for the reader, which suits a source that can wait too."""

    def print(self, stream: TextIO, text: str, keep: bool = False) -> None:
        _write(stream, text)

    def close(self) -> None:
        """Returns when everything is printed."""


class BackgroundPrinter(Printer):
    """Drops what no longer fits, unless told to `keep` it, and says how much."""

    def __init__(self, capacity: int = BACKLOG_CHARACTERS) -> None:
        self._backlog: Backlog[tuple[TextIO, str] | None] = Backlog(capacity)
        self._reader_left = False
        self._failing = False
        self._thread = threading.Thread(target=self._run, name="printer", daemon=True)
        self._thread.start()

    def print(self, stream: TextIO, text: str, keep: bool = False) -> None:
        if self._reader_left:
            raise BrokenPipeError
        self._backlog.put((stream, text), 0 if keep else len(text))

    def close(self) -> None:
        self._backlog.put(None, 0)
        self._thread.join()
        if self._reader_left:
            raise BrokenPipeError

    def _run(self) -> None:
        while True:
            entries, refused = self._backlog.take(60)
            for entry in filter(None, entries):
                self._write(*entry)
            if refused:
                self._write(
                    sys.stderr,
                    f"patchsqi: The output was not read in time, and {refused:,} characters of it "
                    "were dropped; grading and the capture lost nothing.\n",
                )
            if None in entries:
                return

    def _write(self, stream: TextIO, text: str) -> None:
        try:
            _write(stream, text)
        except OSError as error:
            if stream is not sys.stdout:
                return
            if error.errno in (errno.EPIPE, errno.EIO, errno.EINVAL):
                self._reader_left = True
            elif not self._failing:
                self._failing = True
                with suppress(OSError):
                    _write(
                        sys.stderr,
                        f"patchsqi: The output cannot be written ({error.strerror}); "
                        "monitoring goes on, so free some space now.\n",
                    )


def _write(stream: TextIO, text: str) -> None:
    try:
        stream.write(text)
    except UnicodeEncodeError:
        stream.write(text.encode("ascii", "backslashreplace").decode())
    stream.flush()
