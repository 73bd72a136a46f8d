"""Wire formats. A decoder turns a device's bytes into spans, and does no I/O.

A decoder's module is imported only when it is needed, since it brings NumPy and perhaps Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from device.errors import PatchsqiError, UsageError
from device.protocols.known_protocols import NORDIC_UART, PROTOCOLS, SERVICES, Settings

if TYPE_CHECKING:
    from device.protocols.decoder import Decoder

__all__ = [
    "NORDIC_UART",
    "PROTOCOLS",
    "RECOGNITION_BYTES",
    "SERVICES",
    "Settings",
    "check_protocol",
    "make_decoder",
    "recognise",
]

# `raw` has no framing to be recognised by.
_RECOGNISABLE = ("patch", "olimex", "lines", "bitalino")
RECOGNITION_BYTES = 4096


def check_protocol(protocol: str) -> None:
    """Refuse a name that is not in PROTOCOLS."""
    if protocol not in PROTOCOLS:
        raise UsageError(f"There is no protocol {protocol!r}; choose from {', '.join(SERVICES)}.")


def make_decoder(protocol: str, settings: Settings | None = None) -> "Decoder":
    """A fresh decoder for the named protocol."""
    check_protocol(protocol)
    module = import_module(f"device.protocols.{protocol}")
    decoder: Decoder = getattr(module, PROTOCOLS[protocol].decoder)(settings or Settings())
    return decoder


def recognise(data: bytes, other_than: str | None = None) -> str | None:
    """The protocol whose frames make up most of the beginning of `data`, if there is one."""
    data = data[:RECOGNITION_BYTES]
    for protocol in _RECOGNISABLE:
        if protocol == other_than:
            continue
        decoder = make_decoder(protocol, Settings(rate_hz=512 if protocol == "lines" else None))
        try:
            decoder.feed(data)
            decoder.finish()
        except PatchsqiError:
            continue
        if decoder.frames and decoder.skipped_bytes < len(data) / 2:
            return protocol
    return None
