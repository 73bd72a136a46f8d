"""The first half of the step: gathers a second of samples, and takes its plain measures.

Those are the four accumulators' measures, and the faults that need no model: missing samples,
lead-off, saturation and a flat line. A fault decides the grade of every method.

`step.py` goes on from here with the learned grader. Without it, this module is the `activity`
build, whose two records and last two kernels are at the end.
"""

from typing import Annotated

from firmware_model.accumulators.activity import (
    CELL,
    CELLS,
    add_activity,
    baseline_wander,
    grade_activity,
    hf_noise,
    remember_mean,
)
from firmware_model.accumulators.bayes import bayes_class as bayes_class  # every build offers it
from firmware_model.accumulators.bayes import report_class
from firmware_model.accumulators.minute import (
    add_part_minute,
    add_second,
    minute_is_due,
    next_second,
)
from firmware_model.accumulators.saturation import count_samples, extremes
from firmware_model.codes import FULL_SCALE, MISSING_MARK, RATE_HZ, Cause, Level
from firmware_model.compiler import hot, i32, kernel, local_array, u32
from firmware_model.fields import U8, U16, U32, Array
from firmware_model.records import Second, Settings
from firmware_model.state import Accumulators, Measures, Totals

SECOND_READY, MINUTE_READY = 1, 2  # flags for the reports that are new
FAULT_SAMPLES = RATE_HZ // 4  # a second with more than these absent or railed has a fault
FLAT_COUNTS = 1  # a signal that moves more than this may be asystole


class Shared:
    """The fields of `state.Shared` that the plain measures need."""

    totals: Totals
    seconds: U32
    filled: U16
    flags: U16


class Channel:
    """The fields of `state.Channel` that the plain measures need."""

    second: Second
    pending: Measures
    saadi: Accumulators
    gap_cells: U32
    means: Annotated[Array, U16, 2]
    samples: Annotated[Array, U16, RATE_HZ + 1]
    last_sample: U16
    has_samples: U8
    was_moving: U8


@hot
@kernel
def take_samples(shared: Shared, channels: Array, samples: Array, count: int) -> int:
    """Take up to `count` interleaved sample times, as far as the second's end. Returns how many."""
    start, width = shared.filled, len(channels)
    taken = i32(min(count, RATE_HZ - start))
    if width == 2:  # the patch's own case: a known stride lets the loop use vectors
        first, second = channels[0].samples[start:], channels[1].samples[start:]
        for n in range(taken):
            first[n], second[n] = samples[2 * n], samples[2 * n + 1]
    else:
        for c in range(width):
            buffer = channels[c].samples[start:]
            for n in range(taken):
                buffer[n] = samples[u32(n * width + c)]
    shared.filled += taken
    return taken


@kernel
def take_marks(shared: Shared, channels: Array, mark: int, count: int) -> int:
    """The same for sample times without a reading: MISSING_MARK or LEAD_OFF_MARK."""
    taken = min(count, RATE_HZ - shared.filled)
    for channel in channels:
        buffer = channel.samples[shared.filled :]
        for n in range(taken):
            buffer[n] = mark
    shared.filled += taken
    return taken


@kernel
def measure_channel(totals: Totals, channel: Channel, settings: Settings) -> int:
    """Measure one channel's newest second. Returns how many counts it spans from low to high.

    The second before it moves from `pending` to `second`, and the newest takes its place.
    """
    second, pending = channel.second, channel.pending
    second.hf_noise, second.baseline_wander = pending.hf_noise, pending.baseline_wander
    second.fault, second.railed = pending.fault, pending.railed
    had_samples = channel.has_samples != 0

    low, high = extremes(channel.samples)
    railed, present, lead_off = count_samples(channel.samples, low, high, settings)
    add_second(totals, channel.saadi, settings, channel.samples, railed, present)
    pending.hf_noise = pending.baseline_wander = channel.gap_cells = 0
    pending.railed = railed >> 2
    pending.fault = _absence_fault(present, lead_off)
    has_samples = pending.fault == Cause.NONE
    if has_samples:
        pending.baseline_wander = baseline_wander(channel.samples, channel.means, present)
        if present < RATE_HZ:
            interpolate_gaps(channel)
            low, high = extremes(channel.samples)
        pending.fault = _signal_fault(railed, i32(high - low))
        channel.last_sample = channel.samples[RATE_HZ - 1]
    else:
        remember_mean(channel.means, i32(0))
    channel.has_samples = has_samples
    _excuse_lone_flat_second(channel, had_samples)
    return i32(high - low)


