"""Drawn signals for the host methods' tests."""

import numpy as np

from device.signal_format import TWELVE_LEADS
from device.simulated_ecg import simulated_counts

RATE = 512


def heart_mv(seconds, seed=0):
    """Two clean channels."""
    return (simulated_counts(seconds, seed=seed) - 2048.0) / 400


def twelve_leads_mv(seconds, seed=0):
    """Twelve views of the two channels, each with a little noise of its own."""
    angles = np.linspace(-0.6, 2.0, len(TWELVE_LEADS))
    leads = heart_mv(seconds, seed) @ [np.cos(angles), np.sin(angles)]
    return leads + np.random.default_rng(seed).normal(0, 0.004, leads.shape)


def sine(hz, seconds):
    return np.sin(2 * np.pi * hz * np.arange(seconds * RATE) / RATE)


def hiss(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)
