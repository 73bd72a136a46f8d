"""What the learned grader knows: 56 bytes a second, and the seconds around the one graded.

Nearly all are logarithms of a size, sixteen steps an octave, so a ratio is a subtraction.
"""

import numpy as np

from firmware_model.arithmetic import log_byte
from firmware_model.compiler import hot, i16, i32, kernel, restrict_kernel, u8, u16, u32
from firmware_model.compiler.intrinsics import bytes_of, local_array
from firmware_model.fields import Array, offset
from firmware_model.learned.bands import (
    QRS_PEAK,
    SMOOTH_LENGTH,
    band_traits,
    smooth_second,
)
from firmware_model.learned.beats import find_beats, find_none
from firmware_model.learned.shapes import shape_traits
from firmware_model.learned.state import FRAMES, SECONDS_KEPT, TRAITS, Learned, Traits
from firmware_model.learned.texture import fine_traits
from firmware_model.learned.waves import wave_traits

PERIOD = offset(Traits, "period")

# 1 for a trait that grows with the gain. Those are given as ratios to the recent QRS size.
IS_SIZE = np.ones(TRAITS, np.int16)
for _count in (
    "deflections",
    "period",
    "longer_dwell",
    "shorter_dwell",
    "stillness",
    "beats",
    "shortest_interval",
    "longest_interval",
):
    IS_SIZE[offset(Traits, _count)] = 0
TYPICAL_QRS = 176


@kernel
def describe_second(learned: Learned, samples: Array, unbroken: bool, row: int) -> None:
    """Fill a row of traits, but for the two that `note_extent` adds."""
    smooth, hum = local_array(i16, SMOOTH_LENGTH), local_array(u16, FRAMES)
    traits = learned.traits[row]
    fine_traits(samples, traits)
    smooth_second(learned, samples, unbroken, smooth, hum, traits)
    band_traits(smooth, hum, traits)
    shape_traits(learned, smooth, traits)
    find_beats(learned.detector, smooth, row, traits)
    wave_traits(learned, unbroken, smooth, traits)


@kernel
def note_extent(traits: Traits, span: int, wander: int) -> None:
    """How many counts the second's readings span, and how far its baseline has moved."""
    traits.span, traits.wander = log_byte(7 * span), log_byte(wander >> 2)


@kernel
def pass_second(learned: Learned, row: int) -> None:
    """Move on by a second that has no samples."""
    find_none(learned.detector, row)
    set_aside(learned.traits[row])


@kernel
def set_aside(traits: Traits) -> None:
    """Keep a row from the network. Any other has at least one deflection."""
    traits.deflections = 0


@kernel
def has_traits(learned: Learned, row: int) -> bool:
    """Whether the row's second had samples, and was not flat."""
    return learned.traits[row].deflections != 0


@kernel
def row_of(second: int) -> int:
    """The row of `traits` that holds a second."""
    return u8(u32(second) % u32(SECONDS_KEPT))


@kernel
def row_before(row: int) -> int:
    """The row of `traits` that holds the second before this row's."""
    return u8(row - 1 if row else SECONDS_KEPT - 1)


@hot
@restrict_kernel
def _add_row(traits: Array, totals: Array) -> None:
    for k in range(TRAITS):
        totals[k] += traits[k]


@kernel
def gather_inputs(learned: Learned, newest: int, inputs: Array) -> None:
    """The traits of the second before `newest`, of its two neighbours, and the mean of six.

    A second that has no traits is stood in for by the one graded.
    """
    own = row_before(newest)
    before = row_before(own)
    after = newest if has_traits(learned, newest) else own
    before = before if has_traits(learned, before) else own

    mean = inputs[3 * TRAITS :]
    for k in range(TRAITS):
        mean[k] = 0
    count = u32(0)
    for row in range(SECONDS_KEPT):
        if has_traits(learned, row):
            count = u32(count + 1)
            _add_row(bytes_of(learned.traits[row]), mean)
    share = i32(u32(4096) // count)

    earlier = row_before(row_before(own))
    earlier = earlier if has_traits(learned, earlier) else own
    rows = learned.traits
    older = max(rows[earlier].bands[QRS_PEAK], rows[before].bands[QRS_PEAK])
    reference = i16(max(older, rows[own].bands[QRS_PEAK], rows[after].bands[QRS_PEAK]))
    for k in range(TRAITS):
        zero = i16(reference * IS_SIZE[k])
        inputs[k] = bytes_of(learned.traits[own])[k] - zero
        inputs[TRAITS + k] = bytes_of(learned.traits[after])[k] - zero
        inputs[2 * TRAITS + k] = bytes_of(learned.traits[before])[k] - zero
        mean[k] = (i32(mean[k] * share) >> 12) - zero
    # Two places that tell little carry the QRS size itself, and how much history there is.
    inputs[TRAITS + PERIOD] = reference - TYPICAL_QRS
    inputs[2 * TRAITS + PERIOD] = 16 * count


@kernel
def recent_peak(inputs: Array) -> int:
    """The QRS band's highest in the four seconds around the one that `inputs` describe."""
    return i32(inputs[TRAITS + PERIOD] + TYPICAL_QRS)