@kernel
def _absence_fault(present: int, lead_off: int) -> int:
    """MISSING or LEAD_OFF where over a quarter of the second has no reading, else NONE."""
    absent = RATE_HZ - present
    if absent <= FAULT_SAMPLES:
        return Cause.NONE.value
    is_missing = absent - lead_off > FAULT_SAMPLES or not lead_off
    return Cause.MISSING.value if is_missing else Cause.LEAD_OFF.value


@kernel
def _signal_fault(railed: int, span: int) -> int:
    """SATURATION for over a quarter of the second at a rail, FLAT for no movement, else NONE."""
    if railed > FAULT_SAMPLES:
        return Cause.SATURATION.value
    return Cause.FLAT.value if span <= FLAT_COUNTS else Cause.NONE.value


@kernel
def _excuse_lone_flat_second(channel: Channel, had_samples: bool) -> None:
    """One flat second between two that move lies between a slow heart's beats, and is no fault."""
    is_flat = channel.second.fault == Cause.FLAT
    if is_flat and channel.was_moving and channel.pending.fault == Cause.NONE:
        channel.second.fault = Cause.NONE
    channel.was_moving = had_samples and not is_flat


@kernel
def interpolate_gaps(channel: Channel) -> None:
    """Draw a straight line across each run of marks, so that no filter rings at it."""
    samples = channel.samples
    known, level, cells = i32(-1), i32(channel.last_sample), u32(0)
    for n in range(RATE_HZ):
        if samples[n] > FULL_SCALE:
            cells = u32(cells | 1 << (u32(n) // u32(CELL)))
            continue
        if known < 0 and not channel.has_samples:
            level = i32(samples[n])
        if n > known + 1:
            slope = _slope(i32(samples[n] - level), u32(n - known))
            for k in range(known + 1, n):
                samples[k] = level + (i32(slope * (k - known) + (1 << 15)) >> 16)
        known, level = i32(n), i32(samples[n])
    for k in range(known + 1, RATE_HZ):
        samples[k] = level
    channel.gap_cells = cells


@kernel
def _slope(rise: int, steps: int) -> int:
    """In Q16, rounded down. A signed division would be done in 64 bits."""
    size = u32(u32((abs(rise) << 16) + (i32(steps - 1) if rise < 0 else 0)) // steps)
    return i32(-i32(size)) if rise < 0 else i32(size)


@kernel
def report_measures(shared: Shared, channels: Array, settings: Settings) -> int:
    """Call once every channel is measured. Returns the flags of the reports that are new."""
    _measure_hf_noise(channels)
    ready = MINUTE_READY if minute_is_due(shared.totals) else 0
    if ready:
        report_class(shared.totals, channels, settings)
    if shared.seconds:
        ready |= SECOND_READY
        for channel in channels:
            if channel.second.fault:
                _grade_by_fault(channel.second)
            else:
                grade_activity(channel.second, settings)
    return ready


@kernel
def _measure_hf_noise(channels: Array) -> None:
    """The newest second's high-frequency noise, taken where all channels are at their quietest."""
    activity = local_array(u32, CELLS)
    for cell in range(CELLS):
        activity[cell] = 0
    for channel in channels:
        if channel.has_samples:
            add_activity(channel.samples, activity)
    for channel in channels:
        if channel.has_samples:
            channel.pending.hf_noise = hf_noise(channel.samples, activity, channel.gap_cells)


@kernel
def _grade_by_fault(second: Second) -> None:
    level = Level.MISSING if second.fault == Cause.MISSING else Level.UNUSABLE
    second.score = second.activity_score = 0
    second.level = second.activity_level = level
    second.cause = second.activity_cause = second.fault


@kernel
def advance_clock(shared: Shared) -> None:
    """Begin the next second."""
    shared.filled = 0
    shared.seconds += 1
    next_second(shared.totals)


@kernel
def close_second(shared: Shared, channels: Array, settings: Settings) -> int:
    """The `activity` build's step. A second's score, level and cause are that method's."""
    for channel in channels:
        measure_channel(shared.totals, channel, settings)
    ready = report_measures(shared, channels, settings)
    for channel in channels:
        second = channel.second
        second.score, second.level = second.activity_score, second.activity_level
        second.cause = second.activity_cause
    advance_clock(shared)
    return ready


@kernel
def finish(shared: Shared, channels: Array, settings: Settings) -> int:
    """End the recording, and report its last whole second. The state then takes no more samples."""
    take_marks(shared, channels, MISSING_MARK, RATE_HZ)
    ready = close_second(shared, channels, settings)
    for channel in channels:
        add_part_minute(shared.totals, channel.saadi)
    return ready
