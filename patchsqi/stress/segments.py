"""Clean segments from all over a recording of any length, in bounded memory."""

from collections.abc import Callable, Iterable

import numpy as np

from device.spans import LeadOff, Missing, Recording
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, MID_SCALE, RATE_HZ
from firmware_model.faults import FLAT_COUNTS
from patchsqi.stress.levels import Signal
from stream.conditioning import condition_spans
from stream.graders.windows import Counts
from stream.profile import Profile


class Segments:
    """Keeps every segment at first, then every second one, every fourth, and so on.

    A segment with a gap or a flat second has no signal-to-noise ratio, and is `skipped`.
    """

    def __init__(self, seconds: int, most: int) -> None:
        self.seconds, self._most = seconds, most
        self.found = self.skipped = 0
        self._kept: list[Counts] = []
        self._stride = 1
        self._rest: Counts | None = None

    def push(self, counts: Counts) -> None:
        """Take the recording's next counts."""
        rest = counts if self._rest is None else np.concatenate([self._rest, counts])
        length = self.seconds * RATE_HZ
        while len(rest) >= length:
            self._take(rest[:length])
            rest = rest[length:]
        self._rest = rest

    def chosen(self) -> list[Signal]:
        """Up to `most` segments, evenly spaced, in millivolts at 512 Hz."""
        count = len(self._kept)
        picks = np.linspace(0, count - 1, min(self._most, count), dtype=int)
        return [(self._kept[k].astype(np.float32) - MID_SCALE) / COUNTS_PER_MV for k in picks]

    def _take(self, segment: Counts) -> None:
        by_second = segment.T.reshape(-1, self.seconds, RATE_HZ)
        if segment.max() > FULL_SCALE or np.ptp(by_second, axis=2).min() <= FLAT_COUNTS:
            self.skipped += 1
            return
        if self.found % self._stride == 0:
            self._kept.append(segment.copy())
        self.found += 1
        if len(self._kept) == 2 * self._most:
            self._kept, self._stride = self._kept[::2], 2 * self._stride


def collect(
    recording: Recording, profile: Profile, into: Iterable[Segments], note: Callable[[str], None]
) -> None:
    """Read the recording once, for segments of each length."""
    # A gap only has to spoil the segments that it touches, so its length can be cut.
    longest = round(recording.format.rate_hz)
    spans = (
        Missing(min(span.samples, longest)) if isinstance(span, Missing | LeadOff) else span
        for span in recording.spans()
    )
    for counts in condition_spans(spans, recording.format, profile, note):
        for segments in into:
            segments.push(counts)
