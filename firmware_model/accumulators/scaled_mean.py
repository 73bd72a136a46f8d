"""Saadi's F2: a minute's mean |x| over s, the median of its thirty two-second maxima of |x|.

A minute's sum of |x| is under 2^30. A maximum is kept plus one, so that 0 means no samples.
"""

from firmware_model.accumulators.filters import ABSENT
from firmware_model.compiler import fits_i16, fits_u16, i32, i64, kernel, true_on_host, u16, u32
from firmware_model.fields import Array
from firmware_model.records import Minute
from firmware_model.state import MAXIMA, Accumulators


@kernel
def add_magnitudes(saadi: Accumulators, x: Array, values: int, window: int) -> None:
    """Add an even number of values of x to the minute, and to its two-second `window`."""
    total, top, half = i32(0), fits_i16(max(saadi.maxima[window] - 1, 0)), i32(values >> 1)
    for n in range(half):  # two sizes still fit in 16 bits, so the host widens half as often
        first, second = abs(fits_i16(x[n])), abs(fits_i16(x[u32(half + n)]))
        total = i32(total + fits_u16(first + second))
        if true_on_host(first | second > top):
            top = max(top, first, second)
    saadi.magnitude += total
    saadi.maxima[window] = top + 1


@kernel
def clear_absent(x: Array, values: int) -> None:
    """Make the ABSENT values zero, which adds to no sum and no maximum."""
    for n in range(values):
        x[n] = 0 if x[n] == ABSENT else x[n]


@kernel
def take_twice_median(maxima: Array) -> int:
    """Twice the scale s: the sum of the middle two maxima. It clears them for the next minute.

    Ranking each takes more steps than a sort, but no branch that depends on the signal.
    """
    empty = _count_below(maxima, u16(1))
    lower = upper = i32(1)
    for window in range(MAXIMA):
        value = maxima[window]
        twice_rank = 2 * _count_below(maxima, value) - empty
        lower = max(lower, i32(value * (twice_rank < MAXIMA)))
        upper = max(upper, i32(value * (twice_rank <= MAXIMA)))
    for window in range(MAXIMA):
        maxima[window] = 0
    return u32(lower + upper - 2)


@kernel
def _count_below(maxima: Array, value: int) -> int:
    count = u16(0)
    for window in range(MAXIMA):
        count = u16(count + (maxima[window] < value))
    return i32(count)


@kernel
def is_above_t2(minute: Minute, t2_thousandths: int) -> bool:
    """Whether mean |x| / s > T2, or s = 0. The divisions are multiplied out, in 46 bits."""
    threshold = i64(t2_thousandths) * i64(minute.present) * i64(minute.twice_scale)
    return minute.twice_scale == 0 or 2000 * i64(minute.magnitude) > threshold
