"""`raw`: interleaved little-endian 16-bit counts with no framing."""

import numpy as np

from device.errors import InputError, UsageError
from device.protocols import Settings
from device.protocols.decoder import Decoder
from device.spans import MAX_CHANNELS, SignalFormat

NAMES = ("ECG1", "ECG2")


class RawDecoder(Decoder):
    """Two 12-bit channels at 512 Hz. Channel names of the user's own list the stream's columns."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        wanted = tuple(map(str, settings.channels or ()))
        names: tuple[str, ...] = NAMES
        if any(name.upper() not in NAMES and not name.isdigit() for name in wanted):
            names, wanted = wanted, ()
        if len(names) > MAX_CHANNELS or any(n.isdigit() and n not in ("0", "1") for n in wanted):
            raise UsageError(
                "A raw stream has the channels 0 and 1, unless you name each of up to "
                f"{MAX_CHANNELS} columns, as in --channels I,II,III."
            )
        self._adc = settings.adc or (0, 4095)
        self._dtype = np.dtype("<i2" if self._adc[0] < 0 else "<u2")
        self._width = len(names)
        self._declare(
            SignalFormat(settings.rate_hz or 512.0, names, adc=self._adc, profile="epatch"), wanted
        )

    def _decode(self, data: bytes, final: bool) -> bytes:
        rows = len(data) // (2 * self._width)
        if rows:
            counts = np.frombuffer(data, self._dtype, rows * self._width)
            low, high = self._adc
            if counts.min() < low or counts.max() > high:
                first = int(np.argmax((counts < low) | (counts > high)))
                limit = "12 bits" if self._adc == (0, 4095) else f"the range {low}:{high}"
                raise InputError(
                    f"Sample {self.samples + first // self._width} is {counts[first]}, beyond "
                    f"{limit}; check --protocol, or give the converter's range as --adc LOW:HIGH."
                )
            self._gap(self._outage(rows))
            self._block(counts.reshape(rows, self._width))
            self.frames += rows
        return data[2 * rows * self._width :]
