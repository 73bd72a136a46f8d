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
    words = _words(stored, 3)
    # Move each to the top of its own half of the word; the last shift then gives it its sign.
    counts = (words << 4 & 0x0FF0_FFF0 | words << 16 & 0xF000_0000).view(np.int16)
    counts >>= 4
    return counts[: 2 * len(stored) // 3]


def unpack_310(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """WFDB format 310: three 10-bit integers, the third in the top five bits of two halves."""
    words = _words(stored, 4)
    third = words >> 11 & 0x1F | words >> 22 & 0x3E0
    return _ten_bits(words >> 1, words >> 17, third)[: len(stored) // 4 * 3 + len(stored) % 4 // 2]


def unpack_311(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """WFDB format 311: three 10-bit integers side by side in 32 bits."""
    words = _words(stored, 4)
    return _ten_bits(words, words >> 10, words >> 20)[: 3 * len(stored) // 4]


def _words(stored: NDArray[np.uint8], stride: int) -> NDArray[Any]:
    """The 32 bits that begin at every `stride` bytes."""
    padded = np.concatenate([stored, np.zeros(4, np.uint8)])
    return np.ndarray(-(-len(stored) // stride), "<u4", padded, strides=stride).copy()


def _ten_bits(*fields: NDArray[Any]) -> NDArray[Any]:
    return np.stack(fields, axis=1).ravel().astype(np.int16) << 6 >> 6
