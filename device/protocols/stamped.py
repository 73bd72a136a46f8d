"""What Polar and Movesense share: packets with a time and no counter, from a clock that drifts."""

from collections import deque
from typing import Any

from numpy.typing import NDArray

from device.protocols import Settings
from device.protocols.decoder import Decoder

RECENT_PACKETS = 32


class StampedDecoder(Decoder):
    """Finds gaps from the packets' times, at the rate that the device really keeps."""

    ticks_per_s: int
    clock_bits: int
    stamps_last_sample: bool

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._recent: deque[int] = deque(maxlen=RECENT_PACKETS)
        self._previous_samples = 0
        self._steady_ticks = 0
        self._steady_samples = 0

    def _packet(self, stamp: int, samples: NDArray[Any]) -> None:
        if stamp in self._recent and self._lost_at_s is None:
            return  # after a reconnection, some hosts deliver every notification twice
        if self._recent:
            half = 1 << self.clock_bits - 1
            ticks = (stamp - self._recent[-1] + half) % (2 * half) - half
            if ticks == 0:
                return
            self._cross(ticks, len(samples))
        self._recent.append(stamp)
        self._previous_samples = len(samples)
        self.frames += 1
        self._block(samples.reshape(-1, 1))

    def _cross(self, ticks: int, arriving: int) -> None:
        """Account for the time between the packet before and this one."""
        between = arriving if self.stamps_last_sample else self._previous_samples
        lost = ticks * self._samples_per_tick() - between
        # Packets are lost whole, so less than half of one is the clock's jitter.
        if abs(lost) < between / 2:
            self._steady_ticks += ticks
            self._steady_samples += between
            return
        if ticks < 0:
            self._recent.clear()
        elif lost < 0:
            return
        whole_packets = round(lost / between) * between
        near = abs(lost - whole_packets) <= 1.5
        self._jump(whole_packets if near else round(lost), arriving)

    def _samples_per_tick(self) -> float:
        """The nominal rate, until the stamps differ from it by more than their rounding."""
        nominal = self._rate_hz / self.ticks_per_s
        if abs(self._steady_samples / nominal - self._steady_ticks) <= 2 * self.ticks_per_s / 1000:
            return nominal
        return self._steady_samples / self._steady_ticks
