"""Finds beats where the kernels' QRS detector cannot: in a signal of unknown scale or rate.

A deflection is a group of places at which a trace's curvature, its second difference, is over a
threshold. Beats are deflections that keep coming. `rate_check.py` times them.

`BeatSearch` measures their size for `scale_search.py`, in the source's own unit. Its trace is the
mean of each hundredth of a second, a bin, smoothed so that hum cancels. A beat must also return to
the baseline, which a step does not, and have the shape of the others, which noise does not.
"""

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numba.extending import register_jitable

from device.compiled import compiled
from firmware_model.fields import Array, Records
from stream.conditioning.integers import MAX_READING

BINS_HZ = 100
FIRST_WINDOW, LONGEST_WINDOW, CAPACITY = 190, 800, 2000  # in bins, as are the next three
LAG = 4  # from a deflection's peak to its foot
HALF_WIDTH = 2 * LAG  # to where it has ended
MARGIN = HALF_WIDTH + LAG  # and with room to align it with another

# A deflection's curvature, over that of the quiet bins. A lone beat must be clearer.
MIN_CONTRAST, MIN_CONTRAST_ALONE = 10, 16
MIN_SHARPNESS = 0.25  # a beat's curvature is at least this share of the greatest
RIVAL_SHARPNESS = 0.5  # another shape counts against a beat if it has this share of its curvature
MIN_HEIGHT_STEPS = 4  # of the resolution: the flicker of the last bit is no beat
# As shares of a beat's height:
MIN_RETURN = 0.45  # how far the trace falls on both sides of the peak
MAX_BIN_RANGE = 3  # the range within one bin, beyond which it is a spike
MAX_MISMATCH = 0.4  # the range of its difference from another of the same shape

# Without beats, waves are the trace's range over WAVE_BINS, and noise is the range within one bin.
WAVE_BINS = 30
MIN_WAVES_TO_NOISE = 4.5
MAX_HUM_TO_RIPPLE = 0.7  # smoothing leaves less of hum than its mean step from bin to bin

# While it sleeps, the search reads only the range of each period, from a few samples.
PERIOD_S, SLEEP_RATE_HZ = 2, 45
STEADY_FACTOR = 3.0  # a range that grows or shrinks by more than this is no longer steady

BINS = np.dtype(
    [("trace", "f8", CAPACITY), ("ranges", "f8", CAPACITY)]  # each bin's smoothed mean, and range
    + [(name, "i8") for name in ("filled", "due")]  # the bins so far, and at the next measurement
    + [("count", "i8"), ("sum", "f8"), ("low", "f8"), ("high", "f8")]  # of the bin being filled
    + [("phase", "f8")]  # that bin is full when this reaches the rate
    + [(name, "f8") for name in ("last", "mean", "pair")]  # the last reading, bin and two bins
    + [("resolution", "f8")]  # the least step between two readings
    + [("ripple", "f8")]  # the sum of the steps between two bins' means
    + [("curve", "f8", LONGEST_WINDOW), ("above", "i8", LONGEST_WINDOW)]  # scratch space
)
SLEEP = np.dtype(
    [(name, "f8") for name in ("least", "most")]  # the search wakes at a range outside these
    + [("periods_left", "f8")]  # or when these have passed. 0 while it is awake
    + [("low", "f8"), ("high", "f8"), ("count", "i8")]  # of the running period's readings
    + [("range", "f8")]  # of the last period
    + [("next_row", "i8")]  # of the next reading, in the next block
    + [("periods_within", "i8")]  # all that passed in sleeps with no time limit
)


# These two are compiled as part of `BeatSearch`, but run as plain Python in the rate check. Every
# source goes through that check, and one whose scale is known should not wait for a compiler.
@register_jitable
def curvature(before: Any, here: Any, after: Any) -> Any:
    """The size of the second difference, of three numbers or three arrays."""
    return abs(2 * here - before - after)


@register_jitable
def deflections(curve: Array, above: Any, refractory: int, at_peak: bool) -> Any:
    """One place for each deflection, from all those `above` a threshold, which are overwritten.

    With `at_peak` it is the peak of `curve`, from which the `refractory` period counts. Without, it
    is the onset, and each place above the threshold starts that period again.
    """
    count = trigger = 0
    for n in above:
        if count == 0 or n - trigger > refractory:
            above[count] = trigger = n
            count += 1
        elif not at_peak:
            trigger = n
        elif curve[n] > curve[trigger]:
            above[count - 1] = trigger = n
    return above[:count]


