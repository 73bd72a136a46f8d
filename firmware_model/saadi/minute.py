"""Joins Saadi's three accumulators: a second goes in, and every sixtieth a minute comes out."""

from firmware_model.codes import MINUTE_SAMPLES, RATE_HZ
from firmware_model.compiler import i16, kernel
from firmware_model.compiler.intrinsics import local_array
from firmware_model.records import (
    PEAK_REACH,
    Channel,
    Settings,
    Shared,
)
from firmware_model.saadi.centring import ABSENT, PIECE, centre
from firmware_model.saadi.peaks import count_peaks, scale_to_minute
from firmware_model.saadi.scaled_mean import (
    add_magnitudes,
    discount_absent,
    is_above_t2,
    take_twice_scale,
)

MEMORY = 2 * PEAK_REACH
PIECE_WITH_MEMORY = MEMORY + PIECE


@kernel
def minute_is_due(shared: Shared) -> bool:
    """A minute closes with the second after it, because its last peaks need three more samples."""
    return shared.second_of_minute == 0 and shared.seconds > 0


@kernel
def add_second(
    shared: Shared, channel: Channel, settings: Settings, railed: int, present: int
) -> None:
    """Run one channel's second through the three accumulators."""
    x = local_array(i16, PIECE_WITH_MEMORY)
    for start in range(0, RATE_HZ, PIECE):
        for n in range(MEMORY):
            x[n] = channel.recent[n] if shared.seconds or start else ABSENT
        centre(channel, settings, channel.samples[start:], present < RATE_HZ, x[MEMORY:])
        peaks = count_peaks(x, PIECE)
        if start == 0 and minute_is_due(shared):
            late = count_peaks(x, PEAK_REACH)
            channel.peaks += late
            peaks -= late
            _close_minute(shared, channel, settings)
        channel.peaks += peaks
        add_magnitudes(channel, x[MEMORY:], shared.second_of_minute >> 1)
        for n in range(MEMORY):
            channel.recent[n] = x[PIECE + n]
    discount_absent(channel, RATE_HZ - present)
    channel.saturated += railed
    channel.present += present


@kernel
def _close_minute(shared: Shared, channel: Channel, settings: Settings) -> None:
    minute = channel.minute
    minute.magnitude = channel.magnitude
    minute.twice_scale = take_twice_scale(channel.maxima)
    minute.present = channel.present
    minute.saturated = channel.saturated
    minute.counted = channel.present >= MINUTE_SAMPLES // 2
    minute.peaks = scale_to_minute(channel.peaks, channel.present) if minute.counted else 0
    shared.railed += channel.saturated
    shared.present += channel.present
    if minute.counted:
        shared.minutes += 1
        shared.above_t2 += is_above_t2(minute, settings.t2_thousandths)
        shared.above_t3 += minute.peaks > settings.t3
    channel.magnitude = channel.present = channel.saturated = channel.peaks = 0


@kernel
def add_part_minute(shared: Shared, channel: Channel) -> None:
    """At the end of a recording. F1 covers every sample; F2 and F3 leave a part-minute out."""
    shared.railed += channel.saturated
    shared.present += channel.present
    channel.present = channel.saturated = 0
