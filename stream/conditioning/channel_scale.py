"""How many millivolts one step of a channel is worth, where the user has not said.

A file's unit stands until beats contradict it. Without one, a first look gives a guess, and after
that only beats enlarge anything. So noise, a pause or a stopped heart is never blown up.
"""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.conditioning.beat_size import (
    FIRST_LOOK_BINS,
    LARGEST,
    LOOK_BINS,
    SLOW_LOOK_BINS,
    gather,
    look,
    new_watch,
)
from stream.conditioning.dozing import Doze
from stream.conditioning.integers import flat

UNIT_FACTORS = (1.0, 1e-3, 1e3, 1e-6, 1e6)
USUAL_MV = 1.5
FAR_TOO_LARGE = 200  # times a heart's size, which handling does not keep up
QRS_STEEPNESS = 0.33  # of its height in a hundredth of a second. A P wave stays under this
LOOKS_TO_TRUST, LOOKS_TO_GIVE_UP = 5, 20
LOOKS_TO_CHANGE_UNIT, LOOKS_TO_CHANGE_GAIN = 3, 8  # a few knocks can pass for beats at another gain
UNEVEN, UNEVEN_IF_FIRM = 4.0, 2.5  # the longest wait for a beat, over the shortest
LIVELY_S = 30  # at a heart's size, after which a file's unit cannot be too small

# Sizes of beats, in mV, that a scale may give them.
LIKELY_MV = (0.3, 5.0)  # a new one
RESTATED_MV = (0.12, 5.0)  # a file's, once it is put right
KEPT_MV = (0.4, 8.0)  # one that was found
WEAK_MV = (0.05, LIKELY_MV[0])  # a neighbour's unit
STATED_MV = (0.015, 25.0)  # a file's
LIVELY_MV = (RESTATED_MV[0], STATED_MV[1])  # a file's, with no need to look for them
HANDLING_MV = (8.0, 800.0)  # swings that may pass for them, at a guess

# Ranges within a hundredth of a second, in mV, that a guess may give.
HISS_MV = (0.002, 0.4)
HUM_MV = (0.1, 100.0)


class Basis(IntEnum):
    """What a scale rests on. A file's unit that gives no heart's size rests on NOISE."""

    NOISE = 0
    WAVES = 1
    BEATS = 2
    FILE = 3


# How long a channel whose range is steady may go without a look.
DOZE_S = {Basis.NOISE: 4, Basis.WAVES: 30, Basis.BEATS: 120}


class Scale(NamedTuple):
    """It is 0 until a channel with no unit has moved."""

    mv_per_step: float
    basis: Basis


def shared_steps(scales: Sequence[Scale], stated: Sequence[float | None]) -> Iterator[float]:
    """Each channel's mV a step. One with only noise, or a weak lead, goes by the largest beats.

    Where a unit is stated, what it borrows is the factor by which that is wrong.
    """
    lent: dict[bool, float] = {}
    for (step, basis), unit in zip(scales, stated, strict=True):
        if basis == Basis.BEATS:
            lent[not unit] = min(step / (unit or 1), lent.get(not unit, math.inf))
    for (step, basis), unit in zip(scales, stated, strict=True):
        factor = lent.get(not unit, 0)
        borrowed = factor * (unit or 1)
        is_weak = (
            basis < Basis.FILE and WEAK_MV[0] * step <= USUAL_MV * borrowed <= WEAK_MV[1] * step
        )
        borrows = basis == Basis.NOISE or (is_weak and factor in UNIT_FACTORS)
        yield borrowed if borrowed and borrows else step


def _unit_that_fits(size: float, range_mv: tuple[float, float]) -> float | None:
    """A power of a thousand that brings `size` into range, so that V, mV and µV grade alike."""
    return next((f for f in UNIT_FACTORS if range_mv[0] <= size * f < range_mv[1]), None)


def _likely_factor(size: float, range_mv: tuple[float, float] = LIKELY_MV) -> float:
    return _unit_that_fits(size, range_mv) or USUAL_MV / max(size, 1 / LARGEST)


def _guess(watch: Any) -> Scale:
    """With no beat to go by. Slow waves may be a fibrillating heart; hiss and hum stay small."""
    bins = int(watch["bins"])
    trace, starts = watch["trace"][:bins], np.arange(0, bins, 30)
    ranges = np.maximum.reduceat(trace, starts) - np.minimum.reduceat(trace, starts)
    waves = float(np.median(ranges))
    hiss = float(np.median(watch["spread"][:bins]))
    if waves > 4.5 * hiss > 0:
        return Scale(_likely_factor(waves), Basis.WAVES)
    range_mv = HUM_MV if hiss and waves < 0.7 * watch["ripple"] / bins else HISS_MV
    hiss = max(hiss, float(watch["finest"]), 1 / LARGEST)
    return Scale(_unit_that_fits(hiss, range_mv) or 3 * range_mv[0] / hiss, Basis.NOISE)


