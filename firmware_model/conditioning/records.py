"""What conditioning is told about a converter, and what it remembers of each channel."""

from firmware_model.fields import I16, I32, U8, U16, U64

GAIN_BITS = 18  # a scaled reading is in counts, Q18
WINDOW_BITS = 3  # and Q3 in the window
TAP_BITS = 14
POSITION_BITS = 32
PHASE_BITS = 7  # the filter has a row of taps for each 128th of the source's period
TAP_GROUP = 8  # a row is a whole number of these

# A sample of this value has no reading. The caller says which count it stands for.
ABSENT = -(1 << 31)

# A reading is even in the window. Any other sample repeats the one before, with these low bits.
LOW_RAIL, HIGH_RAIL, LEAD_OFF, MISSING = 1, 3, 5, 7
FLAG_MASK = 7


class Converter:
    """Constants. A sample loses `drop_bits` first, and the rails and the gain are for what is left.

    `reach` is how far from the offset a reading may lie before it is clipped. Without `follows`
    the offset stays put, and `zero` is the reading that becomes count 0. `step` is the source's
    samples to one count, in Q32. `cell` samples, about a
    sixteenth of a second, share one update of the offset. A window has the `capacity` for one
    cell, or for several, which is only faster.
    """

    step: U64
    rail_low: I32
    rail_high: I32
    gain: I32
    reach: I32
    zero: I32
    least_count: U16
    most_count: U16
    cell: U16
    capacity: U16
    taps: U16
    drop_bits: U8
    follows: U8


class Lead:
    """One channel's state, all zero at first.

    Beside it goes a window of int16: `taps` - 1 old samples, and then `capacity`, of which
    `filled` are new. `position` is the next count's time among those, in Q32. The offset is
    `origin`, a reading, and `drift` scaled counts more. `total` adds up the cell's `readings`.
    """

    position: U64
    origin: I32
    drift: I32
    slope: I32
    total: I32
    reading: I32
    reading_before: I32
    filled: U16
    in_cell: U16
    readings: U16
    side: I16
    has_flags: U8
    had_flags: U8
    anchored: U8
