"""Wire formats: bytes in, spans out, no I/O. A protocol is one module and one line here."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from device.errors import UsageError

if TYPE_CHECKING:
    from device.protocols.decoder import Decoder


@dataclass(frozen=True)
class Settings:
    """What the user says about a device. `channels` are names, or numbers from 0."""

    rate_hz: float | None = None
    unit: str | None = None
    adc: tuple[int, int] | None = None
    channels: tuple[str | int, ...] | None = None


@dataclass(frozen=True)
class Service:
    """A GATT service: commands are written to `control`, and samples are notified on `data`."""

    uuid: str
    control: str
    data: str


@dataclass(frozen=True)
class Protocol:
    """`baud` is None for a protocol of whole BLE notifications, which no byte stream can carry."""

    decoder: str
    baud: int | None
    service: Service


def _service(pattern: str) -> Service:
    return Service(pattern.format(1), pattern.format(2), pattern.format(3))


NORDIC_UART = _service("6e40000{}-b5a3-f393-e0a9-e50e24dcca9e")

PROTOCOLS = {
    "patch": Protocol("PatchDecoder", 115_200, NORDIC_UART),
    "raw": Protocol("RawDecoder", 115_200, NORDIC_UART),
}


def make_decoder(protocol: str, settings: Settings | None = None) -> "Decoder":
    """A fresh decoder. Only now is its module imported, with NumPy and perhaps Numba."""
    if protocol not in PROTOCOLS:
        raise UsageError(f"There is no protocol {protocol!r}; choose from {', '.join(PROTOCOLS)}.")
    module = import_module(f"device.protocols.{protocol}")
    decoder: Decoder = getattr(module, PROTOCOLS[protocol].decoder)(settings or Settings())
    return decoder
