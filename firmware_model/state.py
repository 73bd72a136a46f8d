"""The step's state. A state of all zeros is a fresh one."""

from typing import Annotated

from firmware_model.codes import RATE_HZ
from firmware_model.fields import U8, U16, U32, Array, layout
from firmware_model.learned.state import Learned
from firmware_model.recording.state import Account, Alert, HeartRate, Lengths, Status, Wear
from firmware_model.records import Measures, Second
from firmware_model.saadi.state import Running, Totals


class Shared:
    """What all channels share."""

    totals: Totals
    seconds: U32
    lengths: Lengths
    filled: U16
    flags: U16  # the C library's own: which reports wait, and whether it has finished
    status: Status  # the report, for the same second as the channels'
    rate: HeartRate
    wear: Wear


class Channel:
    """One channel's reports and state. It has all the fields of `measuring.Channel`."""

    second: Second  # the report: the second before the newest
    pending: Measures  # the newest second, which waits for the one after it
    saadi: Running
    settled: Account
    waiting: Account
    alert: Alert
    gap_cells: U32
    means: Annotated[Array, U16, 2]
    learned: Learned
    samples: Annotated[Array, U16, RATE_HZ + 1]
    last_sample: U16
    unbroken: U8
    was_lively: U8
    last_cause: U8
    stirrings: U8  # silent seconds that moved at all, since the last beats


SHARED, CHANNEL = layout(Shared), layout(Channel)
