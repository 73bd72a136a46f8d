"""Integers that are not stored in a width that NumPy has."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled


def unpack_24(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """Signed little-endian 24-bit integers."""
    count = len(stored) // 3
    padded = np.zeros(3 * count + 1, np.uint8)
    padded[1:] = stored[: 3 * count]
    # Read each with the byte before it as 32 bits, then shift that byte out.
    return np.ndarray(count, "<i4", padded, strides=3) >> 8


def unpack_212(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """WFDB format 212: two signed 12-bit integers in three bytes, high nibbles in the middle."""
    whole = stored if len(stored) % 3 == 0 else np.frombuffer(stored.tobytes() + bytes(2), np.uint8)
    pairs = np.empty(len(whole) // 3, "<u4")
    _spread_212(whole, pairs)
    return pairs.view("<i2")[: 2 * len(stored) // 3]


@compiled
def _spread_212(stored: NDArray[np.uint8], pairs: NDArray[np.uint32]) -> None:
    """Most public records are in this format, and NumPy takes three times as long over it."""
    for pair in range(len(pairs)):
        at, one = np.uint64(3 * pair), np.uint64(1)  # unsigned, so that the loop is vectorised
        first, middle = np.uint32(stored[at]), np.uint32(stored[at + one])
        second = np.uint32(stored[at + one + one])
        signs = (middle & 0x08) * 0x1E00 | (middle & 0x80) * 0x1E0_0000
        pairs[pair] = first | (middle & 0x0F) << 8 | second << 16 | (middle >> 4) << 24 | signs


def unpack_310(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """WFDB format 310: three 10-bit integers, the third in the top five bits of two halves."""
    words = _words(stored)
    third = words >> 11 & 0x1F | words >> 22 & 0x3E0
    return _ten_bits(words >> 1, words >> 17, third)[: len(stored) // 4 * 3 + len(stored) % 4 // 2]


def unpack_311(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """WFDB format 311: three 10-bit integers side by side in 32 bits."""
    words = _words(stored)
    return _ten_bits(words, words >> 10, words >> 20)[: 3 * len(stored) // 4]


def _words(stored: NDArray[np.uint8]) -> NDArray[Any]:
    return np.frombuffer(stored.tobytes() + bytes(-len(stored) % 4), "<u4")


def _ten_bits(*fields: NDArray[Any]) -> NDArray[Any]:
    return np.stack(fields, axis=1).ravel().astype(np.int16) << 6 >> 6
