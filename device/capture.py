"""A capture: a live session's arrivals with their times. Here are its format and its recorder.

The file is the line CAPTURE_MAGIC, a line of JSON with the header, and then one record for each
arrival, each with a CRC of its own. `replay.py` reads it back.
"""

import json
import math
import os
import struct
import threading
import time
from binascii import crc_hqx
from collections import deque
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from device.errors import InputError, UsageError
from device.protocols import PROTOCOLS, Settings
from device.receiver import Arrival, ArrivalKind, ArrivalQueue, link_change

CAPTURE_MAGIC = b"\x89patchsqi capture\n"
VERSION = 1
MAX_HEADER_BYTES = 1 << 16

# A record: the marker, the kind, a uint16 length, uint48 microseconds, the bytes and a CRC-16.
RECORD_MARKER = 0xA7
RECORD_PREFIX_BYTES = 10
RECORD_OVERHEAD_BYTES = RECORD_PREFIX_BYTES + 2
MAX_RECORD_DATA_BYTES = 4096

WRITE_EVERY_S = 0.25
SYNC_EVERY_S = 10
CLOSE_WITHIN_S = 10
# Over an hour of a patch waits in memory for a disk that is slow or full.
QUEUE_BYTES = 8 << 20
HOLE_MESSAGE = "The disk was full or too slow for part of the capture; that part counts as missing."


@dataclass(frozen=True)
class CaptureHeader:
    """What a replay needs in order to decode as the live session did. Times count from `start`."""

    protocol: str
    settings: Settings
    source: str = ""
    start: datetime | None = None
    duration_s: float | None = None


def is_capture(path: str | Path) -> bool:
    """Whether this is a plain file that begins as a capture does, whatever its name."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return file.read(len(CAPTURE_MAGIC)) == CAPTURE_MAGIC
    except OSError:
        return False


def encode_header(header: CaptureHeader) -> bytes:
    """A capture's first two lines."""
    settings = header.settings
    fields = {
        "version": VERSION,
        "protocol": header.protocol,
        "source": header.source,
        "start": header.start and header.start.isoformat(),
        "duration": header.duration_s,
        "rate": settings.rate_hz,
        "unit": settings.unit,
        "adc": settings.adc,
        "channels": settings.channels,
        "live": settings.live,
        **({"uv_per_count": settings.uv_per_count} if settings.uv_per_count else {}),
    }
    return CAPTURE_MAGIC + json.dumps(fields).encode() + b"\n"


def decode_header(line: bytes, name: str) -> CaptureHeader:
    """The header in a capture's line of JSON. `name` is the file's, for errors."""
    try:
        fields = json.loads(line)
        version, protocol = int(fields["version"]), fields.get("protocol")
        header = _header_from(fields) if version == VERSION else None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(
            f"The header of the capture {name} is damaged; use another copy of the file."
        ) from None
    if header is None or protocol not in PROTOCOLS:
        what = f"is of version {version}" if header is None else f"holds {header.protocol!r}"
        raise InputError(
            f"The capture {name} {what}, which this patchsqi cannot read; install a newer patchsqi."
        )
    return header


def _header_from(fields: dict[str, Any]) -> CaptureHeader:
    def optional(key: str, convert: Any) -> Any:
        return None if fields.get(key) is None else convert(fields[key])

    def positive(value: Any) -> float:
        if not 0 < float(value) < math.inf:
            raise ValueError(value)
        return float(value)

    def rising_pair(value: Any) -> tuple[int, int]:
        low, high = map(int, value)
        positive(high - low)
        return low, high

    settings = Settings(
        optional("rate", positive),
        optional("unit", str),
        optional("adc", rising_pair),
        optional("channels", lambda names: tuple(map(str, names))),
        live=bool(fields.get("live")),
        uv_per_count=optional("uv_per_count", positive),
    )
    return CaptureHeader(
        str.strip(fields["protocol"]),
        settings,
        str(fields.get("source", "")),
        optional("start", datetime.fromisoformat),
        optional("duration", positive),
    )


def encode_arrival(arrival: Arrival) -> bytes:
    """One record, or several with the same time for a long run of bytes."""
    stamp = round(max(arrival.time_s, 0) * 1e6).to_bytes(6, "little")
    records = []
    for start in range(0, len(arrival.data) or 1, MAX_RECORD_DATA_BYTES):
        data = arrival.data[start : start + MAX_RECORD_DATA_BYTES]
        body = struct.pack("<BH", arrival.kind, len(data)) + stamp + data
        records.append(bytes([RECORD_MARKER]) + body + struct.pack("<H", crc_hqx(body, 0xFFFF)))
    return b"".join(records)


class Recorder(AbstractContextManager["Recorder"]):
    """Writes a capture from a thread of its own, so that a slow disk never holds up a session.

    It creates the file at once, and removes it again if no data ever came. What cannot be written
    is kept and tried again; meanwhile `failure` is the reason. After `close`, `loss` is the error
    to report if anything never was written.
    """

    def __init__(self, path: str | Path, queue_bytes: int = QUEUE_BYTES) -> None:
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
        self._queue = ArrivalQueue(queue_bytes)
        self._unwritten = b""
        self._last_s = 0.0
        self._has_data = False
        self._warnings: deque[str] = deque(maxlen=8)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="capture", daemon=True)

    def __exit__(self, *_: object) -> None:
        self.close()

    def begin(self, header: CaptureHeader) -> None:
        """Start writing, with the header first."""
        self._unwritten = encode_header(header)
        self._thread.start()

    def append(self, arrival: Arrival) -> None:
        """Queue an arrival for writing, without waiting."""
        self._has_data |= arrival.kind == ArrivalKind.DATA
        self._queue.put(arrival, RECORD_OVERHEAD_BYTES + len(arrival.data))

    def take_warnings(self) -> list[str]:
        """What has gone wrong, or right again, since the last call."""
        return [self._warnings.popleft() for _ in range(len(self._warnings))]

    def close(self) -> None:
        """Write what is left, and close the file."""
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
        is_last = False
        while not is_last:
            is_last = self._closing.wait(WRITE_EVERY_S)
            if self._write():
                self._refill()
                self._write()
            if is_last or time.monotonic() - synced_s > SYNC_EVERY_S:
                synced_s = time.monotonic()
                with suppress(OSError):  # pipes and some network disks have no such thing
                    os.fsync(self._file.fileno())

    def _refill(self) -> None:
        """Encode the queued arrivals as the pending bytes, and mark any hole."""
        arrivals, dropped_bytes = self._queue.take()
        self._last_s = arrivals[-1].time_s if arrivals else self._last_s
        if dropped_bytes:
            arrivals.append(link_change(ArrivalKind.OVERFLOW, self._last_s, HOLE_MESSAGE))
            self._warnings.append(
                f"THE CAPTURE HAS A HOLE: {dropped_bytes:,} bytes never reached {self.path}; "
                "record to a faster disk with more room."
            )
            self.loss = InputError(f"The capture {self.path} has a hole; the rest still replays.")
        self._unwritten = b"".join(map(encode_arrival, arrivals))

    def _write(self) -> bool:
        """Write the pending bytes, and return whether all of them went out."""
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
