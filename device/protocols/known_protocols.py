"""The table of protocols, and the settings that each one's decoder is given.

A protocol is a module of its name in this folder, and one line in PROTOCOLS. `--help` reads this
table, so nothing here may import NumPy or Numba.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """What the user says about a device. `channels` are names, or numbers from 0.

    `live` bytes come over a link, which may be joined anywhere and may lose some. In a replay,
    `streamed` is what `channels` was at the time, since that can shape a device's frames.
    """

    rate_hz: float | None = None
    unit: str | None = None
    adc: tuple[int, int] | None = None
    channels: tuple[str | int, ...] | None = None
    live: bool = False
    streamed: tuple[str | int, ...] | None = None
    uv_per_count: float | None = None


@dataclass(frozen=True)
class Service:
    """A GATT service: commands are written to `control`, and samples are notified on `data`."""

    uuid: str
    control: str
    data: str


@dataclass(frozen=True)
class Protocol:
    """The name of a protocol's decoder class, its default baud rate and its BLE service."""

    decoder: str
    baud: int | None
    service: Service | None

    @property
    def is_byte_stream(self) -> bool:
        """False if the decoder needs whole messages, which a port or a dump does not keep apart."""
        return self.baud is not None


def _service(suffix: str, *prefixes: str) -> Service:
    return Service(*(f"{prefix}-{suffix}" for prefix in prefixes))


NORDIC_UART = _service("b5a3-f393-e0a9-e50e24dcca9e", "6e400001", "6e400002", "6e400003")
POLAR_PMD = _service("02e7-f387-1cad-8acd2d8df0c8", "fb005c80", "fb005c81", "fb005c82")
MOVESENSE_GSP = _service("7185-4d5d-b431-630e7050e8f0", "34802252", "34800001", "34800002")
BITALINO_BLE = Service(
    "c566488a-0882-4e1b-a6d0-0b717e652234",
    "4051eb11-bf0a-4c74-8730-a48f4193fcea",
    "40fdba6b-672e-47c4-808a-e529adff3633",
)

PROTOCOLS = {
    "patch": Protocol("PatchDecoder", 115_200, NORDIC_UART),
    "raw": Protocol("RawDecoder", 115_200, NORDIC_UART),
    "lines": Protocol("LinesDecoder", 9_600, NORDIC_UART),
    "olimex": Protocol("OlimexDecoder", 57_600, NORDIC_UART),
    "bitalino": Protocol("BitalinoDecoder", 115_200, BITALINO_BLE),
    "polar": Protocol("PolarDecoder", None, POLAR_PMD),
    "movesense": Protocol("MovesenseDecoder", None, MOVESENSE_GSP),
    "lsl": Protocol("LslDecoder", None, None),
}
SERVICES = {name: protocol.service for name, protocol in PROTOCOLS.items() if protocol.service}
