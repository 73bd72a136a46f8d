"""The paper's noise levels, and the mixing that reaches them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.floating[Any]]

# The signal-to-noise ratios of levels 1 to 4, in dB. Level 0 is the signal as it is.
LEVELS_DB = {"motion": (6, 0, -6, -12), "muscle": (12, 6, 0, -6)}
LEVEL_NAMES = ("clean", "minor", "moderate", "severe", "extreme")


def add_noise(clean: Signal, noise: Signal, snr_db: float) -> Signal:
    """Their sum, with each channel's noise scaled to a ratio of variances."""
    gain = clean.std(axis=0) / noise.std(axis=0) / 10 ** (snr_db / 20)
    return clean + gain * (noise - noise.mean(axis=0))
