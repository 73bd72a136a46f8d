"""Which converters the kernels take as they are, on the laptop and in firmware alike."""

from device.errors import UsageError
from device.spans import SignalFormat
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, RATE_HZ
from firmware_model.conditioning.converter import (
    MAX_UV_PER_COUNT,
    MIN_UV_PER_COUNT,
    design,
    fits,
    is_narrow,
)
from firmware_model.fields import Array, Records
from stream.profile import Profile

FIRMWARE_RATES_HZ = (
    100,
    125,
    128,
    130,
    200,
    250,
    256,
    300,
    320,
    360,
    400,
    500,
    512,
    800,
    1000,
    1024,
)
COUNT_SPANS = {2**bits - less for bits in range(8, 13) for less in (0, 1)}


def given_uv_per_count(format: SignalFormat) -> float | None:
    """The user's scale, unless it is a millivolt or more for a count of 8 to 12 bits."""
    steps = set(format.mv_per_step or ())
    if not format.scale_given or len(steps) != 1 or not (step := steps.pop()):
        return None
    if format.adc and format.adc[1] - format.adc[0] in COUNT_SPANS and step >= 1:
        return None
    return float(f"{step * 1000:.12g}")  # as it was typed


def is_native(rate_hz: float, adc: tuple[int, int] | None, uv_per_count: float | None) -> bool:
    """Whether the samples already are the kernels' counts."""
    return (rate_hz, adc) == (RATE_HZ, (0, FULL_SCALE)) and uv_per_count in (
        None,
        1000 / COUNTS_PER_MV,
    )


def patch_converter(
    rate_hz: float, adc: tuple[int, int], uv_per_count: float | None, profile: Profile
) -> tuple[Records, Array] | None:
    """The constants and the taps that firmware needs for a converter; None if it needs none."""
    if rate_hz not in FIRMWARE_RATES_HZ:
        raise UsageError(
            f"Firmware cannot take {rate_hz:g} Hz; give --rate as one of "
            f"{', '.join(map(str, FIRMWARE_RATES_HZ))}."
        )
    if uv_per_count is None and not is_narrow(adc):
        raise UsageError(
            "Firmware cannot find the scale of a converter of over 12 bits; give --uv-per-count."
        )
    if not fits(adc, uv_per_count):
        raise UsageError(
            f"Firmware cannot take the range {adc[0]}:{adc[1]} at this scale; --adc must have 8 to "
            f"32 bits, and --uv-per-count be from {MIN_UV_PER_COUNT:g} to {MAX_UV_PER_COUNT:g}."
        )
    if is_native(rate_hz, adc, uv_per_count):
        return None
    return design(rate_hz, adc, uv_per_count, (profile.rail_low, profile.rail_high))
