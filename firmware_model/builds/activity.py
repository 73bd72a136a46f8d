"""The step for Firoozabadi's one-second noise, and Saadi's method with it.

Take samples or marks, and call `close_second` whenever `shared.filled` reaches 512. With no learned
grader, a second's score, level and cause are the activity method's.
"""

from firmware_model.codes import MISSING_MARK, RATE_HZ
from firmware_model.compiler import kernel
from firmware_model.fields import U16, U32, Array, layout
from firmware_model.measuring import Channel, grade_measured, measure_alone, measure_together
from firmware_model.saadi.bayes import bayes_class, report_class
from firmware_model.saadi.minute import add_part_minute, minute_is_due, next_second
from firmware_model.saadi.state import Totals
from firmware_model.settings import Settings
from firmware_model.step import MINUTE_READY, SECOND_READY, take_marks, take_samples

__all__ = ["bayes_class", "close_second", "finish", "take_marks", "take_samples"]


class Shared:
    """What all channels share."""

    totals: Totals
    seconds: U32
    filled: U16
    flags: U16  # the C library's own: which reports wait, and whether it has finished


SHARED, CHANNEL = layout(Shared), layout(Channel)


@kernel
def close_second(shared: Shared, channels: Array, settings: Settings) -> int:
    """Returns the flags of the reports that are new, which come when the full step's would."""
    ready = MINUTE_READY if minute_is_due(shared.totals) else 0
    for channel in channels:
        measure_alone(shared.totals, channel, settings)
    measure_together(channels)
    if ready:
        report_class(shared.totals, channels, settings)
    if shared.seconds:
        ready |= SECOND_READY
        for channel in channels:
            second = channel.second
            grade_measured(second, settings)
            second.score, second.level = second.activity_score, second.activity_level
            second.cause = second.activity_cause
    shared.filled = 0
    shared.seconds += 1
    next_second(shared.totals)
    return ready


@kernel
def finish(shared: Shared, channels: Array, settings: Settings) -> int:
    """End the recording, and report its last whole second. The state then takes no more samples."""
    take_marks(shared, channels, MISSING_MARK, RATE_HZ)
    ready = close_second(shared, channels, settings)
    for channel in channels:
        add_part_minute(shared.totals, channel.saadi)
    return ready
