"""Finds how many millivolts a value of 1 is worth on each channel, where the user has not said.

Only beats have a known size, about a millivolt. So a file's unit stands until beats contradict it,
and after the first guess only beats enlarge anything: noise or a stopped heart is never blown up.

1. The first 1.9 s that move are held back. That delays no event, since the first is due at 2 s.
2. If the file's unit gives them an ECG's range, it stands. Otherwise one clear beat gives a first
   scale. With no beat and no unit, the scale is guessed from the waves or the noise.
3. From then on the beats are measured once a second, by `beat_search.py`. Where they have a
   likely size, they confirm the scale. Where not, they replace it: a guess at once, and a file's
   unit or a well confirmed scale only after several measurements that agree with each other.
4. A new scale differs by a power of a thousand if one fits, so that V, mV and µV grade alike.
5. Once the scale is well confirmed, or no beats are found, the search sleeps until the signal's
   range changes or some time has passed. Then it goes on at 3.
6. A channel that shows only noise, or a weak lead, borrows the scale of a channel with beats.

`ChannelSearch` does 2 to 5 for one channel. `ScaleSearch` does the rest, and gives the notices.
"""

import math
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from device.spans import SignalFormat
from firmware_model.fields import Array
from stream.conditioning.beat_search import BINS_HZ, FIRST_WINDOW, LONGEST_WINDOW, BeatSearch
from stream.conditioning.integers import MAX_READING, interleaved

UNIT_FACTORS = (1.0, 1e-3, 1e3, 1e-6, 1e6)
MAX_NOTICES = 6
NOTICED_FACTOR = 3  # a smaller change only makes a guess more exact

# Sizes of beats in mV.
USUAL_MV = 1.5  # at a new scale, where no power of a thousand fits
NEW_MV = (0.3, 5.0)  # at a new scale, where one does
CORRECTED_MV = (0.12, 5.0)  # the same, where it corrects a file's unit
KEPT_MV = (0.4, 8.0)  # at which a scale that came from beats is kept
STATED_MV = (0.015, 25.0)  # at which a file's unit is kept
ECG_RANGE_MV = (CORRECTED_MV[0], STATED_MV[1])  # a range that needs no search for beats
WEAK_MV = (0.05, NEW_MV[0])  # of a weak lead, at its neighbour's scale
HANDLING_MV = (8.0, 800.0)  # at a scale guessed from noise, these may be electrodes being handled

# The measurements, which come once a second.
WINDOWS = ((400, 3), (LONGEST_WINDOW, 4))  # bins, and the fewest beats; the second for slow hearts
UNEVENNESS, UNEVENNESS_IF_SETTLED = 4.0, 2.5  # the longest wait for a beat, over the shortest
SAME_SIZE = (0.8, 1.25)  # the ratio of two sizes that agree
QRS_STEEPNESS = 0.33  # of its height in a hundredth of a second. A P wave stays under this
TO_CONFIRM, TO_GIVE_UP = 5, 20  # measurements that confirm, and those in a row with no beats
TO_CHANGE_UNIT, TO_CHANGE_GAIN = 3, 8  # a few knocks can pass for beats at another gain
PROVEN_S = 30  # within ECG_RANGE_MV, after which a file's unit cannot be too small

# The guess, where there are no beats.
NOISE_MV = {"hiss": (0.002, 0.4), "hum": (0.1, 100.0)}
NOISE_HEADROOM = 3  # where no power of a thousand fits, noise becomes this many times the least
FAR_TOO_LARGE = 200  # times a heart's size. Waves that stay so large are not from handling


class Basis(IntEnum):
    """What a scale rests on, weakest first. A file's unit has NOISE until it is seen to fit."""

    NOISE = 0
    WAVES = 1  # or a single beat
    BEATS = 2
    FILE = 3


SLEEP_S = {Basis.NOISE: 4, Basis.WAVES: 30, Basis.BEATS: 120}


class Scale(NamedTuple):
    """`mv_per_step` is 0 until a channel with no unit has moved."""

    mv_per_step: float
    basis: Basis


