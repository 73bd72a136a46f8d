"""Drawn inputs that reach the kernels' far ends."""

import numpy as np
from hypothesis import strategies as st

from device.simulated_ecg import simulated_counts
from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK

ECG = simulated_counts(65)


@st.composite
def stretches(draw, channels):
    length, period = draw(st.integers(1, 1500)), draw(st.sampled_from([1, 2, 3, 4, 7, 16, 64, 300]))
    random, n = np.random.default_rng(draw(st.integers(0, 99))), np.arange(length)
    kinds = {
        "ecg": lambda: ECG[period : period + length, 0],
        "square": lambda: n // period % 2 * 4095,
        "noise": lambda: random.integers(0, 4096, length),
        "still": lambda: random.integers(2047, 2050, length),
        "low rail": lambda: n * 0,
        "high rail": lambda: n * 0 + 4095,
        "holes": lambda: np.where(random.random(length) < 0.1, MISSING_MARK, n * period % 4096),
        "not 12 bits": lambda: random.integers(0, 4400, length),
        "gap": lambda: n * 0 + MISSING_MARK,
        "lead off": lambda: n * 0 + LEAD_OFF_MARK,
    }
    names = draw(st.lists(st.sampled_from(list(kinds)), min_size=1, max_size=channels))
    return np.column_stack([kinds[names[c % len(names)]]() for c in range(channels)])


def streams(channels):
    parts = st.lists(stretches(channels), min_size=2, max_size=10)
    return parts.map(lambda pieces: np.concatenate(pieces).astype(np.uint16))
