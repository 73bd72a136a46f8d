"""Synthetic waveforms, for what the public recordings lack: ECG, noise, and machines' signals.

Each is one channel at 512 Hz, and SEGMENT_S long. The numbers in a function are the ranges of its
random choices. A value that is repeated in `random.choice` is chosen more often.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from firmware_model.codes import RATE_HZ, Cause
from patchsqi.training.datasets import Signal

SEGMENT_S = 16
SEGMENT_SAMPLES = SEGMENT_S * RATE_HZ
TIME_S = np.arange(SEGMENT_SAMPLES) / RATE_HZ
NYQUIST_HZ = RATE_HZ // 2
R_PEAK_S = 0.35  # from the start of the second that holds a synthetic beat


class Ecg(NamedTuple):
    """One channel in mV, and the times of its beats where they are known."""

    mv: Signal
    beats_s: Signal | None


# Building blocks


def log_uniform(random: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def filtered(wave: Signal, corner_hz: float, kind: str, order: int = 2) -> Signal:
    """Through a causal Butterworth filter, as in a device, that has settled on the first value."""
    b, a, settled = _butterworth(order, corner_hz, kind)
    return signal.lfilter(b, a, wave, zi=settled * wave[0])[0]


@cache
def _butterworth(order: int, corner_hz: float, kind: str) -> tuple[Signal, Signal, Signal]:
    b, a = signal.butter(order, corner_hz, kind, fs=RATE_HZ)
    return b, a, signal.lfilter_zi(b, a)


def band_noise(random: Generator, low_hz: float, high_hz: float, tilt: float = 0) -> Signal:
    """Gaussian noise of unit deviation, whose amplitude goes as frequency to the power `tilt`."""
    hz = np.maximum(np.fft.rfftfreq(SEGMENT_SAMPLES, 1 / RATE_HZ), 0.03)
    gain = hz**tilt / np.sqrt((1 + (low_hz / hz) ** 8) * (1 + (hz / high_hz) ** 8))
    wave = np.fft.irfft(gain * random.standard_normal(2 * len(hz)).view(complex))
    return (wave - wave.mean()) / wave.std()


def bursts(random: Generator) -> Signal:
    """An envelope that is 1 for a few seconds at a time, with sudden or gentle edges."""
    envelope, edge_s = np.zeros(SEGMENT_SAMPLES), log_uniform(random, 0.01, 0.4)
    for _ in range(random.integers(1, 3)):
        start_s, length_s = random.uniform(-2, SEGMENT_S - 2), random.uniform(1, 7)
        if random.random() < 0.3:
            start_s, length_s = round(start_s), round(length_s)
        inside_s = np.minimum(TIME_S - start_s, start_s + length_s - TIME_S)
        envelope = np.maximum(envelope, np.clip(inside_s / edge_s, 0, 1))
    return envelope


def _phase(random: Generator, hz: float) -> Signal:
    """A tone's phase at each sample, from a random start."""
    return 2 * np.pi * (hz * TIME_S + random.random())


def _gaussian(time_s: Signal, at_s: float, width_s: float) -> Signal:
    return np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2)


def _event_times(random: Generator, shortest_s: float, longest_s: float) -> Signal:
    """Times across a segment, at a period that is exact, nearly steady or irregular."""
    period_s = log_uniform(random, shortest_s, longest_s)
    count = int(2 * SEGMENT_S / period_s)
    jitter = random.choice((0, 0, 0.03, 0.3)) * random.uniform(-1, 1, count)
    times_s = period_s * (np.cumsum(1 + jitter) - 0.7 * random.random())
    return times_s[times_s < SEGMENT_S]


# ECG


