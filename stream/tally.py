"""Counts a recording's seconds by channel, level and cause, worn or not, in fixed memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from firmware_model.codes import Cause, Level
from firmware_model.recording.state import OFF, RATE_UNITS, UNSETTLED, WORN
from firmware_model.recording.verdict import DROWNED_SCORE
from stream.events import MAX_SPANS, OffBody, Shares
from stream.rows import settled

# To count one second costs as much as to count hundreds, so seconds wait until they are asked for.
BATCH_S = 300
_UNUSABLE = Level.UNUSABLE.value
_IS_SILENCE = np.isin(np.arange(len(Cause)), [Cause.NO_BEATS, Cause.FLAT])


@dataclass(frozen=True)
class Counts:
    """Some seconds. `grades` is shaped (channels, levels, causes), and `dead` (channels,).

    A dead second is flat, railed or all noise. In a `silent` one, a channel shows no beats and
    none can be read.
    """

    seconds: int
    grades: NDArray[np.int64]
    dead: NDArray[np.int64]
    silent: int

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.seconds + other.seconds,
            self.grades + other.grades,
            self.dead + other.dead,
            self.silent + other.silent,
        )


class Tally:
    """The counts of a recording, or of one of its hours."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names, self.seconds = names, 0
        self._shape = len(names), len(Level), len(Cause)
        self._first_bins = np.arange(len(names)) * len(Level) * len(Cause)
        self._none = Counts(0, np.zeros(self._shape, np.int64), np.zeros(len(names), np.int64), 0)
        self._counts = dict.fromkeys((UNSETTLED, WORN, OFF), self._none)
        self._leaning = OFF
        self._spans: list[tuple[int, int]] = []  # off the body; past the cap, the last is replaced
        self._rate_sum = self._rated = self._counted = 0
        self._uncounted: list[tuple[NDArray[np.void], NDArray[np.void]]] = []

    def add(self, rows: NDArray[np.void], status: NDArray[np.void]) -> None:
        """Some ROW records, and their seconds' STATUS."""
        if len(rows):
            self._uncounted.append((rows, status))
            self.seconds += len(rows)
        if self.seconds - self._counted >= BATCH_S:
            self._catch_up()

    def whole(self) -> Counts:
        """Every second."""
        self._catch_up()
        return sum(self._counts.values(), self._none)

    def worn(self) -> Counts:
        """The seconds on the body, if the recording were to end here."""
        self._catch_up()
        return self._counts[WORN] + (
            self._counts[UNSETTLED] if self._leaning == WORN else self._none
        )

    def judged(self) -> Counts:
        """The time worn; or all of it where no beat was seen, since its causes are all there is."""
        worn = self.worn()
        return worn if worn.seconds else self.whole()

    def off_body(self) -> OffBody:
        """The stretches off the body. A recording that was never worn has no two ends."""
        self._catch_up()
        spans, waiting = self._spans, self._counts[UNSETTLED].seconds
        if waiting and self._leaning != WORN:
            spans = _joined(spans, self.seconds - waiting, self.seconds)
        if not spans or spans[0] == (0, self.seconds):
            return OffBody(0, 0, tuple(spans))
        lead_in = spans[0][1] if spans[0][0] == 0 else 0
        tail = self.seconds - spans[-1][0] if spans[-1][1] == self.seconds else 0
        return OffBody(lead_in, tail, tuple(spans[:MAX_SPANS]))

    def share(self) -> Shares:
        """Each level's share of all seconds, for each channel."""
        shares = self.whole().grades.sum(axis=2) / max(self.seconds, 1)
        return {str(level): tuple(shares[:, level].tolist()) for level in Level}

    def heart_rate(self) -> float | None:
        """The mean over the seconds that have one."""
        self._catch_up()
        return round(self._rate_sum / self._rated / RATE_UNITS, 1) if self._rated else None

    def _catch_up(self) -> None:
        if not self._uncounted:
            return
        first, *others = batches = self._uncounted
        rows, status = map(_end_to_end, zip(*batches, strict=True)) if others else first
        self._uncounted = []
        fates = settled(status)
        edges = [(0, len(rows))] if len(rows) == 1 else np.transpose(runs(fates)).tolist()
        for start, end in edges:
            fate, counts = int(fates[start]), self._count(rows[start:end])
            self._counted += end - start
            if fate != UNSETTLED and self._counts[UNSETTLED].seconds:
                counts, self._counts[UNSETTLED] = counts + self._counts[UNSETTLED], self._none
            self._counts[fate] += counts
            if fate == OFF:
                self._spans = _joined(self._spans, self._counted - counts.seconds, self._counted)
        self._leaning = int(status["leaning"][-1])
        self._rate_sum += int(status["heart_rate"].sum(dtype=np.int64))
        self._rated += int(np.count_nonzero(status["heart_rate"]))

    def _count(self, rows: NDArray[np.void]) -> Counts:
        level, cause = rows["level"], rows["cause"]
        bins = (self._first_bins + level * len(Cause) + cause).ravel()
        grades = np.bincount(bins, minlength=self._none.grades.size).reshape(self._shape)
        if not grades[:, _UNUSABLE].any():
            return Counts(len(rows), grades, self._none.dead, 0)
        dead = ((level == _UNUSABLE) & (rows["score"] <= DROWNED_SCORE)).sum(axis=0)
        silent = _IS_SILENCE[cause[(level >= _UNUSABLE).all(axis=1)]].any(axis=1).sum()
        return Counts(len(rows), grades, dead, int(silent))


def _end_to_end(parts: tuple[NDArray[np.void], ...]) -> NDArray[np.void]:
    """As np.concatenate, which takes long over each part's fields."""
    joined = np.frombuffer(b"".join(part.tobytes() for part in parts), parts[0].dtype)
    return joined.reshape(-1, *parts[0].shape[1:])


def _joined(spans: list[tuple[int, int]], start: int, end: int) -> list[tuple[int, int]]:
    if spans and spans[-1][1] == start:
        return [*spans[:-1], (spans[-1][0], end)]
    return [*spans[:MAX_SPANS], (start, end)]
