"""One alert when a channel's quality falls and stays down, and one when it recovers."""

from firmware_model.codes import Cause, Level
from firmware_model.compiler import i32, kernel
from firmware_model.fields import Array
from firmware_model.records import Status
from firmware_model.state import Alert

WINDOW_S = 7
UNUSABLE_S = 5  # of the window, to raise an alert
NO_BEATS_S = 2  # of the window, to raise one for absent beats
RECOVERY_S = 8  # readable seconds in a row, to end one
WINDOW_MASK = (1 << 4 * WINDOW_S) - 1
SILENT = int(Cause.NO_BEATS)


@kernel
def update_alerts(status: Status, channels: Array) -> None:
    """Take each channel's reported second. A missing one counts for nothing: it is not noise."""
    none_is_readable = True
    for channel in channels:
        none_is_readable = none_is_readable and channel.second.level >= Level.UNUSABLE
    for channel in channels:
        second, alert = channel.second, channel.alert
        if not status.worn:
            alert.recent_causes = alert.cause = alert.readable_s = alert.is_for_silence = 0
        elif second.level != Level.MISSING:
            cause = second.cause if second.level == Level.UNUSABLE else 0
            _update_alert(alert, i32(cause), none_is_readable)
        status.alert |= alert.cause != 0


@kernel
def _update_alert(alert: Alert, new_cause: int, none_is_readable: bool) -> None:
    """`new_cause` is that of an unusable second, or else 0."""
    alert.recent_causes = (alert.recent_causes & WINDOW_MASK >> 4) << 4 | new_cause
    if not new_cause:
        alert.readable_s = alert.readable_s + 1 if alert.cause else 0
        if alert.readable_s >= RECOVERY_S:
            alert.cause = alert.readable_s = alert.is_for_silence = 0
        return
    alert.readable_s = 0
    unusable_s = silent_s = commonest_s = commonest = 0
    for age in range(WINDOW_S):
        cause, same_s = alert.recent_causes >> 4 * age & 15, 0
        for other in range(WINDOW_S):
            same_s += cause == alert.recent_causes >> 4 * other & 15
        if cause and same_s >= commonest_s:
            commonest_s, commonest = same_s, cause
        unusable_s += cause != 0
        silent_s += cause == SILENT
    # Beats absent from every channel raise an alert sooner, and even while another is active.
    if silent_s >= NO_BEATS_S and none_is_readable and not alert.is_for_silence:
        alert.cause, alert.is_for_silence = SILENT, 1
    elif unusable_s >= UNUSABLE_S and not alert.cause:
        alert.cause = commonest
