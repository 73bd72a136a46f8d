"""How many counts one step of the source is worth, and what to do when its unit is wrong.

The first look is at the first 1.9 s that move. They are held back, which delays no event, since
the first is due at 2 s. Later looks hold nothing back, grow rarer, and stop once beats have borne
the scale out. Only beats can change it then, so that a quiet baseline is never blown up to noise.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from device.spans import SignalFormat
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE

LOOK_S = 1.9
QRS_RISE_S = 0.06
MOST_LOOKS_SKIPPED = 300
LOOKS_TO_SETTLE = 3
LOOKS_TO_CHANGE = 2
MOST_CHANGES = 4

# Ranges for the steepest rise, in mV. Out of its range, a scale is not believed.
WORKABLE_MV = (0.12, 6.0)
STATED_WITH_BEATS_MV = (0.01, 25.0)
STATED_WITHOUT_BEATS_MV = (0.002, 100.0)
UNIT_FACTORS = (1.0, 1e-3, 1e3, 1e-6, 1e6)


class Piece(NamedTuple):
    """Samples, the mark that a NaN among them stands for, and each channel's counts a step."""

    samples: NDArray[Any]
    mark: int
    gains: NDArray[np.float64]


def fixed_scale(format: SignalFormat) -> float | None:
    """A converter of up to 12 bits is laid over the whole range, whatever the unit."""
    if format.adc is None or format.adc[1] - format.adc[0] > FULL_SCALE + 1:
        return None
    return FULL_SCALE / (format.adc[1] - format.adc[0])


def steepest_rise(window: NDArray[np.float64], span: int) -> tuple[float, bool]:
    """The median channel's largest range within `span`, and whether any stands out like a beat."""
    sizes, beats = [], False
    for column in window.T:
        frames = column[: len(column) // span * span].reshape(-1, span)
        ranges = np.fmax.reduce(frames, axis=1) - np.fmin.reduce(frames, axis=1)
        ranges = np.sort(ranges[np.isfinite(ranges)])
        if len(ranges) and ranges[-1] > 0:
            sizes.append(float(ranges[-1]))
            stands_out = ranges[-1] > 5 * ranges[len(ranges) // 2]
            # A converter's last bit also stands out of a still baseline, but has few values.
            beats = beats or bool(
                stands_out and np.count_nonzero(np.diff(np.sort(column)) > 0) >= 12
            )
    return (sorted(sizes)[(len(sizes) - 1) // 2] if sizes else 0.0), beats


def workable_factor(size: float) -> float:
    """Another common unit if one fits, so that V, mV and µV grade alike; else a power of two."""
    for factor in UNIT_FACTORS:
        if WORKABLE_MV[0] <= size * factor <= WORKABLE_MV[1]:
            return factor
    return 2.0 ** -max(-900, min(900, round(math.log2(size))))


class ScaleFinder:
    def __init__(self, format: SignalFormat, note: Callable[[str], None]) -> None:
        steps = format.mv_per_step or (None,) * len(format.names)
        fixed = fixed_scale(format)
        # Where some channels have no unit, only those are rescaled.
        unknown = np.array([step is None for step in steps])
        self._stated = not unknown.any()
        self._doubted = ~unknown if self._stated else unknown
        self._steps = np.array([step or 1.0 for step in steps])
        self._gains = np.full(len(steps), fixed) if fixed else self._steps * COUNTS_PER_MV
        self._rate_hz, self._note = format.rate_hz, note
        self._factor, self._settled, self._holding = 1.0, fixed is not None, True
        self._still = np.full(len(steps), np.nan)
        self._look: list[tuple[NDArray[np.float64], int]] = []
        self._position = self._looked = self._skip = self._in_vain = 0
        self._agreed = self._disagreed = self._changes = 0

    def push(self, samples: NDArray[Any], mark: int) -> list[Piece]:
        pieces = []
        while len(samples) and not self._settled:
            if self._holding and not self._look:
                self._skip = self._still_rows(samples)
            count = min(len(samples), self._skip or int(LOOK_S * self._rate_hz) - self._looked)
            part, samples = samples[:count], samples[count:]
            self._position += count
            if self._skip or not self._holding:
                pieces.append(Piece(part, mark, self._gains))
            if self._skip:
                self._skip -= count
                continue
            self._look.append((part.astype(np.float64), mark))
            self._looked += count
            if self._looked == int(LOOK_S * self._rate_hz):
                pieces += self._end_look()
        return [*pieces, Piece(samples, mark, self._gains)] if len(samples) else pieces

    def finish(self) -> list[Piece]:
        return self._end_look() if self._holding and self._look else []

    def _still_rows(self, samples: NDArray[Any]) -> int:
        """How many rows come before any doubted channel leaves its first value."""
        for head in (samples[:64], samples):
            finite = np.isfinite(head)
            firsts = head[finite.argmax(axis=0), np.arange(head.shape[1])]
            self._still = np.where(np.isfinite(self._still), self._still, firsts)
            moved = (finite & (head != self._still) & self._doubted).any(axis=1)
            if moved.any():
                return int(moved.argmax())
        return len(samples)

    def _end_look(self) -> list[Piece]:
        look, first = self._look, self._holding
        self._look, self._looked, self._holding = [], 0, False
        window = (np.concatenate([part for part, _ in look]) * self._steps)[:, self._doubted]
        with np.errstate(invalid="ignore", over="ignore"):
            size, beats = steepest_rise(window, round(QRS_RISE_S * self._rate_hz))
        if size and (beats or first):
            self._weigh(size, beats, first)
        else:
            self._in_vain += 1
            self._skip = len(window) * min(self._in_vain**2 // 64, MOST_LOOKS_SKIPPED)
        if first and not self._stated:
            self._note(f"No unit is given, so {self._taken_as()}; --unit overrides it.")
        return [Piece(part, mark, self._gains) for part, mark in look] if first else []

    def _weigh(self, size: float, beats: bool, first: bool) -> None:
        stated_range = STATED_WITH_BEATS_MV if beats else STATED_WITHOUT_BEATS_MV
        low, high = stated_range if self._stated and self._factor == 1 else WORKABLE_MV
        if low <= size * self._factor <= high:
            self._agreed, self._disagreed = self._agreed + beats, 0
            self._settled = self._agreed >= LOOKS_TO_SETTLE
            return
        self._disagreed += 1
        if first or self._disagreed >= LOOKS_TO_CHANGE:
            self._change(workable_factor(size), first)

    def _change(self, factor: float, first: bool) -> None:
        self._factor, self._agreed, self._disagreed, self._in_vain = factor, 0, 0, 0
        self._gains = self._steps * np.where(self._doubted, factor, 1) * COUNTS_PER_MV
        if not first:
            self._changes += 1
            self._settled = self._changes >= MOST_CHANGES
            seconds = self._position / self._rate_hz
            self._note(f"From {seconds:.0f} s on, by its beats, {self._taken_as()}.")
        elif self._stated:
            self._note(f"The stated unit does not fit an ECG, so {self._taken_as()}.")

    def _taken_as(self) -> str:
        mv = self._steps[self._doubted][0] * self._factor
        return f"the scale is taken from the signal: a value of 1 is {mv:.3g} mV"
