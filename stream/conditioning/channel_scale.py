"""How many millivolts one step of a channel is worth, where the user has not said.

A file's unit stands until beats contradict it. Without one, the first look gives a provisional
scale, and after that only beats change it.
"""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.conditioning import beats
from stream.conditioning.dozing import DOZE, doze
from stream.conditioning.integers import flat

UNIT_FACTORS = (1.0, 1e-3, 1e3, 1e-6, 1e6)
USUAL_MV = 1.5
LOOKS_TO_CHANGE, LOOKS_TO_TRUST, LOOKS_TO_GIVE_UP = 3, 5, 20
LIVELY_TO_TRUST = 15  # stretches of two seconds

# Sizes of beats, in mV, that a scale may give them.
LIKELY_MV = (0.12, 5.0)  # a new one
KEPT_MV = (0.4, 8.0)  # one that was found
STATED_MV = (0.015, 25.0)  # a file's

# Ranges within a hundredth of a second, in mV, that a provisional scale may give.
HISS_MV = (0.002, 2.0)
HUM_MV = (0.1, 100.0)


class Basis(IntEnum):
    """What a scale rests on."""

    NOISE = 0
    WAVES = 1
    BEATS = 2
    FILE = 3


# How many stretches of two seconds a channel may go without a look.
DOZES = {Basis.NOISE: 2, Basis.WAVES: 15, Basis.BEATS: 60}


class Scale(NamedTuple):
    """It is 0 until a channel with no unit has moved."""

    mv_per_step: float
    basis: Basis


def _unit_that_fits(size: float, range_mv: tuple[float, float]) -> float | None:
    """A power of a thousand that brings `size` into range, so that V, mV and µV grade alike."""
    return next((f for f in UNIT_FACTORS if range_mv[0] <= size * f < range_mv[1]), None)


def _likely_factor(size: float) -> float:
    return _unit_that_fits(size, LIKELY_MV) or USUAL_MV / max(size, 1 / beats.LARGEST)


