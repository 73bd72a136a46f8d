"""Tasks on recordings as they are, against what their annotators said."""

from collections import defaultdict

import numpy as np
import pandas as pd

from benchmarks.accuracy.corpus import RATE_HZ, Corpus
from benchmarks.accuracy.figures import (
    NOISES,
    ExcerptGrades,
    Figures,
    auc,
    count,
    readable,
    rejected_as_noise,
    share,
    spearman,
    unusable,
)
from benchmarks.accuracy.graders import Grader, Method
from patchsqi import Cause, Level
from patchsqi.training.datasets import ALARM_LIST, HANDHELD_LIST, evenly_spaced

WEARABLE_HZ, WEARABLE_ADC = 500, (0, 4095)
HANDHELD_PER_LABEL = 200
ALARM_EVENT_S, ALARM_SILENCE_S = 6, 10
FIBRILLATION_S = 15  # later, the artefact of resuscitation takes over
RATE_WINDOW_S = 8


def wearable(corpus: Corpus, grade: Grader) -> Figures:
    """Two-second segments of people in motion, graded from 1, clean, to 4, unreadable."""
    segments = []
    for path in sorted(corpus.folder.glob("wearable/*/*.csv")):
        labels = path.parent / "labels" / f"{path.stem}_2.csv"
        if not (labels.exists() and path.stat().st_size):
            continue
        counts = np.loadtxt(path, int, delimiter=";", usecols=1)
        result = grade(counts, WEARABLE_HZ, adc=WEARABLE_ADC)
        lost = unusable(result) if grade.has_levels else np.zeros_like(result.score)
        table = pd.read_csv(labels, sep=";")
        segments += [
            (label, result.score[at : at + 2].mean(), lost[at : at + 2].any())
            for at, label in zip(table.start // WEARABLE_HZ, table.artifact, strict=True)
            if at + 1 < len(lost)
        ]
    if not segments:
        raise FileNotFoundError(corpus.folder / "wearable")
    label, score, rejected = np.transpose(segments)
    yield count("Segments", segments)
    yield auc("grades 1–2 against 3–4", score[label < 3], score[label > 2])
    yield spearman("score with grade", score, label)
    if grade.has_levels:
        yield share("Grade 4 called unusable", rejected[label == 4])
        yield share("Grades 1–2 called unusable", rejected[label < 3])


def holter(corpus: Corpus, grade: Grader) -> Figures:
    """Excerpts of MIT-BIH in any rhythm, with and without a noise mark."""
    score = {
        kind: ExcerptGrades(grade, excerpts, RATE_HZ).score
        for kind, excerpts in corpus.excerpts.items()
    }
    clean = np.r_[score["normal"], score["abnormal"]]
    yield count("Clean clips", clean)
    yield count("Noisy clips", score["noisy"])
    yield auc("clean against marked noisy", clean, score["noisy"])


def handheld(corpus: Corpus, grade: Grader) -> Figures:
    """Whole records of CinC 2017, by their mean score."""
    names, scores = defaultdict(list), defaultdict(list)
    for name, label in corpus.rows(HANDHELD_LIST):
        names[label].append(f"cinc2017/{name}")
    for label, listed in names.items():
        for record in map(corpus.record, evenly_spaced(listed, HANDHELD_PER_LABEL)):
            result = grade(np.nan_to_num(record.p_signal), record.fs)
            scores["noisy" if label == "~" else "rhythm"].append(result.score.mean())
    yield count("Readable records", scores["rhythm"])
    yield count("Noisy records", scores["noisy"])
    yield auc("any rhythm against noisy", scores["rhythm"], scores["noisy"])


def twelve_lead(corpus: Corpus, grade: Grader) -> Figures:
    """CinC 2011, beside the simplest rule that does well on it."""
    accepted, refused = (corpus.rows(f"cinc2011/RECORDS-{un}acceptable") for un in ("", "un"))
    truth = np.arange(len(accepted + refused)) < len(accepted)
    lowest, passed, never_flat = [], [], []
    for record in (corpus.record(f"cinc2011/{name}") for (name,) in accepted + refused):
        result = grade(record.p_signal, record.fs, unit="mV", names=record.sig_name)
        lowest.append(min(result.score.mean(axis=0)))
        passed.append(grade.has_levels and result.verdict == "clean")
        never_flat.append(np.ptp(record.p_signal.reshape(-1, record.fs, 12), axis=1).all())
    yield count("Records", truth)
    yield auc("the worst lead", np.compress(truth, lowest), np.compress(~truth, lowest))
    if grade.has_levels:
        yield share("Verdict right", truth == passed)
        yield share("The same, by rejecting any flat second", truth == never_flat)


def alarms(corpus: Corpus, grade: Grader) -> Figures:
    """The two leads of CinC 2015 in the seconds before a bedside alarm."""
    scores, as_noise, silence = (defaultdict(list) for _ in range(3))
    for name, kind, verdict in corpus.rows(ALARM_LIST):
        family, is_true = kind.partition("_")[0], verdict == "1"
        if family != "Ventricular" and not (is_true and grade.has_levels):
            continue
        record = corpus.record(f"cinc2015/{name}")
        result = grade(record.p_signal[:, :2], record.fs)
        scores[family, is_true].append(result.score[-ALARM_EVENT_S:].mean())
        if is_true and grade.has_levels:
            as_noise[family].append(rejected_as_noise(result)[-ALARM_EVENT_S:].mean())
            says_no_beats = (result.cause == Cause.NO_BEATS).any(axis=1) & ~readable(result).any(
                axis=1
            )
            silence[kind].append(says_no_beats[-ALARM_SILENCE_S:].any())
    true, false = scores["Ventricular", True], scores["Ventricular", False]
    yield auc("true against false ventricular alarms", true, false)
    if grade.has_levels:
        tachycardia = silence["Tachycardia"] + silence["Ventricular_Tachycardia"]
        yield share("True ventricular alarms put down to noise", as_noise["Ventricular"])
        yield share("True asystole put down to noise", as_noise["Asystole"])
        yield share("True asystole named", silence["Asystole"])
        yield share("True tachycardia called silent", tachycardia)


def fibrillation(corpus: Corpus, grade: Method) -> Figures:
    """The start of each episode in CUDB, without the second in which it begins."""
    seconds = []
    for record in corpus.annotated("cudb"):
        result = grade(record.as_stored, record.rate_hz)
        flags = np.c_[unusable(result), np.isin(result.cause, NOISES)]
        onsets, ends = (record.samples_of([mark]) // record.rate_hz for mark in "[]")
        for onset in onsets:
            end = ends[ends >= onset].min(initial=len(flags))
            seconds.extend(flags[onset + 1 : end][:FIBRILLATION_S])
    lost, as_noise = np.reshape(seconds, (-1, 2)).T
    yield count("Seconds", seconds)
    yield share("Called unusable", lost)
    yield share("Given a noise as its cause", as_noise)


def long_holter(corpus: Corpus, grade: Grader) -> Figures:
    """Each second of SVDB and NSRDB that is wholly marked or unmarked, and QTDB's quiet records."""
    for database in ("svdb", "nsrdb"):
        unmarked, marked = [], []
        for record in corpus.annotated(database):
            score = grade(record.mv, record.rate_hz).score
            marks = record.noisy[: len(score) * record.rate_hz].reshape(
                len(score), record.rate_hz, -1
            )
            unmarked.extend(score[~marks.any(axis=1)].tolist())
            marked.extend(score[marks.all(axis=1)].tolist())
        yield auc(f"seconds of {database.upper()}", unmarked, marked)
    if grade.has_levels:
        quiet = map(corpus.record, corpus.names("qtdb"))
        levels = np.vstack([grade(record.p_signal, record.fs).level for record in quiet])
        for level in (Level.GOOD, Level.UNUSABLE):
            yield share(f"QTDB called {level.name.lower()}", levels == level)


def reference_rate(beats_s: np.ndarray, seconds: int) -> np.ndarray:
    """Beats a minute, from the intervals that end in each second or the seven before it."""
    ends_in, window = beats_s[1:].astype(int), np.ones(RATE_WINDOW_S)
    intervals, span_s = (
        np.convolve(np.bincount(ends_in, weights, seconds), window)[:seconds]
        for weights in (None, np.diff(beats_s))
    )
    rate = np.divide(60 * intervals, span_s, out=np.full(seconds, np.nan), where=span_s > 0)
    rate[: int(beats_s[0]) + RATE_WINDOW_S] = np.nan  # an interval may have begun before the record
    return rate


def heart_rate(corpus: Corpus, grade: Method) -> Figures:
    """Against the annotated beats of three Holter sets. Right is within 10%, or 5 a minute."""
    parts = []
    for record in corpus.annotated("mitdb", "svdb", "nsrdb"):
        result = grade(record.mv, record.rate_hz)
        truth = reference_rate(record.beats_s, len(result.heart_rate))
        parts.append(np.c_[truth, result.heart_rate, readable(result).any(axis=1)][truth > 0])
    truth, ours, has_a_lead = np.vstack(parts).T
    given = ours > 0
    yield share("Right, where given", (abs(ours - truth) <= (truth / 10).clip(min=5))[given])
    yield share("Given, where a channel is readable", given[has_a_lead > 0])
