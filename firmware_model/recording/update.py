"""Joins the channels' grades of one second into what holds for the recording."""

from firmware_model.codes import Cause, Level
from firmware_model.compiler import i32, kernel
from firmware_model.fields import Array
from firmware_model.recording.alerts import update_alerts
from firmware_model.recording.heart_rate import update_heart_rate
from firmware_model.recording.verdict import count_second
from firmware_model.recording.wear import (
    ABSENT,
    FAINT_BEATS,
    classify_signal,
    is_stuck_at_rail,
    update_wear,
)
from firmware_model.state import Channel, Shared

LIVE_BASELINE_S = 2  # one second that moves may be only the way into a flat line


@kernel
def update_recording(shared: Shared, channels: Array, row: int) -> None:
    """Fill `shared.status` for the reported second, whose features are in `row`."""
    status = shared.status
    signal_class, is_railed, has_beat = i32(ABSENT), True, False
    for channel in channels:
        second, grader = channel.second, channel.grader
        own_class = classify_signal(second, grader.features[row], grader.miscount_probability)
        signal_class = max(signal_class, own_class)
        is_stuck = own_class == ABSENT or is_stuck_at_rail(second, grader.features[row])
        is_railed = is_railed and is_stuck
        has_beat = has_beat or (own_class >= FAINT_BEATS and grader.detector.earlier.count > 0)
    update_wear(shared.wear, signal_class, is_railed, i32(shared.wear_time.unconfirmed_s), status)
    heart_rate = update_heart_rate(shared.heart_rate, channels, shared.seconds)
    status.heart_rate = heart_rate if status.worn else 0

    for channel in channels:
        _name_silence(channel, row, signal_class >= FAINT_BEATS, has_beat)
    update_alerts(status, channels)
    count_second(shared, channels)


@kernel
def _name_silence(channel: Channel, row: int, is_readable: bool, has_beat: bool) -> None:
    """Beside a beating channel, silence is a loose electrode. Alone, it may be the heart.

    `is_readable` says that some channel can be read, and `has_beat` that one shows a beat.
    """
    second, was_loose = channel.second, channel.last_cause == Cause.NO_CONTACT
    is_silent = second.cause == Cause.FLAT or second.cause == Cause.NO_BEATS
    if second.level < Level.UNUSABLE:
        channel.live_baseline_s = 0
    elif is_silent and channel.grader.features[row].span:
        channel.live_baseline_s = min(channel.live_baseline_s + 1, LIVE_BASELINE_S)
    if second.cause == Cause.FLAT and not is_readable:
        # A coarse converter's quiet baseline stands still for seconds at a time.
        if channel.live_baseline_s >= LIVE_BASELINE_S:
            second.cause = Cause.NO_BEATS
    elif second.cause == Cause.NO_BEATS and is_readable and (has_beat or was_loose):
        second.cause = Cause.NO_CONTACT
    channel.last_cause = second.cause