class ChannelScale:
    """One channel's `scale`. It looks for beats only while there is a reason to."""

    def __init__(self, stated: float | None, rate_hz: float) -> None:
        self.stated, self._rate_hz = stated, float(rate_hz)
        self.scale = Scale(stated, Basis.FILE) if stated else Scale(0.0, Basis.NOISE)
        self._watch, self._doze = beats.new_watch(), np.zeros(1, DOZE)
        self._is_dozing = self._is_settled = self._has_looked = False
        self._agreed = self._disagreed = self._in_vain = 0
        self._size, self._quietest = 0.0, math.inf

    def begin(self, readings: NDArray[Any]) -> None:
        """Take the samples that were held back, and look at them if they leave any doubt."""
        values = readings[np.isfinite(readings)]
        size = float(values.max()) - float(values.min()) if len(values) else 0.0
        if self.stated and STATED_MV[0] <= size * self.stated <= STATED_MV[1]:
            self._has_looked = True
            self._start_dozing()
            return
        for _ in self.changes(flat(readings), 0, 1):
            pass
        if not self._has_looked:
            self._first_look()

    def changes(self, values: NDArray[Any], at: int, stride: int) -> Iterator[tuple[int, Scale]]:
        """Take every `stride`th value. Yields each new scale, after the place where it starts."""
        every = max(1, int(self._rate_hz) // beats.BINS_HZ)
        while at < len(values) and not self._is_settled:
            if self._is_dozing:
                at, woke = doze(values, at, stride, every, self._doze)
                if woke:
                    self._is_dozing, self._in_vain, self._watch = False, 0, beats.new_watch()
                continue
            at, is_due = beats.gather(values, at, stride, self._rate_hz, self._watch)
            before = self.scale
            if is_due:
                self._look() if self._has_looked else self._first_look()
            if self.scale != before:
                yield at, self.scale

    def _start_dozing(self) -> None:
        """A file's unit is safe for as long as it gives a heart's size; a found one, for a time."""
        state, self._is_dozing = self._doze[0], True
        if self.stated and self.scale.basis == Basis.FILE:
            limits = *(mv / self.stated for mv in (*STATED_MV, LIKELY_MV[0])), -1
        else:
            limits = math.nan, math.nan, math.inf, DOZES[self.scale.basis]
        state["least"], state["most"], state["lively_range"], state["left"] = limits

    def _look(self) -> None:
        uneven = 4.0 if self.scale.basis < Basis.BEATS else 2.5
        size = beats.look(self._watch, beats.LOOK_BINS, 3, uneven)
        size = size or beats.look(self._watch, beats.SLOW_LOOK_BINS, 4, uneven)
        self._in_vain = 0 if size else self._in_vain + 1
        if size:
            self._weigh(size, float(self._watch["floor"][0]))
        elif self._in_vain == LOOKS_TO_GIVE_UP:
            self._start_dozing()

    def _first_look(self) -> None:
        """It is too short for a run of beats, so one that is clear must do."""
        if not (bins := int(self._watch["bins"][0])):
            return
        self._has_looked = True
        size = beats.look(self._watch, bins, 1, math.inf)
        if not self.stated:
            self.scale = Scale(_likely_factor(size), Basis.WAVES) if size else self._guess(bins)
        elif (factor := _unit_that_fits(size * self.stated, LIKELY_MV) or 1) != 1:
            self.scale = Scale(self.stated * factor, Basis.WAVES)

    def _guess(self, bins: int) -> Scale:
        """Slow waves may be a fibrillating heart, but hiss is not blown up to a heart's size."""
        watch = self._watch[0]
        trace = watch["trace"][:bins]
        waves = float(np.median([np.ptp(trace[n : n + 30]) for n in range(0, bins, 30)]))
        hiss = float(np.median(watch["spread"][:bins]))
        if waves > 4.5 * hiss > 0:
            return Scale(_likely_factor(waves), Basis.WAVES)
        range_mv = HUM_MV if hiss and waves < 0.7 * watch["ripple"] / bins else HISS_MV
        hiss = max(hiss, float(watch["finest"]), 1 / beats.LARGEST)
        return Scale(_unit_that_fits(hiss, range_mv) or 30 * range_mv[0] / hiss, Basis.NOISE)

    def _weigh(self, size: float, floor: float) -> None:
        is_trusted = self._agreed >= LOOKS_TO_TRUST
        if self._agrees(size, floor, is_trusted):
            self._agreed, self._disagreed = self._agreed + 1, 0
            self._quietest = min(self._quietest, floor)
            if is_trusted:
                self._is_settled = self.scale.basis == Basis.FILE
                self._start_dozing()
            return
        self._disagreed = self._disagreed + 1 if 0.8 < self._size / size < 1.25 else 1
        self._size = size
        is_firm = is_trusted or self.scale.basis == Basis.FILE
        if self._disagreed >= (LOOKS_TO_CHANGE if is_firm else 1):
            self.scale = self._wanted(size)
            self._agreed, self._disagreed, self._quietest = 1, 0, floor

    def _agrees(self, size: float, floor: float, is_trusted: bool) -> bool:
        mv = size * self.scale.mv_per_step
        if self._wanted(size) == self.scale:
            return True
        if self.scale.basis == Basis.FILE:  # at a unit that is too small, nothing looks lively
            return bool(mv < STATED_MV[0] and self._doze["lively"][0] >= LIVELY_TO_TRUST)
        # Where beats have shrunk and the noise has not, they may be P waves alone.
        least = STATED_MV[0] if is_trusted and 2 * floor >= self._quietest else KEPT_MV[0]
        return self.scale.basis == Basis.BEATS and least <= mv <= KEPT_MV[1]

    def _wanted(self, size: float) -> Scale:
        unit = self.stated or 1.0
        if self.stated and STATED_MV[0] <= size * unit <= STATED_MV[1]:
            return Scale(unit, Basis.FILE)
        return Scale(unit * _likely_factor(size * unit), Basis.BEATS)
