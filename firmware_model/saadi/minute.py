"""Joins Saadi's three accumulators: a second goes in, and every sixtieth a minute comes out."""

from firmware_model.codes import MINUTE_SAMPLES, RATE_HZ
from firmware_model.compiler import i16, kernel
from firmware_model.compiler.intrinsics import local_array
from firmware_model.fields import Array
from firmware_model.saadi.centring import ABSENT, PIECE, centre
from firmware_model.saadi.peaks import count_peaks, scale_to_minute
from firmware_model.saadi.scaled_mean import (
    add_magnitudes,
    discount_absent,
    is_above_t2,
    take_twice_scale,
)
from firmware_model.saadi.state import PEAK_REACH, Running, Totals
from firmware_model.settings import Settings

MEMORY = 2 * PEAK_REACH
PIECE_WITH_MEMORY = MEMORY + PIECE


@kernel
def minute_is_due(totals: Totals) -> bool:
    """A minute closes with the second after it, because its last peaks need three more samples."""
    return totals.second_of_minute == 0 and totals.started > 0


@kernel
def next_second(totals: Totals) -> None:
    """Call once every channel's second is in."""
    totals.second_of_minute = totals.second_of_minute + 1 if totals.second_of_minute < 59 else 0
    totals.started = True


@kernel
def add_second(
    totals: Totals, running: Running, settings: Settings, samples: Array, railed: int, present: int
) -> None:
    """Run one channel's second through the three accumulators."""
    x = local_array(i16, PIECE_WITH_MEMORY)
    for start in range(0, RATE_HZ, PIECE):
        for n in range(MEMORY):
            x[n] = running.recent[n] if totals.started or start else ABSENT
        centre(running, settings, samples[start:], present < RATE_HZ, x[MEMORY:])
        peaks = count_peaks(x, PIECE)
        if start == 0 and minute_is_due(totals):
            late = count_peaks(x, PEAK_REACH)
            running.peaks += late
            peaks -= late
            _close_minute(totals, running, settings)
        running.peaks += peaks
        add_magnitudes(running, x[MEMORY:], totals.second_of_minute >> 1)
        for n in range(MEMORY):
            running.recent[n] = x[PIECE + n]
    discount_absent(running, RATE_HZ - present)
    running.saturated += railed
    running.present += present


@kernel
def _close_minute(totals: Totals, running: Running, settings: Settings) -> None:
    minute = running.minute
    minute.magnitude = running.magnitude
    minute.twice_scale = take_twice_scale(running.maxima)
    minute.present = running.present
    minute.saturated = running.saturated
    minute.counted = running.present >= MINUTE_SAMPLES // 2
    minute.peaks = scale_to_minute(running.peaks, running.present) if minute.counted else 0
    totals.railed += running.saturated
    totals.present += running.present
    if minute.counted:
        totals.minutes += 1
        totals.above_t2 += is_above_t2(minute, settings.t2_thousandths)
        totals.above_t3 += minute.peaks > settings.t3
    running.magnitude = running.present = running.saturated = running.peaks = 0


@kernel
def add_part_minute(totals: Totals, running: Running) -> None:
    """At the end of a recording. F1 covers every sample; F2 and F3 leave a part-minute out."""
    totals.railed += running.saturated
    totals.present += running.present
    running.present = running.saturated = 0
