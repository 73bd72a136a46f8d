"""The x of Saadi's equations: a sample's distance from the baseline.

The ePatch's own front end holds the baseline at mid-scale, so x is the count minus 2048. For other
devices a filter comes first, which the paper does not have: see `filters.py`.
"""

from firmware_model.codes import FULL_SCALE, MID_SCALE
from firmware_model.compiler import hot, i32, kernel
from firmware_model.fields import Array
from firmware_model.saadi.filters import STRIDE, band_pass, mark_unsettled, one_pole_filters
from firmware_model.saadi.state import ABSENT, Running
from firmware_model.settings import Settings


@kernel
def samples_a_value(settings: Settings) -> int:
    """How many samples one value of x stands for."""
    return i32(STRIDE) if settings.band_pass else i32(1)


@kernel
def centre(
    running: Running, settings: Settings, samples: Array, count: int, has_gaps: bool, x: Array
) -> tuple[int, int]:
    """Fill `x` from `count` samples. Returns how many values it holds, and how many are ABSENT."""
    if settings.band_pass:
        values = i32(count >> 2)
        band_pass(running, samples, values, x)
        return values, mark_unsettled(running, samples, values, has_gaps, x)
    if settings.high_pass_shift:
        one_pole_filters(running, settings, samples, count, x)
    else:
        _from_mid_scale(samples, count, x)
    return i32(count), _mark_gaps(samples, count, x) if has_gaps else i32(0)


@hot
@kernel
def _from_mid_scale(samples: Array, count: int, x: Array) -> None:
    for n in range(count):
        x[n] = samples[n] - MID_SCALE


@kernel
def _mark_gaps(samples: Array, count: int, x: Array) -> int:
    absent = i32(0)
    for n in range(count):
        x[n] = x[n] if samples[n] <= FULL_SCALE else ABSENT
        absent = i32(absent + (samples[n] > FULL_SCALE))
    return absent
