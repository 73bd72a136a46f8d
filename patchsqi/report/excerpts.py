"""Which few seconds of trouble the report shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded
from patchsqi.findings.strips import STRIP_S

MAX_SHOWN = 4
LEAD_IN_S = 3
BRIDGE_S = 2


@dataclass(frozen=True)
class Trouble:
    """Neighbouring episodes of one channel, level and cause, taken as one."""

    start: int
    end: int
    channel: int
    level: Level
    cause: Cause

    def seen_in(self, result: Graded, seconds: range) -> NDArray[np.bool_]:
        """Where these seconds have its level and cause, shaped (seconds, channels)."""
        rows = slice(seconds.start, seconds.stop)
        return (result.level[rows] == self.level) & (result.cause[rows] == self.cause)

    def window(self, result: Graded) -> range:
        """A strip that leads in to the first place where the cause is at its thickest."""
        seen = self.seen_in(result, range(self.start, self.end))[:, self.channel]
        ahead = np.convolve(seen, np.ones(STRIP_S - LEAD_IN_S, int))[-len(seen) :]
        first = self.start + int((ahead * seen).argmax()) - LEAD_IN_S
        first = max(0, min(first, len(result.level) - STRIP_S))
        return range(first, first + STRIP_S)


def pauses(result: Graded) -> NDArray[np.bool_]:
    """The seconds in which the patch was worn and no channel showed a beat."""
    silent = (result.cause == Cause.NO_BEATS).any(axis=1)
    return np.asarray(silent & result.worn & (result.level >= Level.UNUSABLE).all(axis=1))


def worst_troubles(result: Graded) -> list[Trouble]:
    """A pause first, then the longest of each cause, then the next longest."""
    candidates = _longest(result, Level.UNUSABLE) or _longest(result, Level.FAIR)
    candidates.sort(key=lambda t: (t.cause != Cause.NO_BEATS, t.start - t.end))
    chosen: list[Trouble] = []
    while candidates and len(chosen) < MAX_SHOWN:
        shown = {trouble.cause for trouble in chosen}
        pick = next((t for t in candidates if t.cause not in shown), candidates[0])
        chosen.append(pick)
        candidates = [t for t in candidates if t.end <= pick.start or t.start >= pick.end]
    return chosen


def _longest(result: Graded, level: Level) -> list[Trouble]:
    """The longest few for each channel and cause, of those that a strip can show."""
    troubles = []
    at_fault = (result.level == level) & (result.cause != Cause.NONE) & ~result.off_body[:, None]
    at_fault &= (result.cause != Cause.NO_BEATS) | ~result.usable().any(axis=1, keepdims=True)
    for channel, flags in enumerate(at_fault.T):
        lost = np.flatnonzero(flags)
        causes = result.cause[lost, channel]
        for cause in np.unique(causes):
            seconds = lost[causes == cause]
            firsts, stops = runs(np.cumsum(np.diff(seconds, prepend=seconds[0]) > BRIDGE_S + 1))
            starts, ends = seconds[firsts], seconds[stops - 1] + 1
            troubles += [
                Trouble(int(starts[k]), int(ends[k]), channel, level, Cause(cause))
                for k in np.argsort(starts - ends, kind="stable")[:MAX_SHOWN]
            ]
    # A grade rests on the last few seconds, so brief noise may be only the edge of something else.
    return [t for t in troubles if t.cause == Cause.NO_BEATS or t.end - t.start >= LEAD_IN_S]
