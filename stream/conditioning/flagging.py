"""Scales a source's samples, and flags those that are absent or at its converter's rails.

Rails are found here, because resampling rings at them. A range that a header merely claims is a
rail only where three samples in a row stick near it, and only until a sample goes beyond it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled
from device.spans import SignalFormat
from firmware_model.codes import FULL_SCALE, LEAD_OFF_MARK
from stream.conditioning.scale import Piece, fixed_scale
from stream.profile import Profile

# Between the stages, values and flags are shaped (channels, samples).
Values = NDArray[np.float32]
Flags = NDArray[np.uint8]
READING, LOW_RAIL, HIGH_RAIL, LEAD_OFF, MISSING = range(5)

STUCK_SAMPLES = 3
LARGEST = np.float32(1e30)  # anything larger is no reading, and could overflow a sum
STATE = np.dtype(
    [(name, "f8") for name in ("origin", "lowest", "low_rail", "high_rail", "highest")]
    + [("held", "f4"), ("repeats", "i4"), ("claimed", "?")],
    align=True,
)


@compiled
def scale(samples: Any, state: Any, gains: Any, values: Any) -> None:
    """Each channel's first reading is its origin, so that float32 holds any offset."""
    width, count = values.shape
    for c in range(width):
        for n in range(count):
            if np.isfinite(state[c].origin):
                break
            state[c].origin = samples[n * width + c]
        origin, gain, row = state[c].origin, gains[c], values[c]
        if width == 1:  # a stride known when compiling lets the loop use vectors
            for n in range(count):
                row[n] = (samples[n] - origin) * gain
        elif width > 2:
            for n in range(count):
                row[n] = (samples[np.uint64(n * width + c)] - origin) * gain
    if width == 2:
        origins, pair = (state[0].origin, state[1].origin), (gains[0], gains[1])
        first, second = values[0], values[1]
        for n in range(count):
            first[n] = (samples[2 * n] - origins[0]) * pair[0]
            second[n] = (samples[2 * n + 1] - origins[1]) * pair[1]


@compiled
def flag(values: Any, states: Any, gains: Any, absent: int, flags: Any) -> None:
    """An absent sample takes the last reading's value, so that the resampler sees no step."""
    for c in range(len(values)):
        row, state, gain = values[c], states[c], gains[c]
        low = max(-LARGEST, np.float32((state.low_rail - state.origin) * gain))
        high = min(LARGEST, np.float32((state.high_rail - state.origin) * gain))
        ordinary = np.int32(0)
        for n in range(len(row)):
            ordinary = np.int32(ordinary + ((low < row[n]) & (row[n] < high)))
        if ordinary == len(row):
            state.held, state.repeats = row[-1], 0
            continue
        lowest = np.float32((state.lowest - state.origin) * gain)
        highest = np.float32((state.highest - state.origin) * gain)
        for n in range(len(row)):
            value = row[n]
            if not abs(value) < LARGEST:
                row[n], flags[c, n] = state.held, absent
                continue
            state.repeats = min(state.repeats + 1, STUCK_SAMPLES) if value == state.held else 1
            state.held = value
            if state.claimed and not lowest <= value <= highest:
                state.low_rail, state.high_rail, low, high = -np.inf, np.inf, -LARGEST, LARGEST
            if not low < value < high and (state.repeats == STUCK_SAMPLES or not state.claimed):
                flags[c, n] = LOW_RAIL if value <= low else HIGH_RAIL


@compiled
def any_flag(flags: Any) -> bool:
    union = np.uint8(0)
    for n in range(len(flags)):
        union = np.uint8(union | flags[n])
    return bool(union)


class Flagger:
    def __init__(self, format: SignalFormat, profile: Profile) -> None:
        width = len(format.names)
        self._state = np.zeros(width, STATE)
        self._state["origin"] = format.adc[0] if format.adc and fixed_scale(format) else np.nan
        self._state["claimed"] = format.adc is None
        ranges = [format.adc] * width if format.adc else format.header_range or [None] * width
        lowest, highest = np.array([limits or (-np.inf, np.inf) for limits in ranges], float).T
        count = np.where(np.isfinite(highest - lowest), highest - lowest, 0) / FULL_SCALE
        self._state["lowest"], self._state["highest"] = lowest, highest
        self._state["low_rail"] = lowest + profile.rail_low * count
        self._state["high_rail"] = highest - (FULL_SCALE - profile.rail_high) * count

    def __call__(self, piece: Piece) -> tuple[Values, Flags]:
        samples = np.ascontiguousarray(piece.samples).reshape(-1)
        samples.flags.writeable = False  # one compiled version serves both kinds of array
        shape = piece.samples.shape[::-1]
        values, flags = np.empty(shape, np.float32), np.zeros(shape, np.uint8)
        scale(samples, self._state, piece.gains, values)
        absent = LEAD_OFF if piece.mark == LEAD_OFF_MARK else MISSING
        flag(values, self._state, piece.gains, absent, flags)
        return values, flags
