"""A capture's bytes: a first line, a line of JSON, and then one checked record for each arrival."""

import json
import math
import struct
from binascii import crc_hqx
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from device.arrivals import Arrival
from device.errors import InputError
from device.protocols import PROTOCOLS, Settings

MAGIC = b"\x89patchsqi capture\n"
VERSION = 1
MAX_HEADER_BYTES = 1 << 16

# A record: the marker, the kind, a uint16 length, uint48 microseconds, the bytes and a CRC-16.
MARKER = 0xA7
PREFIX_BYTES = 10
OVERHEAD_BYTES = PREFIX_BYTES + 2
MAX_RECORD_DATA = 4096


@dataclass(frozen=True)
class Header:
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
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


def encode_header(header: Header) -> bytes:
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
    return MAGIC + json.dumps(fields).encode() + b"\n"


def decode_header(line: bytes, name: str) -> Header:
    """The line of JSON that follows MAGIC."""
    try:
        fields = json.loads(line)
        version, protocol = int(fields["version"]), fields.get("protocol")
        header = _header(fields) if version == VERSION else None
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


def _header(fields: dict[str, Any]) -> Header:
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
    return Header(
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
    for start in range(0, len(arrival.data) or 1, MAX_RECORD_DATA):
        data = arrival.data[start : start + MAX_RECORD_DATA]
        body = struct.pack("<BH", arrival.kind, len(data)) + stamp + data
        records.append(bytes([MARKER]) + body + struct.pack("<H", crc_hqx(body, 0xFFFF)))
    return b"".join(records)
