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
EDGE = 12  # and to where another may be
WORTH_A_LOOK = 3.5
STANDS_OUT, STANDS_OUT_ALONE = 10, 16
LARGEST = 1e150  # anything larger is no reading, and could overflow

# `trace` and `spread`, the range within each bin, hold `bins` values. `finest` is the least step
# between two readings so far, and `ripple` adds up those between two bins. `peak` is the largest of
# this second's `turns`. A look leaves the `floor` of noise between the deflections.
WATCH = np.dtype(
    [(name, "f8") for name in ("sum", "low", "high", "last", "phase", "mean", "pair")]
    + [(name, "f8") for name in ("finest", "ripple", "peak", "peak_before", "turns", "floor")]
    + [(name, "i8") for name in ("count", "bins", "due")]
    + [(name, "f8", ROOM_BINS) for name in ("trace", "spread", "sharpness")]
)


def new_watch() -> Any:
    """The state for one channel, as an array of one record."""
    state = np.zeros(1, WATCH)
    state["last"], state["finest"], state["due"] = np.nan, np.inf, FIRST_LOOK_BINS
    return state


@compiled
def gather(samples: Any, start: int, stride: int, rate_hz: float, states: Any) -> tuple[int, bool]:
    """Take a channel's readings until a look is due. Returns where it stopped, and if one is."""
    state = states[0]
    total, low, high, last, finest = state.sum, state.low, state.high, state.last, state.finest
    phase, count, bins, n, is_due = state.phase, state.count, state.bins, start, False
    trace, spread = state.trace, state.spread
    while n < len(samples) and not is_due:
        x = np.float64(samples[np.uint64(n)])
        n += stride
        if not abs(x) < LARGEST:
            continue
        step = abs(x - last)
        if not step >= finest:  # the first reading's step is NaN
            finest = step if step > 0 else finest
            if finest == np.inf:
                last = low = high = state.mean = state.pair = x
                continue
        total, count, last, low, high = total + x, count + 1, x, min(low, x), max(high, x)
        phase += BINS_HZ
        if phase < rate_hz:
            continue
        mean = total / count
        while phase >= rate_hz:
            pair = (mean + state.mean) / 2
            trace[bins], spread[bins] = (pair + state.pair) / 2, high - low
            turn = abs(2 * trace[max(bins - LAG, 0)] - trace[max(bins - 2 * LAG, 0)] - trace[bins])
            state.peak, state.turns = max(state.peak, turn), state.turns + turn
            state.ripple += abs(mean - state.mean)
            state.mean, state.pair, phase, bins = mean, pair, phase - rate_hz, bins + 1
        total, count, low, high = 0.0, 0, x, x
        if bins < state.due:
            continue
        if bins > ROOM_BINS - 2 * BINS_HZ:
            for k in range(SLOW_LOOK_BINS):
                trace[k], spread[k] = (
                    trace[bins - SLOW_LOOK_BINS + k],
                    spread[bins - SLOW_LOOK_BINS + k],
                )
            bins = SLOW_LOOK_BINS
        stands_out = max(state.peak, state.peak_before) > WORTH_A_LOOK * state.turns / BINS_HZ
        is_due, state.due = stands_out or state.due == FIRST_LOOK_BINS, bins + BINS_HZ
        state.peak, state.peak_before, state.turns = 0.0, state.peak, 0.0
    state.sum, state.low, state.high, state.last, state.finest = total, low, high, last, finest
    state.phase, state.count, state.bins = phase, count, bins
    return n, is_due


@compiled
def look(states: Any, length: int, fewest: int, uneven: float) -> float:
    """The size of the beats in the last `length` bins, if there are `fewest`; else 0.

    The longest wait for one may be `uneven` times the shortest.
    """
    state = states[0]
    first = max(0, state.bins - length)
    trace, spread, sharp = state.trace[first:], state.spread[first:], state.sharpness
    length = state.bins - first
    mean = hum = floor = tallest = 0.0
    for n in range(LAG, length - LAG):
        sharp[n] = abs(2 * trace[n] - trace[n - LAG] - trace[n + LAG])
        mean, hum = mean + sharp[n] / length, hum + spread[n] / length
    calm = 0
    for n in range(LAG, length - LAG):
        floor, calm = floor + sharp[n] * (sharp[n] < mean), calm + (sharp[n] < mean)
    state.floor = floor = floor / max(calm, 1)

    tips, count = np.empty(length // EDGE + 1, np.int64), 0
    for n in range(EDGE, length - EDGE):
        if sharp[n] > (STANDS_OUT if fewest > 1 else STANDS_OUT_ALONE) * floor:
            tallest = max(tallest, sharp[n])
            if count == 0 or n - tips[count - 1] > 2 * EDGE:
                tips[count], count = n, count + 1
            elif sharp[n] > sharp[tips[count - 1]]:
                tips[count - 1] = n

    best = size = 0.0
    for tip in tips[:count]:
        height = widest = 0.0
        for n in range(tip - 2 * LAG, tip + 2 * LAG + 1):
            height, widest = max(height, abs(trace[n] - trace[tip])), max(widest, spread[n])
        before = after = 0.0
        side = 1.0 if 2 * trace[tip] > trace[tip - LAG] + trace[tip + LAG] else -1.0
        for n in range(1, 2 * LAG + 1):
            before = max(before, side * (trace[tip] - trace[tip - n]))
            after = max(after, side * (trace[tip] - trace[tip + n]))
        if height <= best or 4 * sharp[tip] < tallest or min(before, after) < 0.45 * height:
            continue
        if widest - hum > 3 * height or height < 4 * state.finest:  # a spike; the last bit
            continue
        alike = unlike = 0
        latest, longest, shortest = 0, 0, length
        for other in tips[:count]:
            least = np.inf
            for middle in range(other - LAG, other + LAG + 1):
                low, high = np.inf, -np.inf
                for n in range(-2 * LAG, 2 * LAG + 1):
                    apart = trace[middle + n] - trace[tip + n]
                    low, high = min(low, apart), max(high, apart)
                least = min(least, high - low)
            if least < 0.4 * height:
                shortest = min(shortest, other - latest) if alike else shortest
                alike, longest, latest = alike + 1, max(longest, other - latest), other
            else:
                unlike += 2 * sharp[other] > sharp[tip]
        is_steady = max(longest, length - latest) < uneven * shortest
        if alike >= max(fewest, unlike) and is_steady:
            best, size = height, height + max(widest - hum, 0) / 2  # what smoothing took
    return size
