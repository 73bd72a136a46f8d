"""Measures the sample rate of lines of text from when they arrive."""

import numpy as np

from device.errors import UsageError
from device.protocols.line_text import Line, Meaning
from device.spans import MAX_RATE_HZ, MIN_RATE_HZ

# What a port had queued before it was opened comes in a burst, and is not counted.
SETTLE_S = 0.3
MEASURE_S = 3.0
# A pause this long is a board that was reset, and the count begins again.
PAUSE_S = 1.5
SHORTEST_S = 0.5
MAX_HELD_LINES = int((SETTLE_S + MEASURE_S + 1) * MAX_RATE_HZ)
USUAL_RATES_HZ = (50, 100, 125, 128, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000)
SLOW_BYTES_PER_S = (480, 960, 1920, 3840)
# A 10-bit reading near mid-scale has three digits where `!` has one.
EXTRA_DIGITS = 2


class RateMeter:
    """Fits a line to the count of lines against their times of arrival."""

    def __init__(self) -> None:
        self._first_s = self._last_s = -float("inf")
        self._totals = (0, 0, 0)
        # A time, then the values, lead-off lines and bytes that had arrived by then.
        self._points: list[tuple[float, ...]] = []

    def add(self, arrival_s: float | None, lines: list[Line], size: int) -> None:
        """These lines, of `size` bytes, have just arrived."""
        if arrival_s is None:
            raise _unknown("Lines of text in a file do not tell their sample rate")
        lead_off = sum(line.meaning == Meaning.LEAD_OFF for line in lines)
        values = sum(line.meaning in (Meaning.VALUES, Meaning.GARBLED) for line in lines)
        before = self._totals
        self._totals = (before[0] + values, before[1] + lead_off, before[2] + size)
        if arrival_s - self._last_s > PAUSE_S:
            self._first_s, self._points = arrival_s, []
        self._last_s = arrival_s
        if values + lead_off and arrival_s - self._first_s >= SETTLE_S:
            self._points.append((arrival_s, *self._totals))

    def result(self, held_lines: int, final: bool) -> tuple[float, float] | None:
        """The rate and the sample times that one `!` stands for, or None if it is too early."""
        elapsed_s = self._points[-1][0] - self._points[0][0] if self._points else 0
        if elapsed_s < (SHORTEST_S if final else MEASURE_S):
            if final or held_lines > MAX_HELD_LINES:
                raise _unknown("The lines came too quickly or too briefly to measure their rate")
            return None
        points = np.array(self._points) - self._points[0]
        values_hz, lead_off_hz, bytes_per_s = np.polyfit(points[:, 0], points[:, 1:], 1)[0].tolist()
        rate_hz, weight = values_hz + lead_off_hz, 1.0
        if rate_hz > 0 and any(abs(bytes_per_s / full - 1) < 0.025 for full in SLOW_BYTES_PER_S):
            # A sketch with no clock prints as fast as the wire carries, so a short line is brief.
            line_bytes = (bytes_per_s + EXTRA_DIGITS * lead_off_hz) / rate_hz
            rate_hz, weight = bytes_per_s / line_bytes, 1 - EXTRA_DIGITS / line_bytes
        usual = min(USUAL_RATES_HZ, key=lambda usual: abs(usual - rate_hz))
        rate_hz = float(usual) if abs(rate_hz / usual - 1) < 0.01 else round(rate_hz, 1)
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise UsageError(
                f"The lines come at {rate_hz:g} Hz, outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz; "
                "change the sketch's delay and baud rate, or give the true rate with --rate."
            )
        return rate_hz, max(weight, 0.1)


def _unknown(cause: str) -> UsageError:
    return UsageError(f"{cause}; give it with --rate.")
