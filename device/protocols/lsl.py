"""`lsl`: a stream's description in JSON, and then rows of float64, each led by its timestamp."""

import json
from collections.abc import Sequence

import numpy as np

from device.errors import LinkError
from device.lateness import JitterBuffer
from device.protocols.device_time import BufferedDecoder
from device.protocols.known_protocols import Settings
from device.signal_format import column_names, mv_per_unit
from device.spans import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, SignalFormat

MAX_NAME_CHARACTERS, MAX_UNIT_CHARACTERS = 32, 12
# A larger timestamp is damage, and a longer step back is a clock that restarted.
MAX_TIMESTAMP_S, MAX_STEP_BACK_S = 1e12, 10
# A step between two timestamps that may be a loss, in sample times.
SUSPECT_STEP = 1.5
# Timestamps that jitter make nearly every step suspect, and only the longest are then looked at.
MAX_SUSPECTS = 8


def describe(rate_hz: float, names: Sequence[str], units: Sequence[str]) -> bytes:
    """The stream's description, which the link gives the decoder before any samples."""
    channels = [
        [name[:MAX_NAME_CHARACTERS], unit[:MAX_UNIT_CHARACTERS]]
        for name, unit in zip(names, units, strict=True)
    ]
    return json.dumps({"rate": rate_hz, "channels": channels}, ensure_ascii=False).encode()


class LslDecoder(BufferedDecoder):
    """Gaps come from the timestamps. The link has chosen the channels already."""

    longest_jump_s = 600

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._description = b""
        self._width = 0
        self._last_timestamp_s: float | None = None

    def reply(self, message: bytes) -> None:
        """The description, which must be the same after each reconnection."""
        if self._description:
            if message != self._description:
                self._width = 0
                raise LinkError("The stream's rate or channels have changed; start a new session.")
            self._width = len(json.loads(message)["channels"])
            return
        try:
            fields = json.loads(message)
            rate_hz = float(self.settings.rate_hz or fields["rate"])
            names, units = zip(*(map(str, each) for each in fields["channels"]), strict=True)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            raise LinkError("The stream's description is damaged; record it again.") from None
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ or len(names) > MAX_CHANNELS:
            raise LinkError(
                f"A stream at {rate_hz:g} Hz cannot be graded; choose an ECG stream of "
                f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, or give its true rate with --rate."
            )
        scales = tuple(map(mv_per_unit, units))
        names = column_names(names, len(names))
        format = SignalFormat(rate_hz, names, scales if any(scales) else None, self.settings.adc)
        chosen_anew = self.settings.streamed not in (None, self.settings.channels)
        self._set_format(
            self._with_user_scale(format), self.settings.channels if chosen_anew else None
        )
        self._buffer = JitterBuffer(rate_hz, 1, (SUSPECT_STEP - 1) / rate_hz)
        self._description, self._width = message, len(names)

    def _decode(self, data: bytes, final: bool) -> bytes:
        if not (data and self._width) or len(data) % (8 * (self._width + 1)):
            self.skipped_bytes += len(data)
            return b""
        table = np.frombuffer(data, "<f8").reshape(-1, self._width + 1)
        if not (np.abs(table[:, 0]) < MAX_TIMESTAMP_S).all():
            self.skipped_bytes += len(data)
            return b""
        timestamps_s = table[:, 0]
        steps = np.diff(timestamps_s) * self._rate_hz
        suspects = np.flatnonzero((steps > SUSPECT_STEP) | (steps < -self._rate_hz))
        longest = suspects[np.argsort(-np.abs(steps[suspects]))[:MAX_SUSPECTS]]
        for rows in np.split(table, np.sort(longest) + 1):
            self._check_step(float(rows[0, 0]), len(rows))
            self._emit_block(rows[:, 1:])
            self._last_timestamp_s = float(rows[-1, 0])
            self._buffer_spans(self._last_timestamp_s)
        self.frames += len(table)
        return b""

    def _check_step(self, timestamp_s: float, arriving: int) -> None:
        """After a lost link, or a step that no jitter explains, the timing begins afresh."""
        if self._last_timestamp_s is None:
            return
        step_s = timestamp_s - self._last_timestamp_s
        if self.lost_at_s is not None or not -MAX_STEP_BACK_S < step_s < self.longest_jump_s:
            self._flush_buffer()
            self._emit_clock_jump(round(step_s * self._rate_hz) - 1, arriving)
