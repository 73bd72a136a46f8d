"""How much time printed lines take, by the host's clock, since the lines carry none.

`RateMeter` measures the sample rate. `MessageRun` measures how long a sketch prints messages in
place of samples, which it may do at any pace.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from device.errors import UsageError
from device.line_syntax import (
    DAMAGED,
    LEAD_OFF,
    LEAD_OFF_MARK,
    SAMPLES,
    Line,
    mentions_leads,
    says_lead_off,
)
from device.spans import MAX_RATE_HZ, MIN_RATE_HZ

# What a port had queued before it was opened comes in a burst, and is not counted.
SETTLE_S = 0.3
MEASURE_S, MIN_MEASURE_S = 3.0, 0.5
# A pause this long is a board that was reset, and the count begins again.
RESET_PAUSE_S = 1.5
MAX_HELD_LINES = int((SETTLE_S + MEASURE_S + 1) * MAX_RATE_HZ)
# A measured rate within this share of a common one is taken to be that.
COMMON_RATES_HZ = (50, 100, 125, 128, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000)
COMMON_RATE_TOLERANCE = 0.01
# What 4,800 to 38,400 baud can carry. Within this share of one, the wire sets the pace.
FULL_WIRE_BYTES_PER_S = (480, 960, 1920, 3840)
FULL_WIRE_TOLERANCE = 0.025
# A 10-bit reading near mid-scale has three digits where `!` has one.
EXTRA_DIGITS = 2
MIN_SAMPLES_PER_MARK = 0.1

# Any message takes the place of samples once it has come this often with no sample between.
MIN_REPEATS = 3
MAX_DISTINCT_MESSAGES = 16
# Messages that keep within this of the host's clock are printed at the samples' own pace.
SAME_PACE_S, SAME_PACE_SHARE = 0.25, 0.03
# A sketch may be silent for this many times the longest pause between its messages.
SILENCE_MULTIPLE = 3


class RateMeter:
    """Fits a straight line to the count of printed lines against their times of arrival."""

    def __init__(self) -> None:
        self._first_s = self._last_s = -math.inf
        self._readings = self._marks = self._bytes = 0
        # Each time of arrival, with those three totals as they then stood.
        self._points: list[tuple[float, int, int, int]] = []

    def add(self, arrival_s: float | None, lines: list[Line], size: int) -> None:
        """These lines, of `size` bytes, have just arrived."""
        if arrival_s is None:
            raise UsageError(
                "Lines of text in a file do not tell their sample rate; give it with --rate."
            )
        readings = sum(line.kind in (SAMPLES, DAMAGED) for line in lines)
        marks = sum(line.kind == LEAD_OFF for line in lines)
        self._readings += readings
        self._marks += marks
        self._bytes += size
        if arrival_s - self._last_s > RESET_PAUSE_S:
            self._first_s, self._points = arrival_s, []
        self._last_s = arrival_s
        if readings + marks and arrival_s - self._first_s >= SETTLE_S:
            self._points.append((arrival_s, self._readings, self._marks, self._bytes))

    def result(self, held_lines: int, final: bool) -> tuple[float, float] | None:
        """The rate and the sample times that one `!` stands for, or None if it is too early."""
        elapsed_s = self._points[-1][0] - self._points[0][0] if self._points else 0
        if elapsed_s < (MIN_MEASURE_S if final else MEASURE_S):
            if final or held_lines > MAX_HELD_LINES:
                raise UsageError(
                    "The lines came too quickly or too briefly to measure their rate; "
                    "give it with --rate."
                )
            return None
        points = np.array(self._points) - self._points[0]
        readings_hz, marks_hz, bytes_per_s = np.polyfit(points[:, 0], points[:, 1:], 1)[0].tolist()
        rate_hz, samples_per_mark = readings_hz + marks_hz, 1.0
        from_full = min(abs(bytes_per_s / full - 1) for full in FULL_WIRE_BYTES_PER_S)
        if rate_hz > 0 and from_full < FULL_WIRE_TOLERANCE:
            # A sketch with no timer prints as fast as the wire carries, so a short line is brief.
            line_bytes = (bytes_per_s + EXTRA_DIGITS * marks_hz) / rate_hz
            rate_hz, samples_per_mark = bytes_per_s / line_bytes, 1 - EXTRA_DIGITS / line_bytes
        nearest_hz = min(COMMON_RATES_HZ, key=lambda common_hz: abs(common_hz - rate_hz))
        is_common = abs(rate_hz / nearest_hz - 1) < COMMON_RATE_TOLERANCE
        rate_hz = float(nearest_hz) if is_common else round(rate_hz, 1)
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise UsageError(
                f"The lines come at {rate_hz:g} Hz, outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz; "
                "change the sketch's delay and baud rate, or give the true rate with --rate."
            )
        return rate_hz, max(samples_per_mark, MIN_SAMPLES_PER_MARK)


def without_numbers(message: str) -> str:
    """What stays the same when a message is repeated with another time or count in it."""
    return re.sub(r"\d+", "", message)


@dataclass
class MessageRun:
    """Messages with no sample among them, since the host's clock read `since_s`.

    `emitted` counts the sample times that the decoder has already given out for them.
    """

    since_s: float | None
    text: str = ""
    lead_off: bool = False
    lines: int = 0
    emitted: int = 0
    _most_repeats: int = 0
    _repeats: Counter[str] = field(default_factory=Counter)
    _last_s: float | None = None
    _longest_pause_s: float = 0.0

    def add(self, text: str, now_s: float | None) -> None:
        """Take one more message."""
        key = without_numbers(text)
        if key in self._repeats or len(self._repeats) < MAX_DISTINCT_MESSAGES:
            self._repeats[key] += 1
        repeats = self._repeats[key]
        if self.lead_off and repeats == 1 and not _means_lead_off(text):
            return  # an unrelated message, printed once
        self.lines += 1
        self._most_repeats = max(self._most_repeats, repeats)
        if not self.lead_off and repeats <= MIN_REPEATS:
            # In a language that is not known here, to keep naming the leads is enough.
            keeps_naming_leads = repeats == MIN_REPEATS and mentions_leads(text)
            self.text, self.lead_off = text, _means_lead_off(text) or keeps_naming_leads
        if now_s is not None and self._last_s is not None:
            self._longest_pause_s = max(self._longest_pause_s, now_s - self._last_s)
        self._last_s = now_s

    @property
    def replaces_samples(self) -> bool:
        """Whether these messages take sample time, as one printed between samples does not."""
        return self.lead_off or self._most_repeats >= MIN_REPEATS

    @property
    def allowed_silence_s(self) -> float:
        """How long the sketch may now print nothing. One that reports lead-off once may wait."""
        if self.lead_off and self.text != LEAD_OFF_MARK and self._most_repeats == 1:
            return math.inf
        return SILENCE_MULTIPLE * self._longest_pause_s if self.replaces_samples else 0.0

    def length(self, rate_hz: float, now_s: float | None, per_mark: float, arriving: int) -> int:
        """The sample times so far: one a line, unless the clock shows that the pace is another.

        A `!` counts for `per_mark` of them. `arriving` samples have come since the run ended.
        """
        if not self.replaces_samples:
            return 0
        if self.text == LEAD_OFF_MARK:
            counted = int(self.lines * per_mark)
        else:  # a single message between two samples was printed beside them, not in their place
            counted = self.lines if self.lines > 1 else 0
        if now_s is None or self.since_s is None:
            return counted
        timed = round((now_s - self.since_s) * rate_hz) - arriving
        same_pace = abs(counted - timed) <= SAME_PACE_S * rate_hz + SAME_PACE_SHARE * timed
        return counted if same_pace else timed


def _means_lead_off(text: str) -> bool:
    return text == LEAD_OFF_MARK or says_lead_off(text)
