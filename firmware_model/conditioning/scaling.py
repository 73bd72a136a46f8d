"""Rails, offset and gain, at the source's own rate.

Rails are found here, because resampling would ring at them. The baseline may roam 1.5 mV either way
untouched, so that wander is still seen. Beyond that the offset follows within half a second, and
it jumps to a signal that has been out of range for two cells.
"""

from firmware_model.codes import LEAD_OFF_MARK, MID_SCALE, MISSING_MARK
from firmware_model.compiler import HAS_VECTORS, i32, kernel, restrict_kernel, u32
from firmware_model.conditioning.converter import (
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

DEAD_BAND = 600 << WINDOW_BITS  # a baseline within this of the offset is left alone
JUMP_LEVEL = 1900 << WINDOW_BITS  # one beyond this is out of range
TO_WINDOW = GAIN_BITS - WINDOW_BITS
HALF_COUNT = 1 << (GAIN_BITS - 1)  # added here once, so that a shift rounds each count
FOLLOW_BITS = 3  # each cell takes back an eighth of the excess


@kernel
def scale_samples(
    converter: Converter,
    lead: Lead,
    window: Array,
    samples: Array,
    stride: int,
    count: int,
    mark: int,
) -> None:
    """Add `count` samples, one or more, to the cell."""
    if not lead.has_offset:
        _set_first_offset(converter, lead, window, samples, stride, count)
    values = window[u32(converter.taps - 1 + lead.filled) :]
    if not scale_in_range(converter, lead, values, samples, stride, count):
        _scale_with_flags(converter, lead, window, samples, stride, count, mark)
    lead.drift += i32(lead.slope * count)
    lead.filled += count
    lead.in_cell += count


@kernel
def _scaled(converter: Converter, lead: Lead, reading: int) -> int:
    """In counts, Q18. Reach and drift each stay under 4096 counts, so this fits in 32 bits."""
    return i32(i32(i32(reading - lead.origin) * converter.gain) - lead.drift + HALF_COUNT)


@restrict_kernel
def scale_in_range(
    converter: Converter, lead: Lead, values: Array, samples: Array, stride: int, count: int
) -> bool:
    """The fast path. Returns False, with `lead` unchanged, unless all samples are within reach."""
    gain, drop_bits, slope = converter.gain, converter.drop_bits & 31, lead.slope
    low = i32(max(i32(lead.origin - converter.reach), i32(converter.rail_low + 1)))
    high = i32(min(i32(lead.origin + converter.reach), i32(converter.rail_high - 1)))
    base, total = _scaled(converter, lead, low), lead.total
    least, span, furthest = i32(low << drop_bits), u32(high - low), u32(0)
    for n in range(count):
        above = u32(u32(samples[n * stride] - least) >> drop_bits)
        if HAS_VECTORS:
            furthest = max(furthest, above)
        elif above > span:
            return False
        base = i32(base - slope)
        value = i32(i32(i32(i32(above) * gain) + base) >> TO_WINDOW & ~1)
        values[n] = value
        total = i32(total + value)
    if furthest > span:
        return False
    lead.total, lead.reading = total, samples[u32(u32(count - 1) * stride)] >> drop_bits
    lead.readings += count
    return True


@kernel
def _scale_with_flags(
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
    low, high = i32(lead.origin - converter.reach), i32(lead.origin + converter.reach)
    place, drifted = u32(converter.taps - 1 + lead.filled), i32(0)
    for n in range(count):
        sample, drifted = samples[u32(n * stride)], i32(drifted + lead.slope)
        x = i32(sample >> converter.drop_bits)
        if converter.rail_low < x and x < converter.rail_high:
            value = (
                i32(_scaled(converter, lead, min(max(x, low), high)) - drifted) >> TO_WINDOW & ~1
            )
            window[place], lead.reading = value, x
            lead.total += value
            lead.readings += 1
        else:
            rail = LOW_RAIL if x <= converter.rail_low else HIGH_RAIL
            flag = absent if sample == ABSENT else rail
            window[place], lead.has_flags = window[u32(place - 1)] & ~FLAG_MASK | flag, 1
        place = u32(place + 1)


@kernel
def _set_first_offset(
    converter: Converter, lead: Lead, window: Array, samples: Array, stride: int, count: int
) -> None:
    """The first reading, if it is among these, sets the offset and stands in for all before it."""
    lead.origin = converter.rail_low + 1
    for n in range(count):
        x = i32(samples[u32(n * stride)] >> converter.drop_bits)
        if converter.rail_low < x and x < converter.rail_high:
            lead.has_offset, lead.origin = 1, x
            if not converter.follows:
                lead.origin, lead.drift = converter.zero, MID_SCALE << GAIN_BITS
                value = _scaled(converter, lead, x) >> TO_WINDOW
                for k in range(converter.taps - 1 + lead.filled):
                    window[k] = value & ~FLAG_MASK | window[k] & FLAG_MASK
            return


@kernel
def follow_offset(converter: Converter, lead: Lead) -> None:
    """At a cell's end, steer the offset by the mean of its readings. What is flat stays flat."""
    readings, size = u32(lead.readings), u32(abs(lead.total))
    size = u32(size // readings) if size > u32(DEAD_BAND * readings) else u32(0)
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
    if size > JUMP_LEVEL and side == lead.side:
        lead.origin, lead.drift, size = lead.reading, 0, u32(0)
    if size > DEAD_BAND and lead.reading != lead.reading_before:
        correction = u32(u32(size - DEAD_BAND) << (TO_WINDOW - FOLLOW_BITS))
        lead.slope = side * i32(correction // u32(converter.cell))
    lead.side = side if size > JUMP_LEVEL else 0
    lead.reading_before = lead.reading
