"""Rails, offset and gain, at the source's own rate.

Rails are found here, because resampling would ring at them. The baseline may roam 1.5 mV either way
untouched, so that wander is still seen. Beyond that the offset follows within half a second, and
it jumps to a signal that has been out of range for two cells.
"""

from firmware_model.codes import LEAD_OFF_MARK, MID_SCALE, MISSING_MARK
from firmware_model.compiler import hot, i32, kernel, u32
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
FOLLOW_BITS = 3  # each cell takes back an eighth of the excess


@hot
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
    """Add `count` samples to the cell. Reach and drift stay under 4096 counts, or 2^30 in Q18."""
    if not lead.anchored:
        _anchor(converter, lead, window, samples, stride, count)
    gain, drop_bits, slope = converter.gain, converter.drop_bits, lead.slope
    low = i32(max(i32(lead.origin - converter.reach), i32(converter.rail_low + 1)))
    high = i32(min(i32(lead.origin + converter.reach), i32(converter.rail_high - 1)))
    span = u32(high - low)
    base = i32(i32(i32(low - lead.origin) * gain) - lead.drift)
    total, reading = lead.total, lead.reading
    first, source = u32(converter.taps - 1 + lead.filled), u32(0)
    for n in range(count):
        sample = samples[source]
        source = u32(source + stride)
        x = i32(sample >> drop_bits)
        base = i32(base - slope)
        above = u32(x - low)
        if above > span:
            flag = _flag(converter, sample, mark)
            if flag:
                window[u32(first + n)] = window[u32(first + n - 1)] & ~FLAG_MASK | flag
                lead.flagged += 1
                continue
            above = span if x > low else u32(0)
        value = i32(i32(i32(i32(above) * gain) + base) >> TO_WINDOW & ~1)
        window[u32(first + n)] = value
        total, reading = i32(total + value), x
    lead.total, lead.reading = total, reading
    lead.drift += i32(slope * count)
    lead.filled += count


@kernel
def _flag(converter: Converter, sample: int, mark: int) -> int:
    x = i32(sample >> converter.drop_bits)
    if sample == ABSENT and mark == MISSING_MARK:
        return MISSING
    if sample == ABSENT and mark == LEAD_OFF_MARK:
        return LEAD_OFF
    if x <= converter.rail_low:
        return LOW_RAIL
    return HIGH_RAIL if x >= converter.rail_high else 0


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
                value = i32(i32(i32(x - lead.origin) * converter.gain) - lead.drift) >> TO_WINDOW
                for k in range(converter.taps - 1 + lead.filled):
                    window[k] = value & ~FLAG_MASK | window[k] & FLAG_MASK
            return


@kernel
def follow_offset(converter: Converter, lead: Lead) -> None:
    """At a cell's end, steer the offset by the mean of its readings. What is flat stays flat."""
    readings = u32(converter.cell - lead.flagged)
    size = u32(u32(abs(lead.total)) // readings) if readings else u32(0)
    side = i32(-1) if lead.total < 0 else i32(1)
    lead.slope = 0
    if lead.drift:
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
