"""What comes over a link, in the order in which it came. A capture stores exactly these."""

import sys
import time
from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    """What an arrival is: bytes, or a change in the link."""

    DATA = 1
    REPLY = 2  # bytes from a BLE control characteristic
    CONNECTED = 3
    LOST = 4
    OVERFLOW = 5  # the host fell behind and dropped bytes
    END = 6


class Arrival(NamedTuple):
    """`data` is the device's bytes, or for a change in the link one sentence in UTF-8.

    A LOST or OVERFLOW carries the time of the last samples before it, from which a device without
    a clock has its gap measured.
    """

    kind: Kind
    time_s: float
    data: bytes = b""

    @property
    def message(self) -> str:
        """The sentence of a change in the link."""
        return self.data.decode(errors="replace")


def change(kind: Kind, time_s: float, message: str) -> Arrival:
    """A change in the link, with its sentence."""
    return Arrival(kind, time_s, message.encode(errors="replace"))


def host_clock_s() -> float:
    """A steady clock that, where the system has one, runs on while the computer sleeps."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":  # where this clock counts sleep, and time.monotonic does not
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()
