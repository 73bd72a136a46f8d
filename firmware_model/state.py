"""The step's state. A state of all zeros is a fresh one."""

from typing import Annotated

from firmware_model.codes import RATE_HZ
from firmware_model.fields import U8, U16, U32, Array, layout
from firmware_model.learned.state import Learned
from firmware_model.recording.state import Account, Alert, HeartRate, Lengths, Status, Wear
from firmware_model.records import Second
from firmware_model.saadi.state import Running, Totals


class Shared:
    """What all channels share."""

    totals: Totals
    seconds: U32
    lengths: Lengths
    filled: U16
    status: Status  # the report, for the same second as the channels'
    rate: HeartRate
    wear: Wear
    newest: U8  # this second's row of traits


class Channel:
    """One channel's reports and state."""

    second: Second  # the report: the second before the newest
    pending: Second  # the newest second, which waits for the one after it
    saadi: Running
    settled: Account
    waiting: Account
    alert: Alert
    gap_cells: U32
    means: Annotated[Array, U32, 2]  # the last two plus one, or 0 where there was no such second
    learned: Learned
    samples: Annotated[Array, U16, RATE_HZ + 1]  # one spare, which a loop may read and ignore
    last_sample: U16
    span: U16  # of the reported second's readings
    pending_span: U16
    last_cause: U8
    stirrings: U8  # silent seconds that moved at all, since the last beats
    unbroken: U8  # the second before this one had samples to carry on from
    was_flat: U8


SHARED, CHANNEL = layout(Shared), layout(Channel)
