"""How many millivolts one step of a channel is worth, where the user has not said.

A file's unit stands until beats contradict it. Without one, the first look gives a provisional
scale, and after that only beats change it.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from stream.conditioning import beats

UNIT_FACTORS = (1.0, 1e-3, 1e3, 1e-6, 1e6)
USUAL_MV = 1.5
LOOKS_TO_CHANGE, LOOKS_TO_TRUST, LOOKS_AT_REST = 3, 5, 60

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
    """One channel's `scale`, and the `watch` that `beats.gather` fills for it."""

    def __init__(self, stated: float | None) -> None:
        self.stated, self.watch = stated, beats.new_watch()
        self.scale = Scale(stated, Basis.FILE) if stated else Scale(0.0, Basis.NOISE)
        self.has_looked = self.is_settled = False
        self._agreed = self._disagreed = 0
        self._size, self._quietest = 0.0, math.inf

    def look(self) -> None:
        """Weigh the last few seconds."""
        if not self.has_looked:
            self._first_look()
            return
        uneven = 4.0 if self.scale.basis < Basis.BEATS else 2.5
        size = beats.look(self.watch, beats.LOOK_BINS, 3, uneven)
        if size := size or beats.look(self.watch, beats.SLOW_LOOK_BINS, 4, uneven):
            self._weigh(size, float(self.watch["floor"][0]))

    def _first_look(self) -> None:
        """It is too short for a run of beats, so one that is clear must do."""
        if not (bins := int(self.watch["bins"][0])):
            return
        self.has_looked = True
        size = beats.look(self.watch, bins, 1, math.inf)
        if not self.stated:
            self.scale = Scale(_likely_factor(size), Basis.WAVES) if size else self._guess(bins)
        elif (factor := _unit_that_fits(size * self.stated, LIKELY_MV) or 1) != 1:
            self.scale = Scale(self.stated * factor, Basis.WAVES)

    def _guess(self, bins: int) -> Scale:
        """Slow waves may be a fibrillating heart, but hiss is not blown up to a heart's size."""
        watch = self.watch[0]
        trace = watch["trace"][:bins]
        waves = float(np.median([np.ptp(trace[n : n + 30]) for n in range(0, bins, 30)]))
        hiss = float(np.median(watch["spread"][:bins]))
        if waves > 4.5 * hiss > 0:
            return Scale(_likely_factor(waves), Basis.WAVES)
        range_mv = HUM_MV if hiss and waves < 0.7 * watch["ripple"] / bins else HISS_MV
        hiss = max(hiss, float(watch["finest"]), 1 / beats.LARGEST)
        return Scale(_unit_that_fits(hiss, range_mv) or 30 * range_mv[0] / hiss, Basis.NOISE)

    def _weigh(self, size: float, floor: float) -> None:
        (step, basis), wanted = self.scale, self._wanted(size)
        is_trusted = self._agreed >= LOOKS_TO_TRUST
        least, most = KEPT_MV
        if is_trusted and 2 * floor >= self._quietest:
            least = STATED_MV[0]  # the noise has not shrunk too: these may be P waves alone
        if wanted == self.scale or (basis == Basis.BEATS and least <= size * step <= most):
            self._agreed, self._disagreed = self._agreed + 1, 0
            self._quietest = min(self._quietest, floor)
            self.is_settled = is_trusted and basis == Basis.FILE
            self.watch["rest"] = LOOKS_AT_REST * is_trusted
            return
        self._disagreed = self._disagreed + 1 if 0.8 < self._size / size < 1.25 else 1
        self._size = size
        if self._disagreed >= (LOOKS_TO_CHANGE if is_trusted or basis == Basis.FILE else 1):
            self.scale, self._agreed, self._disagreed, self._quietest = wanted, 1, 0, floor

    def _wanted(self, size: float) -> Scale:
        unit = self.stated or 1.0
        if self.stated and STATED_MV[0] <= size * unit <= STATED_MV[1]:
            return Scale(unit, Basis.FILE)
        return Scale(unit * _likely_factor(size * unit), Basis.BEATS)
