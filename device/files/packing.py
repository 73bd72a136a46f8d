"""Integers that are not stored in a width that NumPy has."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def unpack_24(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """Signed little-endian 24-bit integers."""
    count = len(stored) // 3
    padded = np.zeros(3 * count + 1, np.uint8)
    padded[1:] = stored[: 3 * count]
    # Read each with the byte before it as 32 bits, then shift that byte out.
    return np.ndarray(count, "<i4", padded, strides=3) >> 8


def unpack_212(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """WFDB format 212: two signed 12-bit integers in three bytes, high nibbles in the middle."""
    count = 2 * len(stored) // 3
    pairs = (count + 1) // 2
    padded = np.zeros(3 * pairs + 1, np.uint8)
    padded[: len(stored)] = stored[: len(padded)]
    first = np.ndarray(pairs, "<i2", padded, strides=3).copy()
    second = np.ndarray(pairs, "<i2", padded[1:], strides=3).copy()
    counts = np.empty((pairs, 2), np.int16)
    counts[:, 0] = first << 4 >> 4
    counts[:, 1] = (second << 8 >> 4 & -256) | (second >> 8 & 255)
    return counts.ravel()[:count]
