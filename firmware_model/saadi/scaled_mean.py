"""Saadi's F2: a minute's mean |x| over s, the median of its thirty two-second maxima of |x|.

A minute's sum of |x| is under 2^29. A maximum is kept plus one, so that 0 means no samples.
"""

from firmware_model.arithmetic import insert_sorted
from firmware_model.compiler import hot, i16, i32, i64, kernel, u32
from firmware_model.compiler.intrinsics import needed, short
from firmware_model.fields import Array
from firmware_model.saadi.centring import ABSENT, PIECE
from firmware_model.saadi.state import MAXIMA, Minute, Running


@hot
@kernel
def add_magnitudes(running: Running, x: Array, window: int) -> None:
    """Add PIECE values of x to the minute, and to its two-second `window`."""
    total, top = i32(0), short(running.maxima[window])
    for n in range(PIECE):
        size = abs(short(x[n]))
        total = i32(total + size)
        if needed(size >= top):
            top = max(top, short(i16(size + 1)))  # ABSENT + 1 wraps round to the lowest value
    running.magnitude += total
    running.maxima[window] = top


@kernel
def discount_absent(running: Running, absent: int) -> None:
    """Take the ABSENT values out of the sum again, which is quicker than passing over each."""
    running.magnitude -= absent * ABSENT


@kernel
def take_twice_scale(maxima: Array) -> int:
    """2 s: the sum of the middle two maxima. It clears them for the next minute."""
    count = u32(0)
    for window in range(MAXIMA):
        if maxima[window]:
            insert_sorted(maxima, count, maxima[window])
            count = u32(count + 1)
    twice = u32(maxima[u32(count - 1) >> 1] + maxima[count >> 1] - 2) if count else u32(0)
    for window in range(MAXIMA):
        maxima[window] = 0
    return twice


@kernel
def is_above_t2(minute: Minute, t2_thousandths: int) -> bool:
    """mean |x| / s > T2 with the divisions multiplied out, in 46 bits. A minute with s = 0 is."""
    threshold = i64(t2_thousandths) * i64(minute.present) * i64(minute.twice_scale)
    return minute.twice_scale == 0 or 2000 * i64(minute.magnitude) > threshold
