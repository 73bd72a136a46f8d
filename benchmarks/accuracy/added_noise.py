"""Tasks on clean ECG with a known amount of NSTDB's noise."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.corpus import EXCERPT_S, RATE_HZ, Corpus, middle
from benchmarks.accuracy.figures import (
    NOISES,
    ExcerptGrades,
    Figure,
    Figures,
    auc,
    count,
    share,
    spearman,
)
from benchmarks.accuracy.graders import Grader, Method
from patchsqi import Level
from patchsqi.stress.noise import LEVELS_DB
from patchsqi.training.datasets import NOISE_RECORDS, VENTRICULAR_RHYTHMS, evenly_spaced

SEVERE_DB, SEVERE_REJECTED = -6, 0.9
VFDB_HZ = 250
DETECTOR_DB = {"bw": (-12, -18), "em": (0, -6, -12), "ma": (0, -6, -12, -18)}
BEAT_TOLERANCE_S, LOST_MISCOUNT = 0.15, 0.3
CAUSE_DB = dict(zip(NOISES, [(-6, -12), (0, -6), (0, -6), (-10, -20)], strict=True))
CAUSE_EXCERPTS_PER_CHANNEL = 5


class Bursts(NamedTuple):
    """Noise of twice the signal's deviation, for some seconds in every five minutes."""

    kind: str
    seconds: int
    channels: tuple[int, ...]
    verdict: str


HALF_HOURS = (
    Bursts("em", 0, (), "clean"),
    Bursts("em", 9, (0, 1), "clean"),
    Bursts("em", 120, (0, 1), "noisy"),
    Bursts("ma", 120, (1,), "noisy"),
)
FIRST_BURST_S, BURST_PERIOD_S = 100, 300
MAX_MARKED_SHARE = 0.02


def stress(corpus: Corpus, grade: Grader) -> Figures:
    """Does the score fall through the five levels of `patchsqi stress`?"""
    excerpts = [
        excerpt
        for kind in ("normal", "abnormal")
        for excerpt in evenly_spaced(corpus.excerpts[kind], 40)
    ]
    without_noise = ExcerptGrades(grade, excerpts, RATE_HZ).score
    for noise, steps_db in LEVELS_DB.items():
        mixes = (corpus.with_noise(excerpts, NOISE_RECORDS[noise], db) for db in steps_db)
        table = np.array(
            [without_noise, *(ExcerptGrades(grade, mix, RATE_HZ).score for mix in mixes)]
        )
        yield spearman(f"score with {noise}", table.ravel(), np.indices(table.shape)[0].ravel())
        for level, median in enumerate(np.median(table, axis=1)):
            yield Figure(f"Median score, {noise} level {level}", median, ".2f", detail=True)


def rhythm(corpus: Corpus, grade: Grader) -> Figures:
    """Is an arrhythmia taken for noise, by a threshold that rejects nine tenths of severe noise?"""
    ecgs, ventricular = evenly_spaced(corpus.excerpts["normal"], 60), []
    mixes = [mix for kind in ("em", "ma") for mix in corpus.with_noise(ecgs, kind, SEVERE_DB)]
    for record in corpus.annotated("vfdb"):
        is_ventricular = record.in_rhythm(VENTRICULAR_RHYTHMS, "+")
        for excerpt in evenly_spaced(
            [c for c in record.excerpts if is_ventricular[c][middle(VFDB_HZ)].all()], 8
        ):
            ventricular.extend(record.mv[excerpt].T)
    severe = ExcerptGrades(grade, mixes, RATE_HZ)
    arrhythmias = {
        "Arrhythmia": ExcerptGrades(grade, corpus.excerpts["abnormal"], RATE_HZ),
        "VT and VF": ExcerptGrades(grade, ventricular, VFDB_HZ),
    }
    cut = np.quantile(severe.score, SEVERE_REJECTED)
    yield from (
        share(f"{name} below the cut", found.score <= cut) for name, found in arrhythmias.items()
    )
    if grade.has_levels:
        for name, found in (arrhythmias | {"Severe noise": severe}).items():
            yield share(f"{name} called unusable", found.unusable)


