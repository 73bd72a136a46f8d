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
from stream.conditioning.beat_size import LARGEST

# The converter that a source is made to look like, where its own will not do.
ADC = -(1 << 29), (1 << 29) - 1
UV_PER_COUNT = 1000 / COUNTS_PER_MV / 16
MOST = 1 << 28  # 40 V, and well short of its rails

ROUNDER = 1.5 * 2**52  # added to a double, it leaves the nearest integer in the low bits
BULK_VALUES = 1 << 14
STUCK_SAMPLES = 3
ASTRAY_SAMPLES = 4
DOUBT_S = 10

# A reading becomes (reading - `origin`) * `gain`. `odd` is the last one near a rail or
# beyond it, and `odd_at` its sample time.
STATE = np.dtype(
    [(name, "f8") for name in ("origin", "gain", "last", "odd")]
    + [(name, "f8") for name in ("lowest", "low_rail", "high_rail", "highest")]
    + [(name, "i8") for name in ("odd_at", "repeats", "astray", "doubted_until", "stuck", "doubt")]
)


def flat(samples: NDArray[Any]) -> NDArray[Any]:
    """Interleaved and read-only, so that one compiled version serves every array of a type."""
    values = np.ascontiguousarray(samples).reshape(-1)
    values.flags.writeable = False
    return values


@compiled
def scale_plain(values: Any, width: int, few: tuple[int, ...], states: Any, row: Any) -> bool:
    """Scale a channel, and say if that was all it needed.

    `few` is as long as the width if that is 1 or 2: a stride known when compiling allows vectors.
    """
    state, stride, plain = states[0], len(few) or width, 0
    origin, gain = state.origin, state.gain
    low = max(state.low_rail, origin - MOST / gain, -LARGEST)
    high = min(state.high_rail, origin + MOST / gain, LARGEST)
    for n in range(len(row)):
        x = np.float64(values[np.uint64(n * stride)])
        plain += int((low < x) & (x < high))
        row[n] = np.float64((x - origin) * gain + ROUNDER).view(np.int64)
    if plain < len(row) or state.astray:
        return False
    state.last = values[(plain - 1) * stride] if plain else state.last
    return True


@compiled
def scale_odd(values: Any, width: int, position: int, states: Any, row: Any) -> None:
    """A channel that stays far out of range takes a new origin, which a lone sample cannot give."""
    state = states[0]
    for n in range(len(row)):
        x, at = np.float64(values[np.uint64(n * width)]), position + n
        if not abs(x) < LARGEST:
            row[n] = ABSENT
            continue
        if not state.low_rail < x < state.high_rail:
            again = x == state.odd and at == state.odd_at + 1
            state.odd, state.odd_at, state.repeats = x, at, state.repeats + 1 if again else 1
            if not state.lowest <= x <= state.highest:
                state.doubted_until = at + state.doubt
            elif state.repeats >= state.stuck and at >= state.doubted_until:
                row[n] = ADC[0] if x <= state.low_rail else ADC[1]
                continue
        scaled = (x - state.origin) * state.gain
        state.astray = 0 if abs(scaled) < MOST else state.astray + 1
        if state.astray >= ASTRAY_SAMPLES:
            state.origin, state.astray, scaled = x, 0, 0.0
        state.last, row[n] = x, np.int32(np.rint(min(max(scaled, -MOST), MOST)))


def own_counts(samples: NDArray[Any]) -> NDArray[np.int32]:
    """The readings of a converter that the kernels take as it is."""
    if samples.dtype.kind != "f":
        return np.ascontiguousarray(samples.T, np.int32)
    readings = np.maximum(np.rint(samples.T, dtype=np.float64), ABSENT + 1)
    return np.ascontiguousarray(np.where(np.isfinite(samples.T), readings, ABSENT), np.int32)


class Integers:
    """Scales a source to ADC and UV_PER_COUNT. `rails` are the profile's."""

    def __init__(self, format: SignalFormat, rails: tuple[int, int]) -> None:
        width = len(format.names)
        self.position = 0
        self._steps: tuple[float, ...] = ()
        self._few: tuple[int, ...] = ()
        self._kind: np.dtype[Any] | None = None
        self._state = np.zeros(width, STATE)
        self._channels = [self._state[c : c + 1] for c in range(width)]
        self._state["stuck"] = 1 if format.adc else STUCK_SAMPLES
        self._state["doubt"] = DOUBT_S * format.rate_hz
        ranges = [format.adc] * width if format.adc else format.header_range or [None] * width
        lowest, highest = np.array([limits or (-np.inf, np.inf) for limits in ranges], float).T
        count = np.where(np.isfinite(highest - lowest), highest - lowest, 0) / FULL_SCALE
        self._state["lowest"], self._state["highest"] = lowest, highest
        self._state["low_rail"] = lowest + rails[0] * count
        self._state["high_rail"] = highest - (FULL_SCALE - rails[1]) * count

    def typed(self, samples: NDArray[Any]) -> NDArray[Any]:
        """A source that starts with a small block, as a live one does, needs no code of its own."""
        if self._kind is None:
            is_bulk, width = samples.size >= BULK_VALUES, samples.shape[1]
            self._kind = samples.dtype if is_bulk else np.dtype(np.float64)
            self._few = (0,) * width if is_bulk and width <= 2 else ()
        return samples if samples.dtype == self._kind else samples.astype(np.float64)

    def __call__(self, samples: NDArray[Any], mv_per_step: tuple[float, ...]) -> NDArray[np.int32]:
        if mv_per_step != self._steps:
            self._rescale(mv_per_step)
        out = np.empty(samples.shape[::-1], np.int32)
        values, width = flat(samples), len(out)
        for c, (state, row) in enumerate(zip(self._channels, out, strict=True)):
            if not scale_plain(values[c:], width, self._few, state, row):
                scale_odd(values[c:], width, self.position, state, row)
        self.position += len(samples)
        return out

    def _rescale(self, mv_per_step: tuple[float, ...]) -> None:
        """The last reading keeps its value, so that a new scale makes no step."""
        self._steps = mv_per_step
        for state, step in zip(self._state, mv_per_step, strict=True):
            gain = step * 1000 / UV_PER_COUNT
            if gain != state["gain"]:
                value = (float(state["last"]) - float(state["origin"])) * float(state["gain"])
                state["origin"] = state["last"] - min(max(value, -MOST), MOST) / gain
                state["gain"] = gain
