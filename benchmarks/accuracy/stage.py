"""Clean hearts, and the drawn disturbances that the staged tasks put around and over them."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from benchmarks.accuracy.corpus import RATE_HZ, Corpus

HANDLING_S, TUGS_A_SECOND, AMPLIFIER_RAIL_MV = 10, 3, 90


def clock(seconds: int) -> np.ndarray:
    """Each sample's time in seconds, as a column."""
    return np.arange(seconds * RATE_HZ)[:, None] / RATE_HZ


def tone(hz: float, seconds: int) -> np.ndarray:
    """A sine of unit height, as a column."""
    return np.sin(2 * np.pi * hz * clock(seconds))


def band_limited(mv: np.ndarray, corner_hz: float, side: str = "lowpass") -> np.ndarray:
    """Through a causal Butterworth filter of the second order."""
    return signal.lfilter(*signal.butter(2, corner_hz, side, fs=RATE_HZ), mv, axis=0)


class Stage:
    """One task's seeded draws. Signals are in mV, shaped (samples, channels)."""

    def __init__(self, corpus: Corpus) -> None:
        self.corpus, self.random = corpus, np.random.default_rng(0)

    def size(self, least: float, most: float) -> float:
        """A number drawn evenly on a logarithmic scale."""
        return least * (most / least) ** self.random.random()

    def hearts(self, seconds: int) -> Iterator[np.ndarray]:
        """A high-passed stretch without noise marks from each MIT-BIH record that has one."""
        length = seconds * RATE_HZ
        for tape in self.corpus.holter:
            marks = np.r_[-1, np.flatnonzero(tape.marked.any(axis=1)), len(tape.mv)]
            room = (np.diff(marks) - length).clip(min=0)
            if room.any():
                run = self.random.choice(len(room), p=room / room.sum())
                mv = tape.mv[marks[run] + 1 + self.random.integers(room[run]) :][:length]
                yield band_limited(mv - np.median(mv, axis=0), 0.3, "highpass")

    def white(self, seconds: int, rms_mv: float, channels: int = 2) -> np.ndarray:
        """Gaussian noise."""
        return rms_mv * self.random.standard_normal((seconds * RATE_HZ, channels))

    def recorded(self, kind: str, seconds: int, start: int | None = None) -> np.ndarray:
        """NSTDB's noise, with a mean of 0 and a deviation of 1."""
        source, length = self.corpus.noise[kind], seconds * RATE_HZ
        start = self.random.integers(len(source) - length) if start is None else start
        noise = source[start : start + length]
        return (noise - noise.mean(axis=0)) / noise.std(axis=0)

    def pulses(self, seconds: int, narrowest_s: float, widest_s: float) -> np.ndarray:
        """Rectangles of unit height, at a pace that a heart might have."""
        period_s, width_s = self.random.uniform(0.6, 2), self.size(narrowest_s, widest_s)
        return np.less(clock(seconds) % period_s, width_s).astype(float)

    def handling(self) -> np.ndarray:
        """Fingers on the electrodes: tugs of tens of mV, each of which fades within a second."""
        tugs = self.white(HANDLING_S, self.size(20, 100))
        tugs[self.random.random(len(tugs)) >= TUGS_A_SECOND / RATE_HZ] = 0
        tugs[0] = 60
        swings = signal.lfilter([1], [1, -0.99], tugs, axis=0)
        return np.clip(swings, -AMPLIFIER_RAIL_MV, AMPLIFIER_RAIL_MV)

    def quiet_input(self, seconds: int) -> np.ndarray:
        """An amplifier with nobody on it, as are the next two."""
        return self.white(seconds, self.size(0.001, 0.01))

    def humming_input(self, seconds: int) -> np.ndarray:
        """Mains hum that swells and fades."""
        envelope = 1 + 0.4 * tone(self.random.uniform(0.1, 1) / (2 * np.pi), seconds)
        carrier = tone(self.random.choice([50, 60]), seconds)
        return self.white(seconds, 0.02) + self.size(0.5, 30) * envelope * carrier

    def floating_input(self, seconds: int) -> np.ndarray:
        """Loud noise in the ECG's own band."""
        return band_limited(self.white(seconds, self.size(4, 15)), 40)
