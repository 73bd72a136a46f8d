"""The step that joins the kernels.

Samples gather until a second is whole, and then every kernel runs once. A second is reported when
the one after it is whole, because the learned grader looks that far ahead.

`channels` is an array of CHANNEL records. After SECOND_READY each one's `second` holds a new
report, as does `shared.status`, and after MINUTE_READY each one's `saadi.minute` does.
"""

from firmware_model.codes import MISSING_MARK, RATE_HZ, Cause
from firmware_model.compiler import hot, i16, i32, kernel, u32
from firmware_model.compiler.intrinsics import local_array
from firmware_model.fields import Array
from firmware_model.learned.bands import QRS_PEAK
from firmware_model.learned.grading import CERTAIN, grade_learned
from firmware_model.learned.state import INPUTS, Network
from firmware_model.learned.traits import (
    describe_second,
    gather_inputs,
    has_traits,
    note_extent,
    pass_second,
    row_before,
    row_of,
    set_aside,
)
from firmware_model.measuring import grade_measured, measure_alone, measure_together
from firmware_model.recording.state import OFF
from firmware_model.saadi.bayes import bayes_class as bayes_class  # every step offers it
from firmware_model.saadi.bayes import report_class
from firmware_model.saadi.minute import (
    add_part_minute,
    leave_out_minute,
    minute_is_due,
    next_second,
)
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
    newest = row_of(shared.seconds)
    for channel in channels:
        _measure(shared, channel, newest, settings)
    measure_together(channels)
    if ready:
        report_class(shared.totals, channels, settings)
    if shared.seconds:
        ready |= SECOND_READY
        for channel in channels:
            _grade(channel, newest, settings, network)
        judge_together(shared, channels, row_before(newest))
        if shared.status.settles == OFF:
            leave_out_minute(shared.totals, settings, shared.lengths.worn == 0)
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


@kernel
def _measure(shared: Shared, channel: Channel, row: int, settings: Settings) -> None:
    """The newest second's plain measures, and then its traits."""
    learned, carries_on = channel.learned, channel.unbroken != 0
    span = measure_alone(shared.totals, channel, settings)
    if channel.unbroken:
        describe_second(learned, channel.samples, carries_on, row)
        note_extent(learned.traits[row], span, channel.pending.baseline_wander)
    else:
        pass_second(learned, row)
    if channel.second.fault == Cause.FLAT:
        set_aside(learned.traits[row_before(row)])


@kernel
def _grade(channel: Channel, newest: int, settings: Settings, network: Network) -> None:
    second, learned, row = channel.second, channel.learned, row_before(newest)
    grade_measured(second, settings)
    learned.doubt = CERTAIN
    if has_traits(learned, row):
        inputs = local_array(i16, INPUTS)
        gather_inputs(learned, newest, inputs)
        peak = i32(learned.traits[row].bands[QRS_PEAK])
        grade_learned(second, learned, inputs, peak, settings, network)