def whole(corpus: Corpus, grade: Method) -> Figures:
    """The verdict on half hours of MIT-BIH that have next to no noise marks, with bursts added."""
    records = [
        record for record in corpus.holter if (record.noisy.mean(axis=0) <= MAX_MARKED_SHARE).all()
    ]
    right = np.zeros((len(records), len(HALF_HOURS)), bool)
    for (row, record), (column, bursts) in product(enumerate(records), enumerate(HALF_HOURS)):
        source, at, mv = corpus.noise[bursts.kind], np.arange(len(record.mv)), record.mv.copy()
        is_on = (at - FIRST_BURST_S * RATE_HZ) % (BURST_PERIOD_S * RATE_HZ) < (
            bursts.seconds * RATE_HZ
        )
        for c in bursts.channels:
            noise = source[at % len(source), c] - source[:, c].mean()
            mv[is_on, c] += noise[is_on] * (2 * mv[:, c].std() / noise.std())
        right[row, column] = grade(mv, RATE_HZ).verdict == bursts.verdict
    yield count("Half hours", right.ravel())
    yield share("Verdict right", right)
    for verdict in ("clean", "noisy"):
        meant = [bursts.verdict == verdict for bursts in HALF_HOURS]
        yield share(f"Called {verdict}, of those that are", right[:, meant], detail=True)


def _detections(excerpt: np.ndarray) -> list[np.ndarray]:
    from neurokit2 import ecg_clean, ecg_findpeaks
    from sleepecg import detect_heartbeats

    neurokit2 = ecg_findpeaks(ecg_clean(excerpt, RATE_HZ), RATE_HZ)["ECG_R_Peaks"]
    return [detect_heartbeats(excerpt, RATE_HZ), np.array(neurokit2)]


def miscount(detected: np.ndarray, reference: np.ndarray) -> float:
    """Missed and extra beats in an excerpt's middle, over the reference beats there."""
    judged = middle(RATE_HZ)

    def within(beats: np.ndarray) -> np.ndarray:
        return beats[(judged.start <= beats) & (beats < judged.stop)]

    def unmatched(beats: np.ndarray, others: np.ndarray) -> int:
        distances = abs(np.subtract.outer(within(beats), others))
        return int(np.all(distances > BEAT_TOLERANCE_S * RATE_HZ, axis=1).sum())

    wrong = unmatched(detected, reference) + unmatched(reference, detected)
    return wrong / expected if (expected := len(within(reference))) else np.inf


@lru_cache(maxsize=1)
def _sorted_by_detectors(corpus: Corpus) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Noisy excerpts in which both detectors find every beat, and those in which both fail."""
    excerpts, references, found, lost = [], [], [], []
    for excerpt in corpus.excerpts["normal"]:
        reference, other = _detections(excerpt)
        if not miscount(other, reference):
            excerpts.append(excerpt)
            references.append(reference)
    for kind, db in ((kind, db) for kind, steps in DETECTOR_DB.items() for db in steps):
        for mix, reference in zip(corpus.with_noise(excerpts, kind, db), references, strict=True):
            best, worst = sorted(miscount(beats, reference) for beats in _detections(mix))
            if not worst or best >= LOST_MISCOUNT:
                (lost if worst else found).append(mix)
    return found, lost


def beats(corpus: Corpus, grade: Grader) -> Figures:
    """FAIR promises that the beats can be found. SleepECG and NeuroKit2 try to find them."""
    found, lost = (
        ExcerptGrades(grade, excerpts, RATE_HZ) for excerpts in _sorted_by_detectors(corpus)
    )
    yield count("Clips with every beat found", found.score)
    yield count("Clips with the beats lost", lost.score)
    yield auc("beats found against lost", found.score, lost.score)
    if grade.has_levels:
        yield share("Called unusable, with every beat found", found.unusable)
        yield share("Called unusable, with the beats lost", lost.unusable)


def causes(corpus: Corpus, grade: Method) -> Figures:
    """The cause named in seconds below good, with one kind of noise added. Hum is synthetic."""
    random, length = np.random.default_rng(0), EXCERPT_S * RATE_HZ
    hum = np.sin(2 * np.pi / RATE_HZ * np.outer(np.arange(9 * length), (50.1, 59.9)))
    sources = dict(zip(NOISES, [*corpus.noise.values(), hum], strict=True))
    ecgs, named = [], {cause: [] for cause in NOISES}
    for record in corpus.holter:
        for mv, marked in zip(record.mv.T, record.noisy.T, strict=True):
            unmarked = [mv[excerpt] for excerpt in record.excerpts if not marked[excerpt].any()]
            ecgs += evenly_spaced(unmarked, CAUSE_EXCERPTS_PER_CHANNEL)
    for ecg, (cause, source) in product(ecgs, sources.items()):
        noise = source[random.integers(len(source) - length) :, random.integers(2)][:length]
        size = ecg.std() * 10 ** (-random.choice(CAUSE_DB[cause]) / 20)
        result = grade(ecg + noise * size / noise.std(), RATE_HZ)
        named[cause].extend(result.cause[result.level != Level.GOOD])
    yield share("Right", np.hstack([np.equal(found, cause) for cause, found in named.items()]))
    for added, said in product(NOISES, repeat=2):
        yield share(f"Added {added}, named {said}", np.equal(named[added], said), added != said)