class ChannelScale:
    """One channel's `scale`. It looks for beats once a second, unless it dozes."""

    def __init__(self, stated: float | None, rate_hz: float) -> None:
        self.stated, self._rate_hz = stated, float(rate_hz)
        self.scale = Scale(stated or 0.0, Basis.NOISE)
        self._watch, self._doze = new_watch(), Doze(rate_hz)
        self._has_looked = False
        self._agreed = self._disagreed = self._in_vain = 0
        self._size = 0.0

    def begin(self, readings: NDArray[Any]) -> None:
        """Take the samples that were held back, and look at them if they leave any doubt."""
        values = readings[np.isfinite(readings)]
        size = float(values.max()) - float(values.min()) if len(values) else 0.0
        if self._is_lively(size):
            self.scale, self._has_looked = self._wanted(size), True
            self._start_dozing(size)
            return
        list(self.changes(flat(readings), 0, 1))
        if not self._has_looked and self._watch["bins"][0]:
            self._first_look()

    def changes(self, values: NDArray[Any], at: int, stride: int) -> Iterator[tuple[int, Scale]]:
        """Take every `stride`th value. Yields each new scale, after the place where it starts."""
        while (at := self._doze.pass_over(values, at, stride)) < len(values):
            at, is_due = gather(values, at, stride, self._rate_hz, self._watch)
            before = self.scale
            if is_due:
                self._look() if self._has_looked else self._first_look()
            if self.scale != before:
                yield at, self.scale

    def _start_dozing(self, size: float) -> None:
        self._in_vain, self._watch = 0, new_watch()
        if self._is_lively(size):
            self._doze.while_within(*(mv / self.scale.mv_per_step for mv in LIVELY_MV))
        else:
            self._doze.while_steady(DOZE_S[Basis.WAVES if self.stated else self.scale.basis])

    def _is_firm(self) -> bool:
        return self._agreed >= LOOKS_TO_TRUST or self.scale.mv_per_step == self.stated

    def _is_lively(self, size: float) -> bool:
        step = self.scale.mv_per_step
        return step == self.stated and LIVELY_MV[0] <= size * step <= LIVELY_MV[1]

    def _first_look(self) -> None:
        """It is too short for a run of beats, so one that is clear must do."""
        self._has_looked = True
        size, _ = look(self._watch, FIRST_LOOK_BINS, 1, math.inf)
        if not self.stated:
            self.scale = (
                Scale(_likely_factor(size), Basis.WAVES) if size else _guess(self._watch[0])
            )
        elif (factor := _unit_that_fits(size * self.stated, RESTATED_MV) or 1) != 1:
            self.scale = Scale(self.stated * factor, Basis.BEATS)

    def _guess_again(self) -> None:
        """Beats that cannot be found must not stay out of range. This never enlarges anything."""
        if self.scale.basis < Basis.BEATS and not self.stated:
            guess = _guess(self._watch[0])
            if (
                guess.basis == Basis.WAVES
                and FAR_TOO_LARGE * guess.mv_per_step < self.scale.mv_per_step
            ):
                self.scale = guess

    def _look(self) -> None:
        uneven = UNEVEN_IF_FIRM if self._is_firm() else UNEVEN
        size, steepness = look(self._watch, LOOK_BINS, 3, uneven)
        if not size:
            size, steepness = look(self._watch, SLOW_LOOK_BINS, 4, uneven)
        self._in_vain = 0 if size else self._in_vain + 1
        if size:
            self._weigh(size, steepness)
        elif self._in_vain == LOOKS_TO_GIVE_UP:
            self._guess_again()
            self._start_dozing(size)

    def _weigh(self, size: float, steepness: float) -> None:
        is_trusted = self._agreed >= LOOKS_TO_TRUST
        if self._agrees(size, is_trusted and steepness < QRS_STEEPNESS):
            self._agreed, self._disagreed = self._agreed + 1, 0
            if is_trusted:
                self._start_dozing(size)
            return
        self._disagreed = self._disagreed + 1 if 0.8 < self._size / size < 1.25 else 1
        self._size, mv = size, size * self.scale.mv_per_step
        may_be_handling = self.scale.basis == Basis.NOISE and HANDLING_MV[0] < mv < HANDLING_MV[1]
        is_unit = _unit_that_fits(mv, RESTATED_MV) not in (None, 1)
        needed = LOOKS_TO_CHANGE_UNIT if is_unit else LOOKS_TO_CHANGE_GAIN
        if self._disagreed >= needed or not (self._is_firm() or may_be_handling):
            self.scale, self._agreed, self._disagreed = self._wanted(size), 1, 0

    def _agrees(self, size: float, may_be_p_waves: bool) -> bool:
        least = STATED_MV[0] if may_be_p_waves else KEPT_MV[0]
        is_kept = least <= size * self.scale.mv_per_step <= KEPT_MV[1]
        return self._wanted(size) == self.scale or (self.scale.basis == Basis.BEATS and is_kept)

    def _wanted(self, size: float) -> Scale:
        unit = self.stated or 1.0
        least = 0 if self._doze.within_s >= LIVELY_S else STATED_MV[0]
        if self.stated and least <= size * unit <= STATED_MV[1]:
            return Scale(unit, Basis.FILE)
        factor = _likely_factor(size * unit, RESTATED_MV if self.stated else LIKELY_MV)
        return Scale(unit * factor, Basis.BEATS)
