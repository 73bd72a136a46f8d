"""Which few seconds the report shows, and their samples, from a second pass over the source."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from device.spans import Block, Notice, Recording
from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded
from patchsqi.findings.strips import STRIP_S

MAX_SHOWN = 4
LEAD_IN_S = 3
BRIDGE_S = 2


@dataclass(frozen=True)
class Trouble:
    """Neighbouring episodes of one channel taken as one, under their commonest cause.

    `pause` is a stretch without beats in which no other channel could be read either.
    """

    start: int
    end: int
    channel: int
    level: Level
    cause: Cause
    pause: bool

    def window(self, seconds: int) -> range:
        """A strip that shows how it began, in a recording of this length."""
        first = max(0, min(self.start - LEAD_IN_S, seconds - STRIP_S))
        return range(first, min(first + STRIP_S, seconds))


def pauses(result: Graded) -> NDArray[np.bool_]:
    """The seconds without beats. Beats that another channel shows are no cause for alarm."""
    silent = (result.cause == Cause.NO_BEATS).any(axis=1)
    return np.asarray(silent & (result.level >= Level.UNUSABLE).all(axis=1))


def worst_troubles(result: Graded) -> list[Trouble]:
    """A pause first, then the longest of each cause, then the next longest."""
    candidates = _longest(result, Level.UNUSABLE) or _longest(result, Level.FAIR)
    candidates.sort(key=lambda t: (not t.pause, t.start - t.end))
    chosen: list[Trouble] = []
    while candidates and len(chosen) < MAX_SHOWN:
        shown = {trouble.cause for trouble in chosen}
        pick = next((t for t in candidates if t.cause not in shown), candidates[0])
        chosen.append(pick)
        candidates = [t for t in candidates if t.end <= pick.start or t.start >= pick.end]
    return chosen


def _longest(result: Graded, level: Level) -> list[Trouble]:
    """The longest few for each channel and cause."""
    troubles = []
    unread = pauses(result)
    for channel, (levels, causes) in enumerate(zip(result.level.T, result.cause.T, strict=True)):
        silent = causes == Cause.NO_BEATS
        # Kept apart, so that a pause is never merged into the noise around it.
        for pause, kind in ((True, silent & unread), (False, silent & ~unread), (False, ~silent)):
            flags = kind & (levels == level)
            if not flags.any():
                continue
            seconds = np.flatnonzero(flags)
            number = np.cumsum(np.diff(seconds, prepend=seconds[0]) > BRIDGE_S + 1)
            firsts, stops = runs(number)
            starts, ends = seconds[firsts], seconds[stops - 1] + 1
            votes = np.bincount(
                number * len(Cause) + causes[seconds], minlength=len(starts) * len(Cause)
            )
            commonest = votes.reshape(-1, len(Cause)).argmax(axis=1)
            order = np.argsort(starts - ends, kind="stable")
            troubles += [
                Trouble(int(starts[k]), int(ends[k]), channel, level, cause, pause)
                for cause in Cause
                for k in order[commonest[order] == cause][:MAX_SHOWN]
            ]
    return troubles


def read_windows(recording: Recording, windows: Sequence[range]) -> list[NDArray[np.float64]]:
    """The source's samples in each range of seconds, NaN where there are none.

    Only the windows are kept, and reading stops after the last.
    """
    rate_hz, channels = recording.format.rate_hz, len(recording.format.names)
    bounds = [(math.ceil(w.start * rate_hz), math.ceil(w.stop * rate_hz)) for w in windows]
    excerpts = [np.full((stop - first, channels), np.nan) for first, stop in bounds]
    last = max(stop for _, stop in bounds)
    position = 0
    for span in recording.spans():
        if isinstance(span, Block):
            for (first, stop), excerpt in zip(bounds, excerpts, strict=True):
                low, high = max(first, position), min(stop, position + len(span.samples))
                if low < high:
                    excerpt[low - first : high - first] = span.samples[
                        low - position : high - position
                    ]
            position += len(span.samples)
        elif not isinstance(span, Notice):
            position += span.samples
        if position >= last:
            break
    return excerpts
