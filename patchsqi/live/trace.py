"""The last few seconds of signal, and their picture in characters."""

import numpy as np
from numpy.typing import NDArray

from device.span_parts import length
from device.spans import Block, SignalFormat, Span

WINDOW_S = 5
# A braille character is two dots wide and four high. These are the dots' bits.
DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
BRAILLE = 0x2800


class Trace:
    """A ring of samples, with NaN where there were none."""

    def __init__(self, format: SignalFormat) -> None:
        self._window = int(WINDOW_S * format.rate_hz)
        self._ring = np.full((2 * self._window, len(format.names)), np.nan)
        self._count = 0

    def add(self, span: Span) -> None:
        kept = min(length(span), len(self._ring))
        self._count += length(span)
        if kept:
            rows = np.arange(self._count - kept, self._count) % len(self._ring)
            self._ring[rows] = span.samples[-kept:] if isinstance(span, Block) else np.nan

    def envelope(self, columns: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The lowest and highest value in each column, shaped (columns, channels).

        A sample stays in one column as the picture scrolls, or the waves would shimmer.
        """
        step = self._window / columns
        edges = (np.arange(-columns, 1) + (self._count - 1) // step) * step // 1
        first, last = int(edges[0]), int(edges[-1])
        samples = self._ring[np.arange(first, last + 1) % len(self._ring)]
        samples[~np.isfinite(samples)] = np.nan
        starts = (edges - first).astype(int)
        # Each column reaches to the next one's first sample, so that the line is unbroken.
        joint = samples[starts[1:]]
        low = np.fmin(np.fmin.reduceat(samples, starts[:-1]), joint)
        return low, np.fmax(np.fmax.reduceat(samples, starts[:-1]), joint)


def plot(low: NDArray[np.float64], high: NDArray[np.float64], rows: int, dots: bool) -> list[str]:
    """One channel's envelope, scaled to fill `rows`. With `dots`, two columns a character."""
    height = 4 * rows if dots else rows
    lit = np.zeros((height, len(low)), bool)
    if not np.isnan(low).all():
        bottom, top = np.nanmin(low), np.nanmax(high)
        if top == bottom:
            bottom, top = bottom - 1, top + 1
        scale = (height - 1) / (top - bottom)
        row = np.arange(height)[:, None]
        lit = (row >= np.rint((top - high) * scale)) & (row <= np.rint((top - low) * scale))
    if not dots:
        tall = lit.sum(axis=0) > 1
        return ["".join(line) for line in np.where(lit, np.where(tall, "|", "-"), " ")]
    codes = np.einsum("rycx,yx->rc", lit.reshape(rows, 4, -1, 2), DOT_BITS)
    return ["".join(chr(BRAILLE + c) if c else " " for c in line) for line in codes.tolist()]
