"""Joins Saadi's three accumulators: a second goes in, and every sixtieth a minute comes out."""

from firmware_model.accumulators.filters import ABSENT, centre, samples_per_value
from firmware_model.accumulators.peaks import count_peaks, peak_bounds, scale_to_minute
from firmware_model.accumulators.scaled_mean import (
    add_magnitudes,
    clear_absent,
    is_above_t2,
    take_twice_median,
)
from firmware_model.arithmetic import quotient
from firmware_model.codes import MINUTE_SAMPLES, RATE_HZ
from firmware_model.compiler import HAS_VECTORS, i16, i32, kernel, local_array, u64
from firmware_model.fields import Array
from firmware_model.records import Settings
from firmware_model.state import MAXIMA, PEAK_REACH, Accumulators, Totals

MEMORY = 2 * PEAK_REACH  # values of x kept from the piece before
PIECE = RATE_HZ if HAS_VECTORS else RATE_HZ // 4  # a microcontroller has less stack
PIECE_WITH_MEMORY = MEMORY + PIECE


@kernel
def minute_is_due(totals: Totals) -> bool:
    """A minute closes with the second after it, because its last peaks need three more samples."""
    return totals.second_of_minute == 0 and totals.started > 0


@kernel
def next_second(totals: Totals) -> None:
    """Call once every channel's second is in."""
    if minute_is_due(totals):
        totals.left_out = False
    totals.second_of_minute = totals.second_of_minute + 1 if totals.second_of_minute < 59 else 0
    totals.started = True


@kernel
def add_second(
    totals: Totals,
    saadi: Accumulators,
    settings: Settings,
    samples: Array,
    railed: int,
    present: int,
) -> None:
    """Run one channel's second through the three accumulators."""
    x = local_array(i16, PIECE_WITH_MEMORY)
    for start in range(0, RATE_HZ, PIECE):
        piece = samples[start:]
        add_piece(totals, saadi, settings, piece, i32(PIECE), start == 0, present < RATE_HZ, x)
    saadi.saturated += railed
    saadi.present += present


@kernel
def add_piece(
    totals: Totals,
    saadi: Accumulators,
    settings: Settings,
    samples: Array,
    count: int,
    starts_second: bool,
    has_gaps: bool,
    x: Array,
) -> None:
    """F2 and F3 for a part of a second. `x` is room for MEMORY + `count` values.

    `count` is a power of two from 16 to 512, and changes no result.
    """
    if starts_second:
        _start_second(totals, saadi)
    for n in range(MEMORY):
        x[n] = saadi.recent[n]
    values, absent = centre(saadi, settings, samples, count, has_gaps, x[MEMORY:])
    floor, ceiling = peak_bounds(saadi, settings)
    if starts_second and minute_is_due(totals):
        late = count_peaks(x, i32(PEAK_REACH), floor, ceiling)
        saadi.peaks += late
        _close_minute(totals, saadi, settings)
        saadi.peaks -= late  # the next line counts them again
    saadi.peaks += count_peaks(x, values, floor, ceiling)
    for n in range(MEMORY):
        saadi.recent[n] = x[values + n]
    if absent:
        clear_absent(x[MEMORY:], values)
    if absent < values:
        add_magnitudes(saadi, x[MEMORY:], values, totals.second_of_minute >> 1)
        saadi.measured += (values - absent) * samples_per_value(settings)


@kernel
def _start_second(totals: Totals, saadi: Accumulators) -> None:
    if not totals.started:
        for n in range(MEMORY):
            saadi.recent[n] = ABSENT
    if not totals.second_of_minute & 1:
        window = totals.second_of_minute >> 1
        before = saadi.maxima[window - 1 if window else MAXIMA - 1]
        if before:
            saadi.last_maximum = before - 1


@kernel
def _close_minute(totals: Totals, saadi: Accumulators, settings: Settings) -> None:
    minute = saadi.minute
    minute.magnitude = saadi.magnitude
    if settings.band_pass and saadi.measured:  # as if each present sample had a value of x
        magnitude = u64(saadi.magnitude) * u64(samples_per_value(settings) * saadi.present)
        minute.magnitude = quotient(magnitude, u64(saadi.measured))
    minute.twice_scale = take_twice_median(saadi.maxima)
    minute.present = saadi.present
    minute.saturated = saadi.saturated
    minute.counted = saadi.measured >= MINUTE_SAMPLES // 2
    minute.peaks = scale_to_minute(saadi.peaks, saadi.measured) if minute.counted else 0
    if minute.counted and not totals.left_out:
        totals.minutes += 1
        totals.above_t2 += is_above_t2(minute, settings.t2_thousandths)
        totals.above_t3 += minute.peaks > settings.t3
    add_part_minute(totals, saadi)
    saadi.magnitude = saadi.measured = saadi.peaks = 0


@kernel
def add_part_minute(totals: Totals, saadi: Accumulators) -> None:
    """At the end of a recording. F1 covers every sample; F2 and F3 leave a part-minute out."""
    if not totals.left_out:
        totals.railed += saadi.saturated
        totals.present += saadi.present
    saadi.present = saadi.saturated = 0


@kernel
def leave_out_minute(totals: Totals, settings: Settings, never_worn: bool) -> None:
    """Keep the running minute out of F1 to F3, as time off the body. It is still reported.

    Where the patch has not been on yet, the minutes before were off the body too. The paper counts
    every minute, and so does any profile without the band-pass.
    """
    totals.left_out = settings.band_pass
    if settings.band_pass and never_worn:
        totals.railed = totals.present = totals.minutes = totals.above_t2 = totals.above_t3 = 0
