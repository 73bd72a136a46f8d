"""Which lessons there are, and how many of each."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from firmware_model.codes import RATE_HZ
from patchsqi.training import public
from patchsqi.training.lessons.hearts import Stretches, drawn_flutter, drawn_heart
from patchsqi.training.lessons.lesson import CLIP_SAMPLES, LESSON, UNKNOWN, lesson
from patchsqi.training.lessons.mixtures import any_gain, heartless, mixture, standstill
from patchsqi.training.lessons.noises import Noises
from patchsqi.training.lessons.sensors import any_sensor
from patchsqi.training.lessons.waves import channels_at_512_hz, log_uniform
from patchsqi.training.public import Signal

Lessons = NDArray[np.void]

WIDE_SPEEDS, NEAR_SPEEDS = (0.65, 1.7), (0.87, 1.15)
MARKED_SCORE = 70  # between what MIT-BIH's annotators left alone and what they marked as noisy
HANDHELD_SCORE = 46  # between CinC 2017's rhythms and its "too noisy to classify"
READABLE_SCORE = 52


class Sources:
    """The public recordings, sorted by what their annotators said of them."""

    def __init__(self, data: Path) -> None:
        self.noises = Noises(data)
        self.clean, self.marked = Stretches(30), Stretches(7)
        self.ventricular, self.sick = Stretches(6), Stretches(30)
        self.long_ventricular = Stretches(20)
        self.handheld, self.handheld_noisy = Stretches(8), Stretches(8)
        self.leads = Stretches(8)
        for name in ("mitdb", "vfdb"):
            for notes in public.annotated(data, name):
                for wave, noisy in zip(
                    channels_at_512_hz(notes.record), notes.noisy.T, strict=True
                ):
                    self.ventricular.add(wave, notes.ventricular & ~noisy)
                    self.long_ventricular.add(wave, notes.ventricular & ~noisy)
                    self.marked.add(wave, noisy)
                    others = self.clean if name == "mitdb" else self.sick
                    others.add(wave, ~(noisy | notes.ventricular | notes.unreadable))
        whole = np.ones(1, bool)
        for label, most in (("N", 900), ("A", 500), ("O", 900), ("~", 900)):
            for record in public.handheld(data, label, most):
                kind = self.handheld_noisy if label == "~" else self.handheld
                kind.add(channels_at_512_hz(record)[0], whole)
        for record, acceptable in public.twelve_lead(data):
            for wave in channels_at_512_hz(record) if acceptable else ():
                self.leads.add(wave, whole)


def _as_it_is(random: Generator, wave: Signal, **labels: float) -> Lessons:
    gain = log_uniform(random, 0.6, 1.8)
    return lesson(any_sensor(random, plain=True).record(random, wave * gain), **labels)


def _on_any_sensor(random: Generator, heart: Signal, least_mv: float, **labels: float) -> Lessons:
    sensor = any_sensor(random)
    gain = max(any_gain(random, heart), least_mv / np.ptp(heart))
    return lesson(sensor.record(random, sensor.hear(heart) * gain), **labels)


def syllabus(s: Sources) -> dict[str, tuple[int, Callable[[Generator], Lessons]]]:
    """Each kind of lesson: how many, and how to make one."""
    return {
        "recorded mixture": (
            15_000,
            lambda r: mixture(r, s.clean.draw(r, WIDE_SPEEDS), s.noises, drawn=False),
        ),
        "drawn mixture": (4_000, lambda r: mixture(r, drawn_heart(r), s.noises, drawn=True)),
        "heartless": (2_500, lambda r: heartless(r, s.noises)),
        "standstill": (1_500, lambda r: standstill(r, s.clean.draw(r, WIDE_SPEEDS))),
        "drawn heart": (2_000, lambda r: _on_any_sensor(r, drawn_heart(r), 0, low=84, high=100)),
        "drawn flutter": (
            1_200,
            lambda r: _on_any_sensor(r, drawn_flutter(r), 0.4, low=60, high=95),
        ),
        "ventricular": (
            3_500,
            lambda r: _as_it_is(r, s.ventricular.draw(r, (0.75, 1.3)), low=READABLE_SCORE, high=95),
        ),
        "sick": (
            1_200,
            lambda r: _as_it_is(r, s.sick.draw(r, NEAR_SPEEDS), high=100, above=READABLE_SCORE),
        ),
        "clean": (
            4_000,
            lambda r: _as_it_is(
                r, s.clean.draw(r, NEAR_SPEEDS), low=50, high=100, above=MARKED_SCORE
            ),
        ),
        "marked": (
            2_500,
            lambda r: _as_it_is(r, s.marked.draw(r, NEAR_SPEEDS), low=25, below=MARKED_SCORE),
        ),
        "handheld": (
            3_000,
            lambda r: _as_it_is(r, s.handheld.draw(r, NEAR_SPEEDS), high=100, above=HANDHELD_SCORE),
        ),
        "handheld noisy": (
            1_500,
            lambda r: _as_it_is(
                r, s.handheld_noisy.draw(r, NEAR_SPEEDS), no_beats=UNKNOWN, below=HANDHELD_SCORE
            ),
        ),
        "lead": (
            3_000,
            lambda r: _as_it_is(r, s.leads.draw(r, (0.97, 1)), high=100, above=HANDHELD_SCORE),
        ),
    }


def course(data: Path, size: float = 1) -> Lessons:
    """Every lesson, the same on each run. `size` scales their number."""
    kinds = [(round(count * size), make) for count, make in syllabus(Sources(data)).values()]
    lessons, done = np.zeros(sum(count for count, _ in kinds), LESSON), 0
    for number, (count, make) in enumerate(kinds):
        random = np.random.default_rng(number)
        for _ in range(count):
            lessons[done], done = make(random), done + 1
    return lessons
