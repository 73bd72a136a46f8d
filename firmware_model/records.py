"""The step's state, and each second's report. A state of all zeros is a fresh one."""

from typing import Annotated

from firmware_model.codes import RATE_HZ
from firmware_model.fields import U8, U16, U32, Array, layout
from firmware_model.learned.state import Learned
from firmware_model.recording.state import Account, Alert, HeartRate, Lengths, Status, Wear
from firmware_model.saadi.state import Running, Totals

NOISE_UNITS = 16  # the two noise measures count sixteenths of a count
NO_CLASS, CLEAN, NOISY = 0, 1, 2


class Second:
    """One second of one channel. `fault` is a Cause by plain rules, which hold for any method."""

    hf_noise: U32
    baseline_wander: U32
    score: U8
    level: U8
    cause: U8
    fault: U8
    activity_score: U8
    activity_level: U8
    activity_cause: U8
    railed: U8  # in 128ths of the second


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


SECOND, SHARED, CHANNEL = layout(Second), layout(Shared), layout(Channel)
