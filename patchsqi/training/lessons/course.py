"""Which lessons there are, and how many of each."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from patchsqi.training.lessons.hearts import drawn_flutter, drawn_heart, reshaped
from patchsqi.training.lessons.lesson import LESSON, UNKNOWN, lesson
from patchsqi.training.lessons.mixtures import (
    any_gain,
    faint,
    heartless,
    mixture,
    on_the_move,
    standstill,
)
from patchsqi.training.lessons.sensors import any_sensor
from patchsqi.training.lessons.sources import Sources, folds
from patchsqi.training.lessons.waves import log_uniform
from patchsqi.training.public import FOLDS, Signal

Lessons = NDArray[np.void]
Maker = Callable[[Generator, Sources], Lessons]

NEAR_SPEEDS = (0.87, 1.15)
MARKED_SCORE = 70  # between what MIT-BIH's annotators left alone and what they marked as noisy
HANDHELD_SCORE = 48  # between CinC 2017's rhythms and its "too noisy to classify"
LEAD_SCORE = 38  # between CinC 2011's acceptable and unacceptable
READABLE_SCORE = 52


class Kind(NamedTuple):
    lessons: int
    weight: float
    make: Maker


def _recorded(stretches: str, speeds: tuple[float, float] = NEAR_SPEEDS, **labels: Any) -> Maker:
    def make(random: Generator, sources: Sources) -> Lessons:
        wave = getattr(sources, stretches).draw(random, speeds) * log_uniform(random, 0.6, 1.8)
        if random.random() < 0.3:
            wave = reshaped(random, wave)
        return lesson(any_sensor(random, plain=True).record(random, wave), **labels)

    return make


def _drawn(draw: Callable[[Generator], Signal], least_mv: float, **labels: Any) -> Maker:
    def make(random: Generator, _sources: Sources) -> Lessons:
        heart, sensor = draw(random), any_sensor(random)
        gain = max(any_gain(random, heart), least_mv / float(np.ptp(heart)))
        return lesson(sensor.record(random, sensor.hear(heart) * gain), **labels)

    return make


SYLLABUS = {
    "mixture": Kind(21_000, 1, lambda r, s: mixture(r, s.heart(r), s.noises)),
    "drawn mixture": Kind(4_200, 1, lambda r, s: mixture(r, drawn_heart(r), s.noises, True)),
    "moving mixture": Kind(6_000, 1, lambda r, s: on_the_move(r, s.heart(r, 1), s.noises)),
    "heartless": Kind(3_000, 1, lambda r, s: heartless(r, s.noises)),
    "standstill": Kind(1_800, 1, lambda r, s: standstill(r, s.heart(r))),
    "faint": Kind(1_200, 1, lambda r, s: faint(r, s.heart(r))),
    "drawn heart": Kind(2_400, 1, _drawn(drawn_heart, 0, low=84, high=100)),
    "drawn flutter": Kind(1_500, 1, _drawn(drawn_flutter, 0.4, low=60, high=95)),
    "ventricular": Kind(
        3_600, 1.5, _recorded("ventricular", (0.75, 1.3), low=READABLE_SCORE, high=95)
    ),
    "sick": Kind(1_500, 1, _recorded("sick", high=100, above=READABLE_SCORE)),
    "clean": Kind(4_800, 2.5, _recorded("clean", low=50, high=100, above=MARKED_SCORE)),
    "marked": Kind(3_000, 2, _recorded("marked", low=25, below=MARKED_SCORE)),
    "handheld": Kind(6_000, 5, _recorded("handheld", high=100, above=HANDHELD_SCORE + 2)),
    "handheld noisy": Kind(
        2_400, 6, _recorded("handheld_noisy", no_beats=UNKNOWN, below=HANDHELD_SCORE - 2)
    ),
    "lead": Kind(7_200, 4, _recorded("leads", high=100, above=LEAD_SCORE + 4)),
    "bad lead": Kind(900, 5, _recorded("bad_leads", no_beats=UNKNOWN, below=LEAD_SCORE - 4)),
}


def course(data: Path, size: float = 1) -> Lessons:
    """Every lesson, the same on each run. `size` scales their number."""
    sources = folds(data)
    counts = [round(kind.lessons * size) for kind in SYLLABUS.values()]
    lessons = np.zeros(sum(counts), LESSON)
    parts = np.split(lessons, np.cumsum(counts)[:-1])
    for number, (kind, part) in enumerate(zip(SYLLABUS.values(), parts, strict=True)):
        random = np.random.default_rng(number)
        for k in range(len(part)):
            part[k] = kind.make(random, sources[k % FOLDS])
        part["kind"], part["weight"], part["fold"] = (
            number,
            kind.weight,
            np.arange(len(part)) % FOLDS,
        )
    return lessons