def ecg(random: Generator) -> Ecg:
    """25 to 260 beats a minute; narrow, wide or paced; regular, irregular or with ectopic beats."""
    period_s = 60 / log_uniform(random, 25, 260)
    usual = _beat(random, period_s, wide=random.random() < 0.35)
    ectopic = _beat(random, period_s, wide=True) * random.uniform(0.6, 2) * random.choice((-1, 1))
    ectopic_share, jitter = random.choice((0, 0, 0.1, 0.4)), random.choice((0, 0.02, 0.05, 0.2))
    # The beats start a second before the segment, and run on after it.
    mv, t = np.zeros(SEGMENT_SAMPLES + 3 * RATE_HZ), random.uniform(0, period_s)
    beats_s = []
    while t < TIME_S[-1] + 1.5:
        is_ectopic = random.random() < ectopic_share  # and then it comes early
        start = int(max(0, t - is_ectopic * 0.25 * period_s) * RATE_HZ)
        beat = ectopic if is_ectopic else usual
        mv[start : start + RATE_HZ] += beat * (1 + jitter * np.sin(t) / 2)
        beats_s.append(start / RATE_HZ + R_PEAK_S - 1)
        t += np.clip(period_s * (1 + jitter * random.standard_normal()), 0.22, 2.5)
    noise_mv = random.choice((0, 1, 1)) * log_uniform(random, 0.002, 0.015)
    mv = mv[RATE_HZ : RATE_HZ + SEGMENT_SAMPLES] + noise_mv * band_noise(random, 0.1, NYQUIST_HZ)
    return Ecg(mv, np.sort(beats_s))


def _beat(random: Generator, period_s: float, wide: bool) -> Signal:
    """A second around one beat: a sum of Gaussians, each given as (time in s, width in s, mV)."""
    u = random.uniform
    scale = min(1.1, period_s**0.5) ** u(0, 1.2)  # a fast heart's P and T lie closer to its QRS
    width_s = u(0.018, 0.05) if wide else u(0.006, 0.016)
    waves = [  # R, Q, S and T
        (0.0, width_s, 1.0),
        (-u(1.8, 3.5) * width_s, width_s * u(0.6, 1.1), -u(0, 0.25)),
        (u(1.8, 3.5) * width_s, width_s * u(0.6, 1.3), -(u(0, 1) ** 2)),
        (u(0.22, 0.34) * scale, u(0.03, 0.07) * scale, u(-0.6, 0.4) if wide else u(-0.3, 0.6)),
    ]
    if random.random() < (0.3 if wide else 0.85):  # P
        waves.append((-u(0.14, 0.24) * scale, u(0.015, 0.035) * scale, u(0.03, 0.25)))
    if random.random() < (0.4 if wide else 0.05):  # a pacemaker's spikes
        spikes_s = (-2.2 * width_s - 0.01, -0.2)[: random.choice((1, 1, 2))]
        waves += [(at_s, u(0.0008, 0.003), u(-3, 3)) for at_s in spikes_s]
    time_s = TIME_S[:RATE_HZ] - R_PEAK_S
    return np.sum([mv * _gaussian(time_s, at_s, width) for at_s, width, mv in waves], axis=0)


def flutter(random: Generator) -> Signal:
    """A smooth wave of 2 to 8 Hz, from a pure sine to one as irregular as fibrillation."""
    irregularity = random.choice((0, 0, 0.3, 1)) * random.uniform(0.3, 1)
    hz = random.uniform(1.9, 8.3) * (1 + 0.18 * irregularity * band_noise(random, 0.2, 2))
    phase = 2 * np.pi * (np.cumsum(hz) / RATE_HZ + random.random())
    harmonics = random.choice((0, 1)) * random.uniform(0, (0.45, 0.2))
    wave = np.sin(phase) + sum(
        size * np.sin(k * phase + random.uniform(0, 7)) for k, size in enumerate(harmonics, 2)
    )
    wave *= np.exp(0.35 * irregularity * band_noise(random, 0.1, 1.2))
    noise_size = random.choice((0, 1)) * log_uniform(random, 0.003, 0.04)
    return 0.6 * (wave + noise_size * band_noise(random, 0.1, NYQUIST_HZ))


def p_waves(random: Generator) -> Signal:
    """P waves of height 1, with no QRS after them."""
    width_s, times_s = random.uniform(0.015, 0.035), _event_times(random, 0.5, 1.3)
    return np.sum([_gaussian(TIME_S, at_s, width_s) for at_s in times_s], axis=0)


def as_another_lead(random: Generator, mv: Signal) -> Signal:
    """The same beats as another lead might show them: other slow waves, and another skew."""
    slow = filtered(mv, random.choice((3, 5, 8)), "lowpass")
    slow -= filtered(slow, 0.7, "lowpass")
    skew = np.gradient(filtered(mv, 25, "lowpass"))
    return mv + random.uniform(-0.5, 1.2) * slow + random.uniform(-5, 5) * skew


