"""A polyphase filter from the window to 512 Hz counts. It looks half its taps ahead.

Only a flagged sample reaches a rail: a merely large one stops short of it. A count takes its flag
from the source sample in whose period it falls.
"""

import numpy as np

from firmware_model.codes import FULL_SCALE, LEAD_OFF_MARK, MID_SCALE, MISSING_MARK
from firmware_model.compiler import hot, i32, kernel, u32
from firmware_model.conditioning.records import (
    FLAG_MASK,
    HIGH_RAIL,
    LEAD_OFF,
    LOW_RAIL,
    MISSING,
    PHASE_BITS,
    TAP_BITS,
    TAP_GROUP,
    WINDOW_BITS,
    Converter,
    Lead,
)
from firmware_model.fields import Array

SUM_BITS = TAP_BITS + WINDOW_BITS
ROUNDED_MID_SCALE = (2 * MID_SCALE + 1) << (SUM_BITS - 1)
LAST_PHASE = (1 << PHASE_BITS) - 1


@kernel
def next_position(converter: Converter, lead: Lead) -> int:
    """Where the next count's first tap lies. The first count of all falls on the first sample."""
    return u32(lead.position + (u32(converter.taps >> 1) << (PHASE_BITS + converter.fine_bits)))


@kernel
def counts_due(converter: Converter, lead: Lead) -> int:
    """How many more counts the window has all the samples for."""
    end = u32(u32(lead.filled) << (PHASE_BITS + converter.fine_bits))
    position = next_position(converter, lead)
    return u32(u32(end - position - 1) // converter.step + 1) if position < end else u32(0)


@hot
@kernel
def resample(
    converter: Converter,
    table: Array,
    lead: Lead,
    window: Array,
    counts: Array,
    stride: int,
    count: int,
) -> None:
    """Make `count` counts that are due. A row's taps add up to under 2 in size, so sums fit."""
    taps, step, fine_bits = converter.taps, converter.step, converter.fine_bits
    least, most = i32(converter.least_count), i32(converter.most_count)
    position, target = next_position(converter, lead), u32(0)
    for _ in range(count):
        phase = u32(position >> fine_bits)
        row, start = u32(u32(phase & LAST_PHASE) * taps), u32(phase >> PHASE_BITS)
        total = i32(ROUNDED_MID_SCALE + _weigh(table, row, window, start))
        for k in range(TAP_GROUP, taps, TAP_GROUP):
            total = i32(total + _weigh(table, u32(row + k), window, u32(start + k)))
        counts[target] = min(max(i32(total >> SUM_BITS), least), most)
        position, target = u32(position + step), u32(target + stride)
    if lead.flagged or lead.flagged_before:
        _mark(converter, lead, window, counts, stride, count)
    lead.position += u32(count * step)


@hot
@kernel
def _weigh(table: Array, row: int, window: Array, start: int) -> int:
    total = i32(0)
    for k in range(TAP_GROUP):
        total = i32(
            total
            + i32(table[np.uint64(row) + np.uint64(k)])
            * i32(window[np.uint64(start) + np.uint64(k)])
        )
    return total


@kernel
def _mark(
    converter: Converter, lead: Lead, window: Array, counts: Array, stride: int, count: int
) -> None:
    position, centre = next_position(converter, lead), u32((converter.taps >> 1) - 1)
    for n in range(count):
        flag = window[u32(centre + (position >> (PHASE_BITS + converter.fine_bits)))] & FLAG_MASK
        if flag == LOW_RAIL:
            counts[u32(n * stride)] = 0
        elif flag == HIGH_RAIL:
            counts[u32(n * stride)] = FULL_SCALE
        elif flag == LEAD_OFF:
            counts[u32(n * stride)] = LEAD_OFF_MARK
        elif flag == MISSING:
            counts[u32(n * stride)] = MISSING_MARK
        position = u32(position + converter.step)
