"""Rounds to 12 bits. Only a flagged sample reaches a rail: a merely large one stops short of it.

The electrode offset is taken out first. The baseline may roam 1.5 mV either way untouched, so that
wander is still seen. Beyond that the offset follows within half a second, or at once from far out.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled
from firmware_model.codes import FULL_SCALE, LEAD_OFF_MARK, MID_SCALE, MISSING_MARK
from stream.conditioning.flagging import Flags, Values, any_flag
from stream.profile import Profile

CELL = 32  # samples that share one update of the offset
FREE_COUNTS = 600
FAR_COUNTS = 1900
FOLLOW = 1 / 8
FLAGGED_AS = np.array([0, 0, FULL_SCALE, LEAD_OFF_MARK, MISSING_MARK], np.uint16)


@compiled
def follow_offset(values: Any, flags: Any, state: Any) -> None:
    """Move each channel's baseline near mid-scale. `state` has its offset and its last level."""
    for c in range(len(values)):
        offset, last_level = state[c, 0], state[c, 1]
        row, row_flags = values[c], flags[c]
        for start in range(0, len(row), CELL):
            cell, total, count = row[start : start + CELL], 0.0, 0
            for n in range(0, len(cell), 5):  # a stride that leaves little of either mains hum
                if not row_flags[np.uint64(start + n)]:
                    total, count = total + cell[n], count + 1
            level = total / count if count else last_level
            error, slope = level - offset, 0.0
            if abs(error) > FAR_COUNTS:
                offset = level
            elif abs(error) > FREE_COUNTS and abs(level - last_level) > 0.25:  # flat stays flat
                slope = (error - np.sign(error) * FREE_COUNTS) * FOLLOW / CELL
            shift, ramp = np.float32(offset - MID_SCALE), np.float32(slope)
            for n in range(len(cell)):
                cell[n] -= shift + ramp * np.float32(np.int32(n))
            offset, last_level = offset + slope * CELL, level
        state[c, 0], state[c, 1] = offset, last_level


@compiled
def quantise(values: Any, flags: Any, low: Any, high: Any, counts: Any) -> None:
    """Interleave the channels as counts from `low` to `high`."""
    width, count = values.shape

    def rounded(value: Any) -> Any:
        return np.uint16(np.int32(min(max(value, low), high) + np.float32(0.5)))

    if width == 2:  # a stride known when compiling lets the loop use vectors
        first, second = values[0], values[1]
        for n in range(count):
            counts[2 * n], counts[2 * n + 1] = rounded(first[n]), rounded(second[n])
    for c in range(width):
        row, row_flags = values[c], flags[c]
        for n in range(count if width != 2 else 0):
            counts[np.uint64(n * width + c)] = rounded(row[n])
        for n in range(count if any_flag(row_flags) else 0):
            if row_flags[n]:
                counts[n * width + c] = FLAGGED_AS[row_flags[n]]


class Quantiser:
    def __init__(self, width: int, profile: Profile, follow_offset: bool) -> None:
        self._limits = np.float32(profile.rail_low + 1), np.float32(profile.rail_high - 1)
        self._state = np.zeros((width, 2)) if follow_offset else None
        self._values, self._flags = np.empty((width, 0), np.float32), np.empty((width, 0), np.uint8)

    def push(self, values: Values, flags: Flags, ending: bool = False) -> NDArray[np.uint16]:
        if self._state is not None:
            values, flags = self._whole_cells(values, flags, ending)
            follow_offset(values, flags, self._state)
        counts = np.empty(values.shape[::-1], np.uint16)
        quantise(values, flags, *self._limits, counts.reshape(-1))
        return counts

    def _whole_cells(self, values: Values, flags: Flags, ending: bool) -> tuple[Values, Flags]:
        if self._values.size:
            values = np.concatenate([self._values, values], axis=1)
            flags = np.concatenate([self._flags, flags], axis=1)
        end = values.shape[1] if ending else values.shape[1] // CELL * CELL
        self._values, self._flags = values[:, end:].copy(), flags[:, end:].copy()
        return np.ascontiguousarray(values[:, :end]), np.ascontiguousarray(flags[:, :end])
