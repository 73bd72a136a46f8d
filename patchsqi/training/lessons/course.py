"""Which lessons there are, and how many of each."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from patchsqi.training.lessons import heartless, mixtures
from patchsqi.training.lessons.hearts import drawn_flutter, drawn_heart, reshaped
from patchsqi.training.lessons.lesson import LESSON, UNKNOWN, Clip, clip, lesson
from patchsqi.training.lessons.sensors import any_sensor
from patchsqi.training.lessons.sources import Sources, folds
from patchsqi.training.lessons.waves import log_uniform
from patchsqi.training.public import FOLDS

Lessons = NDArray[np.void]
Maker = Callable[[Generator, Sources], Clip]

NEAR_SPEEDS = (0.87, 1.15)
GAINS, ANY_GAINS = (0.55, 2), (0.25, 3)
AT_ANY_GAIN = ("clean", "marked", "quiet")  # so that a heart's size does not move its score
READABLE_SCORE = 52  # which every sick heart is taught to reach
VENTRICULAR_SCORES = {"fibrillation": 66, "tachycardia": 82}
DOUBTFUL: dict[str, Any] = {"no_beats": UNKNOWN, "not_ecg": UNKNOWN}


class Kind(NamedTuple):
    """How many lessons of a kind there are, how much each weighs, and how one is made."""

    lessons: int
    weight: float
    make: Maker


def _recorded(label: str, speeds: tuple[float, float] = NEAR_SPEEDS, **labels: Any) -> Maker:
    def make(random: Generator, sources: Sources) -> Clip:
        wave, beats_s = sources.stretches[label].draw(random, speeds)
        wave = wave * log_uniform(random, *(ANY_GAINS if label in AT_ANY_GAIN else GAINS))
        if random.random() < 0.3:
            wave = reshaped(random, wave)
        return clip(any_sensor(random, plain=True).record(random, wave), beats_s=beats_s, **labels)

    return make


def _drawn(random: Generator, _sources: Sources) -> Clip:
    heart, sensor = drawn_heart(random), any_sensor(random)
    wave = sensor.hear(heart.wave) * mixtures.any_gain(random, heart.wave)
    return clip(sensor.record(random, wave), 84, 100, beats_s=heart.beats_s)


def _ventricular(random: Generator, sources: Sources) -> Clip:
    label = "fibrillation" if random.random() < 0.65 else "tachycardia"
    wave = sources.stretches[label].draw(random, (0.75, 1.3)).wave * log_uniform(random, 0.5, 2.2)
    wave = reshaped(random, wave) if random.random() < 0.3 else wave
    before, low = sources.heart(random), VENTRICULAR_SCORES[label]
    return mixtures.ventricular(random, wave, before, label == "fibrillation", low)


def _flutter(random: Generator, sources: Sources) -> Clip:
    wave = drawn_flutter(random) * log_uniform(random, 0.3, 3.5)
    return mixtures.ventricular(random, wave, sources.heart(random), False)


def _pulse_wave(random: Generator, sources: Sources) -> Clip:
    return heartless.other_signal(random, sources.stretches["pulse"].draw(random, (0.8, 1.15)).wave)


SYLLABUS = {
    "mixture": Kind(21_000, 1.1, lambda r, s: mixtures.mixture(r, s.heart(r), s.noises)),
    "drawn mixture": Kind(
        3_600, 1, lambda r, s: mixtures.mixture(r, drawn_heart(r), s.noises, True)
    ),
    "moving mixture": Kind(5_400, 1, lambda r, s: mixtures.on_the_move(r, s.heart(r, 1), s.noises)),
    "damaged": Kind(4_200, 1.5, lambda r, s: mixtures.damaged(r, s.heart(r))),
    "drawn damaged": Kind(1_500, 1.5, lambda r, _: mixtures.damaged(r, drawn_heart(r))),
    "faint": Kind(1_200, 1, lambda r, s: mixtures.faint(r, s.heart(r))),
    "noise": Kind(2_400, 1, lambda r, s: heartless.noise_alone(r, s.noises)),
    "settling": Kind(3_000, 1.5, lambda r, s: heartless.settling(r, s.noises)),
    "standstill": Kind(5_400, 1.3, lambda r, s: heartless.standstill(r, s.heart(r), s.noises)),
    "machine": Kind(4_200, 1.8, lambda r, _: heartless.other_signal(r)),
    "pulse wave": Kind(2_100, 0.7, _pulse_wave),
    "drawn heart": Kind(3_600, 1.5, _drawn),
    "drawn flutter": Kind(1_500, 1, _flutter),
    "ventricular": Kind(6_000, 1.5, _ventricular),
    # Every second's score lies from `low` to `high`, and the clip's mean `above` or `below` a line.
    "sick": Kind(3_000, 1.5, _recorded("sick", high=100, above=64, fibrillation=UNKNOWN)),
    "clean": Kind(4_800, 3.5, _recorded("clean", low=64, high=100, above=74)),
    "marked": Kind(3_000, 3, _recorded("marked", low=25, below=70)),
    "quiet": Kind(2_100, 2, _recorded("quiet", low=68, high=100, above=78)),
    "holter": Kind(5_400, 3.5, _recorded("holter", low=64, high=100, above=70)),
    "holter marked": Kind(3_000, 4, _recorded("holter marked", high=64, below=62)),
    "true alarm": Kind(1_500, 4, _recorded("true alarm", low=50, above=76, fibrillation=UNKNOWN)),
    "false alarm": Kind(1_800, 3.5, _recorded("false alarm", below=56, **DOUBTFUL)),
    "handheld": Kind(6_000, 6, _recorded("handheld", high=100, above=53)),
    "handheld noisy": Kind(2_400, 8, _recorded("handheld noisy", below=46, **DOUBTFUL)),
    "lead": Kind(7_200, 4.5, _recorded("lead", high=100, above=44)),
    "bad lead": Kind(900, 6, _recorded("bad lead", below=34, **DOUBTFUL)),
}


def clips_of(kind: str, sources: list[Sources], size: float = 1) -> Iterator[Clip]:
    """One kind's clips, the same on each run. The folds take turns."""
    random, (count, weight, make) = np.random.default_rng(list(kind.encode())), SYLLABUS[kind]
    for k in range(round(count * size)):
        place = {"kind": list(SYLLABUS).index(kind), "weight": weight, "fold": k % FOLDS}
        yield make(random, sources[k % FOLDS]) | place


def course(data: Path, size: float = 1) -> Lessons:
    """Every lesson. `size` scales their number."""
    sources = folds(data)
    clips = (one for kind in SYLLABUS for one in clips_of(kind, sources, size))
    return np.fromiter(map(lesson, clips), LESSON)