# Noise


def noise(random: Generator, cause: Cause) -> Signal:
    """Noise of one of the four causes, at no particular size."""
    if cause == Cause.MAINS:
        return _hum(random) if random.random() < 0.65 else _high_tone(random)
    return {Cause.BASELINE: _wander, Cause.MOTION: _motion, Cause.MUSCLE: _muscle}[cause](random)


def _wander(random: Generator) -> Signal:
    if random.random() < 0.5:
        return np.sin(_phase(random, random.uniform(0.1, 0.7)))
    return band_noise(random, 0.08, random.uniform(0.3, 0.9))


def _motion(random: Generator) -> Signal:
    if random.random() < 0.6:
        low_hz, high_hz = random.uniform(0.4, 1.5), random.uniform(6, 18)
        return band_noise(random, low_hz, high_hz, random.uniform(-1, 0)) * _modulation(random)
    # An electrode that loses and regains contact.
    impulses = np.zeros(SEGMENT_SAMPLES)
    places = random.integers(SEGMENT_SAMPLES, size=int(SEGMENT_S * log_uniform(random, 1, 8)))
    impulses[places] = random.standard_normal(len(places))
    return _decaying_steps(impulses, random.choice((0.3, 0.7, 2)), random.choice((6, 12, 25, 60)))


def _muscle(random: Generator) -> Signal:
    if random.random() < 0.35:
        return random.standard_normal(SEGMENT_SAMPLES)
    low_hz, high_hz = log_uniform(random, 5, 35), random.uniform(50, NYQUIST_HZ)
    return band_noise(random, low_hz, high_hz, random.uniform(-0.7, 0)) * _modulation(random)


def _hum(random: Generator) -> Signal:
    """The mains, a little off its frequency, with or without harmonics and a varying amplitude."""
    hz = random.choice((50, 60)) + random.choice((0.05, 0.3, 1)) * random.uniform(-1, 1)
    phase = _phase(random, hz)
    harmonics = random.choice((0, 1)) * random.uniform(0, (0.2, 0.35))
    wave = np.sin(phase) + sum(size * np.sin(k * phase + k) for k, size in enumerate(harmonics, 2))
    return wave * (1 + random.choice((0, 0, 0.05, 0.3)) * band_noise(random, 0.05, 1.5))


def _high_tone(random: Generator) -> Signal:
    """Interference above the mains: one of its harmonics, any other tone, or a train of pulses."""
    kind = random.choice(("harmonic", "tone", "pulses"))
    if kind == "harmonic":
        hz = random.choice((50, 60)) * random.integers(2, 5)
    else:
        hz = log_uniform(random, 45, 200)
    multiples = np.arange(1, int(250 / hz) + 1 if kind == "pulses" else 2)
    return np.cos(multiples[:, None] * _phase(random, hz)).sum(axis=0)


def _modulation(random: Generator) -> Signal:
    """A gain around 1 that is steady, or varies slowly."""
    return np.exp(random.choice((0, 0.3, 0.7)) * band_noise(random, 0.1, 1.5))


def _decaying_steps(impulses: Signal, high_pass_hz: float, low_pass_hz: float) -> Signal:
    steps = filtered(np.cumsum(impulses), high_pass_hz, "highpass", order=1)
    return filtered(steps, low_pass_hz, "lowpass")


def gait(random: Generator) -> Signal:
    """Walking or running: a jolt at each step, much like the last. Of unit deviation."""
    irregularity = random.uniform(0.2, 1)
    hz = random.uniform(1.4, 3.2) * (1 + 0.06 * irregularity * band_noise(random, 0.1, 2))
    phase, strongest_harmonic = 2 * np.pi * np.cumsum(hz) / RATE_HZ, random.uniform(1, 3.5)
    sizes = random.uniform(0.3, 1, 6) / (1 + (np.arange(1, 7) - strongest_harmonic) ** 2 / 2)
    wave = sum(size * np.sin(k * phase + random.uniform(0, 7)) for k, size in enumerate(sizes, 1))
    wave = wave * np.exp(0.5 * irregularity * band_noise(random, 0.2, 3))
    wave = wave / wave.std() + 0.7 * irregularity * band_noise(random, 1.5, 12, -0.5)
    return wave / wave.std()


