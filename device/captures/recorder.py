"""Appends arrivals to a capture from a thread of its own, so that no disk holds up a session."""

import os
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Self

from device.arrivals import Arrival, Kind, change
from device.backlog import Backlog
from device.captures.layout import OVERHEAD_BYTES, Header, encode_arrival, encode_header
from device.errors import InputError, UsageError

WRITE_EVERY_S = 0.25
SYNC_EVERY_S = 10
CLOSE_WITHIN_S = 10
# Over an hour of a patch waits in memory for a disk that is slow or full.
BACKLOG_BYTES = 8 << 20
HOLE = "The disk was full or too slow for part of the capture; that part counts as missing."


class Recorder:
    """Creates the file at once, and removes it again if no data ever came.

    What cannot be written is kept and tried again. `take_warnings` tells the user about it,
    and once it is closed, `loss` is the error if any of it never was written.
    """

    def __init__(self, path: str | Path, backlog_bytes: int = BACKLOG_BYTES) -> None:
        self.path = Path(path)
        self.failure: str | None = None
        self.loss: InputError | None = None
        self._is_stream = self.path.is_fifo() or self.path.is_char_device()
        try:
            self._file = self.path.open("wb" if self._is_stream else "xb", buffering=0)
        except (FileExistsError, IsADirectoryError):
            raise UsageError(
                f"{path} exists already, and a capture never replaces a file; choose another name."
            ) from None
        except OSError as error:
            raise InputError(
                f"The capture {path} cannot be made ({error.strerror}); choose another place."
            ) from None
        self._backlog: Backlog[Arrival] = Backlog(backlog_bytes)
        self._unwritten = b""
        self._last_s = 0.0
        self._has_data = False
        self._warnings: deque[str] = deque(maxlen=8)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="capture", daemon=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def begin(self, header: Header) -> None:
        """Start writing."""
        self._unwritten = encode_header(header)
        self._thread.start()

    def append(self, arrival: Arrival) -> None:
        """Returns at once."""
        self._has_data |= arrival.kind == Kind.DATA
        self._backlog.put(arrival, OVERHEAD_BYTES + len(arrival.data))

    def take_warnings(self) -> list[str]:
        """What has gone wrong, or right again, since the last call."""
        return [self._warnings.popleft() for _ in range(len(self._warnings))]

    def close(self) -> None:
        """Write what is left."""
        if self._closing.is_set():
            return
        self._closing.set()
        if self._thread.ident:
            self._thread.join(CLOSE_WITHIN_S)
        if self._thread.is_alive() or self._unwritten:
            reason = self.failure or "the disk does not answer"
            self.loss = InputError(
                f"THE CAPTURE IS INCOMPLETE: the end of {self.path} could not be written "
                f"({reason}); what it holds still replays."
            )
        with suppress(OSError):
            if not self._thread.is_alive():
                self._file.close()
            if not self._has_data and not self._is_stream:
                self.path.unlink()

    def _run(self) -> None:
        synced_s = time.monotonic()
        last = False
        while not last:
            last = self._closing.wait(WRITE_EVERY_S)
            if self._write():
                self._refill()
                self._write()
            if last or time.monotonic() - synced_s > SYNC_EVERY_S:
                synced_s = time.monotonic()
                with suppress(OSError):  # pipes and some network disks have no such thing
                    os.fsync(self._file.fileno())

    def _refill(self) -> None:
        arrivals, refused = self._backlog.take()
        self._last_s = arrivals[-1].time_s if arrivals else self._last_s
        if refused:
            arrivals.append(change(Kind.OVERFLOW, self._last_s, HOLE))
            self._warnings.append(
                f"THE CAPTURE HAS A HOLE: {refused:,} bytes never reached {self.path}; "
                "record to a faster disk with more room."
            )
            self.loss = InputError(f"The capture {self.path} has a hole; the rest still replays.")
        self._unwritten = b"".join(map(encode_arrival, arrivals))

    def _write(self) -> bool:
        """Whether everything is now written."""
        try:
            while self._unwritten:
                count = self._file.write(self._unwritten)
                self._unwritten = self._unwritten[count:]
        except OSError as error:
            if not self.failure:
                self._warnings.append(
                    f"THE CAPTURE IS NOT BEING SAVED: {self.path} cannot be written "
                    f"({error.strerror}); monitoring goes on, so free some space now."
                )
            self.failure = error.strerror or "an unknown error"
            return False
        if self.failure:
            self._warnings.append(f"The capture {self.path} is being saved again.")
        self.failure = None
        return True
