"""What the recording's kernels keep and report. A state of all zeros is a fresh one."""

from typing import Annotated

from firmware_model.fields import U8, U16, U32, Array, layout

RATE_WINDOW_S = 8
RATE_UNITS = 10  # the heart rate counts tenths of a beat a minute

# What a second settles, for itself and for the unsettled seconds before it.
UNSETTLED, WORN, OFF = 0, 1, 2


class Status:
    """One second of the whole recording, as far as is known at its time."""

    heart_rate: U16  # in tenths of a beat a minute; 0 where it cannot be trusted
    worn: U8
    alert: U8  # 1 while any alert stands: for a channel's quality, or for wear
    settles: U8  # 1 or 2: this second and the unsettled ones before it were worn, or off
    leaning: U8  # how the unsettled seconds would count if the recording ended here


class Wear:
    """The evidence for and against the patch being on."""

    worn: U8
    was_worn: U8
    was_off: U8
    beating: U8  # while not worn: how sure the beats are
    swings: U8  # seconds of swings since the last beats
    calm: U8  # seconds since the last swing
    empty: U8  # seconds of an input with nobody on it
    constant: U8  # seconds in which nothing moved at all


class HeartRate:
    """The beat intervals that ended in each of the last seconds, and the doubt about them."""

    points: Annotated[Array, U16, RATE_WINDOW_S]  # their sum, in 128ths of a second
    since: U16  # from the last beat to the end of the last second; 0 where that is not known
    intervals: Annotated[Array, U8, RATE_WINDOW_S]
    doubts: Annotated[Array, U8, RATE_WINDOW_S]
    lead: U8  # the channel that is listened to


class Alert:
    """One channel's alert."""

    recent: U32  # four bits for each of the last seconds: why it was unusable, or 0
    cause: U8  # of the alert that stands, or 0
    readable: U8  # seconds in a row, while one stands
    told_silence: U8


class Account:
    """A channel's seconds that were not missing: all, the unusable, and the dead among those."""

    graded: U32
    unusable: U32
    dead: U32


class Lengths:
    """The seconds that are settled as worn, and those that wait to be settled."""

    worn: U32
    unsettled: U32


STATUS = layout(Status)
