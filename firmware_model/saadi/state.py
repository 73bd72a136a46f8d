"""What the three accumulators keep and report. A state of all zeros is a fresh one."""

from typing import Annotated

from firmware_model.fields import I16, I32, U8, U16, U32, U64, Array, layout

PEAK_REACH = 3
MAXIMA = 30
SUMS_KEPT = 3
ABSENT = 0x7FFF  # above any x, so that a gap is never on the low side of a peak


class Minute:
    """One minute of one channel. Its scaled mean is (magnitude / present) / (twice_scale / 2)."""

    magnitude: U32
    twice_scale: U32
    present: U16
    saturated: U16
    peaks: U16
    counted: U8  # 0 where over half of the minute is missing
    verdict: U8  # the Bayes class of the recording so far


class Running:
    """One channel's last whole minute, the minute that is running, and the filter."""

    minute: Minute
    magnitude: U32
    baseline: I32
    smoothed: I32
    present: U16
    measured: U16  # the samples that x stands for: the band-pass loses some after a gap
    saturated: U16
    peaks: U16
    last_maximum: U16  # of the last two seconds that had one
    maxima: Annotated[Array, U16, MAXIMA]
    recent: Annotated[Array, I16, 2 * PEAK_REACH]
    sums: Annotated[Array, U16, SUMS_KEPT]  # of four samples each, for the band-pass
    settled: U8  # how much of the filter's memory is signal


class Totals:
    """The sums over all channels, and their clock. 90 days of sixteen channels reach 2^36."""

    railed: U64
    present: U64
    minutes: U32
    above_t2: U32
    above_t3: U32
    second_of_minute: U8
    started: U8
    left_out: U8  # the running minute is not to count


MINUTE = layout(Minute)
