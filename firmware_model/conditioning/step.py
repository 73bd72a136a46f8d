"""Conditions one channel. Channels that are given the same counts of samples keep in step."""

from firmware_model.compiler import i32, kernel, u32
from firmware_model.conditioning.records import PHASE_BITS, Converter, Lead
from firmware_model.conditioning.resampling import counts_due, next_position, resample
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
    taken = made = u32(0)
    while True:
        part = u32(min(u32(count - taken), u32(converter.cell - lead.filled)))
        scale_samples(converter, lead, window, samples[u32(taken * stride) :], stride, part, mark)
        due = counts_due(converter, lead)
        given = u32(min(due, u32(room - made)))
        rest = counts[u32(made * counts_stride) :]
        resample(converter, table, lead, window, rest, counts_stride, given)
        taken, made = u32(taken + part), u32(made + given)
        if given == due and lead.filled == converter.cell:
            _next_cell(converter, lead, window)
        if taken == count or made == room:
            return taken, made


@kernel
def counts_owed(converter: Converter, lead: Lead) -> int:
    """At the end: how many more counts lie wholly within the samples taken.

    To get them, give `converter.taps` missing samples, with room for that many and no more.
    """
    end = u32(u32(lead.filled + converter.taps) << (PHASE_BITS + converter.fine_bits))
    ahead = u32(u32(converter.taps >> 1) << (PHASE_BITS + converter.fine_bits))
    return u32(u32(end - ahead - next_position(converter, lead)) // converter.step)


@kernel
def _next_cell(converter: Converter, lead: Lead, window: Array) -> None:
    if converter.follows:
        follow_offset(converter, lead)
    cell = converter.cell
    for k in range(converter.taps - 1):
        window[k] = window[u32(cell + k)]
    lead.position -= u32(i32(cell) << (PHASE_BITS + converter.fine_bits))
    lead.flagged_before = lead.flagged != 0
    lead.filled = lead.flagged = lead.total = 0
