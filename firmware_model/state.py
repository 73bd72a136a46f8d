"""All that the step keeps from one second to the next. A state of all zeros is a fresh one.

A recording has one `Shared` record, and a `Channel` record for each channel. Both are at the end,
after their parts. The fields are ordered so that little RAM is lost to padding.
"""

from typing import Annotated

from firmware_model.codes import RATE_HZ
from firmware_model.fields import I16, I32, U8, U16, U32, U64, Array, layout
from firmware_model.learned.features import GraderState
from firmware_model.records import Minute, Second, Status

PEAK_REACH = 3  # samples on each side that a peak must be above
MAXIMA = 30  # two-second windows in a minute
SUMS_KEPT = 3
HEART_RATE_WINDOW_S = 8


class Accumulators:
    """Saadi's sums for one channel's running minute, their filter, and the last whole minute."""

    minute: Minute  # the report
    magnitude: U32  # the sum of |x|
    baseline: I32  # the high-pass filter's state
    smoothed: I32  # the low-pass filter's state
    present: U16
    measured: U16  # the samples that x stands for: the band-pass loses some after a gap
    saturated: U16
    peaks: U16
    last_maximum: U16  # of the last two-second window that had samples
    maxima: Annotated[Array, U16, MAXIMA]
    recent: Annotated[Array, I16, 2 * PEAK_REACH]  # the last values of x
    sums: Annotated[Array, U16, SUMS_KEPT]  # of four samples each, for the band-pass
    settled: U8  # how much of the filter's memory is signal


class Totals:
    """Saadi's sums over all channels, and their clock. 90 days of sixteen channels reach 2^36."""

    railed: U64
    present: U64
    minutes: U32
    above_t2: U32
    above_t3: U32
    second_of_minute: U8
    started: U8
    left_out: U8  # the running minute is off the body, and will not count


class Measures:
    """What is known of a second before it is graded. The fields are those of `Second`."""

    baseline_wander: U32
    hf_noise: U16
    fault: U8
    railed: U8


class Wear:
    """The evidence for and against the patch being on."""

    worn: U8
    was_off: U8
    beat_evidence: U8  # while not worn: how sure it is that there are beats
    swing_s: U8  # seconds of swings since the last beats
    since_swing_s: U8
    empty_s: U8  # seconds of an input with nobody on it
    constant_s: U8  # seconds in which nothing moved at all


class HeartRate:
    """The beat intervals that ended in each of the last seconds, and how far to trust them."""

    interval_sums: Annotated[Array, U16, HEART_RATE_WINDOW_S]  # in 128ths of a second
    since_beat: U16  # from the last beat to the end of the last second; 0 where that is not known
    interval_counts: Annotated[Array, U8, HEART_RATE_WINDOW_S]
    miscount_probabilities: Annotated[Array, U8, HEART_RATE_WINDOW_S]
    lead: U8  # the channel whose beats are counted


class Alert:
    """One channel's alert."""

    recent_causes: U32  # four bits for each of the last seconds: why it was unusable, or 0
    cause: U8  # of the active alert, or 0
    readable_s: U8  # seconds in a row, while an alert is active
    is_for_silence: U8  # it was raised because no channel showed beats


class SecondCounts:
    """A channel's seconds that were not missing: all, the unusable, and the dead among those."""

    graded: U32
    unusable: U32
    dead: U32


class WearTime:
    """The seconds that are confirmed as worn, and those whose wear state is still unconfirmed."""

    worn_s: U32
    unconfirmed_s: U32


class Shared:
    """What all channels share."""

    totals: Totals
    seconds: U32
    wear_time: WearTime
    filled: U16  # samples of the running second
    flags: U16  # the C library's own: which reports wait, and whether it has finished
    status: Status  # the report, for the same second as the channels'
    heart_rate: HeartRate
    wear: Wear


class Channel:
    """One channel's reports, its newest second of samples, and what the next second needs."""

    second: Second  # the report: the second before the newest
    pending: Measures  # the newest second, which waits for the one after it
    saadi: Accumulators
    confirmed: SecondCounts  # the seconds that are known to be worn
    unconfirmed: SecondCounts
    alert: Alert
    gap_cells: U32  # a bit for each 16 samples of the newest second, set if any was missing
    means: Annotated[Array, U16, 2]  # the last two plus one, or 0 where there was no such second
    grader: GraderState
    samples: Annotated[Array, U16, RATE_HZ + 1]  # one spare, which a loop may read and ignore
    last_sample: U16
    has_samples: U8  # the newest second has enough readings to carry on from
    was_moving: U8  # the second before the reported one had samples, and was not flat
    last_cause: U8
    live_baseline_s: U8  # seconds without beats in which the signal still moved


SHARED, CHANNEL, ALERT = layout(Shared), layout(Channel), layout(Alert)
