"""Saadi's F1: the samples at either rail. The same pass finds the samples that have no reading."""

from firmware_model.codes import FULL_SCALE, LEAD_OFF_MARK, MID_SCALE, RATE_HZ
from firmware_model.compiler import fits_u16, hot, i32, kernel, true_on_host, u16, u32
from firmware_model.fields import Array
from firmware_model.records import Settings

QUARTER_SCALE = MID_SCALE // 2


@hot
@kernel
def extremes(samples: Array) -> tuple[int, int]:
    """The lowest and the highest of a second's samples. A mark is higher than any reading."""
    low = high = fits_u16(samples[0])
    span = u32(0)
    for n in range(RATE_HZ):
        x = fits_u16(samples[n])
        if true_on_host(u32(x - low) > span):
            low, high = min(low, x), max(high, x)
            span = u32(high - low)
    return low, high


@kernel
def count_samples(samples: Array, low: int, high: int, settings: Settings) -> tuple[int, int, int]:
    """How many of a second's samples are railed, present and marked lead-off: 512 at most."""
    if settings.rail_low < low and high < settings.rail_high:
        return u16(0), u16(RATE_HZ), u16(0)
    return count_each(samples, i32(RATE_HZ), settings)


@hot
@kernel
def count_each(samples: Array, count: int, settings: Settings) -> tuple[int, int, int]:
    """The same for up to 512 samples whose extremes are not known."""
    lowest, highest = fits_u16(settings.rail_low + 1), fits_u16(settings.rail_high - 1)
    railed = absent = lead_off = u16(0)
    for n in range(count):
        x = fits_u16(samples[n])
        if true_on_host(u32(x - lowest) > u32(highest - lowest)):
            railed = u16(railed + ((x < lowest) | ((x > highest) & (x <= FULL_SCALE))))
            absent = u16(absent + (x > FULL_SCALE))
            lead_off = u16(lead_off + (x == LEAD_OFF_MARK))
    return railed, u16(count - absent), lead_off


@kernel
def range_bits(sample: int) -> int:
    """Under 2048 for a reading in the middle half of the scale. An OR of such stays under it."""
    return u32(sample - QUARTER_SCALE)


@kernel
def is_mid_range(all_range_bits: int, settings: Settings) -> bool:
    """Whether the OR of some `range_bits` rules out rails and marks, as it mostly does."""
    rails_are_outside = (
        settings.rail_low < QUARTER_SCALE and settings.rail_high >= 3 * QUARTER_SCALE
    )
    return rails_are_outside and all_range_bits < MID_SCALE
