"""A patch's transmitter: spans become `patch` frames, some of which are lost or damaged."""

import numpy as np

from device.protocols.patch import FRAME_PAIRS, OVERHEAD_BYTES, encode
from device.span_parts import length
from device.spans import Block, Span

FRAME_BYTES = OVERHEAD_BYTES + 3 * FRAME_PAIRS


class Wire:
    """`drop` and `corrupt` are shares of the frames. A corrupted frame has one bit flipped.

    `index` is the next sample's, and `spoiled_samples` counts those in frames that were hit.
    """

    def __init__(self, drop: float = 0, corrupt: float = 0, seed: int = 0, index: int = 0) -> None:
        self.index = index
        self.spoiled_samples = 0
        self._drop = drop
        self._corrupt = corrupt
        self._random = np.random.default_rng([seed, 1])
        encode(np.empty((0, 2), np.uint16))  # loads the packer before anyone listens

    def send(self, span: Span) -> bytes:
        """The frames of a block of 12-bit pairs. Any other span only lets its time pass."""
        first, self.index = self.index, self.index + length(span)
        if not isinstance(span, Block):
            return b""
        data = encode(span.samples, first)
        if not (self._drop or self._corrupt):
            return data
        damaged = bytearray(data)
        draws = self._random.random((-(-len(data) // FRAME_BYTES), 3))
        hit = (draws[:, 0] < self._drop) | (draws[:, 1] < self._corrupt)
        for frame in np.flatnonzero(hit)[::-1].tolist():
            start = frame * FRAME_BYTES
            size = min(FRAME_BYTES, len(data) - start)
            self.spoiled_samples += (size - OVERHEAD_BYTES) // 3
            if draws[frame, 0] < self._drop:
                del damaged[start : start + size]
            else:
                byte, bit = divmod(int(draws[frame, 2] * 8 * size), 8)
                damaged[start + byte] ^= 1 << bit
        return bytes(damaged)