class BeatSearch:
    """One channel's. It costs more than grading does, so it can sleep while nothing changes."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._bins, self._sleep = float(rate_hz), _no_bins(), np.zeros(1, SLEEP)
        self._every = max(1, round(rate_hz / SLEEP_RATE_HZ))
        self._readings = int(PERIOD_S * rate_hz / self._every)

    @property
    def has_bins(self) -> bool:
        """Whether there is anything to measure. Bins begin when the signal first moves."""
        return bool(self._bins["filled"][0])

    @property
    def within_s(self) -> int:
        """The seconds so far whose range was within the limits, in sleeps with no time limit."""
        return int(self._sleep["periods_within"][0]) * PERIOD_S

    def push(self, values: Array, at: int, stride: int) -> Iterator[int]:
        """Take every `stride`th value from `at` on. Yields its place when it is time to measure.

        That is FIRST_WINDOW after the start or after waking, and then once a second.
        """
        while at < len(values):
            if self._sleep["periods_left"][0]:
                at = _watch_range(values, at, stride, self._every, self._readings, self._sleep)
            else:
                at, is_due = _fill_bins(values, at, stride, self._rate_hz, self._bins)
                if is_due:
                    yield at

    def measure(self, window: int, fewest: int, unevenness: float) -> tuple[float, float]:
        """The size of the beats in the last `window` bins, and their steepness.

        Steepness is the greatest step from bin to bin, as a share of the height. Both are 0 unless
        there are `fewest` beats, and no wait for one is `unevenness` times another.
        """
        return _measure(self._bins, min(window, LONGEST_WINDOW), fewest, unevenness)

    def background(self) -> tuple[Literal["waves", "hum", "hiss"], float]:
        """What the bins hold besides beats, and its usual range."""
        bins = self._bins[0]
        filled = int(bins["filled"])
        trace, starts = bins["trace"][:filled], np.arange(0, filled, WAVE_BINS)
        ranges = np.maximum.reduceat(trace, starts) - np.minimum.reduceat(trace, starts)
        waves, noise = float(np.median(ranges)), float(np.median(bins["ranges"][:filled]))
        if waves > MIN_WAVES_TO_NOISE * noise > 0:
            return "waves", waves
        is_hum = noise and waves < MAX_HUM_TO_RIPPLE * bins["ripple"] / filled
        return "hum" if is_hum else "hiss", max(noise, float(bins["resolution"]))

    def sleep_while_within(self, least: float, most: float, for_s: float = math.inf) -> None:
        """Drop the bins, and sleep until a period's range leaves these limits or time is up."""
        self._bins, sleep = _no_bins(), self._sleep[0]
        sleep["least"], sleep["most"], sleep["periods_left"] = least, most, for_s / PERIOD_S

    def sleep_while_steady(self, for_s: int) -> None:
        """The same, until the range is far from what it was at the end of the last sleep."""
        last = float(self._sleep["range"][0])
        self.sleep_while_within(last / STEADY_FACTOR, last * STEADY_FACTOR, for_s)


def _no_bins() -> Records:
    bins = np.zeros(1, BINS)
    bins["last"], bins["resolution"], bins["due"] = np.nan, np.inf, FIRST_WINDOW
    return bins


@compiled
def _watch_range(values: Array, at: int, stride: int, every: int, readings: int, sleep: Any) -> int:
    """Read one row in `every`, and `readings` to a period. Returns where it woke, or the end."""
    state = sleep[0]
    low, high, count, n = state.low, state.high, state.count, at + state.next_row * stride
    while n < len(values):
        x = np.float64(values[np.uint64(n)])
        if not abs(x) < np.inf:  # the next reading takes its place, so a gap changes nothing
            n += stride
            continue
        low, high = (min(low, x), max(high, x)) if count else (x, x)
        count += 1
        if count == readings:
            state.range, count, state.periods_left = high - low, 0, state.periods_left - 1
            if not (state.least <= state.range <= state.most and state.periods_left):
                state.periods_left = state.count = state.next_row = 0
                return n + stride
            state.periods_within += state.periods_left == np.inf
        n += every * stride
    state.low, state.high, state.count = low, high, count
    state.next_row = (n - len(values)) // stride
    return len(values)


