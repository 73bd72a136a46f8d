"""Saadi's F1: the samples at either rail. The same pass finds the samples that have no reading."""

from firmware_model.codes import FULL_SCALE, LEAD_OFF_MARK, RATE_HZ
from firmware_model.compiler import hot, kernel, u16, u32
from firmware_model.compiler.intrinsics import needed, ushort
from firmware_model.fields import Array
from firmware_model.settings import Settings


@hot
@kernel
def extremes(samples: Array) -> tuple[int, int]:
    """The lowest and the highest of a second's samples. A mark is higher than any reading."""
    low = high = ushort(samples[0])
    span = u32(0)
    for n in range(RATE_HZ):
        x = ushort(samples[n])
        if needed(u32(x - low) > span):
            low, high = min(low, x), max(high, x)
            span = u32(high - low)
    return low, high


@kernel
def count_samples(samples: Array, low: int, high: int, settings: Settings) -> tuple[int, int, int]:
    """How many of a second's samples are railed, present and marked lead-off: 512 at most."""
    rail_low, rail_high = settings.rail_low, settings.rail_high
    if rail_low < low and high < rail_high:
        return u16(0), u16(RATE_HZ), u16(0)
    railed = present = lead_off = u16(0)
    for n in range(RATE_HZ):
        x = samples[n]
        reading = x <= FULL_SCALE
        present = u16(present + reading)
        railed = u16(railed + (reading & ((x <= rail_low) | (x >= rail_high))))
        lead_off = u16(lead_off + (x == LEAD_OFF_MARK))
    return railed, present, lead_off
