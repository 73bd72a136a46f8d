"""Base classes for decoders that need timestamps to find their gaps.

`TimestampDecoder` is for packets that carry the device's own clock, which is exact but drifts.
`BufferedDecoder` is for times that jitter, such as those of arrival.
"""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.lateness import JitterBuffer
from device.protocols.decoder import Decoder
from device.protocols.known_protocols import Settings
from device.spans import Span, length

RECENT_PACKETS = 32
# Once the samples are this far ahead of the device's clock, or behind it, up to one sample in so
# many is left out or repeated.
MAX_DRIFT_S, SAMPLES_PER_CORRECTION = 0.5, 24
# The rounding of timestamps explains an error of this much time, or of this many samples.
ROUNDING_MS, ROUNDING_SAMPLES = 2, 1.5
# On a link, the host would have noticed a longer silence.
LONGEST_LIVE_JUMP_S = 600
# A lasting delay of arrival below this is taken for a change in the link's buffering.
MIN_LOSS_S = 0.1


class TimestampDecoder(Decoder):
    """Finds gaps from the packets' timestamps, and keeps the samples in step with them."""

    ticks_per_s: int
    clock_bits: int
    timestamp_is_of_last_sample: bool

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._recent_timestamps: deque[int] = deque(maxlen=RECENT_PACKETS)
        self._previous_samples = 0
        # Totals over the steps with no loss, which measure the true rate.
        self._lossless_ticks = self._lossless_samples = 0
        self._samples_ahead = 0.0
        if settings.live:
            self.longest_jump_s = LONGEST_LIVE_JUMP_S

    def _emit_packet(self, timestamp: int, samples: NDArray[Any]) -> None:
        if timestamp in self._recent_timestamps and self.lost_at_s is None:
            return  # after a reconnection, some hosts deliver every notification twice
        if self._recent_timestamps:
            half = 1 << self.clock_bits - 1
            ticks = (timestamp - self._recent_timestamps[-1] + half) % (2 * half) - half
            if ticks == 0:
                return
            self._check_step(ticks, len(samples))
        self._recent_timestamps.append(timestamp)
        self._previous_samples = len(samples)
        self.frames += 1
        self._emit_block(self._without_drift(samples.ravel()).reshape(-1, 1))

    def _check_step(self, ticks: int, arriving: int) -> None:
        """Account for the time between the packet before and this one."""
        received = arriving if self.timestamp_is_of_last_sample else self._previous_samples
        lost = ticks * self._samples_per_tick() - received
        gained = received - ticks * self._rate_hz / self.ticks_per_s
        # Packets are lost whole, so less than half of one is the clock's jitter.
        if abs(lost) < received / 2:
            self._lossless_ticks += ticks
            self._lossless_samples += received
            self._samples_ahead += gained
            return
        if ticks > 0 > lost and self.lost_at_s is None:
            return
        whole_packets = round(lost / received) * received
        gap = whole_packets if abs(lost - whole_packets) <= ROUNDING_SAMPLES else round(lost)
        if gap > 0 and abs(gained + gap) > MAX_DRIFT_S * self._rate_hz:
            gap = max(round(-gained), 0)  # a long gap takes its true time
        if self._emit_clock_jump(gap, arriving):
            self._samples_ahead += gained + gap
        else:
            self._recent_timestamps.clear()

    def _without_drift(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Leave out or repeat what the drift has added up to, where the signal is flattest."""
        excess = int(abs(self._samples_ahead) - MAX_DRIFT_S * self._rate_hz)
        if excess <= 0 or len(samples) < 2:
            return samples
        count = min(excess, max(len(samples) // SAMPLES_PER_CORRECTION, 1))
        flattest = np.argsort(np.abs(np.diff(samples.astype(float))), kind="stable")[:count]
        if self._samples_ahead > 0:
            self._samples_ahead -= count
            return np.delete(samples, flattest)
        self._samples_ahead += count
        return np.insert(samples, flattest, samples[flattest])

    def _samples_per_tick(self) -> float:
        """The nominal rate, until the timestamps differ from it by more than their rounding."""
        nominal = self._rate_hz / self.ticks_per_s
        error_ticks = abs(self._lossless_samples / nominal - self._lossless_ticks)
        if error_ticks <= ROUNDING_MS * self.ticks_per_s / 1000:
            return nominal
        return self._lossless_samples / self._lossless_ticks


class BufferedDecoder(Decoder):
    """Passes its spans through a jitter buffer, which adds the losses that frames do not show."""

    uses_arrival_times = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._buffer: JitterBuffer | None = None
        self._released: list[Span] = []

    def _buffer_if_live(self, counter_period: int) -> None:
        """On a link, let the times of arrival tell how often the frames' counter has wrapped."""
        if self.settings.live:
            self._buffer = JitterBuffer(self._rate_hz, counter_period, MIN_LOSS_S)

    def _buffer_spans(self, time_s: float | None) -> None:
        """Give the buffer the spans since the last call, as a packet that ended at `time_s`."""
        if self._buffer and self._spans and time_s is not None:
            spans, self._spans = self._spans, []
            self.samples -= sum(map(length, spans))
            self._release(self._buffer.add(spans, time_s))

    def _flush_buffer(self) -> None:
        if self._buffer:
            self._release(self._buffer.flush())

    def _release(self, spans: list[Span]) -> None:
        self._released += spans
        self.samples += sum(map(length, spans))

    def _flush(self) -> None:
        super()._flush()
        self._flush_buffer()

    def _take_spans(self) -> list[Span]:
        released, self._released = self._released, []
        return released + super()._take_spans()
