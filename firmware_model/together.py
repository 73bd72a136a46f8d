"""Joins the channels' grades of one second into what holds for the recording."""

from firmware_model.codes import Cause, Level
from firmware_model.compiler import i32, kernel
from firmware_model.fields import Array
from firmware_model.recording.alerts import follow_alert
from firmware_model.recording.heart_rate import follow_rate
from firmware_model.recording.state import OFF, UNSETTLED, WORN
from firmware_model.recording.verdict import PASSED, count_second, failing
from firmware_model.recording.wear import ABSENT, FAINT_BEATS, follow_wear, is_stuck, look_of
from firmware_model.records import CLEAN, NOISY
from firmware_model.state import Channel, Shared

LIVE_BASELINE_S = 2  # the first may be only the way into a flat line


@kernel
def judge_together(shared: Shared, channels: Array, row: int) -> None:
    """Fill `shared.status` for the reported second, whose traits are in `row`."""
    status = shared.status
    look, is_railed, has_beat = i32(ABSENT), True, False
    for channel in channels:
        second, learned = channel.second, channel.learned
        own = look_of(second, learned.traits[row], learned.doubt)
        look = max(look, own)
        is_railed = is_railed and (own == ABSENT or is_stuck(second, learned.traits[row]))
        has_beat = has_beat or (own >= FAINT_BEATS and learned.detector.earlier.beats > 0)
    follow_wear(shared.wear, look, is_railed, i32(shared.lengths.unsettled), status)
    rate = follow_rate(shared.rate, channels, shared.seconds)
    status.heart_rate = rate if status.worn else 0

    for channel in channels:
        _name_silence(channel, row, look >= FAINT_BEATS, has_beat)
        second, alert = channel.second, channel.alert
        count_second(channel.settled, channel.waiting, second, status.settles)
        if not status.worn:
            alert.recent = alert.cause = alert.readable = alert.told_silence = 0
        elif second.level != Level.MISSING:
            trouble = second.cause if second.level == Level.UNUSABLE else 0
            follow_alert(alert, i32(trouble), look < FAINT_BEATS)
        status.alert |= alert.cause != 0
    count_lengths(shared, i32(1))


@kernel
def _name_silence(channel: Channel, row: int, is_readable: bool, has_beat: bool) -> None:
    """Beside a beating channel, silence is a loose electrode. Alone, it may be the heart."""
    second, was_loose = channel.second, channel.last_cause == Cause.NO_CONTACT
    is_silent = second.cause == Cause.FLAT or second.cause == Cause.NO_BEATS
    if second.level < Level.UNUSABLE:
        channel.stirrings = 0
    elif is_silent and channel.learned.traits[row].span:
        channel.stirrings = min(channel.stirrings + 1, LIVE_BASELINE_S)
    if second.cause == Cause.FLAT and not is_readable:
        # A coarse converter's quiet baseline stands still for seconds at a time.
        if channel.stirrings >= LIVE_BASELINE_S:
            second.cause = Cause.NO_BEATS
    elif second.cause == Cause.NO_BEATS and is_readable and (has_beat or was_loose):
        second.cause = Cause.NO_CONTACT
    channel.last_cause = second.cause


@kernel
def count_lengths(shared: Shared, seconds: int) -> None:
    """Count `seconds` that settle as the status says."""
    lengths = shared.lengths
    lengths.unsettled += seconds
    if shared.status.settles != UNSETTLED:
        lengths.worn += 0 if shared.status.settles == OFF else lengths.unsettled
        lengths.unsettled = 0


@kernel
def verdict(shared: Shared, channels: Array) -> int:
    """CLEAN or NOISY, for the seconds reported so far."""
    with_waiting = i32(shared.status.leaning == WORN)
    worn_s = i32(shared.lengths.worn + with_waiting * shared.lengths.unsettled)
    length_s = max(i32(shared.seconds - 1), i32(0))
    return i32(CLEAN if failing(channels, with_waiting, worn_s, length_s) == PASSED else NOISY)
