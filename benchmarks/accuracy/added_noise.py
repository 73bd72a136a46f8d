"""Tasks on clean hearts with a known amount of NSTDB's noise."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.corpus import CLIP_S, RATE_HZ, Corpus, evenly, middle
from benchmarks.accuracy.graders import Grader, Method
from benchmarks.accuracy.measures import (
    NOISES,
    Figure,
    Figures,
    Middles,
    auc,
    count,
    share,
    spearman,
)
from patchsqi import Level
from patchsqi.stress.levels import LEVELS_DB
from patchsqi.training.public import FIBRILLATION_RHYTHMS, NOISE_RECORDS

SEVERE_DB, SEVERE_REJECTED = -6, 0.9
VFDB_HZ = 250
DETECTOR_DB = {"bw": (-12, -18), "em": (0, -6, -12), "ma": (0, -6, -12, -18)}
BEAT_TOLERANCE_S, LOST_FROM = 0.15, 0.3
CAUSE_DB = dict(zip(NOISES, [(-6, -12), (0, -6), (0, -6), (-10, -20)], strict=True))
CAUSE_CLIPS_A_CHANNEL = 5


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
MOST_MARKED = 0.02


def stress(corpus: Corpus, grade: Grader) -> Figures:
    """Does the score fall through the five levels of `patchsqi stress`?"""
    clips = [clip for kind in ("normal", "abnormal") for clip in evenly(corpus.clips[kind], 40)]
    untouched = Middles(grade, clips, RATE_HZ).score
    for noise, steps_db in LEVELS_DB.items():
        mixes = (corpus.contaminate(clips, NOISE_RECORDS[noise], db) for db in steps_db)
        table = np.array([untouched, *(Middles(grade, mix, RATE_HZ).score for mix in mixes)])
        yield spearman(f"score with {noise}", table.ravel(), np.indices(table.shape)[0].ravel())
        for level, median in enumerate(np.median(table, axis=1)):
            yield Figure(f"Median score, {noise} level {level}", median, ".2f", detail=True)


def rhythm(corpus: Corpus, grade: Grader) -> Figures:
    """Is a sick heart taken for noise, by a cut that rejects nine tenths of severe noise?"""
    hearts, racing = evenly(corpus.clips["normal"], 60), []
    mixes = [mix for kind in ("em", "ma") for mix in corpus.contaminate(hearts, kind, SEVERE_DB)]
    for tape in corpus.tapes("vfdb"):
        is_racing = tape.in_rhythm(["(VT", *FIBRILLATION_RHYTHMS])
        for clip in evenly([c for c in tape.clips if is_racing[c][middle(VFDB_HZ)].all()], 8):
            racing.extend(tape.mv[clip].T)
    severe = Middles(grade, mixes, RATE_HZ)
    sick = {
        "Arrhythmia": Middles(grade, corpus.clips["abnormal"], RATE_HZ),
        "VT and VF": Middles(grade, racing, VFDB_HZ),
    }
    cut = np.quantile(severe.score, SEVERE_REJECTED)
    yield from (share(f"{name} below the cut", found.score <= cut) for name, found in sick.items())
    if grade.has_levels:
        for name, found in (sick | {"Severe noise": severe}).items():
            yield share(f"{name} called unusable", found.unusable)


def whole(corpus: Corpus, grade: Method) -> Figures:
    """The verdict on half hours of MIT-BIH that have next to no noise marks, with bursts added."""
    tapes = [tape for tape in corpus.holter if (tape.marked.mean(axis=0) <= MOST_MARKED).all()]
    right = np.zeros((len(tapes), len(HALF_HOURS)), bool)
    for (row, tape), (column, bursts) in product(enumerate(tapes), enumerate(HALF_HOURS)):
        source, at, mv = corpus.noise[bursts.kind], np.arange(len(tape.mv)), tape.mv.copy()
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


def _detections(clip: np.ndarray) -> list[np.ndarray]:
    from neurokit2 import ecg_clean, ecg_findpeaks
    from sleepecg import detect_heartbeats

    second_opinion = ecg_findpeaks(ecg_clean(clip, RATE_HZ), RATE_HZ)["ECG_R_Peaks"]
    return [detect_heartbeats(clip, RATE_HZ), np.array(second_opinion)]


def miscount(detected: np.ndarray, reference: np.ndarray) -> float:
    """Missed and extra beats in a clip's middle, over the reference beats there."""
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
    """Noisy clips in which both detectors find every beat, and those in which both fail."""
    clips, references, plain, hopeless = [], [], [], []
    for clip in corpus.clips["normal"]:
        reference, other = _detections(clip)
        if not miscount(other, reference):
            clips.append(clip)
            references.append(reference)
    for kind, db in ((kind, db) for kind, steps in DETECTOR_DB.items() for db in steps):
        for mix, reference in zip(corpus.contaminate(clips, kind, db), references, strict=True):
            best, worst = sorted(miscount(beats, reference) for beats in _detections(mix))
            if not worst or best >= LOST_FROM:
                (hopeless if worst else plain).append(mix)
    return plain, hopeless


def beats(corpus: Corpus, grade: Grader) -> Figures:
    """Fair promises that the beats can be found. SleepECG and NeuroKit2 try to find them."""
    found, lost = (Middles(grade, clips, RATE_HZ) for clips in _sorted_by_detectors(corpus))
    yield count("Clips with every beat found", found.score)
    yield count("Clips with the beats lost", lost.score)
    yield auc("beats found against lost", found.score, lost.score)
    if grade.has_levels:
        yield share("Called unusable, with every beat found", found.unusable)
        yield share("Called unusable, with the beats lost", lost.unusable)


def causes(corpus: Corpus, grade: Method) -> Figures:
    """The cause named in seconds below good, where one kind of noise was added. Hum is drawn."""
    random, length = np.random.default_rng(0), CLIP_S * RATE_HZ
    hum = np.sin(2 * np.pi / RATE_HZ * np.outer(np.arange(9 * length), (50.1, 59.9)))
    sources = dict(zip(NOISES, [*corpus.noise.values(), hum], strict=True))
    hearts, named = [], {cause: [] for cause in NOISES}
    for tape in corpus.holter:
        for mv, marked in zip(tape.mv.T, tape.marked.T, strict=True):
            unmarked = [mv[clip] for clip in tape.clips if not marked[clip].any()]
            hearts += evenly(unmarked, CAUSE_CLIPS_A_CHANNEL)
    for heart, (cause, source) in product(hearts, sources.items()):
        noise = source[random.integers(len(source) - length) :, random.integers(2)][:length]
        size = heart.std() * 10 ** (-random.choice(CAUSE_DB[cause]) / 20)
        result = grade(heart + noise * size / noise.std(), RATE_HZ)
        named[cause].extend(result.cause[result.level != Level.GOOD])
    yield share("Right", np.hstack([np.equal(found, cause) for cause, found in named.items()]))
    for added, said in product(NOISES, repeat=2):
        yield share(f"Added {added}, named {said}", np.equal(named[added], said), added != said)
