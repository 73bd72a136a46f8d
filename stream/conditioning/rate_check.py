"""Notices regular beats at no human rate, which mostly means that the sample rate is wrong.

Only brief spikes with quiet between them count, so flutter, fibrillation and hum do not. Slow ones
must also be stretched, as a slow heart's are not. Every 4 s are searched for fast beats, and every
excerpt of 40 s for slow ones. The excerpts grow rarer, and end with the first human rate.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import FULL_SCALE, RATE_HZ
from stream.conditioning.beat_search import curvature, deflections

WINDOW, EXCERPT, LONGEST_WAIT = 4 * RATE_HZ, 40 * RATE_HZ, 3600 * RATE_HZ  # in samples
HUMAN_BPM, TOO_FAST_BPM, TOO_SLOW_BPM = (30, 240), (320, 2000), (3, 24)
FEWEST_HUMAN, FEWEST_FAST, FEWEST_SLOW = 3, 8, 5  # beats

LAG, MIN_INTERVAL = 3, 4  # samples
MIN_CURVATURE = 16  # counts
SPIKE_LEVEL, QUIET_LEVEL = 0.45, 0.15  # of the greatest curvature
MIN_QUIET_SHARE = 0.45  # of the samples
GAP_TO_REFRACTORY = 3  # the longest time between spikes, over the refractory period
MAX_UNEVENNESS = 1.4  # the longest interval, over the shortest
MAX_END_GAP, MIN_GAP = 1.5, 0.65  # in mean intervals: the time at each end, and between spikes

FINE, COARSE = 8, 32  # samples that are averaged, to see the steps and the rate of slow spikes
MAX_SLOW_STEP = 0.2  # of their height


class RateCheck:
    """Watches a recording's counts, and gives one notice at most."""

    def __init__(self, rate_hz: float, note: Callable[[str], None]) -> None:
        self._rate_hz, self._note = rate_hz, note
        self._parts: list[NDArray[np.uint16]] = []
        self._held = self._wait = self._next_wait = 0
        self._is_done = False

    def push(self, counts: NDArray[np.uint16]) -> None:
        """Sample times at which no channel has a reading are left out."""
        while not self._is_done and len(counts := counts[self.skip(len(counts)) :]):
            part, counts = np.split(counts, [WINDOW - self._held % WINDOW])
            if part.max() > FULL_SCALE:
                part = part[part.min(axis=1) <= FULL_SCALE]
            if len(part):
                self._parts.append(part.copy())
                self._held += len(part)
                if self._held % WINDOW == 0:
                    self._check(ends_excerpt=self._held == EXCERPT)

    def skip(self, samples: int) -> int:
        """Let time pass. Returns how much of it fell between two excerpts."""
        waited = min(samples, self._wait)
        self._wait -= waited
        return waited

    def finish(self) -> None:
        """Check what is left."""
        if self._held and not self._is_done:
            self._check(ends_excerpt=True)

    def _check(self, ends_excerpt: bool) -> None:
        self._parts = [np.concatenate(self._parts)]
        for channel in self._parts[0].T:
            if not self._is_done and (window := channel[-WINDOW:]).max() <= FULL_SCALE:
                bpm = _spike_bpm(window.astype(np.float32), RATE_HZ, FEWEST_HUMAN)
                self._is_done = HUMAN_BPM[0] <= bpm <= HUMAN_BPM[1]
                if bpm * len(window) >= FEWEST_FAST * 60 * RATE_HZ:
                    self._note_if_within(bpm, TOO_FAST_BPM, "high")
            if not self._is_done and ends_excerpt and channel.max() <= FULL_SCALE:
                self._note_if_within(_slow_bpm(channel.astype(np.float32)), TOO_SLOW_BPM, "low")
        if ends_excerpt or self._is_done:
            self._parts, self._held, self._wait = [], 0, self._next_wait
            self._next_wait = min(2 * self._next_wait + EXCERPT, LONGEST_WAIT)

    def _note_if_within(self, bpm: float, limits: tuple[int, int], too: str) -> None:
        if limits[0] <= bpm <= limits[1]:
            self._is_done = True
            self._note(
                f"Regular beats come {bpm:.0f} times a minute, so {self._rate_hz:g} Hz may be far "
                f"too {too}; check the sample rate (--rate), and that this is a human heart."
            )


def _spike_bpm(trace: NDArray[np.float32], rate_hz: float, fewest: int) -> float:
    """The rate of the trace's spikes if there are `fewest`, evenly spaced throughout; else 0."""
    curve = curvature(trace[: -2 * LAG], trace[LAG:-LAG], trace[2 * LAG :])
    if len(curve) < MIN_INTERVAL * fewest or (greatest := curve.max()) < MIN_CURVATURE:
        return 0.0
    if np.count_nonzero(curve < QUIET_LEVEL * greatest) / len(curve) <= MIN_QUIET_SHARE:
        return 0.0
    # The true rate is in doubt, so the refractory period must come from the trace itself.
    above = np.flatnonzero(curve > SPIKE_LEVEL * greatest)
    gaps = np.diff(above)
    refractory = int(gaps.max(initial=0)) // GAP_TO_REFRACTORY
    intervals = np.diff(deflections(curve, above.tolist(), refractory, at_peak=False))
    if len(intervals) + 1 < fewest or intervals.max() > MAX_UNEVENNESS * intervals.min():
        return 0.0
    interval = float(intervals.mean())
    is_throughout = max(above[0], len(curve) - above[-1]) < MAX_END_GAP * interval
    are_brief = gaps[gaps > refractory].mean() > MIN_GAP * interval
    return 60 * rate_hz / interval if is_throughout and are_brief else 0.0


def _slow_bpm(trace: NDArray[np.float32]) -> float:
    """The same for stretched spikes, which nowhere move as fast as a true QRS does."""
    fine = trace[: len(trace) // COARSE * COARSE].reshape(-1, FINE).mean(axis=1)
    coarse = fine.reshape(-1, COARSE // FINE).mean(axis=1)
    if not (bpm := _spike_bpm(coarse, RATE_HZ / COARSE, FEWEST_SLOW)):
        return 0.0
    height = np.abs(coarse[LAG:] - coarse[:-LAG]).max()
    return bpm if np.abs(np.diff(fine)).max() < MAX_SLOW_STEP * height else 0.0
