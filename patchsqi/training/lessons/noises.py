"""Noise of each cause: NSTDB's recordings, and drawn noise for the kinds that they lack."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

from firmware_model.codes import RATE_HZ, Cause
from patchsqi.training import public
from patchsqi.training.lessons.lesson import CLIP_S, CLIP_SAMPLES
from patchsqi.training.lessons.waves import (
    TIME_S,
    band_noise,
    channels_at_512_hz,
    filtered,
    log_uniform,
    stretched,
)
from patchsqi.training.public import Signal

RECORDED = (Cause.BASELINE, Cause.MOTION, Cause.MUSCLE)
DRAWN_SHARE = 0.25


class Noises:
    """One of `parts` equal stretches of each recording."""

    def __init__(self, data: Path, part: int = 0, parts: int = 1) -> None:
        whole = {cause: channels_at_512_hz(public.noise(data, str(cause))) for cause in RECORDED}
        self._recorded = {c: np.array_split(mv, parts, axis=1)[part] for c, mv in whole.items()}

    def draw(self, random: Generator, cause: Cause) -> Signal:
        """A clip of unit deviation."""
        if cause == Cause.MAINS:
            wave = hum(random) if random.random() < 0.65 else whine(random)
        elif random.random() < DRAWN_SHARE:
            wave = _DRAWN[cause](random)
        else:
            channel, speed = (
                self._recorded[cause][random.integers(2)],
                log_uniform(random, 0.7, 1.4),
            )
            wave = stretched(channel, random.uniform(0, len(channel) - speed * CLIP_SAMPLES), speed)
            wave = wave[:: random.choice((-1, 1, 1, 1))] * random.choice((-1, 1))
        return (wave - wave.mean()) / wave.std()


def bursts(random: Generator) -> Signal:
    """An envelope that is 1 for a few seconds at a time, with sudden or gentle edges."""
    envelope, edge_s = np.zeros(CLIP_SAMPLES), log_uniform(random, 0.01, 0.4)
    for _ in range(random.integers(1, 3)):
        start, length = random.uniform(-2, CLIP_S - 2), random.uniform(1, 7)
        if random.random() < 0.3:
            start, length = round(start), round(length)
        inside = np.minimum(TIME_S - start, start + length - TIME_S)
        envelope = np.maximum(envelope, np.clip(inside / edge_s, 0, 1))
    return envelope


def hum(random: Generator) -> Signal:
    """The mains, a little off its frequency, with or without overtones and a swell."""
    hz = random.choice((50, 60)) + random.choice((0.05, 0.3, 1)) * random.uniform(-1, 1)
    phase = 2 * np.pi * (hz * TIME_S + random.random())
    overtones = random.choice((0, 1)) * random.uniform(0, (0.2, 0.35))
    wave = np.sin(phase) + sum(size * np.sin(k * phase + k) for k, size in enumerate(overtones, 2))
    return wave * (1 + random.choice((0, 0, 0.05, 0.3)) * band_noise(random, 0.05, 1.5))


def gait(random: Generator) -> Signal:
    """Walking or running: a jolt at each step, much like the last. Of unit deviation."""
    restless = random.uniform(0.2, 1)
    hz = random.uniform(1.4, 3.2) * (1 + 0.06 * restless * band_noise(random, 0.1, 2))
    phase, strongest = 2 * np.pi * np.cumsum(hz) / RATE_HZ, random.uniform(1, 3.5)
    sizes = random.uniform(0.3, 1, 6) / (1 + (np.arange(1, 7) - strongest) ** 2 / 2)
    wave = sum(size * np.sin(k * phase + random.uniform(0, 7)) for k, size in enumerate(sizes, 1))
    wave = wave * np.exp(0.5 * restless * band_noise(random, 0.2, 3))
    wave = wave / wave.std() + 0.7 * restless * band_noise(random, 1.5, 12, -0.5)
    return wave / wave.std()


def moments(random: Generator, shortest_s: float, longest_s: float) -> Signal:
    """Times across a clip, at a pace that is exact, nearly steady or loose."""
    period_s = log_uniform(random, shortest_s, longest_s)
    jitter = random.choice((0, 0, 0.03, 0.3)) * random.uniform(-1, 1, int(2 * CLIP_S / period_s))
    times_s = period_s * (np.cumsum(1 + jitter) - 0.7 * random.random())
    return times_s[times_s < CLIP_S]


def spikes(random: Generator) -> Signal:
    """A pacemaker's or a machine's, up to 1 high: alone or in pairs, with a rebound or a tail."""
    width = log_uniform(random, 0.0015, 0.013) * RATE_HZ
    shape = np.clip(width - np.arange(RATE_HZ // 2), 0, 1) / min(width, 1)
    shape -= random.choice((0, 0, 1)) * random.random() * np.roll(shape, int(width) + 1)
    tail = np.exp(-np.arange(len(shape)) / (log_uniform(random, 0.005, 0.06) * RATE_HZ))
    shape -= random.choice((0, 0, 1)) * random.uniform(-0.03, 0.1) * tail
    times_s, train = moments(random, 0.4, 2.2), np.zeros(CLIP_SAMPLES + RATE_HZ)
    train[(times_s * RATE_HZ).astype(int)] = 1
    if random.random() < 0.15:
        train[((times_s + random.uniform(0.1, 0.25)) * RATE_HZ).astype(int)] = random.uniform(-1, 1)
    wave = signal.oaconvolve(train, shape)[:CLIP_SAMPLES] * random.choice((-1, 1))
    return filtered(wave, random.choice((60, 80, 100, 150, 240)), "lowpass")


def whine(random: Generator) -> Signal:
    """Interference above the mains: one of its harmonics, any other tone, or a train of pulses."""
    kind = random.integers(3)
    hz = (
        random.choice((50, 60)) * random.integers(2, 5)
        if kind == 0
        else log_uniform(random, 45, 200)
    )
    phase = 2 * np.pi * (hz * TIME_S + random.random())
    return np.cos(np.arange(1, int(250 / hz) + 1 if kind == 2 else 2)[:, None] * phase).sum(axis=0)


def quiet_baseline(random: Generator) -> Signal:
    """In mV: an amplifier's own noise, with or without breathing and a trace of hum."""
    hiss = band_noise(random, 0.5, random.choice((20, 40, 100, 256)), random.choice((0, 0, -0.5)))
    breath = np.sin(2 * np.pi * (random.uniform(0.1, 0.5) * TIME_S + random.random()))
    slow = breath if random.random() < 0.5 else band_noise(random, 0.05, 0.4)
    return (
        log_uniform(random, 0.0008, 0.035) * hiss
        + random.choice((0, 1)) * log_uniform(random, 0.01, 0.25) * slow
        + random.choice((0, 0, 1)) * log_uniform(random, 0.002, 0.025) * hum(random)
    )


