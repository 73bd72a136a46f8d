"""The `epatch` build: Saadi's method alone. It keeps a sixteenth of a second, and reports minutes.

Take samples or marks, and call `close_piece` whenever `shared.filled` reaches PIECE.
"""

from typing import Annotated

from firmware_model.accumulators.bayes import bayes_class, report_class
from firmware_model.accumulators.minute import (
    MEMORY,
    add_part_minute,
    add_piece,
    minute_is_due,
    next_second,
)
from firmware_model.accumulators.saturation import count_each, is_mid_range, range_bits
from firmware_model.codes import MISSING_MARK, RATE_HZ
from firmware_model.compiler import hot, i16, i32, kernel, local_array, u16, u32
from firmware_model.fields import U8, U16, U32, Array
from firmware_model.measures import MINUTE_READY
from firmware_model.records import Settings
from firmware_model.state import Accumulators, Totals

__all__ = ["bayes_class", "close_piece", "finish", "take_marks", "take_samples"]

PIECE = 32
PIECES = RATE_HZ // PIECE
PIECE_WITH_MEMORY = MEMORY + PIECE


class Shared:
    """What all channels share."""

    totals: Totals
    seconds: U32
    range_bits: U32  # of the piece's samples, ORed together
    filled: U16
    flags: U16  # the C library's own: which reports wait, and whether it has finished
    piece_of_second: U8


class Channel:
    """One channel's minute report, its accumulators and its newest samples."""

    saadi: Accumulators
    samples: Annotated[Array, U16, PIECE]


@hot
@kernel
def take_samples(shared: Shared, channels: Array, samples: Array, count: int) -> int:
    """Take up to `count` interleaved sample times, as far as the piece's end. Returns how many."""
    start, width = shared.filled, len(channels)
    taken = i32(min(count, PIECE - start))
    bits = u32(shared.range_bits)
    for n in range(taken):
        for c in range(width):
            sample = samples[u32(n * width + c)]
            channels[c].samples[u32(start + n)] = sample
            bits = u32(bits | range_bits(sample))
    shared.range_bits = bits
    shared.filled += taken
    return taken


@kernel
def take_marks(shared: Shared, channels: Array, mark: int, count: int) -> int:
    """The same for sample times without a reading: MISSING_MARK or LEAD_OFF_MARK."""
    taken = i32(min(count, PIECE - shared.filled))
    for channel in channels:
        buffer = channel.samples[shared.filled :]
        for n in range(taken):
            buffer[n] = mark
    shared.range_bits |= range_bits(mark)
    shared.filled += taken
    return taken


@kernel
def close_piece(shared: Shared, channels: Array, settings: Settings) -> int:
    """Returns MINUTE_READY when the full step would: at the end of the second after a minute."""
    totals, starts_second = shared.totals, shared.piece_of_second == 0
    x = local_array(i16, PIECE_WITH_MEMORY)
    for channel in channels:
        saadi, samples = channel.saadi, channel.samples
        railed, present = u16(0), u16(PIECE)
        if not is_mid_range(shared.range_bits, settings):
            railed, present, _ = count_each(samples, i32(PIECE), settings)
        add_piece(totals, saadi, settings, samples, i32(PIECE), starts_second, present < PIECE, x)
        saadi.saturated += railed
        saadi.present += present
    shared.filled = shared.range_bits = 0
    shared.piece_of_second += 1
    return _close_second(shared, channels, settings) if shared.piece_of_second == PIECES else 0


@kernel
def _close_second(shared: Shared, channels: Array, settings: Settings) -> int:
    ready = MINUTE_READY if minute_is_due(shared.totals) else 0
    if ready:
        report_class(shared.totals, channels, settings)
    shared.piece_of_second = 0
    shared.seconds += 1
    next_second(shared.totals)
    return ready


@kernel
def finish(shared: Shared, channels: Array, settings: Settings) -> int:
    """End the recording. The state then takes no more samples."""
    ready = 0
    for _ in range(PIECES - shared.piece_of_second):
        take_marks(shared, channels, MISSING_MARK, PIECE)
        ready = close_piece(shared, channels, settings)
    for channel in channels:
        add_part_minute(shared.totals, channel.saadi)
    return ready
