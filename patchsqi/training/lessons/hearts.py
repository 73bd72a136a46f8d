"""Readable signals: recorded ones of every rhythm, and drawn ones for what the sets lack."""

from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from device.errors import InputError
from device.runs import runs
from firmware_model.codes import RATE_HZ
from patchsqi.training.lessons.lesson import CLIP_S, CLIP_SAMPLES
from patchsqi.training.lessons.waves import TIME_S, band_noise, filtered, log_uniform, stretched
from patchsqi.training.public import Signal

APEX_S = 0.35  # of a drawn beat, from its start


class Heart(NamedTuple):
    """A clip, and the times of its beats where they are known."""

    wave: Signal
    beats_s: Signal | None


class Stretches:
    """The runs of some channels that carry one label. No channel is drawn from much more often."""

    def __init__(self, label: str, shortest_s: float) -> None:
        self._label, self._shortest = label, shortest_s * RATE_HZ
        self._runs: list[Heart] = []
        self._bounds = [0.0]

    def add(self, wave: Signal, wanted: NDArray[np.bool_], beats_s: Signal | None = None) -> None:
        """`wanted` covers the same time as `wave`, at any rate."""
        edges = np.transpose(runs(wanted))
        edges = edges[wanted[edges[:, 0]]] * len(wave) // len(wanted)
        edges = edges[edges[:, 1] - edges[:, 0] >= self._shortest]
        total = int((edges[:, 1] - edges[:, 0]).sum())
        for start, end in edges.tolist():
            self._runs.append(
                Heart(wave[start:end], None if beats_s is None else beats_s - start / RATE_HZ)
            )
            self._bounds.append(self._bounds[-1] + (end - start) / total**0.65)

    def draw(self, random: Generator, speeds: tuple[float, float]) -> Heart:
        """A clip with either sign. A short run gives a shorter one."""
        if not self._runs:
            raise InputError(
                f"Too few patients have {self._label} stretches to validate by patient; "
                "give the whole public sets."
            )
        run, beats_s = self._runs[bisect(self._bounds, random.uniform(0, self._bounds[-1])) - 1]
        speed = log_uniform(random, *speeds)
        start = random.uniform(0, max(0, len(run) - speed * CLIP_SAMPLES))
        wave = stretched(run, start, speed)[: int(len(run) / speed)]
        if beats_s is not None:
            beats_s = (beats_s - start / RATE_HZ) / speed
            beats_s = beats_s[(beats_s > -1) & (beats_s < CLIP_S + 1)]
        return Heart((wave - np.median(wave[::16])) * random.choice((-1, 1)), beats_s)


def bump(t: Signal, at_s: float, width_s: float) -> Signal:
    """A Gaussian wave of height 1."""
    return np.exp(-0.5 * ((t - at_s) / width_s) ** 2)


def reshaped(random: Generator, heart: Signal) -> Signal:
    """The same beats as another lead might show them: other slow waves, and another skew."""
    slow = filtered(heart, random.choice((3, 5, 8)), "lowpass")
    slow -= filtered(slow, 0.7, "lowpass")
    skew = np.gradient(filtered(heart, 25, "lowpass"))
    return heart + random.uniform(-0.5, 1.2) * slow + random.uniform(-5, 5) * skew


def is_steady(wave: Signal) -> bool:
    """Whether the beats are all of a size, over a quiet baseline."""
    heights = np.ptp(wave[: len(wave) // 1024 * 1024].reshape(-1, 1024), axis=1)
    ripple = np.median(np.abs(wave[16:] - 2 * wave[8:-8] + wave[:-16]))
    return bool(heights.max() < 1.6 * heights.min() and ripple < 0.03 * heights.min())


def _shape(waves: Sequence[tuple[float, float, float]]) -> Signal:
    """A second around a beat, from Gaussians given as (time in s, width in s, mV)."""
    t = np.arange(RATE_HZ) / RATE_HZ - APEX_S
    return np.sum([mv * bump(t, at, width) for at, width, mv in waves], axis=0)


def _beat(random: Generator, period_s: float, wide: bool) -> Signal:
    u, squeeze = random.uniform, min(1.1, period_s**0.5) ** random.uniform(0, 1.2)
    width = u(0.018, 0.05) if wide else u(0.006, 0.016)
    waves = [
        (0.0, width, 1.0),
        (-u(1.8, 3.5) * width, width * u(0.6, 1.1), -u(0, 0.25)),
        (u(1.8, 3.5) * width, width * u(0.6, 1.3), -(u(0, 1) ** 2)),
        (u(0.22, 0.34) * squeeze, u(0.03, 0.07) * squeeze, u(-0.6, 0.4) if wide else u(-0.3, 0.6)),
    ]
    if random.random() < (0.3 if wide else 0.85):
        waves.append((-u(0.14, 0.24) * squeeze, u(0.015, 0.035) * squeeze, u(0.03, 0.25)))
    if random.random() < (0.4 if wide else 0.05):  # a pacemaker's spikes
        spikes = (-2.2 * width - 0.01, -0.2)[: random.choice((1, 1, 2))]
        waves += [(at, u(0.0008, 0.003), u(-3, 3)) for at in spikes]
    return _shape(waves)


def drawn_heart(random: Generator) -> Heart:
    """25 to 260 beats a minute; narrow, wide or paced; regular, irregular or with ectopic beats."""
    period_s = 60 / log_uniform(random, 25, 260)
    usual = _beat(random, period_s, wide=random.random() < 0.35)
    ectopic = _beat(random, period_s, wide=True) * random.uniform(0.6, 2) * random.choice((-1, 1))
    ectopic_share, jitter = random.choice((0, 0, 0.1, 0.4)), random.choice((0, 0.02, 0.05, 0.2))
    wave, t = np.zeros(CLIP_SAMPLES + 3 * RATE_HZ), random.uniform(0, period_s)
    beats_s = []
    while t < TIME_S[-1] + 1.5:
        odd = random.random() < ectopic_share
        start = int(max(0, t - odd * 0.25 * period_s) * RATE_HZ)
        wave[start : start + RATE_HZ] += (ectopic if odd else usual) * (1 + jitter * np.sin(t) / 2)
        beats_s.append(start / RATE_HZ + APEX_S - 1)
        t += np.clip(period_s * (1 + jitter * random.standard_normal()), 0.22, 2.5)
    floor = random.choice((0, 1, 1)) * log_uniform(random, 0.002, 0.015)
    wave = wave[RATE_HZ : RATE_HZ + CLIP_SAMPLES] + floor * band_noise(random, 0.1, 256)
    return Heart(wave, np.sort(beats_s))


def drawn_flutter(random: Generator) -> Signal:
    """A smooth wave of 2 to 8 Hz, from a pure sine to one as restless as fibrillation."""
    restless = random.choice((0, 0, 0.3, 1)) * random.uniform(0.3, 1)
    hz = random.uniform(1.9, 8.3) * (1 + 0.18 * restless * band_noise(random, 0.2, 2))
    phase = 2 * np.pi * (np.cumsum(hz) / RATE_HZ + random.random())
    overtones = random.choice((0, 1)) * random.uniform(0, (0.45, 0.2))
    wave = np.sin(phase) + sum(
        size * np.sin(k * phase + random.uniform(0, 7)) for k, size in enumerate(overtones, 2)
    )
    wave *= np.exp(0.35 * restless * band_noise(random, 0.1, 1.2))
    floor = random.choice((0, 1)) * log_uniform(random, 0.003, 0.04)
    return 0.6 * (wave + floor * band_noise(random, 0.1, 256))
