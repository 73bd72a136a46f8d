"""One alert when a channel's quality falls and stays down, and one when it recovers."""

from firmware_model.codes import Cause
from firmware_model.compiler import kernel
from firmware_model.recording.state import Alert

FALL_S, FALL_WINDOW_S = 5, 7
RECOVER_S = 8
NO_BEATS_S = 2
WINDOW_BITS = (1 << 4 * FALL_WINDOW_S) - 1
SILENT = int(Cause.NO_BEATS)


@kernel
def follow_alert(alert: Alert, trouble: int, is_silent: bool) -> bool:
    """Take a second that is not missing, and say whether the alert changed.

    `trouble` is the cause of an unusable second, or else 0. `is_silent` says that no channel can be
    read. This calls no other kernel, so that the host can also run it on another method's grades.
    """
    alert.recent = (alert.recent & WINDOW_BITS >> 4) << 4 | trouble
    if not trouble:
        alert.readable = alert.readable + 1 if alert.cause else 0
        if alert.readable < RECOVER_S:
            return False
        alert.cause = alert.readable = alert.told_silence = 0
        return True
    alert.readable = 0
    bad = silent = most = commonest = 0
    for age in range(FALL_WINDOW_S):
        cause, alike = alert.recent >> 4 * age & 15, 0
        for other in range(FALL_WINDOW_S):
            alike += cause == alert.recent >> 4 * other & 15
        if cause and alike >= most:
            most, commonest = alike, cause
        bad += cause != 0
        silent += cause == SILENT
    # Beats absent from every channel are told sooner, and also while another alert stands.
    if silent >= NO_BEATS_S and is_silent and not alert.told_silence:
        alert.cause, alert.told_silence = SILENT, 1
        return True
    if bad >= FALL_S and not alert.cause:
        alert.cause = commonest
        return True
    return False
