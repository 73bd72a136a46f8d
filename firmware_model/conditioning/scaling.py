"""Rails, offset and gain, at the source's own rate.

Rails are found here, because resampling would ring at them. The baseline may roam 1.5 mV either way
untouched, so that wander is still seen. Beyond that the offset follows within half a second, and
it jumps to a signal that has been out of range for two cells.
"""

from firmware_model.codes import LEAD_OFF_MARK, MID_SCALE, MISSING_MARK
from firmware_model.compiler import i32, kernel, restrict_kernel, u32
from firmware_model.compiler.intrinsics import needed
from firmware_model.conditioning.records import (
    ABSENT,
    FLAG_MASK,
    GAIN_BITS,
    HIGH_RAIL,
    LEAD_OFF,
    LOW_RAIL,
    MISSING,
    WINDOW_BITS,
    Converter,
    Lead,
)
from firmware_model.fields import Array

FREE_LEVEL = 600 << WINDOW_BITS
FAR_LEVEL = 1900 << WINDOW_BITS
TO_WINDOW = GAIN_BITS - WINDOW_BITS
HALF_COUNT = 1 << (GAIN_BITS - 1)  # added here once, so that each count need only be cut down
FOLLOW_BITS = 3  # each cell takes back an eighth of the excess


@restrict_kernel
def scale_samples(
    converter: Converter,
    lead: Lead,
    window: Array,
    samples: Array,
    stride: int,
    count: int,
    mark: int,
) -> None:
    """Add `count` samples to the cell. Reach and drift stay under 4096 counts, or 2^30 in Q18."""
    if not lead.anchored:
        _anchor(converter, lead, window, samples, stride, count)
    gain, drop_bits, slope = converter.gain, converter.drop_bits & 31, lead.slope
    low = i32(max(i32(lead.origin - converter.reach), i32(converter.rail_low + 1)))
    high = i32(min(i32(lead.origin + converter.reach), i32(converter.rail_high - 1)))
    span = u32(high - low)
    base = i32(i32(i32(low - lead.origin) * gain) - lead.drift + HALF_COUNT)
    total, is_clipped = lead.total, False
    values = window[u32(converter.taps - 1 + lead.filled) :]
    for n in range(count):
        x = i32(samples[n * stride] >> drop_bits)
        above = u32(x - low)
        if needed(above > span):
            is_clipped |= above > span
            above = u32(min(max(x, low), high) - low)
        base = i32(base - slope)
        value = i32(i32(i32(i32(above) * gain) + base) >> TO_WINDOW & ~1)
        values[n] = value
        total = i32(total + value)
    lead.total = total
    lead.readings += count
    if is_clipped:
        _flag_samples(converter, lead, window, samples, stride, count, mark)
    elif count:
        lead.reading = samples[u32(u32(count - 1) * stride)] >> drop_bits
    lead.drift += i32(slope * count)
    lead.filled += count
    lead.in_cell += count


@kernel
def _flag_samples(
    converter: Converter,
    lead: Lead,
    window: Array,
    samples: Array,
    stride: int,
    count: int,
    mark: int,
) -> None:
    """A sample that is absent or at a rail repeats the one before, so that there is no step."""
    absent = MISSING if mark == MISSING_MARK else LEAD_OFF if mark == LEAD_OFF_MARK else LOW_RAIL
    place = u32(converter.taps - 1 + lead.filled)
    for n in range(count):
        sample = samples[u32(n * stride)]
        x = i32(sample >> converter.drop_bits)
        if converter.rail_low < x and x < converter.rail_high:
            lead.reading = x
        else:
            flag = (
                absent if sample == ABSENT else LOW_RAIL if x <= converter.rail_low else HIGH_RAIL
            )
            lead.total -= window[place]
            window[place] = window[u32(place - 1)] & ~FLAG_MASK | flag
            lead.readings -= 1
            lead.has_flags = 1
        place = u32(place + 1)


@kernel
def _anchor(
    converter: Converter, lead: Lead, window: Array, samples: Array, stride: int, count: int
) -> None:
    """The first reading, if it is among these, sets the offset and stands in for all before it."""
    lead.origin = converter.rail_low + 1
    for n in range(count):
        x = i32(samples[u32(n * stride)] >> converter.drop_bits)
        if converter.rail_low < x and x < converter.rail_high:
            lead.anchored, lead.origin = 1, x
            if not converter.follows:
                lead.origin, lead.drift = converter.zero, MID_SCALE << GAIN_BITS
                value = (
                    i32(i32(i32(x - lead.origin) * converter.gain) - lead.drift + HALF_COUNT)
                    >> TO_WINDOW
                )
                for k in range(converter.taps - 1 + lead.filled):
                    window[k] = value & ~FLAG_MASK | window[k] & FLAG_MASK
            return


@kernel
def follow_offset(converter: Converter, lead: Lead) -> None:
    """At a cell's end, steer the offset by the mean of its readings. What is flat stays flat."""
    readings, size = u32(lead.readings), u32(abs(lead.total))
    size = u32(size // readings) if size > u32(FREE_LEVEL * readings) else u32(0)
    side = i32(-1) if lead.total < 0 else i32(1)
    lead.slope = lead.total = lead.readings = lead.in_cell = 0
    if not converter.follows:
        return
    if abs(lead.drift) >= converter.gain:
        whole = i32(u32(abs(lead.drift)) // u32(converter.gain))
        whole = i32(-whole) if lead.drift < 0 else whole
        lead.origin += whole
        lead.drift -= i32(whole * converter.gain)
        lead.origin = min(max(lead.origin, converter.rail_low), converter.rail_high)
    if size > FAR_LEVEL and side == lead.side:
        lead.origin, lead.drift, size = lead.reading, 0, u32(0)
    if size > FREE_LEVEL and lead.reading != lead.reading_before:
        pull = u32(u32(size - FREE_LEVEL) << (TO_WINDOW - FOLLOW_BITS))
        lead.slope = side * i32(pull // u32(converter.cell))
    lead.side = side if size > FAR_LEVEL else 0
    lead.reading_before = lead.reading
