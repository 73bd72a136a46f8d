"""A cheap watch on a channel's range, for as long as nothing puts its scale in doubt."""

from typing import Any

import numpy as np

from device.compiled import compiled

READINGS = 200  # in one stretch: about two seconds' worth, a hundredth of a second apart
LEEWAY = 3.0

# The range of each stretch must lie from `least` to `most`, which the first sets if they are NaN.
# `left` more stretches may pass. `lively` counts those whose range was over `lively_range`.
DOZE = np.dtype(
    [(name, "f8") for name in ("low", "high", "least", "most", "lively_range")]
    + [(name, "i8") for name in ("count", "ahead", "left", "lively")]
)


@compiled
def doze(samples: Any, start: int, stride: int, every: int, states: Any) -> tuple[int, bool]:
    """Pass over a channel's samples. Returns where it stopped, and whether that was to wake."""
    state = states[0]
    low, high, count, n = state.low, state.high, state.count, start + state.ahead * stride
    while n < len(samples):
        x = np.float64(samples[np.uint64(n)])
        if not abs(x) < np.inf:  # the next reading takes its place, so a gap changes nothing
            n += stride
            continue
        low, high = x if x < low or not count else low, x if x > high or not count else high
        count += 1
        if count == READINGS:
            size, count, state.left = high - low, 0, state.left - 1
            state.lively += size > state.lively_range
            if np.isnan(state.least):
                state.least, state.most = size / LEEWAY, size * LEEWAY
            if not (state.least <= size <= state.most and state.left):
                state.count = state.ahead = 0
                return n + stride, True
        n += every * stride
    state.low, state.high, state.count, state.ahead = low, high, count, (n - len(samples)) // stride
    return len(samples), False
