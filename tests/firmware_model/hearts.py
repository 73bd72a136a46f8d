"""A minute of drawn signals in mV, which share no code with the grader's training examples."""

import numpy as np

import patchsqi

RATE = 500
T = np.arange(60 * RATE) / RATE
NARROW = [
    (-0.16, 0.025, 0.12),
    (-0.03, 0.008, -0.1),
    (0, 0.011, 1),
    (0.03, 0.01, -0.2),
    (0.25, 0.05, 0.25),
]
WIDE = [(0, 0.035, 1.2), (0.08, 0.03, -0.4), (0.3, 0.07, -0.4)]
PACED = [(-0.06, 0.001, 2.5), *WIDE]


def white(mv, seed=0):
    return np.random.default_rng(seed).normal(0, mv, len(T))


def heart(beats_per_minute=70, waves=NARROW, hiss_mv=0.005):
    period = 60 / beats_per_minute
    squeeze = min(1, period**0.5)
    since = [(T + 0.4) % period + k * period for k in (-1, 0, 1)]
    return white(hiss_mv) + sum(
        mv * np.exp(-0.5 * ((t - at * squeeze) / width) ** 2)
        for at, width, mv in waves
        for t in since
    )


def sine(hz):
    return np.sin(2 * np.pi * hz * T)


def grade(mv):
    return patchsqi.grade(mv, rate=RATE, unit="mV")