def quiet_baseline(random: Generator) -> Signal:
    """In mV: an amplifier's own noise, with or without breathing and a trace of hum."""
    high_hz = random.choice((20, 40, 100, NYQUIST_HZ))
    amplifier = band_noise(random, 0.5, high_hz, tilt=random.choice((0, 0, -0.5)))
    breathing = np.sin(_phase(random, random.uniform(0.1, 0.5)))
    wander = breathing if random.random() < 0.5 else band_noise(random, 0.05, 0.4)
    return (
        log_uniform(random, 0.0008, 0.035) * amplifier
        + random.choice((0, 1)) * log_uniform(random, 0.01, 0.25) * wander
        + random.choice((0, 0, 1)) * log_uniform(random, 0.002, 0.025) * _hum(random)
    )


def handling(random: Generator) -> Signal:
    """In mV: large steps from electrodes that are handled, and the amplifier's recovery."""
    impulses = np.zeros(SEGMENT_SAMPLES)
    impulses[random.integers(SEGMENT_SAMPLES, size=int(log_uniform(random, 1, 90)))] = 1
    impulses *= random.standard_normal(SEGMENT_SAMPLES) * log_uniform(random, 1, 120)
    high_pass_hz = random.choice((0.05, 0.1, 0.2, 0.5, 1, 2))
    return _decaying_steps(impulses, high_pass_hz, random.choice((1, 2, 5, 15, 40, 100, 200)))


# Machines' signals, of height 1


def spikes(random: Generator) -> Signal:
    """A pacemaker's or a machine's spikes: alone or in pairs, with a rebound or a tail."""
    width = log_uniform(random, 0.0015, 0.013) * RATE_HZ
    shape = np.clip(width - np.arange(RATE_HZ // 2), 0, 1) / min(width, 1)
    shape -= random.choice((0, 0, 1)) * random.random() * np.roll(shape, int(width) + 1)
    tail = np.exp(-np.arange(len(shape)) / (log_uniform(random, 0.005, 0.06) * RATE_HZ))
    shape -= random.choice((0, 0, 1)) * random.uniform(-0.03, 0.1) * tail
    times_s, train = _event_times(random, 0.4, 2.2), np.zeros(SEGMENT_SAMPLES + RATE_HZ)
    train[(times_s * RATE_HZ).astype(int)] = 1
    if random.random() < 0.15:
        train[((times_s + random.uniform(0.1, 0.25)) * RATE_HZ).astype(int)] = random.uniform(-1, 1)
    wave = signal.oaconvolve(train, shape)[:SEGMENT_SAMPLES] * random.choice((-1, 1))
    return filtered(wave, random.choice((60, 80, 100, 150, 240)), "lowpass")


def trigger_pulses(random: Generator) -> Signal:
    """Rectangular pulses of one width, at a steady or a changing rate."""
    wave, width = np.zeros(SEGMENT_SAMPLES), round(log_uniform(random, 0.016, 0.5) * RATE_HZ)
    for start in (_event_times(random, 0.25, 2.5) * RATE_HZ).astype(int):
        wave[start : start + width] = 1
    return wave


def function_generator(random: Generator) -> Signal:
    """A square, a sawtooth, or a smooth wave that is slower or faster than ventricular flutter."""
    ranges_hz = {"square": (0.3, 25), "sawtooth": (0.3, 4), "slow": (0.3, 1.4), "fast": (13, 45)}
    kind = random.choice(list(ranges_hz))
    phase = _phase(random, log_uniform(random, *ranges_hz[kind]))
    if kind == "square":
        return signal.square(phase, random.choice((0.5, random.uniform(0.2, 0.8)))) / 2
    if kind == "sawtooth":
        return signal.sawtooth(phase, random.uniform(0, 0.02)) / 2
    is_sine = kind == "fast" or random.random() < 0.6  # or else a triangle
    return (np.sin(phase) if is_sine else signal.sawtooth(phase, 0.5)) / 2
