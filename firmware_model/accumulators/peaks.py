"""Saadi's F3: samples strictly above the three on each side. A minute has 7,680 at most.

Behind the band-pass, a peak must also lie between a floor and a ceiling, both shares of the largest
|x| of the two seconds before. The floor leaves out the converter's own ripple, which differs from
device to device, and the ceiling leaves out the beats, so that a fast heart is not taken for noise.
"""

from firmware_model.accumulators.filters import ABSENT
from firmware_model.codes import MINUTE_SAMPLES
from firmware_model.compiler import fits_i16, hot, i32, kernel, true_on_host, u16, u32
from firmware_model.fields import Array
from firmware_model.records import Settings
from firmware_model.state import Accumulators


@kernel
def peak_bounds(saadi: Accumulators, settings: Settings) -> tuple[int, int]:
    """What a peak must be above, and below. The paper's peaks may have any height."""
    if settings.band_pass:
        return i32(saadi.last_maximum * settings.peak_floor >> 8), i32(saadi.last_maximum >> 1)
    return i32(-ABSENT), i32(ABSENT)


@hot
@kernel
def count_peaks(x: Array, centres: int, floor: int, ceiling: int) -> int:
    """The peaks among `centres` values, the first of which is x[3]. None is next to a gap."""
    count = u16(0)
    for n in range(centres):
        middle = x[n + 3]
        if (
            true_on_host(middle > x[n + 2])
            and true_on_host(middle > x[n + 4])
            and true_on_host(middle > x[n + 6])
        ):
            before = max(x[n], x[n + 1], x[n + 2])
            after = max(x[n + 4], x[n + 5], x[n + 6])
            is_peak = (middle > max(before, after, fits_i16(floor))) & (middle < fits_i16(ceiling))
            count = u16(count + is_peak)
    return count


@kernel
def scale_to_minute(peaks: int, measured: int) -> int:
    """The count that a whole minute would have had, to the nearest peak."""
    return u32(u32(peaks * MINUTE_SAMPLES + (measured >> 1)) // u32(measured))
