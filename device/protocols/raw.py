"""`raw`: interleaved little-endian 16-bit counts with no framing."""

import numpy as np

from device.errors import InputError, UsageError
from device.protocols.decoder import Decoder
from device.protocols.known_protocols import Settings
from device.spans import MAX_CHANNELS, SignalFormat

NAMES = ("ECG1", "ECG2")
DEFAULT_ADC = (0, 4095)
# A link can be joined in the middle of a value. So many rows in range show where values begin.
LOCK_ROWS = 32


def _column_names(given: tuple[str | int, ...]) -> tuple[str, ...]:
    """The stream's columns: the names given, unless they only choose among the default two."""
    names = tuple(map(str, given))
    if len(names) > MAX_CHANNELS or any(n.isdigit() and n not in ("0", "1") for n in names):
        raise UsageError(
            "A raw stream has the channels 0 and 1, unless you name each of up to "
            f"{MAX_CHANNELS} columns, as in --channels I,II,III."
        )
    return NAMES if all(name.upper() in (*NAMES, "0", "1") for name in names) else names


class RawDecoder(Decoder):
    """Two 12-bit channels at 512 Hz, unless the settings say otherwise.

    A value out of range is an error in a file. On a link it means that a byte was lost.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        streamed = settings.channels if settings.streamed is None else settings.streamed
        names = _column_names(streamed or ())
        self._adc = settings.adc or DEFAULT_ADC
        self._dtype = np.dtype("<i2" if self._adc[0] < 0 else "<u2")
        self._width = len(names)
        self._locked = not settings.live
        self._skipped_since_row = 0
        format = SignalFormat(settings.rate_hz or 512.0, names, None, self._adc, profile="epatch")
        self._set_format(
            self._with_user_scale(format), None if settings.channels == names else settings.channels
        )

    def _decode(self, data: bytes, final: bool) -> bytes:
        row_bytes = 2 * self._width
        at = 0
        while True:
            if not self._locked:
                at = self._synchronise(data, at)
                if at + LOCK_ROWS * row_bytes > len(data):
                    break
                self._locked = True
            rows = (len(data) - at) // row_bytes
            counts = np.frombuffer(data, self._dtype, rows * self._width, at)
            in_range = self._leading_in_range(counts)
            if in_range < len(counts) and not self.settings.live:
                raise self._range_error(
                    int(counts[in_range]), self.samples + in_range // self._width
                )
            good = in_range // self._width
            if good:
                self._emit_gap(self._outage_samples(good) or self._skipped_rows())
                self._emit_block(counts[: good * self._width].reshape(good, self._width))
                self.frames += good
                self._skipped_since_row = 0
            at += good * row_bytes
            if good == rows:
                break
            self._locked = False
        if final:
            self._locked = not self.settings.live
        return data[at:]

    def _leading_in_range(self, counts: np.ndarray) -> int:
        low, high = self._adc
        if not len(counts) or (int(counts.min()) >= low and int(counts.max()) <= high):
            return len(counts)
        return int(np.argmax((counts < low) | (counts > high)))

    def _synchronise(self, data: bytes, at: int) -> int:
        """The first offset from `at` after which no value is known to be out of range."""
        values = LOCK_ROWS * self._width
        low, high = self._adc
        start, other = at, at + 1  # one candidate for the even offsets and one for the odd
        while at + 2 * values <= len(data):
            counts = np.frombuffer(data, self._dtype, values, at)
            beyond = np.flatnonzero((counts < low) | (counts > high))
            if not len(beyond):
                break
            at, other = sorted((at + 2 * int(beyond[-1]) + 2, other))
        self.skipped_bytes += at - start
        self._skipped_since_row += at - start
        return at

    def _skipped_rows(self) -> int:
        return -(-self._skipped_since_row // (2 * self._width)) if self.samples else 0

    def _range_error(self, value: int, sample: int) -> InputError:
        limit = "12 bits" if self._adc == DEFAULT_ADC else "the range {}:{}".format(*self._adc)
        return InputError(
            f"Sample {sample} is {value}, beyond {limit}; check --protocol, "
            "or give the converter's range as --adc LOW:HIGH."
        )
