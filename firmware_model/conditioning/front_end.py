"""Conditions one channel. Channels that are given the same counts of samples keep in step."""

from firmware_model.compiler import kernel, u32, u64
from firmware_model.conditioning.converter import POSITION_BITS, Converter, Lead
from firmware_model.conditioning.resampling import counts_before, first_tap, resample
from firmware_model.conditioning.scaling import follow_offset, scale_samples
from firmware_model.fields import Array


@kernel
def condition_lead(
    converter: Converter,
    table: Array,
    lead: Lead,
    window: Array,
    samples: Array,
    stride: int,
    count: int,
    mark: int,
    counts: Array,
    counts_stride: int,
    room: int,
) -> tuple[int, int]:
    """Take up to `count` samples, and make up to `room` counts. Returns how many of each.

    It takes them all unless the room runs out; counts that are left over come first next time.
    `mark` is the count that an ABSENT sample stands for: 0 if it is just the lowest reading.
    """
    taken, made, capacity = u32(0), u32(0), u32(converter.capacity)
    while True:
        while taken < count and lead.filled < capacity:
            part = u32(min(u32(count - taken), u32(converter.cell - lead.in_cell)))
            rest = samples[u32(taken * stride) :]
            scale_samples(converter, lead, window, rest, stride, part, mark)
            taken = u32(taken + part)
            if lead.in_cell == converter.cell:
                follow_offset(converter, lead)
        free = counts[u32(made * counts_stride) :]
        due = counts_before(converter, first_tap(converter, lead), u32(lead.filled))
        given = u32(min(due, u32(room - made)))
        resample(converter, table, lead, window, free, counts_stride, given)
        made = u32(made + given)
        if given == due and lead.filled == capacity:
            _slide_window(converter, lead, window)
        if taken == count or made == room:
            return taken, made


@kernel
def counts_remaining(converter: Converter, lead: Lead) -> int:
    """At the end: how many more counts lie wholly within the samples taken.

    To get them, give `converter.taps` missing samples, with room for that many and no more.
    """
    count_end = u64(first_tap(converter, lead) + converter.step - u64(1))
    return counts_before(converter, count_end, u32(lead.filled + (converter.taps >> 1)))


@kernel
def _slide_window(converter: Converter, lead: Lead, window: Array) -> None:
    for k in range(converter.taps - 1):
        window[k] = window[u32(lead.filled + k)]
    lead.position -= u64(u64(lead.filled) << POSITION_BITS)
    lead.had_flags = lead.has_flags
    lead.filled = lead.has_flags = 0
