"""What Polar and Movesense share: packets with a time and no counter, from a clock that drifts."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.protocols import Settings
from device.protocols.decoder import Decoder

RECENT_PACKETS = 32
# Once the samples are so far ahead of the device's clock, or behind it, up to one in so many is
# left out or repeated.
SLACK_S, SLIP_EVERY = 0.5, 24
# On a link, the host would have noticed a longer silence.
LONGEST_LIVE_JUMP_S = 600


class StampedDecoder(Decoder):
    """Finds gaps from the packets' times, and keeps the samples in step with those times."""

    ticks_per_s: int
    clock_bits: int
    stamps_last_sample: bool

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._recent: deque[int] = deque(maxlen=RECENT_PACKETS)
        self._previous_samples = 0
        self._steady_ticks = 0
        self._steady_samples = 0
        self._ahead = 0.0
        if settings.live:
            self.longest_jump_s = LONGEST_LIVE_JUMP_S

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
        self._block(self._in_step(samples.ravel()).reshape(-1, 1))

    def _cross(self, ticks: int, arriving: int) -> None:
        """Account for the time between the packet before and this one."""
        between = arriving if self.stamps_last_sample else self._previous_samples
        lost = ticks * self._samples_per_tick() - between
        gained = between - ticks * self._rate_hz / self.ticks_per_s
        # Packets are lost whole, so less than half of one is the clock's jitter.
        if abs(lost) < between / 2:
            self._steady_ticks += ticks
            self._steady_samples += between
            self._ahead += gained
            return
        if ticks > 0 > lost and self._lost_at_s is None:
            return
        whole_packets = round(lost / between) * between
        gap = whole_packets if abs(lost - whole_packets) <= 1.5 else round(lost)
        if gap > 0 and abs(gained + gap) > SLACK_S * self._rate_hz:
            gap = max(round(-gained), 0)  # a long gap takes its true time
        if self._jump(gap, arriving):
            self._ahead += gained + gap
        else:
            self._recent.clear()

    def _in_step(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Leave out or repeat what the drift has added up to, where the signal is flattest."""
        excess = int(abs(self._ahead) - SLACK_S * self._rate_hz)
        if excess <= 0 or len(samples) < 2:
            return samples
        count = min(excess, max(len(samples) // SLIP_EVERY, 1))
        flattest = np.argsort(np.abs(np.diff(samples.astype(float))), kind="stable")[:count]
        if self._ahead > 0:
            self._ahead -= count
            return np.delete(samples, flattest)
        self._ahead += count
        return np.insert(samples, flattest, samples[flattest])

    def _samples_per_tick(self) -> float:
        """The nominal rate, until the stamps differ from it by more than their rounding."""
        nominal = self._rate_hz / self.ticks_per_s
        if abs(self._steady_samples / nominal - self._steady_ticks) <= 2 * self.ticks_per_s / 1000:
            return nominal
        return self._steady_samples / self._steady_ticks
