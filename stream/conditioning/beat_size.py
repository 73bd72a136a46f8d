"""Measures a channel's beats in the source's own unit, whatever that is.

The samples are averaged in hundredths of a second, and smoothed so that hum cancels. A deflection
stands far out of that trace and comes back to it, which a step does not. Beats are deflections of
one shape that keep coming.
"""

from typing import Any

import numpy as np

from device.compiled import compiled

BINS_HZ = 100
FIRST_LOOK_BINS, LOOK_BINS, SLOW_LOOK_BINS = 190, 400, 800
ROOM_BINS = 2000
LAG = 4  # bins from a deflection's tip to its foot
REACH = 2 * LAG  # to where it has ended
EDGE = 3 * LAG  # and to where another may be
STANDS_OUT, STANDS_OUT_ALONE = 10, 16  # times the bends between deflections
LARGEST = 1e150  # anything larger is no reading, and could overflow

# `trace` and `spread`, the range within each bin, hold `bins` values. `finest` is the least step
# between two readings so far, and `ripple` adds up the steps between two bins.
WATCH = np.dtype(
    [(name, "f8") for name in ("sum", "low", "high", "last", "phase", "mean", "pair")]
    + [("finest", "f8"), ("ripple", "f8"), ("count", "i8"), ("bins", "i8"), ("due", "i8")]
    + [("trace", "f8", ROOM_BINS), ("spread", "f8", ROOM_BINS)]
)


def new_watch() -> Any:
    """The state for one channel, as an array of one record."""
    state = np.zeros(1, WATCH)
    state["last"], state["finest"], state["due"] = np.nan, np.inf, FIRST_LOOK_BINS
    return state


@compiled
def gather(samples: Any, start: int, stride: int, rate_hz: float, states: Any) -> tuple[int, bool]:
    """Take readings until a look is due, once a second. Returns where it stopped, and if one is."""
    state = states[0]
    trace, spread, n = state.trace, state.spread, start
    if state.bins > ROOM_BINS - 2 * BINS_HZ:
        dropped = state.bins - SLOW_LOOK_BINS
        for k in range(SLOW_LOOK_BINS):
            trace[k], spread[k] = trace[dropped + k], spread[dropped + k]
        state.bins, state.due = SLOW_LOOK_BINS, state.due - dropped
    while n < len(samples) and state.bins < state.due:
        x = np.float64(samples[np.uint64(n)])
        n += stride
        if not abs(x) < LARGEST:
            continue
        if 0 < abs(x - state.last) < state.finest:
            state.finest = abs(x - state.last)
        state.last = x
        if state.finest == np.inf:  # it has not moved yet
            state.low = state.high = state.mean = state.pair = x
            continue
        state.low, state.high = min(state.low, x), max(state.high, x)
        state.sum, state.count, state.phase = state.sum + x, state.count + 1, state.phase + BINS_HZ
        if state.phase < rate_hz:
            continue
        mean = state.sum / state.count
        while state.phase >= rate_hz:
            pair = (mean + state.mean) / 2
            trace[state.bins], spread[state.bins] = (pair + state.pair) / 2, state.high - state.low
            state.ripple += abs(mean - state.mean)
            state.mean, state.pair = mean, pair
            state.phase, state.bins = state.phase - rate_hz, state.bins + 1
        state.sum, state.count, state.low, state.high = 0.0, 0, x, x
    is_due = state.bins >= state.due
    if is_due:
        state.due = state.bins + BINS_HZ
    return n, is_due


@compiled
def look(states: Any, length: int, fewest: int, uneven: float) -> tuple[float, float]:
    """The size of the beats in the last `length` bins, and their steepest step as a share of it.

    Both are 0 unless there are `fewest`, and no wait for one is `uneven` times another.
    """
    state = states[0]
    first = max(0, state.bins - length)
    trace, spread = state.trace[first : state.bins], state.spread[first : state.bins]
    tips, bends = _deflections(trace, STANDS_OUT if fewest > 1 else STANDS_OUT_ALONE)
    hum = tallest = best = size = steepness = 0.0
    for width in spread:
        hum += width / len(spread)
    for tip in tips:
        tallest = max(tallest, bends[tip])
    for tip in tips:
        height = widest = steepest = before = after = 0.0
        side = 1.0 if 2 * trace[tip] > trace[tip - LAG] + trace[tip + LAG] else -1.0
        for n in range(tip - REACH, tip + REACH + 1):
            fall = side * (trace[tip] - trace[n])
            before, after = (max(before, fall), after) if n < tip else (before, max(after, fall))
            height, widest = max(height, abs(fall)), max(widest, spread[n] - hum)
            steepest = max(steepest, abs(trace[n] - trace[n - 1]))
        is_rival = height > best and 4 * bends[tip] >= tallest
        comes_back = min(before, after) >= 0.45 * height
        is_wave = widest <= 3 * height and height >= 4 * state.finest  # no spike, nor the last bit
        if is_rival and comes_back and is_wave:
            alike, longest, shortest = _repeats(trace, bends, tips, tip, height)
            if alike >= fewest and longest < uneven * shortest:
                best, steepness = height, steepest / height
                size = height + widest / 2  # what smoothing took
    return size, steepness


@compiled
def _deflections(trace: Any, stands_out: int) -> tuple[Any, Any]:
    """Their tips, and how sharply the trace bends at each bin."""
    bends, mean, floor, calm = np.empty(len(trace)), 0.0, 0.0, 0
    for n in range(LAG, len(trace) - LAG):
        bends[n] = abs(2 * trace[n] - trace[n - LAG] - trace[n + LAG])
        mean += bends[n] / len(trace)
    for n in range(LAG, len(trace) - LAG):
        floor, calm = floor + bends[n] * (bends[n] < mean), calm + (bends[n] < mean)
    tips, count = np.empty(len(trace), np.int64), 0
    for n in range(EDGE, len(trace) - EDGE):
        if bends[n] * max(calm, 1) > stands_out * floor:
            if count == 0 or n - tips[count - 1] > 2 * EDGE:
                tips[count], count = n, count + 1
            elif bends[n] > bends[tips[count - 1]]:
                tips[count - 1] = n
    return tips[:count], bends


@compiled
def _repeats(trace: Any, bends: Any, tips: Any, tip: int, height: float) -> tuple[int, int, int]:
    """How many have the shape at `tip`, or 0 if most do not; and the longest and shortest wait."""
    alike = unlike = latest = longest = 0
    shortest = len(trace)
    for other in tips:
        least = np.inf
        for middle in range(other - LAG, other + LAG + 1):
            low, high = np.inf, -np.inf
            for n in range(-REACH, REACH + 1):
                apart = trace[middle + n] - trace[tip + n]
                low, high = min(low, apart), max(high, apart)
            least = min(least, high - low)
        if least < 0.4 * height:
            shortest = min(shortest, other - latest) if alike else shortest
            alike, longest, latest = alike + 1, max(longest, other - latest), other
        else:
            unlike += 2 * bends[other] > bends[tip]
    return alike if alike >= unlike else 0, max(longest, len(trace) - latest), shortest
