"""Counts a recording's seconds by channel, level and cause, in fixed memory."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from stream.events import OffBody, Shares

Counts = NDArray[np.int64]  # shaped (channels, levels, causes)

MIN_OFF_BODY_S = 3
MIN_WORN_S = 10
DROWNED_SCORE = 12

# A live baseline with no beats is not among these: it may be asystole.
IS_OFF = np.isin(np.arange(len(Cause)), [Cause.FLAT, Cause.SATURATION, Cause.LEAD_OFF])
_UNUSABLE, _MISSING = Level.UNUSABLE.value, Level.MISSING.value


class Tally:
    """`drowned` counts each channel's seconds that are live but all noise.

    `silent` counts those in which a channel has no beats and none can be read.
    """

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        self.counts: Counts = np.zeros((len(names), len(Level), len(Cause)), np.int64)
        self.drowned = np.zeros(len(names), np.int64)
        self.seconds = self.silent = 0
        self._first_bins = np.arange(len(names)) * len(Level) * len(Cause)
        # The counts before the first worn second, and since the last.
        self._lead_in: Counts | None = None
        self._tail = self.counts.copy()

    def add(self, rows: NDArray[np.void]) -> None:
        level, cause = rows["level"], rows["cause"]
        bins = self._first_bins + level * len(Cause) + cause
        self.counts += self._count(bins)
        self.seconds += len(rows)
        worn = np.arange(len(rows))
        if (level >= _UNUSABLE).any():
            unusable, off = level == _UNUSABLE, IS_OFF[cause]
            self.drowned += (unusable & ~off & (rows["score"] <= DROWNED_SCORE)).sum(axis=0)
            unread = (level >= _UNUSABLE).all(axis=1)
            self.silent += int((cause[unread] == Cause.NO_BEATS).any(axis=1).sum())
            worn = np.flatnonzero(~((level == _MISSING) | unusable & off).all(axis=1))
        if not len(worn):
            self._tail += self._count(bins)
            return
        if self._lead_in is None:
            self._lead_in = self._tail + self._count(bins[: worn[0]])
        self._tail = self._count(bins[worn[-1] + 1 :])

    def worn(self) -> Counts:
        """The counts without the off-body time at either end."""
        lead_in, tail = self._ends()
        return self.counts - lead_in - tail

    def off_body(self) -> OffBody:
        lead_in, tail = self._ends()
        return OffBody(int(lead_in[0].sum()), int(tail[0].sum()))

    def share(self) -> Shares:
        shares = self.counts.sum(axis=2) / max(self.seconds, 1)
        return {str(level): tuple(shares[:, level].tolist()) for level in Level}

    def _count(self, bins: NDArray[np.int64]) -> Counts:
        return np.bincount(bins.ravel(), minlength=self.counts.size).reshape(self.counts.shape)

    def _ends(self) -> tuple[Counts, Counts]:
        """An end counts as off-body if it lasts, and if enough is left to judge without it."""
        none = np.zeros_like(self.counts)
        if self._lead_in is None:
            return none, none
        lead_in, tail = (
            end if end[:, _UNUSABLE].sum(axis=1).max() >= MIN_OFF_BODY_S else none
            for end in (self._lead_in, self._tail)
        )
        left = self.seconds - lead_in[0].sum() - tail[0].sum()
        return (lead_in, tail) if left >= MIN_WORN_S else (none, none)
