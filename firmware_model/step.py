"""The step that joins the kernels.

Samples gather until a second is whole, and then every kernel runs once. A second is reported when
the one after it is whole, because the learned grader looks that far ahead.

`channels` is an array of CHANNEL records. After SECOND_READY each one's `second` holds a new
report, as does `shared.status`, and after MINUTE_READY each one's `saadi.minute` does.
"""

from firmware_model.activity import (
    add_activity,
    baseline_wander,
    grade_activity,
    hf_noise,
    remember_mean,
)
from firmware_model.bridging import CELLS, bridge_gaps
from firmware_model.codes import MISSING_MARK, RATE_HZ, Cause
from firmware_model.compiler import hot, i16, i32, kernel, u32
from firmware_model.compiler.intrinsics import local_array
from firmware_model.faults import absence, apply_fault, signal_fault
from firmware_model.fields import Array
from firmware_model.learned.bands import QRS_PEAK
from firmware_model.learned.beats import pass_second
from firmware_model.learned.grading import CERTAIN, grade_learned
from firmware_model.learned.state import INPUTS, SECONDS_KEPT, Network
from firmware_model.learned.traits import describe_second, gather_inputs, note_extent, row_before
from firmware_model.records import Second
from firmware_model.saadi.bayes import bayes_class
from firmware_model.saadi.minute import add_part_minute, add_second, minute_is_due, next_second
from firmware_model.saadi.saturation import count_samples, extremes
from firmware_model.settings import Settings
from firmware_model.state import Channel, Shared
from firmware_model.together import judge_together

SECOND_READY, MINUTE_READY = 1, 2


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
def close_second(shared: Shared, channels: Array, settings: Settings, network: Network) -> int:
    """Call when `shared.filled` reaches 512. Returns the flags of the reports that are new."""
    ready = MINUTE_READY if minute_is_due(shared.totals) else 0
    for channel in channels:
        _measure_alone(shared, channel, settings)
    _measure_together(channels)
    if ready:
        _classify(shared, channels, settings)
    if shared.seconds:
        ready |= SECOND_READY
        for channel in channels:
            _grade(channel, shared.newest, settings, network)
        judge_together(shared, channels, row_before(shared.newest))
    _advance(shared)
    return ready


@kernel
def finish(shared: Shared, channels: Array, settings: Settings, network: Network) -> int:
    """End the recording, and report its last whole second. The state then takes no more samples."""
    take_marks(shared, channels, MISSING_MARK, RATE_HZ)
    ready = close_second(shared, channels, settings, network)
    for channel in channels:
        add_part_minute(shared.totals, channel.saadi)
    return ready


@kernel
def _advance(shared: Shared) -> None:
    """Move the clocks on by a second."""
    shared.filled = 0
    shared.seconds += 1
    next_second(shared.totals)
    shared.newest = shared.newest + 1 if shared.newest < SECONDS_KEPT - 1 else 0


@kernel
def _measure_together(channels: Array) -> None:
    activity = local_array(u32, CELLS)
    for cell in range(CELLS):
        activity[cell] = 0
    for channel in channels:
        if _has_samples(channel.pending):
            add_activity(channel.samples, activity)
    for channel in channels:
        if _has_samples(channel.pending):
            channel.pending.hf_noise = hf_noise(channel.samples, activity, channel.gap_cells)


@kernel
def _has_samples(second: Second) -> bool:
    return second.fault != Cause.MISSING and second.fault != Cause.LEAD_OFF


@kernel
def _measure_alone(shared: Shared, channel: Channel, settings: Settings) -> None:
    """The second before moves from `pending` to `second`, and the newest takes its place."""
    second, pending, learned = channel.second, channel.pending, channel.learned
    channel.span = channel.pending_span
    second.hf_noise, second.baseline_wander = pending.hf_noise, pending.baseline_wander
    second.fault, second.railed = pending.fault, pending.railed

    low, high = extremes(channel.samples)
    railed, present, lead_off = count_samples(channel.samples, low, high, settings)
    add_second(shared.totals, channel.saadi, settings, channel.samples, railed, present)
    pending.hf_noise = pending.baseline_wander = channel.gap_cells = 0
    pending.railed = railed >> 2
    pending.fault = absence(present, lead_off)
    if _has_samples(pending):
        pending.baseline_wander = baseline_wander(channel.samples, channel.means, present)
        if present < RATE_HZ:
            bridge_gaps(channel)
            low, high = extremes(channel.samples)
        channel.pending_span = high - low
        pending.fault = signal_fault(railed, i32(high - low))
        describe_second(learned, channel.samples, channel.unbroken != 0, shared.newest)
        note_extent(learned.traits[shared.newest], i32(high - low), pending.baseline_wander)
        channel.last_sample = channel.samples[RATE_HZ - 1]
    else:
        remember_mean(channel.means, i32(0))
        pass_second(learned.detector, shared.newest)
    channel.unbroken = learned.has_traits[shared.newest] = _has_samples(pending)
    _settle_flat(channel, shared.newest)


@kernel
def _settle_flat(channel: Channel, newest: int) -> None:
    """One still second between two lively ones is the pause of a slow heart, not a fault."""
    second, graded, has_traits = channel.second, row_before(newest), channel.learned.has_traits
    is_flat = second.fault == Cause.FLAT
    lively_before = has_traits[row_before(graded)] and not channel.was_flat
    if is_flat and lively_before and channel.pending.fault == Cause.NONE:
        second.fault = Cause.NONE
    elif is_flat:
        has_traits[graded] = False
    channel.was_flat = is_flat


@kernel
def _classify(shared: Shared, channels: Array, settings: Settings) -> None:
    verdict = bayes_class(shared.totals, settings)
    for channel in channels:
        channel.saadi.minute.verdict = verdict


@kernel
def _grade(channel: Channel, newest: int, settings: Settings, network: Network) -> None:
    second, learned, row = channel.second, channel.learned, row_before(newest)
    if second.fault:
        apply_fault(second)
    else:
        grade_activity(second, settings)
    learned.doubt = CERTAIN
    if learned.has_traits[row]:
        inputs = local_array(i16, INPUTS)
        gather_inputs(learned, newest, inputs)
        peak = i32(learned.traits[row].bands[QRS_PEAK])
        grade_learned(second, learned, inputs, peak, settings, network)
