"""A cheap watch on a channel's range, since looking for beats costs more than grading does."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled

STRETCH_S, READINGS_HZ = 2, 45
LEEWAY = 3.0

# The `size` of each stretch, its range, must lie from `least` to `most`, and `left` more may pass.
# It has so many `readings`, one in `every` samples, and the next is `ahead` rows away.
STATE = np.dtype(
    [(name, "f8") for name in ("low", "high", "size", "least", "most", "left")]
    + [(name, "i8") for name in ("every", "readings", "count", "ahead", "passed")]
)


@compiled
def _watch_range(values: Any, start: int, stride: int, states: Any) -> int:
    state = states[0]
    low, high, count, n = state.low, state.high, state.count, start + state.ahead * stride
    step, readings = state.every * stride, state.readings
    while n < len(values):
        x = np.float64(values[np.uint64(n)])
        if not abs(x) < np.inf:  # the next reading takes its place, so a gap changes nothing
            n += stride
            continue
        low, high = (min(low, x), max(high, x)) if count else (x, x)
        count += 1
        if count == readings:
            state.size, count, state.left = high - low, 0, state.left - 1
            if not (state.least <= state.size <= state.most and state.left):
                state.left = state.count = state.ahead = 0
                return n + stride
            state.passed += state.left == np.inf
        n += step
    state.low, state.high, state.count, state.ahead = low, high, count, (n - len(values)) // stride
    return len(values)


class Doze:
    """One channel's. It starts awake."""

    def __init__(self, rate_hz: float) -> None:
        self._states, every = np.zeros(1, STATE), max(1, round(rate_hz / READINGS_HZ))
        self._state = self._states[0]
        self._state["every"], self._state["readings"] = every, STRETCH_S * rate_hz / every

    @property
    def within_s(self) -> int:
        """For about how long the range has kept to the limits of `while_within`, in all."""
        return int(self._state["passed"]) * STRETCH_S

    def while_within(self, least: float, most: float, for_s: float = math.inf) -> None:
        """Doze until a stretch's range leaves these limits."""
        self._state["least"], self._state["most"] = least, most
        self._state["left"] = for_s / STRETCH_S

    def while_steady(self, for_s: int) -> None:
        """Doze until the range is far from what it was on waking, or the time is up."""
        size = float(self._state["size"])
        self.while_within(size / LEEWAY, size * LEEWAY, for_s)

    def pass_over(self, values: NDArray[Any], at: int, stride: int) -> int:
        """Of every `stride`th value from `at` on, the place of the first that finds it awake."""
        if not self._state["left"] or at >= len(values):
            return at
        return int(_watch_range(values, at, stride, self._states))
