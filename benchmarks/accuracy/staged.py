"""Tasks on what happens to a real recording, acted out around real hearts."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle, product

import numpy as np
from scipy import signal

from benchmarks.accuracy.corpus import RATE_HZ, Corpus, evenly
from benchmarks.accuracy.graders import Method
from benchmarks.accuracy.measures import Figures, count, put_down_to_noise, readable, share
from benchmarks.accuracy.stage import HANDLING_S, Stage, band_limited, clock, tone
from patchsqi import Cause, Level
from patchsqi.training.public import PULSE_WAVES

UNWORN_S, WORN_S, BAD_ENDING_S = 60, 300, 100
UNITS = [("mV", 1), ("uV", 1e3), (None, 1e3), (None, 1e-3)]  # and how many of each make a mV
PRELUDE_S, RECOVERY_S, MOVED_POINTS = 10, 15, 3
IMPOSTOR_S, SETTLED_S, DRAWS_AN_IMPOSTOR = 30, 5, 12
PAUSES_S, LONG_PAUSE_S, PAUSE_FADE_S = (3, 4, 6, 10), 6, 0.1

Named = Iterator[tuple[str, np.ndarray]]


def _each_and_all(measure: str, kinds: dict[str, list[float]]) -> Figures:
    yield share(measure, [np.mean(cases) for cases in kinds.values()])
    yield from (share(f"… {kind}", cases, detail=True) for kind, cases in kinds.items())


def wear(corpus: Corpus, grade: Method) -> Figures:
    """A minute off the body, putting on, five minutes worn, pulling off, and a minute off.

    The handling, and a few seconds on each side of it, count for neither state.
    """
    stage, seen = Stage(corpus), defaultdict(list)
    inputs = stage.quiet_input, stage.humming_input, stage.floating_input
    put_on_s, settled = UNWORN_S + HANDLING_S, np.arange(10, WORN_S - 2)
    before = np.arange(2, UNWORN_S - 2)
    unworn = np.r_[before, before[2:] + put_on_s + WORN_S + HANDLING_S]
    for heart, (unit, per_mv) in zip(stage.hearts(WORN_S), cycle(UNITS)):
        undisturbed = grade(heart, RATE_HZ)
        for empty in inputs:
            acts = [empty(UNWORN_S), stage.handling(), heart, stage.handling(), empty(UNWORN_S)]
            result = grade(per_mv * np.vstack(acts), RATE_HZ, unit=unit)
            alike = result.level[put_on_s + settled] == undisturbed.level[settled]
            seen["Time off the body found"].append(~result.worn[unworn])
            seen["Time worn found"].append(result.worn[put_on_s + settled])
            seen["Time off the body called readable"].append(readable(result)[unworn])
            seen["Levels as without the handling"].append(alike)
            seen["Verdict as without the handling"].append(result.verdict == undisturbed.verdict)
        most, last = np.split(heart, [-BAD_ENDING_S * RATE_HZ])
        thrashing = last + 5 * heart.std(axis=0) * stage.recorded("em", BAD_ENDING_S, start=0)
        for tail in (thrashing, stage.white(BAD_ENDING_S, 0.008)):
            result = grade(np.vstack([most, tail]), RATE_HZ)
            counted = result.verdict == "noisy" and result.worn[-BAD_ENDING_S:].all()
            seen["Heavy motion or a stopped heart at the end kept as worn"].append(counted)
    yield count("Sessions", seen["Time worn found"])
    yield from (share(*row) for row in seen.items())


def _preludes(stage: Stage) -> Named:
    t = clock(PRELUDE_S).repeat(2, axis=1)
    yield "bursts of hum", stage.size(20, 90) * tone(50, PRELUDE_S) * (t % 1 < 0.15)
    yield "loud noise", stage.white(PRELUDE_S, stage.size(10, 60))
    yield "a step", stage.white(PRELUDE_S, 0.005) + 300 * (t < 0.2)
    yield "silence", stage.white(PRELUDE_S, 0.001)
    yield "one huge sample", np.where(t > 0, stage.white(PRELUDE_S, 0.005), 1e9)


def recovery(corpus: Corpus, grade: Method) -> Figures:
    """The same minute of a heart after a disturbance, at another gain, or beside idle channels."""
    stage, moved, compared_s = Stage(corpus), defaultdict(list), 60 - RECOVERY_S
    for heart in stage.hearts(60):
        variants = [
            ("any gain, no unit", stage.size(1e-5, 1e5) * heart, None),
            ("beside idle channels", np.hstack([heart, stage.white(60, 0.001, 3)]), "mV"),
        ]
        for name, prelude in _preludes(stage):
            mv = np.vstack([prelude, heart])
            variants += [(f"after {name}", mv, "mV"), (f"after {name}, no unit", 1e3 * mv, None)]
        expected = grade(heart, RATE_HZ).score[-compared_s:].astype(float)
        for name, samples, unit in variants:
            score = grade(samples, RATE_HZ, unit=unit).score[-compared_s:, :2]
            moved[name].append(np.mean(abs(score - expected)) > MOVED_POINTS)
    yield from _each_and_all(f"Score moved by over {MOVED_POINTS} points", moved)


def _machines(stage: Stage) -> Named:
    yield "ticks", band_limited(stage.pulses(IMPOSTOR_S, 0.003, 0.01), 80)
    yield "marker pulses", stage.pulses(IMPOSTOR_S, 0.02, 0.25)
    for shape in (signal.square, signal.sawtooth):
        yield f"a {shape.__name__} wave", shape(2 * np.pi * stage.size(0.5, 3) * clock(IMPOSTOR_S))


def _damaged(stage: Stage, mv: np.ndarray) -> Named:
    span = np.ptp(mv)
    stimulated = mv.copy()
    stimulated[:: stage.random.choice([3, 4, 5])] += 0.6 * span
    yield "a stimulator", stimulated
    harmonic = tone(stage.random.choice([100, 120, 150]), IMPOSTOR_S)
    yield "a harmonic of the mains", mv + span / 4 * harmonic
    yield "tall ticks", mv + 1.5 * span * band_limited(stage.pulses(IMPOSTOR_S, 0.006, 0.017), 80)
    yield "clipped", np.clip(mv, *np.percentile(mv, [10, 90]))
    yield "six steps high", span / 6 * np.rint(mv / (span / 6))


def impostors(corpus: Corpus, grade: Method) -> Figures:
    """Regular signals that no heart made, and hearts that the recorder has spoilt."""
    stage, passed, good, raised = Stage(corpus), defaultdict(list), defaultdict(list), []
    for _ in range(DRAWS_AN_IMPOSTOR):
        for name, wave in _machines(stage):
            result = grade(stage.white(IMPOSTOR_S, 0.005, 1) + stage.size(0.3, 3) * wave, RATE_HZ)
            passed[name].append(readable(result)[SETTLED_S:].mean())
    yield from _each_and_all("No ECG, called readable", passed)

    for lead in (heart[:, :1] for heart in stage.hearts(IMPOSTOR_S)):
        intact = grade(lead, RATE_HZ).score[SETTLED_S:].mean()
        for name, mv in _damaged(stage, lead):
            result = grade(mv, RATE_HZ)
            good[name].append((result.level[SETTLED_S:] == Level.GOOD).mean())
            raised.append(result.score[SETTLED_S:].mean() - intact > 2)
    yield from _each_and_all("Damaged ECG called good", good)
    yield share("Damage raised the score by over 2 points", raised)

    verdicts = [
        grade(wave, bedside.fs, unit=None).verdict
        for bedside in map(corpus.record, evenly(corpus.names("cinc2015"), 120))
        for wave in bedside.p_signal.T[np.isin(bedside.sig_name, PULSE_WAVES)]
        if not np.isnan(wave).any()
    ]
    yield share("Pulse and pressure waves called clean", [v == "clean" for v in verdicts])


def pauses(corpus: Corpus, grade: Method) -> Figures:
    """A heart that stops for some seconds, over a faint recorded baseline."""
    stage, blamed, named, t = Stage(corpus), [], [], clock(50)
    for heart, pause_s in product(stage.hearts(50), PAUSES_S):
        stop_s = stage.random.uniform(20, 25)
        corners_s = stop_s + np.array([-PAUSE_FADE_S, 0, pause_s, pause_s + PAUSE_FADE_S])
        mv = heart * np.interp(t, corners_s, [1, 0, 0, 1])
        mv += stage.size(0.005, 0.02) * stage.recorded("ma", 50)
        mv += stage.size(0.01, 0.06) * stage.recorded("bw", 50)
        result, still = grade(mv, RATE_HZ), int(stop_s) + np.arange(1, pause_s)
        blamed.append(put_down_to_noise(result)[still].mean())
        if pause_s >= LONG_PAUSE_S:
            says_so = (result.cause[still] == Cause.NO_BEATS).any(axis=0)
            named.append(says_so & result.worn[still].all())
    yield count("Pauses", blamed)
    yield share("Put down to noise", blamed)
    yield share(f"Named, of those of {LONG_PAUSE_S} s or more", named)