def _white(random: Generator) -> Signal:
    return random.standard_normal(CLIP_SAMPLES)


def _restless(random: Generator) -> Signal:
    return np.exp(random.choice((0, 0.3, 0.7)) * band_noise(random, 0.1, 1.5))


def _baseline(random: Generator) -> Signal:
    if random.random() < 0.5:
        return np.sin(2 * np.pi * (random.uniform(0.1, 0.7) * TIME_S + random.random()))
    return band_noise(random, 0.08, random.uniform(0.3, 0.9))


def _motion(random: Generator) -> Signal:
    if random.random() < 0.6:
        low_hz, high_hz = random.uniform(0.4, 1.5), random.uniform(6, 18)
        return band_noise(random, low_hz, high_hz, random.uniform(-1, 0)) * _restless(random)
    # An electrode that loses and regains contact: steps, each of which dies away.
    kicks = np.zeros(CLIP_SAMPLES)
    places = random.integers(CLIP_SAMPLES, size=int(CLIP_S * log_uniform(random, 1, 8)))
    kicks[places] = random.standard_normal(len(places))
    steps = filtered(np.cumsum(kicks), random.choice((0.3, 0.7, 2)), "highpass", 1)
    return filtered(steps, random.choice((6, 12, 25, 60)), "lowpass")


def _muscle(random: Generator) -> Signal:
    if random.random() < 0.35:
        return _white(random)
    low_hz, high_hz = log_uniform(random, 5, 35), random.uniform(50, RATE_HZ / 2)
    return band_noise(random, low_hz, high_hz, random.uniform(-0.7, 0)) * _restless(random)


_DRAWN = {Cause.BASELINE: _baseline, Cause.MOTION: _motion, Cause.MUSCLE: _muscle}
