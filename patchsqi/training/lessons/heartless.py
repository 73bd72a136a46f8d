"""Clips with no heartbeat in them: silence, spikes, noise, and other instruments' signals."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from firmware_model.codes import RATE_HZ, Cause
from patchsqi.training.lessons.hearts import Heart, bump
from patchsqi.training.lessons.lesson import CLIP_S, CLIP_SAMPLES, UNKNOWN, Clip, clip
from patchsqi.training.lessons.noises import Noises, moments, quiet_baseline, spikes
from patchsqi.training.lessons.sensors import any_sensor
from patchsqi.training.lessons.waves import TIME_S, band_noise, filtered, log_uniform
from patchsqi.training.public import Signal

UNUSABLE_SCORE = 15
SECONDS = np.arange(CLIP_S)


def noise_alone(random: Generator, noises: Noises) -> Clip:
    """Noise or hum that is too large to be a quiet baseline."""
    cause = (Cause.MOTION, Cause.MUSCLE, Cause.MAINS)[random.choice(3, p=(0.4, 0.35, 0.25))]
    wave = noises.draw(random, cause) * log_uniform(random, 0.08, random.choice((3, 3, 40)))
    if cause == Cause.MAINS and random.random() < 0.6:
        wave += noises.draw(random, Cause.MUSCLE) * wave.std() * log_uniform(random, 0.001, 0.1)
    sensor = any_sensor(random)
    counts = sensor.record(random, sensor.hear(wave))
    is_loud = wave.std() > (0.15 if cause == Cause.MUSCLE else 0.4)
    return clip(counts, -10, UNUSABLE_SCORE, cause=cause, no_beats=0 if is_loud else UNKNOWN)


def settling(random: Generator, noises: Noises) -> Clip:
    """An amplifier that nobody is attached to, being handled or coming back from it."""
    kicks = np.zeros(CLIP_SAMPLES)
    kicks[random.integers(CLIP_SAMPLES, size=int(log_uniform(random, 1, 90)))] = 1
    kicks *= random.standard_normal(CLIP_SAMPLES) * log_uniform(random, 1, 120)
    steps = filtered(np.cumsum(kicks), random.choice((0.05, 0.1, 0.2, 0.5, 1, 2)), "highpass", 1)
    wave = filtered(steps, random.choice((1, 2, 5, 15, 40, 100, 200)), "lowpass")
    sensor = any_sensor(random)
    counts = sensor.record(random, sensor.hear(wave + _floor(random, noises) * random.random()))
    return clip(counts, -10, UNUSABLE_SCORE, no_beats=UNKNOWN, not_ecg=UNKNOWN, miscount=1)


def _floor(random: Generator, noises: Noises) -> Signal:
    """A live baseline in mV, drawn or recorded."""
    if random.random() < 0.5:
        return quiet_baseline(random)
    muscle = noises.draw(random, Cause.MUSCLE) * log_uniform(random, 0.003, 0.04)
    return muscle + noises.draw(random, Cause.BASELINE) * log_uniform(random, 0.005, 0.12)


def _pulses(random: Generator) -> Signal:
    """A trigger line: pulses of one width, at a steady or a changing pace."""
    wave, width = np.zeros(CLIP_SAMPLES), round(log_uniform(random, 0.016, 0.5) * RATE_HZ)
    for start in (moments(random, 0.25, 2.5) * RATE_HZ).astype(int):
        wave[start : start + width] = 1
    return wave


def _generated(random: Generator) -> Signal:
    """What a signal generator makes and no heart does."""
    kind = random.integers(4)
    hz = log_uniform(random, *((0.3, 25), (0.3, 4), (0.3, 1.4), (13, 45))[kind])
    phase = 2 * np.pi * (hz * TIME_S + random.random())
    if kind == 0:
        return signal.square(phase, random.choice((0.5, random.uniform(0.2, 0.8)))) / 2
    if kind == 1:
        return signal.sawtooth(phase, random.uniform(0, 0.02)) / 2
    return (
        np.sin(phase) if kind == 3 or random.random() < 0.6 else signal.sawtooth(phase, 0.5)
    ) / 2


def other_signal(random: Generator, recorded: Signal | None = None) -> Clip:
    """A pulse or pressure wave as `recorded`, or else a machine's signal."""
    sensor = any_sensor(random, plain=recorded is not None or random.random() < 0.4)
    if recorded is None:
        wave = (_pulses if random.random() < 0.4 else _generated)(random)
        wave = wave + random.choice((0, 1, 1)) * log_uniform(random, 0.001, 0.03) * band_noise(
            random, 0.5, 256
        )
    else:
        wave = recorded / (np.ptp(recorded) + 1e-9)
    wave = (wave - np.median(wave)) * log_uniform(random, 0.25, 9) * random.choice((-1, 1))
    counts = sensor.record(random, sensor.hear(wave))
    return clip(
        counts,
        -10,
        UNUSABLE_SCORE,
        not_ecg=1,
        no_beats=UNKNOWN if recorded is None else 0,
        miscount=1,
    )


def standstill(random: Generator, heart: Heart, noises: Noises) -> Clip:
    """The beats stop, for a while or throughout. P waves or a pacemaker's spikes may go on."""
    start = -9.0 if random.random() < 0.35 else random.uniform(-2, 12)
    end = 99.0 if random.random() < 0.4 else max(start, 0) + random.uniform(2.5, 10)
    beating = np.clip(np.maximum(start - TIME_S, TIME_S - end) / 0.08, 0, 1)
    wave, height_mv = filtered(heart.wave, 0.5, "highpass"), log_uniform(random, 0.3, 3)
    floor = _floor(random, noises) * min(1, height_mv)
    left = random.choice(("nothing", "P waves", "spikes"), p=(0.5, 0.2, 0.3))
    if left == "spikes":
        floor = floor * log_uniform(random, 0.2, 1) + spikes(random) * log_uniform(
            random, 0.2, 5
        ) * (1 - beating)
    elif left == "P waves":
        size_mv, width_s = (
            min(height_mv, 1.5) * random.uniform(0.04, 0.15),
            random.uniform(0.015, 0.035),
        )
        floor = floor + (1 - beating) * size_mv * sum(
            bump(TIME_S, at, width_s) for at in moments(random, 0.5, 1.3)
        )
    sensor = any_sensor(random, plain=random.random() < 0.3)
    counts = sensor.record(random, sensor.hear(wave * beating * height_mv / np.ptp(wave) + floor))

    # It is silent where the seconds on both sides are too. Nearer to a beat, it is only not noise.
    silent = (np.maximum(SECONDS - 0.9, 0) >= start) & (np.minimum(SECONDS + 1.9, CLIP_S) <= end)
    near = (start < SECONDS + 2) & (end > SECONDS - 1)
    no_beats = np.where(silent, 1, np.where(near, UNKNOWN, 0))
    if left == "P waves" and start < 0:  # with no QRS to compare, they may be faint beats
        no_beats = np.where(silent & (size_mv > 0.08), UNKNOWN, no_beats)
    low = np.where(silent | (near & (left == "spikes")), -np.inf, 45)
    return clip(
        counts,
        low,
        np.where(no_beats == 1, 45, 100),
        no_beats=no_beats,
        miscount=np.where(silent, 1, UNKNOWN),
    )
