"""The base of the host methods: windows of samples, features of each, and a vote of trees.

A method is a `WindowMethod`, which training uses too, and a `WindowGrader` that names it.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from firmware_model.codes import FULL_SCALE, RATE_HZ, Cause, Level
from firmware_model.fields import Records
from firmware_model.records import SECOND
from stream.conditioning import Counts
from stream.graders import GRADE, Batch, Grader, apply_faults, copy_grades
from stream.graders.spectral import Signal
from stream.graders.trees import Trees, check_model
from stream.models import Model
from stream.profile import Profile
from stream.summary import Verdict
from stream.tally import Tally

WINDOWS_AT_ONCE = 32  # enough to hide NumPy's overhead, and few enough to stay in the cache

_last_checked: dict[str, tuple[Model, Trees]] = {}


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

    def trees(self, profile: Profile) -> Trees:
        """Checking a model takes longer than grading a short file, so the last one is kept."""
        arrays, last = profile.model(self.name), _last_checked.get(self.name)
        if last is None or last[0] is not arrays:
            last = arrays, check_model(arrays, self.name, self.feature_count)
            _last_checked[self.name] = last
        return last[1]


class WindowGrader(Grader):
    """Grades windows that follow each other from the start, and keeps two of them at most.

    A window that a gap or the end has cut short is topped up from the one before. If it is still
    too short for the method, its seconds keep the `patch` grade, and the verdict says so. The
    papers name no causes, so those come from the `patch` grade too.
    """

    method: ClassVar[WindowMethod]

    def __init__(self, profile: Profile, names: Sequence[str]) -> None:
        super().__init__(profile, names)
        self._groups = self.method.groups(names)
        self._trees = self.method.trees(profile)
        self._counts: Counts = np.empty((0, len(names)), np.uint16)
        self._waiting = np.empty((0, len(names)), SECOND)
        self._start = 0  # where the first waiting second begins in `_counts`
        self._fallback_s = 0  # seconds that kept the `patch` grade

    def push(self, batch: Batch) -> Records:
        self._counts = np.concatenate([self._counts, batch.counts])
        if len(batch.seconds):
            self._waiting = np.concatenate([self._waiting, batch.seconds], dtype=SECOND)
        return self._release(len(self._waiting) - len(self._waiting) % self.method.window_s)

    def finish(self) -> Records:
        return self._release(len(self._waiting))

    def verdict(self, usual: Verdict, tally: Tally, bayes_class: str | None) -> Verdict:
        if not self._fallback_s:
            return usual
        return Verdict(
            usual.clean,
            f"{usual.reason} The patch method graded {self._fallback_s} s, because "
            f"{self.method.name} needs {self.method.shortest_s} s of signal in a window.",
        )

    def _release(self, count: int) -> Records:
        """Grade the first `count` waiting seconds, and drop the samples that no window needs."""
        if not count:
            return np.empty((0, len(self.names)), GRADE)
        seconds, window_s = self._waiting[:count], self.method.window_s
        grades = copy_grades(seconds)
        spans = [slice(first, min(first + window_s, count)) for first in range(0, count, window_s)]
        for first in range(0, len(spans), WINDOWS_AT_ONCE):
            self._grade(grades, spans[first : first + WINDOWS_AT_ONCE])

        end = self._start + count * RATE_HZ
        self._start = min(end, 2 * window_s * RATE_HZ)
        self._counts = self._counts[end - self._start :].copy()
        self._waiting = self._waiting[count:].copy()
        return apply_faults(grades, seconds)

    def _grade(self, grades: Records, spans: list[slice]) -> None:
        """Replace the `patch` grades of these spans of the waiting seconds with the method's."""
        places, windows = [], []
        for span in spans:
            end = self._start + span.stop * RATE_HZ
            recent = self._counts[max(end - 2 * self.method.window_s * RATE_HZ, 0) : end]
            falls_back = np.zeros(span.stop - span.start, bool)
            for group in self._groups:
                window = self.method.window(recent[:, group], len(recent))
                if window is None:
                    falls_back |= (self._waiting["fault"][span, group] == Cause.NONE).any(axis=1)
                else:
                    places.append((span, self._graded_channels(group)))
                    windows.append(window)
            self._fallback_s += int(falls_back.sum())
        if windows:
            scores = self._trees.score(feature_rows(windows, self.method.features))
            for (span, channels), score in zip(places, scores.tolist(), strict=True):
                for channel in channels:
                    _set_grade(grades[span, channel], score, self._trees.level(score))

    def _graded_channels(self, group: list[int]) -> list[int]:
        """The channels that get a group's score."""
        return group


def window_before(counts: Counts, end: int, length: int) -> Signal:
    """The last `length` samples that arrived before `end`, shaped (channels, samples).

    A sample time counts only if every channel has a reading. The two sides of a gap are joined
    at one level, so that a gap adds neither a step nor a flat line. The search goes back two
    lengths, and the window is short if that is not enough.
    """
    window = counts[max(end - length, 0) : end]
    if window.max(initial=0) <= FULL_SCALE:
        return window.T.astype(np.float64, order="C")
    recent = counts[max(end - 2 * length, 0) : end]
    arrived = np.flatnonzero((recent <= FULL_SCALE).all(axis=1))[-length:]
    samples = recent[arrived].T.astype(np.float64, order="C")
    steps = np.diff(samples) * (np.diff(arrived) > 1)
    samples[:, 1:] -= steps.cumsum(axis=1)
    return samples


def feature_rows(windows: Sequence[Signal], features: Callable[[Signal], Signal]) -> Signal:
    """One row of `features` for each window. Windows of equal length are measured together."""
    by_length = defaultdict(list)
    for place, window in enumerate(windows):
        by_length[window.shape[-1]].append(place)
    rows: dict[int, Signal] = {}
    for places in by_length.values():
        for first in range(0, len(places), WINDOWS_AT_ONCE):
            some = places[first : first + WINDOWS_AT_ONCE]
            rows.update(zip(some, features(np.stack([windows[p] for p in some])), strict=True))
    return np.array([rows[place] for place in range(len(windows))])


def _set_grade(grades: Records, score: int, level: Level) -> None:
    """Give one channel's seconds a grade. Below GOOD, the cause is the noise seen most in them."""
    grades["score"], grades["level"] = score, level
    if level == Level.GOOD:
        grades["cause"] = Cause.NONE
        return
    causes = grades["cause"]
    seen = np.bincount(causes, minlength=len(Cause))[Cause.BASELINE : Cause.MAINS + 1]
    causes[causes == Cause.NONE] = Cause.BASELINE + seen.argmax() if seen.any() else Cause.MOTION
