"""Is a second one regular wave? Ventricular tachycardia, flutter and fibrillation nearly are.

They have no quiet baseline and no sharp beats, so by those tests they are noise. This compares the
slope at 32 Hz with itself at each lag up to a second: a wave differs much at half its period and
little at the whole. Slopes are at most 14,333, and their sums under 2^20.
"""

from firmware_model.arithmetic import log_byte
from firmware_model.compiler import Array, Record, i16, i32, kernel, local_array
from firmware_model.records import SLOW_MEMORY, SMOOTH_MEMORY

SLOW_POINTS = 32
SLOW_LENGTH = SLOW_MEMORY + SLOW_POINTS
WAVE_TRAITS = 7


@kernel
def wave_traits(channel: Record, smooth: Array, traits: Array) -> None:
    """The slopes' size; the difference at one step, and at its highest; three lowest; a period."""
    slow = local_array(i16, SLOW_LENGTH)
    size = i32(0)
    for n in range(SLOW_POINTS):
        at = SMOOTH_MEMORY + 4 * n
        slope = i16(i32(smooth[at + 3] + smooth[at + 1] - smooth[at - 1] - smooth[at - 3]) >> 2)
        slow[n] = channel.slow[n] if channel.unbroken else 0
        slow[SLOW_MEMORY + n] = channel.slow[n] = slope
        size = i32(size + abs(slope))

    highest = i32(0)
    short = middle = long = i32(1 << 30)  # the lowest difference, with its lag in the low bits
    for lag in range(1, SLOW_MEMORY + 1):
        difference = _difference(slow[SLOW_MEMORY:], slow[SLOW_MEMORY - lag :])
        tagged = i32(difference << 6 | lag)
        if lag == 1:
            traits[1] = log_byte(difference >> 3)
        if lag <= 8:
            highest = max(highest, difference)
        if 4 <= lag <= 9:
            short = min(short, tagged)
        elif 10 <= lag <= 18:
            middle = min(middle, tagged)
        elif lag > 18:
            long = min(long, tagged)
    traits[0] = log_byte(size >> 3)
    traits[2] = log_byte(highest >> 3)
    traits[3] = log_byte(short >> 9)
    traits[4] = log_byte(middle >> 9)
    traits[5] = log_byte(long >> 9)
    traits[6] = log_byte(min(short, middle) & 63)


@kernel
def _difference(now: Array, earlier: Array) -> int:
    total = i32(0)
    for n in range(SLOW_POINTS):
        total = i32(total + abs(i16(now[n] - earlier[n])))
    return total
