"""Notices regular beats at no human rate, which mostly means that the sample rate is wrong.

Only brief spikes with quiet between them count, so flutter, fibrillation and hum do not. Slow ones
must also be drawn out, as a slow heart's are not. The looks grow rarer, and end with the first that
finds a human rate.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import FULL_SCALE, RATE_HZ

LOOK, STRETCH = 4 * RATE_HZ, 40 * RATE_HZ
LONGEST_WAIT = 3600 * RATE_HZ
HUMAN_BPM, TOO_FAST_BPM, TOO_SLOW_BPM = (30, 240), (320, 2000), (3, 24)
LAG = 3
SLOWED = 32


def spikes_a_minute(trace: NDArray[np.float32], rate_hz: float, fewest: int) -> float:
    """The rate of the trace's spikes if there are `fewest`, evenly spaced throughout; else 0."""
    turns = np.abs(2 * trace[LAG:-LAG] - trace[: -2 * LAG] - trace[2 * LAG :])
    if len(turns) < 4 * fewest or (peak := turns.max()) < 16:
        return 0.0
    places = np.flatnonzero(turns > 0.45 * peak)
    gaps = np.diff(places)
    is_quiet = 3 * gaps > gaps.max(initial=0)
    waits = np.diff(places[np.r_[True, is_quiet]])
    if len(waits) + 1 < fewest or waits.max() > 1.4 * waits.min():
        return 0.0
    wait = float(waits.mean())
    is_throughout = max(places[0], len(turns) - places[-1]) < 1.5 * wait
    are_brief = gaps[is_quiet].mean() > 0.65 * wait and np.mean(turns < 0.15 * peak) > 0.45
    return 60 * rate_hz / wait if is_throughout and are_brief else 0.0


def _drawn_out_rate(counts: NDArray[np.float32]) -> float:
    """The same for spikes that nowhere move a quarter of their height in a fiftieth of a second."""
    fine = counts[: len(counts) // SLOWED * SLOWED].reshape(-1, 8).mean(axis=1)
    coarse = fine.reshape(-1, SLOWED // 8).mean(axis=1)
    if len(coarse) <= 2 * LAG or not (rate := spikes_a_minute(coarse, RATE_HZ / SLOWED, 5)):
        return 0.0
    height = np.abs(coarse[LAG:] - coarse[:-LAG]).max()
    return rate if np.abs(np.diff(fine)).max() < 0.2 * height else 0.0


class RateCheck:
    """Watches a recording's counts, and gives one notice at most."""

    def __init__(self, rate_hz: float, note: Callable[[str], None]) -> None:
        self._rate_hz, self._note = rate_hz, note
        self._parts: list[NDArray[np.uint16]] = []
        self._held = self._wait = self._next_wait = 0
        self._is_over = False

    def push(self, counts: NDArray[np.uint16]) -> None:
        """Sample times at which no channel has a reading are left out."""
        while not self._is_over and len(counts := counts[self.skip(len(counts)) :]):
            part, counts = np.split(counts, [LOOK - self._held % LOOK])
            if part.max() > FULL_SCALE:
                part = part[part.min(axis=1) <= FULL_SCALE]
            if len(part):
                self._parts.append(part.copy())
                self._held += len(part)
                if self._held % LOOK == 0:
                    self._look(self._held == STRETCH)

    def skip(self, samples: int) -> int:
        """Let time pass. Returns how much of it fell between two stretches."""
        waited = min(samples, self._wait)
        self._wait -= waited
        return waited

    def finish(self) -> None:
        """Look at what is left."""
        if self._held and not self._is_over:
            self._look(True)

    def _look(self, ends_stretch: bool) -> None:
        self._parts = [np.concatenate(self._parts)]
        for channel in self._parts[0].T:
            if self._is_over:
                break
            if channel[-LOOK:].max() <= FULL_SCALE:
                self._weigh(channel[-LOOK:].astype(np.float32))
            if ends_stretch and not self._is_over and channel.max() <= FULL_SCALE:
                self._tell(_drawn_out_rate(channel.astype(np.float32)), TOO_SLOW_BPM, "low")
        if ends_stretch or self._is_over:
            self._parts, self._held, self._wait = [], 0, self._next_wait
            self._next_wait = min(2 * self._next_wait + STRETCH, LONGEST_WAIT)

    def _weigh(self, trace: NDArray[np.float32]) -> None:
        bpm = spikes_a_minute(trace, RATE_HZ, 3)
        self._is_over = HUMAN_BPM[0] <= bpm <= HUMAN_BPM[1]
        if bpm * len(trace) >= 8 * 60 * RATE_HZ:  # eight beats or more
            self._tell(bpm, TOO_FAST_BPM, "high")

    def _tell(self, bpm: float, limits: tuple[int, int], too: str) -> None:
        if limits[0] <= bpm <= limits[1]:
            self._is_over = True
            self._note(
                f"Regular beats come {bpm:.0f} times a minute, so {self._rate_hz:g} Hz may be far "
                f"too {too}; check the sample rate (--rate), and that this is a human heart."
            )
