"""Makes any source look like a converter that the kernels know: int32, a row for each channel.

A range that a header merely claims is a rail only where three samples in a row stick near it, and
not for ten seconds after a sample has gone beyond it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled
from device.spans import SignalFormat
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE
from firmware_model.conditioning.converter import ABSENT
from firmware_model.fields import Array

# The converter that a source is made to look like, where its own will not do.
ADC = -(1 << 29), (1 << 29) - 1
UV_PER_COUNT = 1000 / COUNTS_PER_MV / 16
MAX_SCALED = 1 << 28  # 40 V, and well short of its rails

MAX_READING = 1e150  # anything larger is no reading, and could overflow
ROUNDER = 1.5 * 2**52  # added to a double, it leaves the nearest integer in the low bits
BULK_VALUES = 1 << 14  # a first block of so many is worth compiling for its own type and width
STUCK_SAMPLES = 3
DISTRUST_S = 10
OVERFLOW_SAMPLES = 4  # so many in a row beyond MAX_SCALED move the origin; a lone one does not

STATE = np.dtype(
    [(name, "f8") for name in ("origin", "gain")]  # a reading becomes (reading - origin) * gain
    + [("last", "f8"), ("overflows", "i8")]  # the last reading; those in a row beyond MAX_SCALED
    + [(name, "f8") for name in ("lowest", "low_rail", "high_rail", "highest")]
    + [("extreme", "f8"), ("extreme_at", "i8")]  # the last reading at or past a rail, and its time
    + [("repeats", "i8"), ("stuck", "i8")]  # its run so far, and the run that makes a rail
    + [("distrust", "i8"), ("distrusted_until", "i8")]  # DISTRUST_S in samples, and their end
)


def interleaved(samples: Array) -> Array:
    """Flat and read-only, so that one compiled version serves every array of a type."""
    values = np.ascontiguousarray(samples).reshape(-1)
    values.flags.writeable = False
    return values


def unscaled_integers(samples: Array) -> NDArray[np.int32]:
    """The readings of a converter that the kernels take as it is."""
    if samples.dtype.kind != "f":
        return np.ascontiguousarray(samples.T, np.int32)
    readings = np.maximum(np.rint(samples.T, dtype=np.float64), ABSENT + 1)
    return np.ascontiguousarray(np.where(np.isfinite(samples.T), readings, ABSENT), np.int32)


class Scaler:
    """Scales a source to ADC and UV_PER_COUNT. `rails` are the profile's."""

    def __init__(self, format: SignalFormat, rails: tuple[int, int]) -> None:
        width = len(format.names)
        self.position = 0  # sample times so far, gaps included
        self._steps: tuple[float, ...] = ()
        self._fixed_width: tuple[int, ...] = ()
        self._dtype: np.dtype[Any] | None = None
        self._state = np.zeros(width, STATE)
        self._channels = [self._state[c : c + 1] for c in range(width)]
        self._state["stuck"] = 1 if format.adc else STUCK_SAMPLES
        self._state["distrust"] = DISTRUST_S * format.rate_hz
        ranges = [format.adc] * width if format.adc else format.header_range or [None] * width
        lowest, highest = np.array([limits or (-np.inf, np.inf) for limits in ranges], float).T
        count = np.where(np.isfinite(highest - lowest), highest - lowest, 0) / FULL_SCALE
        self._state["lowest"], self._state["highest"] = lowest, highest
        self._state["low_rail"] = lowest + rails[0] * count
        self._state["high_rail"] = highest - (FULL_SCALE - rails[1]) * count

    def cast(self, samples: Array) -> Array:
        """To float64, unless the first block was large: only then is its type worth compiling."""
        if self._dtype is None:
            is_bulk, width = samples.size >= BULK_VALUES, samples.shape[1]
            self._dtype = samples.dtype if is_bulk else np.dtype(np.float64)
            self._fixed_width = (0,) * width if is_bulk and width <= 2 else ()
        return samples if samples.dtype == self._dtype else samples.astype(np.float64)

    def push(self, samples: Array, mv_per_step: tuple[float, ...]) -> NDArray[np.int32]:
        """Integers shaped (channels, samples), from samples shaped (samples, channels)."""
        if mv_per_step != self._steps:
            self._rescale(mv_per_step)
        out = np.empty(samples.shape[::-1], np.int32)
        values, width = interleaved(samples), len(out)
        for c, (state, row) in enumerate(zip(self._channels, out, strict=True)):
            if not _scale_in_range(values[c:], width, self._fixed_width, state, row):
                _scale_with_rails(values[c:], width, self.position, state, row)
        self.position += len(samples)
        return out

    def _rescale(self, mv_per_step: tuple[float, ...]) -> None:
        """The last reading keeps its value, so that a new scale makes no step."""
        self._steps = mv_per_step
        for state, step in zip(self._state, mv_per_step, strict=True):
            gain = step * 1000 / UV_PER_COUNT
            if gain != state["gain"]:
                value = (float(state["last"]) - float(state["origin"])) * float(state["gain"])
                state["origin"] = state["last"] - min(max(value, -MAX_SCALED), MAX_SCALED) / gain
                state["gain"] = gain


@compiled
def _scale_in_range(
    values: Array, width: int, fixed_width: tuple[int, ...], states: Any, row: Array
) -> bool:
    """The fast way. Gives up, with the state as it was, unless every sample is within range.

    `fixed_width` is empty, or as long as the width: a stride known when compiling allows vectors.
    """
    state, stride, in_range = states[0], len(fixed_width) or width, 0
    origin, gain = state.origin, state.gain
    low = max(state.low_rail, origin - MAX_SCALED / gain, -MAX_READING)
    high = min(state.high_rail, origin + MAX_SCALED / gain, MAX_READING)
    for n in range(len(row)):
        x = np.float64(values[np.uint64(n * stride)])
        in_range += int((low < x) & (x < high))
        row[n] = np.float64((x - origin) * gain + ROUNDER).view(np.int64)
    if in_range < len(row) or state.overflows:
        return False
    state.last = values[(in_range - 1) * stride] if in_range else state.last
    return True


@compiled
def _scale_with_rails(values: Array, width: int, position: int, states: Any, row: Array) -> None:
    """The slow way, which also deals with missing samples, rails and overflow."""
    state = states[0]
    for n in range(len(row)):
        x, at = np.float64(values[np.uint64(n * width)]), position + n
        if not abs(x) < MAX_READING:
            row[n] = ABSENT
            continue
        if not state.low_rail < x < state.high_rail:
            is_repeat = x == state.extreme and at == state.extreme_at + 1
            state.repeats = state.repeats + 1 if is_repeat else 1
            state.extreme, state.extreme_at = x, at
            if not state.lowest <= x <= state.highest:
                state.distrusted_until = at + state.distrust
            elif state.repeats >= state.stuck and at >= state.distrusted_until:
                row[n] = ADC[0] if x <= state.low_rail else ADC[1]
                continue
        scaled = (x - state.origin) * state.gain
        state.overflows = 0 if abs(scaled) < MAX_SCALED else state.overflows + 1
        if state.overflows >= OVERFLOW_SAMPLES:
            state.origin, state.overflows, scaled = x, 0, 0.0
        state.last, row[n] = x, np.int32(np.rint(min(max(scaled, -MAX_SCALED), MAX_SCALED)))
