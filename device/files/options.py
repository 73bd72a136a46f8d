"""What the user says about a source. Each option overrides what the source says itself."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """`channels` are names, or numbers from 0. `protocol` marks the file as a dump of bytes."""

    protocol: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    adc: tuple[int, int] | None = None
    channels: Sequence[str | int] | str | int | None = None


NO_OPTIONS = ReadOptions()
