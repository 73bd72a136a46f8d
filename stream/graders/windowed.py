"""What the three host methods share: windows in, a vote of trees, and a grade for each second."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import RATE_HZ, Cause, Level
from firmware_model.records import SECOND
from stream.graders.contract import GRADE, Batch
from stream.graders.faults import honour_faults
from stream.graders.spectral import Signal
from stream.graders.trees import Trees, check_model
from stream.graders.windows import WINDOWS_AT_ONCE, Counts, measure, window_before
from stream.models import Model
from stream.profile import Profile
from stream.summary import Verdict
from stream.tally import Tally


def each_channel(names: Sequence[str]) -> list[list[int]]:
    """Groups of one, for a method that grades channels alone."""
    return [[channel] for channel in range(len(names))]


@dataclass(frozen=True)
class WindowMethod:
    """How a method sees a signal, both when it grades and when it is fitted.

    `groups` gives the channels that are judged together. `features` takes windows of such a
    group, shaped (windows, channels, samples) and from `shortest_s` to `window_s` long.
    """

    name: str
    window_s: int
    shortest_s: int
    feature_count: int
    features: Callable[[Signal], Signal]
    groups: Callable[[Sequence[str]], list[list[int]]] = each_channel

    def window(self, counts: Counts, end: int) -> Signal | None:
        """The window that ends at sample `end`, or None where too little arrived."""
        window = window_before(counts, end, self.window_s * RATE_HZ)
        return window if window.shape[1] >= self.shortest_s * RATE_HZ else None


_checked: dict[str, tuple[Model, Trees]] = {}


def _model(method: WindowMethod, profile: Profile) -> Trees:
    """Checking a forest takes longer than grading a short file, so the last one is remembered."""
    arrays = profile.model(method.name)
    known = _checked.get(method.name)
    if known is None or known[0] is not arrays:
        known = arrays, check_model(arrays, method.name, method.feature_count)
        _checked[method.name] = known
    return known[1]


class WindowGrader:
    """Grades windows that follow each other from the start, and keeps two of them at most.

    A window that a gap or the end has cut short is topped up from the one before. If it is still
    too short for the method, its seconds keep the `patch` grade, and the verdict says so. The
    papers name no causes, so those come from the `patch` grade too.
    """

    method: ClassVar[WindowMethod]

    def __init__(self, profile: Profile, names: Sequence[str]) -> None:
        method = self.method
        self._groups = method.groups(names)
        self._model = _model(method, profile)
        self._counts: Counts = np.empty((0, len(names)), np.uint16)
        self._waiting = np.empty((0, len(names)), SECOND)
        self._start = 0  # where the first waiting second begins in `_counts`
        self._borrowed_s = 0

    def push(self, batch: Batch) -> NDArray[np.void]:
        self._counts = np.concatenate([self._counts, batch.counts])
        if len(batch.seconds):
            self._waiting = np.concatenate([self._waiting, batch.seconds], dtype=SECOND)
        return self._release(len(self._waiting) - len(self._waiting) % self.method.window_s)

    def finish(self) -> NDArray[np.void]:
        return self._release(len(self._waiting))

    def verdict(self, usual: Verdict, tally: Tally, bayes_class: str | None) -> Verdict:
        if not self._borrowed_s:
            return usual
        return Verdict(
            usual.clean,
            f"{usual.reason} The patch method graded {self._borrowed_s} s, because "
            f"{self.method.name} needs {self.method.shortest_s} s of signal in a window.",
        )

    def _release(self, count: int) -> NDArray[np.void]:
        grades = np.empty((count, self._waiting.shape[1]), GRADE)
        if not count:
            return grades
        seconds = self._waiting[:count]
        for field in ("score", "level", "cause"):
            grades[field] = seconds[field]
        window_s = self.method.window_s
        spans = [slice(first, min(first + window_s, count)) for first in range(0, count, window_s)]
        for first in range(0, len(spans), WINDOWS_AT_ONCE):
            self._grade(grades, spans[first : first + WINDOWS_AT_ONCE])

        end = self._start + count * RATE_HZ
        self._start = min(end, 2 * window_s * RATE_HZ)
        self._counts = self._counts[end - self._start :].copy()
        self._waiting = self._waiting[count:].copy()
        return honour_faults(grades, seconds)

    def _grade(self, grades: NDArray[np.void], spans: list[slice]) -> None:
        """Replace the `patch` grades of these spans of the waiting seconds with the method's."""
        places, windows = [], []
        for span in spans:
            end = self._start + span.stop * RATE_HZ
            recent = self._counts[max(end - 2 * self.method.window_s * RATE_HZ, 0) : end]
            borrowed = np.zeros(span.stop - span.start, bool)
            for group in self._groups:
                window = self.method.window(recent[:, group], len(recent))
                if window is None:
                    borrowed |= (self._waiting["fault"][span, group] == Cause.NONE).any(axis=1)
                else:
                    places.append((span, self._speaks_for(group)))
                    windows.append(window)
            self._borrowed_s += int(borrowed.sum())
        if windows:
            scores = self._model.score(measure(windows, self.method.features))
            for (span, channels), score in zip(places, scores.tolist(), strict=True):
                for channel in channels:
                    _set_grade(grades[span, channel], score, self._model.level(score))

    def _speaks_for(self, group: list[int]) -> list[int]:
        """The channels that get a group's score."""
        return group


def _set_grade(grades: NDArray[np.void], score: int, level: Level) -> None:
    """Give one channel's seconds a grade. Below GOOD, the cause is the noise seen most in them."""
    grades["score"], grades["level"] = score, level
    if level == Level.GOOD:
        grades["cause"] = Cause.NONE
        return
    causes = grades["cause"]
    seen = np.bincount(causes, minlength=len(Cause))[Cause.BASELINE : Cause.MAINS + 1]
    causes[causes == Cause.NONE] = Cause.BASELINE + seen.argmax() if seen.any() else Cause.MOTION
