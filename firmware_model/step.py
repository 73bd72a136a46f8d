"""The step: what one second of samples goes through.

`take_samples` and `take_marks` gather samples until a second is whole. Then `close_second` runs
every kernel once. A second is reported when the one after it is whole, because the learned grader
looks that far ahead.

`channels` is an array of `Channel` records. After SECOND_READY each one's `second` holds a new
report, as does `shared.status`, and after MINUTE_READY each one's `saadi.minute` does.
"""

from firmware_model.accumulators.minute import add_part_minute, leave_out_minute
from firmware_model.codes import MISSING_MARK, OFF, RATE_HZ, Cause
from firmware_model.compiler import kernel
from firmware_model.fields import Array
from firmware_model.learned.extraction import (
    add_extent,
    discard_features,
    extract_features,
    row_before,
    row_of,
    skip_second,
)
from firmware_model.learned.grading import grade_learned
from firmware_model.learned.network import Network
from firmware_model.measures import (
    SECOND_READY,
    advance_clock,
    bayes_class,
    measure_channel,
    report_measures,
    take_marks,
    take_samples,
)
from firmware_model.recording.update import update_recording
from firmware_model.recording.verdict import verdict
from firmware_model.records import Settings
from firmware_model.state import Channel, Shared

__all__ = ["bayes_class", "close_second", "finish", "take_marks", "take_samples", "verdict"]


@kernel
def close_second(shared: Shared, channels: Array, settings: Settings, network: Network) -> int:
    """Call when `shared.filled` reaches 512. Returns the flags of the reports that are new."""
    newest = row_of(shared.seconds)
    for channel in channels:
        _measure_and_extract(shared, channel, newest, settings)
    ready = report_measures(shared, channels, settings)
    if ready & SECOND_READY:
        for channel in channels:
            grade_learned(channel.second, channel.grader, newest, settings, network)
        update_recording(shared, channels, row_before(newest))
        if shared.status.confirmed_state == OFF:
            leave_out_minute(shared.totals, settings, shared.wear_time.worn_s == 0)
    advance_clock(shared)
    return ready


@kernel
def _measure_and_extract(shared: Shared, channel: Channel, row: int, settings: Settings) -> None:
    """The newest second's plain measures, and then its features for the learned grader."""
    grader, is_continuous = channel.grader, channel.has_samples != 0
    span = measure_channel(shared.totals, channel, settings)
    if channel.has_samples:
        extract_features(grader, channel.samples, is_continuous, row)
        add_extent(grader.features[row], span, channel.pending.baseline_wander)
    else:
        skip_second(grader, row)
    if channel.second.fault == Cause.FLAT:
        discard_features(grader.features[row_before(row)])


@kernel
def finish(shared: Shared, channels: Array, settings: Settings, network: Network) -> int:
    """End the recording, and report its last whole second. The state then takes no more samples."""
    take_marks(shared, channels, MISSING_MARK, RATE_HZ)
    ready = close_second(shared, channels, settings, network)
    for channel in channels:
        add_part_minute(shared.totals, channel.saadi)
    return ready
