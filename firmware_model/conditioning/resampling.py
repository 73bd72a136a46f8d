"""A polyphase filter from the window to 512 Hz counts. It looks half its taps ahead.

Only a flagged sample reaches a rail: a merely large one stops short of it. A count takes its flag
from the source sample in whose period it falls.
"""

from firmware_model.arithmetic import sliding_dot
from firmware_model.codes import FULL_SCALE, LEAD_OFF_MARK, MID_SCALE, MISSING_MARK
from firmware_model.compiler import (
    HAS_VECTORS,
    LANES,
    hot,
    i32,
    kernel,
    local_array,
    packed_sums,
    restrict_kernel,
    true_on_host,
    u32,
    u64,
)
from firmware_model.conditioning.converter import (
    FLAG_MASK,
    HIGH_RAIL,
    MISSING,
    PHASE_BITS,
    POSITION_BITS,
    TAP_BITS,
    TAP_GROUP,
    WINDOW_BITS,
    Converter,
    Lead,
)
from firmware_model.fields import Array

SUM_BITS = TAP_BITS + WINDOW_BITS


@kernel
def first_tap(converter: Converter, lead: Lead) -> int:
    """Where in the window the next count's samples start, in Q32."""
    return u64(lead.position + u64(u64(converter.taps >> 1) << POSITION_BITS))


@kernel
def counts_before(converter: Converter, position: int, end: int) -> int:
    """How many steps from `position` on lie before the sample `end`. It divides in 32 bits."""
    if u32(position >> POSITION_BITS) >= end:
        return u32(0)
    distance = u32(u32(end << 16) - u32(position >> 16) - 1)
    count = u32(distance // u32(u32(converter.step >> 16) + 1))
    while u32(u64(position + count * converter.step) >> POSITION_BITS) < end:
        count = u32(count + 1)
    return count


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
    """Make `count` counts, for which the window has all the samples."""
    position, done = first_tap(converter, lead), u32(0)
    if converter.step == 1 << POSITION_BITS:
        done = count
        _copy(converter, window[u32(position >> POSITION_BITS) :], counts, stride, count)
    elif HAS_VECTORS:
        done = u32(count - count % LANES)
        _filter_by_eights(converter, table, window, position, counts, stride, done)
    rest, start = counts[u32(done * stride) :], u64(position + done * converter.step)
    _filter(converter, table, window, start, rest, stride, u32(count - done))
    if lead.has_flags or lead.had_flags:
        _mark_flagged(converter, window, position, counts, stride, count)
    lead.position += u64(count * converter.step)


@hot
@restrict_kernel
def _copy(converter: Converter, samples: Array, counts: Array, stride: int, count: int) -> None:
    """For a source at 512 Hz, the filter changes nothing."""
    least, most = i32(converter.least_count), i32(converter.most_count)
    centres = samples[u32((converter.taps >> 1) - 1) :]
    for n in range(count):
        counts[n * stride] = _rounded(i32(i32(centres[n]) << TAP_BITS), least, most)


@hot
@kernel
def _filter(
    converter: Converter,
    table: Array,
    window: Array,
    position: int,
    counts: Array,
    stride: int,
    count: int,
) -> None:
    """A row's absolute taps add up to under 2, so the sums fit in 32 bits."""
    taps, least, most = converter.taps, i32(converter.least_count), i32(converter.most_count)
    for n in range(count):
        row = table[u32((u32(position) >> (POSITION_BITS - PHASE_BITS)) * taps) :]
        samples = window[u32(position >> POSITION_BITS) :]
        total = _weighted_sum(row, samples, taps)
        counts[u32(n * stride)] = _rounded(total, least, most)
        position = u64(position + converter.step)


@kernel
def _weighted_sum(row: Array, samples: Array, taps: int) -> int:
    if not HAS_VECTORS:  # the C compiler knows `taps`, and Numba does not
        return sliding_dot(row, samples, taps)
    total = i32(0)
    for tap in range(0, taps, TAP_GROUP):
        total = i32(total + sliding_dot(row[tap:], samples[tap:], TAP_GROUP))
    return total


@kernel
def _rounded(total: int, least: int, most: int) -> int:
    count = i32(i32(total >> SUM_BITS) + MID_SCALE)
    # A limit with few bits is cheap to test.
    safe = i32((min(MID_SCALE - least, most - MID_SCALE) & ~63) << SUM_BITS)
    if true_on_host(u32(total + safe) >= u32(2 * safe)):
        count = min(max(count, least), most)
    return count


@kernel
def _filter_by_eights(
    converter: Converter,
    table: Array,
    window: Array,
    position: int,
    counts: Array,
    stride: int,
    count: int,
) -> None:
    """The same in the host's vectors."""
    taps, least, most = converter.taps, i32(converter.least_count), i32(converter.most_count)
    step, sums, target = converter.step, local_array(i32, LANES), u64(0)
    for _ in range(count // LANES):
        packed_sums(table, window, taps, position, step, PHASE_BITS, sums)
        for k in range(LANES):
            sums[k] = _rounded(sums[k], least, most)
        for k in range(LANES):
            counts[target], target = sums[k], u64(target + stride)
        position = u64(position + u64(LANES) * step)


@kernel
def _mark_flagged(
    converter: Converter, window: Array, position: int, counts: Array, stride: int, count: int
) -> None:
    centre = u32((converter.taps >> 1) - 1)
    for n in range(count):
        flag = window[u32(centre + u32(position >> POSITION_BITS))] & FLAG_MASK
        if flag & 1:
            rail = FULL_SCALE if flag == HIGH_RAIL else 0
            absent = MISSING_MARK if flag == MISSING else LEAD_OFF_MARK
            counts[u32(n * stride)] = rail if flag <= HIGH_RAIL else absent
        position = u64(position + converter.step)