class Piece(NamedTuple):
    """Samples, the mark that a NaN among them stands for, and each channel's mV a step."""

    samples: Array
    mark: int
    mv_per_step: tuple[float, ...]


class ScaleSearch:
    """Cuts a stream into pieces, each with the scales that hold for it."""

    def __init__(self, format: SignalFormat, note: Callable[[str], None]) -> None:
        self._format, self._note = format, note
        stated = format.mv_per_step or [None] * len(format.names)
        self._channels = [ChannelSearch(step, format.rate_hz) for step in stated]
        self._set_scales([channel.scale for channel in self._channels])
        self._first_values = np.full(len(self._channels), np.nan)
        self._held: list[tuple[Array, int]] | None = []  # None once it is released
        self._left_to_hold = int(FIRST_WINDOW / BINS_HZ * format.rate_hz)
        self.position = 0  # sample times so far, gaps included
        self._notices = 0

    def push(self, samples: Array, mark: int) -> Iterator[Piece]:
        """The pieces that are ready."""
        if self._held == [] and (constant := self._constant_rows(samples)):
            yield self._piece(samples[:constant], mark)
            samples = samples[constant:]
        if self._held is not None and len(samples):
            part, samples = samples[: self._left_to_hold], samples[self._left_to_hold :]
            self._held.append((part.copy(), mark))
            self._left_to_hold -= len(part)
            if not self._left_to_hold:
                yield from self.release()
        if len(samples):
            yield from self._cut_at_changes(samples, mark)

    def release(self) -> Iterator[Piece]:
        """What is held back, at the first scales."""
        held, self._held = self._held, None
        if not held:
            return
        # A gap is NaN, so it is left out here: the readings then keep their own type.
        readings = [samples for samples, _ in held if not np.isnan(samples).all()]
        for channel, column in zip(self._channels, np.concatenate(readings).T, strict=True):
            channel.begin(column)
        self._set_scales([channel.scale for channel in self._channels])
        if unknown := [c.scale for c in self._channels if not c.stated]:
            self._note(f"No unit is given, so {_taken_as(unknown)}; --unit overrides it.")
        if wrong := [c.scale for c in self._channels if c.stated and c.scale.basis == Basis.BEATS]:
            self._note(f"The stated unit does not fit an ECG, so {_taken_as(wrong)}.")
        yield from (self._piece(samples, mark) for samples, mark in held)

    def _piece(self, samples: Array, mark: int) -> Piece:
        self.position += len(samples)
        return Piece(samples, mark, self._steps)

    def _constant_rows(self, samples: Array) -> int:
        """How many rows come before any channel leaves its first value."""
        for rows in (samples[:64], samples) if len(samples) else ():  # mostly, a few are enough
            finite, known = np.isfinite(rows), np.isfinite(self._first_values)
            firsts = rows[finite.argmax(axis=0), np.arange(rows.shape[1])]
            self._first_values = np.where(known, self._first_values, firsts)
            moved = (finite & (rows != self._first_values)).any(axis=1)
            if moved.any():
                return int(moved.argmax())
        return len(samples)

    def _cut_at_changes(self, samples: Array, mark: int) -> Iterator[Piece]:
        """Each channel runs through all the samples, and then the changes are applied in order."""
        width, values, start = len(self._channels), interleaved(samples), 0
        changes = sorted(
            (at // width, c, scale)
            for c, channel in enumerate(self._channels)
            for at, scale in channel.changes(values, c, width)
        )
        for row, c, scale in changes:
            yield self._piece(samples[start:row], mark)
            start, before = row, self._steps[c]
            self._set_scales([*self._scales[:c], scale, *self._scales[c + 1 :]])
            if scale.basis >= Basis.BEATS:
                self._note_change(c, before)
        yield self._piece(samples[start:], mark)

    def _set_scales(self, scales: list[Scale]) -> None:
        """Keep each channel's own scale, and work out the mV a step that it is given."""
        self._scales = scales
        self._steps = tuple(self._own_or_borrowed(c) for c in range(len(scales)))

    def _own_or_borrowed(self, c: int) -> float:
        """The channel with the largest beats lends. Those with and without units keep apart.

        Where units are stated, what it borrows is the factor by which the unit is wrong.
        """
        (step, basis), stated = self._scales[c], self._channels[c].stated
        factors = [
            scale.mv_per_step / (other.stated or 1)
            for scale, other in zip(self._scales, self._channels, strict=True)
            if scale.basis == Basis.BEATS and bool(other.stated) == bool(stated)
        ]
        factor = min(factors, default=0)
        borrowed = factor * (stated or 1)
        is_weak = WEAK_MV[0] * step <= USUAL_MV * borrowed <= WEAK_MV[1] * step
        borrows = basis == Basis.NOISE or (
            basis < Basis.FILE and is_weak and factor in UNIT_FACTORS
        )
        return borrowed if borrowed and borrows else step

    def _note_change(self, c: int, before: float) -> None:
        step, stated, name = self._steps[c], self._channels[c].stated, self._format.names[c]
        if before / NOTICED_FACTOR < step < before * NOTICED_FACTOR or self._notices == MAX_NOTICES:
            return
        self._notices += 1
        news = f"a value of 1 in {name} is taken as {step:.3g} mV"
        if step == stated:
            news = f"{name} has its stated unit again"
        elif before == stated:
            news = f"the stated unit does not fit {name}: 1 is taken as {step:.3g} mV"
        self._note(f"From {self.position / self._format.rate_hz:.0f} s on, by its beats, {news}.")


class ChannelSearch:
    """One channel's own `scale`. `stated` is its file's mV a step. A `size` is in steps."""

    def __init__(self, stated: float | None, rate_hz: float) -> None:
        self.stated, self.scale = stated, Scale(stated or 0.0, Basis.NOISE)
        self._beats, self._has_first_scale = BeatSearch(rate_hz), False
        self._confirmed = 0  # measurements that agreed with the scale
        self._contradicted, self._contrary_size = 0, 0.0  # those in a row with one other size
        self._without_beats = 0  # and those in a row that found nothing

    def begin(self, readings: Array) -> None:
        """Take the first scale from the samples that were held back, if they move."""
        values = readings[np.isfinite(readings)]
        size = float(values.max()) - float(values.min()) if len(values) else 0.0
        if self._fits_stated(size):
            self.scale, self._has_first_scale = self._scale_for(size), True
            self._sleep(size)
            return
        list(self.changes(interleaved(readings), 0, 1))
        if not self._has_first_scale and self._beats.has_bins:
            self._set_first_scale()

    def changes(self, values: Array, start: int, stride: int) -> Iterator[tuple[int, Scale]]:
        """Take every `stride`th value. Yields where each new scale starts, and the scale."""
        for at in self._beats.push(values, start, stride):
            before = self.scale
            if self._has_first_scale:
                self._measure()
            else:
                self._set_first_scale()
            if self.scale != before:
                yield at, self.scale

    def _set_first_scale(self) -> None:
        """The first window is too short for a run of beats, so one that is clear must do."""
        self._has_first_scale = True
        size, _ = self._beats.measure(FIRST_WINDOW, 1, math.inf)
        if not self.stated:
            self.scale = Scale(_factor_for(size, NEW_MV), Basis.WAVES) if size else self._guess()
        elif (factor := _unit_factor(size * self.stated, CORRECTED_MV) or 1) != 1:
            self.scale = Scale(self.stated * factor, Basis.BEATS)

    def _guess(self) -> Scale:
        """Slow waves get a heart's size, as they may be fibrillation. Hiss and hum stay small."""
        kind, size = self._beats.background()
        if kind == "waves":
            return Scale(_factor_for(size, NEW_MV), Basis.WAVES)
        range_mv = NOISE_MV[kind]
        return Scale(_factor_for(size, range_mv, NOISE_HEADROOM * range_mv[0]), Basis.NOISE)

    def _measure(self) -> None:
        unevenness = UNEVENNESS_IF_SETTLED if self._is_settled() else UNEVENNESS
        for window, fewest in WINDOWS:
            size, steepness = self._beats.measure(window, fewest, unevenness)
            if size:
                self._without_beats = 0
                self._confirm_or_replace(size, steepness)
                return
        self._without_beats += 1
        if self._without_beats == TO_GIVE_UP:
            self._shrink_guess()
            self._sleep(0.0)

    def _confirm_or_replace(self, size: float, steepness: float) -> None:
        wanted, mv = self._scale_for(size), size * self.scale.mv_per_step
        is_confirmed = self._confirmed >= TO_CONFIRM
        may_be_p_waves = is_confirmed and steepness < QRS_STEEPNESS  # so they may be small
        least_mv = STATED_MV[0] if may_be_p_waves else KEPT_MV[0]
        is_kept = self.scale.basis == Basis.BEATS and least_mv <= mv <= KEPT_MV[1]
        if is_kept or wanted == self.scale:
            self._confirmed, self._contradicted = self._confirmed + 1, 0
            if is_confirmed:
                self._sleep(size)
            return
        is_same = SAME_SIZE[0] < self._contrary_size / size < SAME_SIZE[1]
        self._contradicted, self._contrary_size = self._contradicted + 1 if is_same else 1, size
        is_other_unit = _unit_factor(mv, CORRECTED_MV) not in (None, 1)
        is_outvoted = self._contradicted >= (TO_CHANGE_UNIT if is_other_unit else TO_CHANGE_GAIN)
        may_be_handling = self.scale.basis == Basis.NOISE and HANDLING_MV[0] < mv < HANDLING_MV[1]
        if is_outvoted or not (self._is_settled() or may_be_handling):
            self.scale, self._confirmed, self._contradicted = wanted, 1, 0

    def _scale_for(self, size: float) -> Scale:
        """The scale that beats of this size call for."""
        if not self.stated:
            return Scale(_factor_for(size, NEW_MV), Basis.BEATS)
        least_mv = 0 if self._beats.within_s >= PROVEN_S else STATED_MV[0]
        if least_mv <= size * self.stated <= STATED_MV[1]:
            return Scale(self.stated, Basis.FILE)
        return Scale(self.stated * _factor_for(size * self.stated, CORRECTED_MV), Basis.BEATS)

    def _shrink_guess(self) -> None:
        """Waves in which no beats can be found must not stay far out of range."""
        if self.scale.basis < Basis.BEATS and not self.stated:
            step, basis = guess = self._guess()
            if basis == Basis.WAVES and FAR_TOO_LARGE * step < self.scale.mv_per_step:
                self.scale = guess

    def _sleep(self, size: float) -> None:
        self._without_beats = 0
        if self._fits_stated(size):
            self._beats.sleep_while_within(*(mv / self.scale.mv_per_step for mv in ECG_RANGE_MV))
        else:
            basis = Basis.WAVES if self.stated else self.scale.basis
            self._beats.sleep_while_steady(SLEEP_S[basis])

    def _is_settled(self) -> bool:
        return self._confirmed >= TO_CONFIRM or self.scale.mv_per_step == self.stated

    def _fits_stated(self, size: float) -> bool:
        """Whether the file's unit is in use, and gives `size` an ECG's range."""
        step = self.scale.mv_per_step
        return step == self.stated and ECG_RANGE_MV[0] <= size * step <= ECG_RANGE_MV[1]


def _unit_factor(size: float, range_mv: tuple[float, float]) -> float | None:
    """The power of a thousand that brings `size` into range, if there is one."""
    return next((f for f in UNIT_FACTORS if range_mv[0] <= size * f < range_mv[1]), None)


def _factor_for(size: float, range_mv: tuple[float, float], else_mv: float = USUAL_MV) -> float:
    """That power of a thousand, or the factor that makes `size` into `else_mv`."""
    return _unit_factor(size, range_mv) or else_mv / max(size, 1 / MAX_READING)


def _taken_as(scales: list[Scale]) -> str:
    """Words for the best founded of these scales."""
    basis = max(scale.basis for scale in scales)
    step = next((s.mv_per_step for s in scales if s.basis == basis and s.mv_per_step), None)
    value = f": a value of 1 is {step:.3g} mV" if step else ""
    return f"the scale is taken from the signal{value}"
