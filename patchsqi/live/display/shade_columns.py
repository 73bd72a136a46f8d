"""A whole session's grades in a fixed number of columns, which widen as it goes on."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from patchsqi.report.shades import NO_BEATS, OFF, SHADES, TOP_DOWN
from stream.events import Second

COLUMNS, HEIGHT = 120, 8


def second_shades(second: Second) -> tuple[int, ...]:
    """Each channel's index into the report's SHADES."""
    return tuple(
        int(level if level == Level.MISSING else OFF if not second.worn else shade)
        for level, cause in zip(second.level, second.cause, strict=True)
        for shade in [NO_BEATS if cause == Cause.NO_BEATS else level]
    )


class ShadeColumns:
    """Counts the seconds of each shade in columns of `column_s` seconds."""

    def __init__(self, channels: int) -> None:
        self.seconds, self.column_s = 0, 1
        self._counts = np.zeros((COLUMNS, channels, len(SHADES)), np.int64)

    def add(self, shades: tuple[int, ...]) -> None:
        """One more second."""
        if self.seconds == COLUMNS * self.column_s:
            halved = self._counts[0::2] + self._counts[1::2]
            self._counts = np.concatenate([halved, np.zeros_like(halved)])
            self.column_s *= 2
        for channel, shade in enumerate(shades):
            self._counts[self.seconds // self.column_s, channel, shade] += 1
        self.seconds += 1

    def picture(self) -> NDArray[np.uint8]:
        """Shades, shaped (channels, columns, HEIGHT) from the top. One bad second leaves a mark."""
        order = np.array(TOP_DOWN[::-1], np.uint8)
        counts = self._counts[: -(-self.seconds // self.column_s), :, order]
        heights = -(-counts * HEIGHT // counts.sum(axis=2, keepdims=True))
        rows = np.arange(HEIGHT)[::-1, None]
        return order[(heights.cumsum(axis=2)[:, :, None] <= rows).sum(axis=3)].transpose(1, 0, 2)