@compiled
def _fill_bins(values: Array, at: int, stride: int, rate_hz: float, bins: Any) -> tuple[int, bool]:
    """Take readings until it is time to measure. Returns where it stopped, and whether it is."""
    state = bins[0]
    trace, ranges = state.trace, state.ranges
    if state.filled > CAPACITY - 2 * BINS_HZ:
        dropped = state.filled - LONGEST_WINDOW
        for k in range(LONGEST_WINDOW):
            trace[k], ranges[k] = trace[dropped + k], ranges[dropped + k]
        state.filled, state.due = LONGEST_WINDOW, state.due - dropped
    while at < len(values) and state.filled < state.due:
        x = np.float64(values[np.uint64(at)])
        at += stride
        if not abs(x) < MAX_READING:
            continue
        if 0 < abs(x - state.last) < state.resolution:
            state.resolution = abs(x - state.last)
        state.last = x
        if state.resolution == np.inf:  # it has not moved yet
            state.low = state.high = state.mean = state.pair = x
            continue
        state.low, state.high = min(state.low, x), max(state.high, x)
        state.sum, state.count, state.phase = state.sum + x, state.count + 1, state.phase + BINS_HZ
        if state.phase < rate_hz:
            continue
        mean = state.sum / state.count
        while state.phase >= rate_hz:  # below BINS_HZ, one reading fills several bins
            pair = (mean + state.mean) / 2
            trace[state.filled] = (pair + state.pair) / 2
            ranges[state.filled] = state.high - state.low
            state.ripple += abs(mean - state.mean)
            state.mean, state.pair = mean, pair
            state.phase, state.filled = state.phase - rate_hz, state.filled + 1
        state.sum, state.count, state.low, state.high = 0.0, 0, x, x
    is_due = state.filled >= state.due
    if is_due:
        state.due = state.filled + BINS_HZ
    return at, is_due


@compiled
def _measure(bins: Any, window: int, fewest: int, unevenness: float) -> tuple[float, float]:
    """Try each deflection as the pattern of the beats, and keep the tallest that repeats."""
    state = bins[0]
    first = max(0, state.filled - window)
    trace, ranges = state.trace[first : state.filled], state.ranges[first : state.filled]
    curve, contrast = state.curve, MIN_CONTRAST if fewest > 1 else MIN_CONTRAST_ALONE
    count = _threshold(trace, contrast, curve, state.above)
    peaks = deflections(curve, state.above[:count], 2 * MARGIN, True)
    hum = sharpest = tallest = size = steepness = 0.0
    for bin_range in ranges:
        hum += bin_range / len(ranges)
    for peak in peaks:
        sharpest = max(sharpest, curve[peak])
    for peak in peaks:
        height = widest = steepest = before = after = 0.0
        sign = 1.0 if 2 * trace[peak] > trace[peak - LAG] + trace[peak + LAG] else -1.0
        for n in range(peak - HALF_WIDTH, peak + HALF_WIDTH + 1):
            fall = sign * (trace[peak] - trace[n])
            before, after = (max(before, fall), after) if n < peak else (before, max(after, fall))
            height, widest = max(height, abs(fall)), max(widest, ranges[n] - hum)
            steepest = max(steepest, abs(trace[n] - trace[n - 1]))
        is_candidate = height > tallest and curve[peak] >= MIN_SHARPNESS * sharpest
        returns = min(before, after) >= MIN_RETURN * height
        is_wave = widest <= MAX_BIN_RANGE * height and height >= MIN_HEIGHT_STEPS * state.resolution
        if is_candidate and returns and is_wave:
            alike, longest, shortest = _repeats(trace, curve, peaks, peak, height)
            if alike >= fewest and longest < unevenness * shortest:
                tallest, steepness = height, steepest / height
                size = height + widest / 2  # with what smoothing took
    return size, steepness


@compiled
def _threshold(trace: Array, contrast: int, curve: Array, above: Array) -> int:
    """Write the curvature to `curve`, and where it stands out to `above`. Returns their number.

    It must be `contrast` times that of the quiet bins, which are those under the mean.
    """
    mean, quiet_sum, quiet_bins, count = 0.0, 0.0, 0, 0
    for n in range(LAG, len(trace) - LAG):
        curve[n] = curvature(trace[n - LAG], trace[n], trace[n + LAG])
        mean += curve[n] / len(trace)
    for n in range(LAG, len(trace) - LAG):
        quiet_sum += curve[n] * (curve[n] < mean)
        quiet_bins += curve[n] < mean
    for n in range(MARGIN, len(trace) - MARGIN):
        if curve[n] * max(quiet_bins, 1) > contrast * quiet_sum:
            above[count], count = n, count + 1
    return count


@compiled
def _repeats(
    trace: Array, curve: Array, peaks: Array, peak: int, height: float
) -> tuple[int, int, int]:
    """How many have the shape at `peak`, or 0 if most do not; and the longest and shortest wait."""
    alike = unlike = latest = longest = 0
    shortest = len(trace)
    for other in peaks:
        mismatch = np.inf
        for middle in range(other - LAG, other + LAG + 1):
            low, high = np.inf, -np.inf
            for n in range(-HALF_WIDTH, HALF_WIDTH + 1):
                difference = trace[middle + n] - trace[peak + n]
                low, high = min(low, difference), max(high, difference)
            mismatch = min(mismatch, high - low)
        if mismatch < MAX_MISMATCH * height:
            shortest = min(shortest, other - latest) if alike else shortest
            alike, longest, latest = alike + 1, max(longest, other - latest), other
        else:
            unlike += curve[other] > RIVAL_SHARPNESS * curve[peak]
    return alike if alike >= unlike else 0, max(longest, len(trace) - latest), shortest
