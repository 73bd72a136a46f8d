"""Cuts a stream whose scale is in doubt into pieces, each with the scale that holds for it.

The first 1.9 s that move are held back for a first look. That delays no event, since the first is
due at 2 s.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from device.spans import SignalFormat
from stream.conditioning.channel_scale import Basis, ChannelScale, Scale, shared_steps
from stream.conditioning.integers import flat

HOLD_S = 1.9
MOST_NOTICES = 6


class Piece(NamedTuple):
    """Samples, the mark that a NaN among them stands for, and each channel's mV a step."""

    samples: NDArray[Any]
    mark: int
    mv_per_step: tuple[float, ...]


class ScaleFinder:
    """Finds each channel's scale, and gives a notice where that is news."""

    def __init__(self, format: SignalFormat, note: Callable[[str], None]) -> None:
        self._format, self._note = format, note
        stated = format.mv_per_step or [None] * len(format.names)
        self._channels = [ChannelScale(step, format.rate_hz) for step in stated]
        self._scales = [channel.scale for channel in self._channels]  # as of the last piece
        self._held: list[tuple[NDArray[Any], int]] | None = []
        self._left_to_hold = int(HOLD_S * format.rate_hz)
        self._still = np.full(len(self._channels), np.nan)
        self._steps = self._current_steps()
        self._position = self._notices = 0

    def push(self, samples: NDArray[Any], mark: int) -> Iterator[Piece]:
        """The pieces that are ready."""
        if self._held == [] and (still := self._still_rows(samples)):
            yield Piece(samples[:still], mark, self._steps)
            self._position, samples = self._position + still, samples[still:]
        if self._held is not None and len(samples):
            part, samples = samples[: self._left_to_hold], samples[self._left_to_hold :]
            self._held.append((part.copy(), mark))
            self._left_to_hold -= len(part)
            if not self._left_to_hold:
                yield from self.release()
        if len(samples):
            yield from self._watched(samples, mark)

    def release(self) -> Iterator[Piece]:
        """What is held back, at the scale that it suggests."""
        held, self._held = self._held, None
        if not held:
            return
        # A gap is NaN, so it is left out here: the readings then keep their own type.
        readings = [samples for samples, _ in held if not np.isnan(samples).all()]
        for channel, column in zip(self._channels, np.concatenate(readings).T, strict=True):
            channel.begin(column)
        self._position += sum(len(samples) for samples, _ in held)
        self._scales = [channel.scale for channel in self._channels]
        self._steps = self._current_steps()
        self._note_start()
        yield from (Piece(samples, mark, self._steps) for samples, mark in held)

    def skip(self, samples: int) -> None:
        """So many sample times passed without a reading."""
        self._position += samples

    def _current_steps(self) -> tuple[float, ...]:
        stated = [channel.stated for channel in self._channels]
        return tuple(shared_steps(self._scales, stated))

    def _still_rows(self, samples: NDArray[Any]) -> int:
        """How many rows come before any channel leaves its first value."""
        for head in (samples[:64], samples) if len(samples) else ():
            finite = np.isfinite(head)
            firsts = head[finite.argmax(axis=0), np.arange(head.shape[1])]
            self._still = np.where(np.isfinite(self._still), self._still, firsts)
            moved = (finite & (head != self._still)).any(axis=1)
            if moved.any():
                return int(moved.argmax())
        return len(samples)

    def _watched(self, samples: NDArray[Any], mark: int) -> Iterator[Piece]:
        start = 0
        for row, c, scale in self._changes(samples):
            yield Piece(samples[start:row], mark, self._steps)
            self._scales[c], before = scale, self._steps[c]
            start, self._steps = row, self._current_steps()
            if scale.basis >= Basis.BEATS:
                self._note_change(self._position + row, c, before)
        self._position += len(samples)
        yield Piece(samples[start:], mark, self._steps)

    def _changes(self, samples: NDArray[Any]) -> list[tuple[int, int, Scale]]:
        """Each row from which a channel has a new scale, with the channel and the scale."""
        width, values = len(self._channels), flat(samples)
        return sorted(
            (at // width, c, scale)
            for c, channel in enumerate(self._channels)
            for at, scale in channel.changes(values, c, width)
        )

    def _note_start(self) -> None:
        unknown = [c.scale for c in self._channels if not c.stated]
        overruled = [c.scale for c in self._channels if c.stated and c.scale.basis == Basis.BEATS]
        if unknown:
            self._note(f"No unit is given, so {_taken_as(unknown)}; --unit overrides it.")
        if overruled:
            self._note(f"The stated unit does not fit an ECG, so {_taken_as(overruled)}.")

    def _note_change(self, position: int, c: int, before: float) -> None:
        """A guess that is made more exact is no news."""
        step, stated, name = self._steps[c], self._channels[c].stated, self._format.names[c]
        if before / 3 < step < before * 3 or self._notices == MOST_NOTICES:
            return
        self._notices += 1
        news = f"a value of 1 in {name} is taken as {step:.3g} mV"
        if step == stated:
            news = f"{name} has its stated unit again"
        elif before == stated:
            news = f"the stated unit does not fit {name}: 1 is taken as {step:.3g} mV"
        self._note(f"From {position / self._format.rate_hz:.0f} s on, by its beats, {news}.")


def _taken_as(scales: list[Scale]) -> str:
    basis = max(scale.basis for scale in scales)
    step = next((s.mv_per_step for s in scales if s.basis == basis and s.mv_per_step), None)
    return "the scale is taken from the signal" + (
        f": a value of 1 is {step:.3g} mV" if step else ""
    )
