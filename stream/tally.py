"""Counts a recording's seconds by channel, level and cause, worn or not, in fixed memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from firmware_model.codes import HEART_RATE_UNITS, OFF, UNCONFIRMED, WORN, Cause, Level
from stream.events import MAX_SPANS, OffBody, Shares
from stream.rows import confirmed_states

# To count one second costs as much as to count hundreds, so seconds wait until they are asked for.
BATCH_S = 300
_UNUSABLE = Level.UNUSABLE.value
_IS_SILENCE = np.isin(np.arange(len(Cause)), [Cause.NO_BEATS, Cause.FLAT])


@dataclass(frozen=True)
class Counts:
    """Some seconds. `grades` is shaped (channels, levels, causes).

    In a `silent` second, a channel shows no beats and none can be read.
    """

    seconds: int
    grades: NDArray[np.int64]
    silent: int

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.seconds + other.seconds, self.grades + other.grades, self.silent + other.silent
        )


class Tally:
    """The counts of a recording, or of one of its hours."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names, self.seconds = names, 0
        self._shape = len(names), len(Level), len(Cause)
        self._first_bins = np.arange(len(names)) * len(Level) * len(Cause)
        self._none = Counts(0, np.zeros(self._shape, np.int64), 0)
        self._counts = dict.fromkeys((UNCONFIRMED, WORN, OFF), self._none)
        self._provisional_state = OFF
        self._spans: list[tuple[int, int]] = []  # off the body; past the cap, the last is replaced
        self._rate_sum = self._seconds_with_rate = self._counted = 0
        self._uncounted: list[tuple[NDArray[np.void], NDArray[np.void]]] = []

    def add(self, rows: NDArray[np.void], status: NDArray[np.void]) -> None:
        """Some ROW records, and their seconds' STATUS."""
        if len(rows):
            self._uncounted.append((rows, status))
            self.seconds += len(rows)
        if self.seconds - self._counted >= BATCH_S:
            self._count_waiting_rows()

    def whole(self) -> Counts:
        """Every second."""
        self._count_waiting_rows()
        return sum(self._counts.values(), self._none)

    def worn(self) -> Counts:
        """The seconds on the body, if the recording were to end here."""
        self._count_waiting_rows()
        if self._provisional_state == WORN:
            return self._counts[WORN] + self._counts[UNCONFIRMED]
        return self._counts[WORN]

    def judged(self) -> Counts:
        """The time worn; or all of it where no beat was seen, since its causes are all there is."""
        worn = self.worn()
        return worn if worn.seconds else self.whole()

    def off_body(self) -> OffBody:
        """The stretches off the body. A recording that was never worn has no two ends."""
        self._count_waiting_rows()
        spans, unconfirmed = self._spans, self._counts[UNCONFIRMED].seconds
        if unconfirmed and self._provisional_state != WORN:
            spans = _with_span(spans, self.seconds - unconfirmed, self.seconds)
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
        self._count_waiting_rows()
        return (
            round(self._rate_sum / self._seconds_with_rate / HEART_RATE_UNITS, 1)
            if self._seconds_with_rate
            else None
        )

    def _count_waiting_rows(self) -> None:
        if not self._uncounted:
            return
        first, *others = batches = self._uncounted
        rows, status = map(_concatenate, zip(*batches, strict=True)) if others else first
        self._uncounted = []
        states = confirmed_states(status)
        edges = [(0, len(rows))] if len(rows) == 1 else np.transpose(runs(states)).tolist()
        for start, end in edges:
            state, counts = int(states[start]), self._count(rows[start:end])
            self._counted += end - start
            if state != UNCONFIRMED and self._counts[UNCONFIRMED].seconds:
                counts, self._counts[UNCONFIRMED] = counts + self._counts[UNCONFIRMED], self._none
            self._counts[state] += counts
            if state == OFF:
                self._spans = _with_span(self._spans, self._counted - counts.seconds, self._counted)
        self._provisional_state = int(status["provisional_state"][-1])
        self._rate_sum += int(status["heart_rate"].sum(dtype=np.int64))
        self._seconds_with_rate += int(np.count_nonzero(status["heart_rate"]))

    def _count(self, rows: NDArray[np.void]) -> Counts:
        level, cause = rows["level"], rows["cause"]
        bins = (self._first_bins + level * len(Cause) + cause).ravel()
        grades = np.bincount(bins, minlength=self._none.grades.size).reshape(self._shape)
        if not grades[:, _UNUSABLE].any():
            return Counts(len(rows), grades, 0)
        silent = _IS_SILENCE[cause[(level >= _UNUSABLE).all(axis=1)]].any(axis=1).sum()
        return Counts(len(rows), grades, int(silent))


def _concatenate(parts: tuple[NDArray[np.void], ...]) -> NDArray[np.void]:
    """As np.concatenate, which takes long over each part's fields."""
    joined = np.frombuffer(b"".join(part.tobytes() for part in parts), parts[0].dtype)
    return joined.reshape(-1, *parts[0].shape[1:])


def _with_span(spans: list[tuple[int, int]], start: int, end: int) -> list[tuple[int, int]]:
    """The spans and one more, which is joined to the last if they touch."""
    if spans and spans[-1][1] == start:
        return [*spans[:-1], (spans[-1][0], end)]
    return [*spans[:MAX_SPANS], (start, end)]
