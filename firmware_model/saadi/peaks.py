"""Saadi's F3: samples strictly above the three on each side. A minute has 7,680 at most."""

from firmware_model.codes import MINUTE_SAMPLES
from firmware_model.compiler import hot, kernel, u16, u32
from firmware_model.compiler.intrinsics import needed
from firmware_model.fields import Array
from firmware_model.saadi.centring import ABSENT


@hot
@kernel
def count_peaks(x: Array, centres: int) -> int:
    """The peaks among `centres` values, the first of which is x[3]. None is next to a gap."""
    count = u16(0)
    for n in range(centres):
        middle = x[n + 3]
        if needed(middle > x[n + 2]) and needed(middle > x[n + 4]) and needed(middle > x[n + 6]):
            before = max(x[n], x[n + 1], x[n + 2])
            after = max(x[n + 4], x[n + 5], x[n + 6])
            count = u16(count + ((middle > max(before, after)) & (middle != ABSENT)))
    return count


@kernel
def scale_to_minute(peaks: int, present: int) -> int:
    """The count that a whole minute would have had, to the nearest peak."""
    return u32(u32(peaks * MINUTE_SAMPLES + (present >> 1)) // u32(present))
