"""A streaming polyphase resampler to 512 Hz. It looks eight samples of the slower rate ahead.

Positions are exact fractions, so time does not drift. An output takes its flag from the source
sample in whose period it falls.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from device.compiled import compiled
from firmware_model.codes import RATE_HZ
from firmware_model.compiler.float_lanes import LANES, lanes_dot
from stream.conditioning.flagging import Flags, Values, any_flag
from stream.conditioning.quantising import CELL

MOST_PHASES = 512
KAISER_BETA = 6.0


@compiled
def resample(
    source: Any, flags: Any, table: Any, step: Any, phase: int, out: Any, out_flags: Any
) -> None:
    """`step` is (whole, numerator, denominator) source samples; `phase` is the first numerator."""
    (phases, taps), (whole, part, denominator) = table.shape, step
    starts, rows = np.empty(out.shape[1], np.uint32), np.empty(out.shape[1], np.uint32)
    start, to_row = 0, phases / denominator
    for n in range(len(starts)):
        starts[n], rows[n] = start, int(phase * to_row) * taps
        phase += part
        carry = phase >= denominator
        start, phase = start + whole + carry, phase - denominator * carry
    for c in range(len(source)):
        row, result = source[c], out[c]
        for k in range(0, taps, LANES):
            for n in range(len(result)):
                total = lanes_dot(row, starts[n] + k, table, rows[n] + k)
                result[n] = result[n] + total if k else total
        row_flags, result_flags = flags[c, taps // 2 - 1 :], out_flags[c]
        for n in range(len(result) if any_flag(row_flags) else 0):
            result_flags[n] = row_flags[starts[n]]


@lru_cache(maxsize=16)
def polyphase_table(step: Fraction) -> Values:
    """A Kaiser-windowed sinc, cut off at half the slower rate. Each row sums to one."""
    half = LANES // 2 * math.ceil(step)
    phases = min(step.denominator, MOST_PHASES)
    distance = np.arange(1 - half, half + 1) - np.arange(phases)[:, None] / phases
    window = np.i0(KAISER_BETA * np.sqrt(1 - (distance / half) ** 2))
    table = np.sinc(distance / max(1.0, float(step))) * window
    return (table / table.sum(axis=1, keepdims=True)).astype(np.float32)


class Resampler:
    def __init__(self, rate_hz: float, width: int) -> None:
        self._step = Fraction(rate_hz).limit_denominator(10_000) / RATE_HZ
        self._values, self._flags = np.empty((width, 0), np.float32), np.empty((width, 0), np.uint8)
        self._half = LANES // 2 * math.ceil(self._step)
        self._taken = self._made = 0

    def push(self, values: Values, flags: Flags) -> tuple[Values, Flags]:
        if self._step == 1:
            return values, flags
        if not self._taken:  # the first sample stands in for those before it
            self._append(values[:, :1], flags[:, :1], self._half - 1)
        self._append(values, flags)
        self._taken += values.shape[1]
        due = math.ceil((self._taken - self._half) / self._step)
        return self._make(due // CELL * CELL)  # whole cells spare the next stage a copy

    def finish(self) -> tuple[Values, Flags]:
        self._append(self._values[:, -1:], self._flags[:, -1:], self._half)
        return self._make(self._taken // self._step)

    def _append(self, values: Values, flags: Flags, times: int = 1) -> None:
        self._values = np.concatenate([self._values, *[values] * times], axis=1)
        self._flags = np.concatenate([self._flags, *[flags] * times], axis=1)

    def _make(self, total: int) -> tuple[Values, Flags]:
        """The outputs up to number `total`. The first value kept is the next output's first tap."""
        numerator, denominator = self._step.as_integer_ratio()
        shape = len(self._values), max(0, total - self._made)
        values, flags = np.empty(shape, np.float32), np.zeros(shape, np.uint8)
        if shape[1]:
            phase = self._made * numerator % denominator
            step = *divmod(numerator, denominator), denominator
            table = polyphase_table(self._step)
            resample(self._values, self._flags, table, step, phase, values, flags)
            used = (phase + shape[1] * numerator) // denominator
            self._values, self._flags = self._values[:, used:], self._flags[:, used:]
            self._made = total
        return values, flags
