"""A trace's picture in characters."""

import numpy as np
from numpy.typing import NDArray

# A braille character is two dots wide and four high. These are the dots' bits.
DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
BRAILLE = 0x2800


def plot(
    low: NDArray[np.float64], high: NDArray[np.float64], rows: int, dots: bool, least: float = 0
) -> list[str]:
    """One channel's envelope, in `rows` that span `least` or more. `dots` are two a character."""
    height = 4 * rows if dots else rows
    lit = np.zeros((height, len(low)), bool)
    if not np.isnan(low).all():
        bottom, top = np.nanmin(low), np.nanmax(high)
        margin = max(least - (top - bottom), 0) / 2 or float(top == bottom)
        bottom, top = bottom - margin, top + margin
        scale = (height - 1) / (top - bottom)
        row = np.arange(height)[:, None]
        lit = (row >= np.rint((top - high) * scale)) & (row <= np.rint((top - low) * scale))
    if not dots:
        tall = lit.sum(axis=0) > 1
        return ["".join(line) for line in np.where(lit, np.where(tall, "|", "-"), " ")]
    codes = np.einsum("rycx,yx->rc", lit.reshape(rows, 4, -1, 2), DOT_BITS)
    return ["".join(chr(BRAILLE + c) if c else " " for c in line) for line in codes.tolist()]
