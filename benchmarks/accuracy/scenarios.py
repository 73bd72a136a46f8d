"""Tasks on simulated events, such as putting a patch on, that are built around real ECG."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle, product

import numpy as np
from scipy import signal

from benchmarks.accuracy.corpus import RATE_HZ, Corpus
from benchmarks.accuracy.figures import Figures, count, readable, rejected_as_noise, share
from benchmarks.accuracy.graders import Method
from patchsqi import Cause, Level
from patchsqi.training.datasets import PULSE_WAVES, evenly_spaced

HANDLING_S, TUGS_PER_SECOND, AMPLIFIER_RAIL_MV = 10, 3, 90
UNWORN_S, WORN_S, BAD_ENDING_S = 60, 300, 100
UNITS = [("mV", 1), ("uV", 1e3), (None, 1e3), (None, 1e-3)]  # and how many of each make a mV
DISTURBANCE_S, RECOVERY_S, MOVED_POINTS = 10, 15, 3
SIGNAL_S, SETTLED_S, MACHINE_REPEATS = 30, 5, 12
PAUSES_S, LONG_PAUSE_S, PAUSE_FADE_S = (3, 4, 6, 10), 6, 0.1

NamedSignals = Iterator[tuple[str, np.ndarray]]


def times_s(seconds: int) -> np.ndarray:
    """Each sample's time in seconds, as a column."""
    return np.arange(seconds * RATE_HZ)[:, None] / RATE_HZ


def tone(hz: float, seconds: int) -> np.ndarray:
    """A sine of unit height, as a column."""
    return np.sin(2 * np.pi * hz * times_s(seconds))


def band_limited(mv: np.ndarray, corner_hz: float, side: str = "lowpass") -> np.ndarray:
    """Through a causal Butterworth filter of the second order."""
    return signal.lfilter(*signal.butter(2, corner_hz, side, fs=RATE_HZ), mv, axis=0)


class SignalSource:
    """One task's seeded random signals. They are in mV, shaped (samples, channels)."""

    def __init__(self, corpus: Corpus) -> None:
        self.corpus, self.random = corpus, np.random.default_rng(0)

    def log_uniform(self, least: float, most: float) -> float:
        """A number whose logarithm is uniform."""
        return least * (most / least) ** self.random.random()

    def clean_ecgs(self, seconds: int) -> Iterator[np.ndarray]:
        """A high-passed stretch without noise marks from each MIT-BIH record that has one."""
        length = seconds * RATE_HZ
        for record in self.corpus.holter:
            marks = np.r_[-1, np.flatnonzero(record.noisy.any(axis=1)), len(record.mv)]
            room = (np.diff(marks) - length).clip(min=0)
            if room.any():
                run = self.random.choice(len(room), p=room / room.sum())
                mv = record.mv[marks[run] + 1 + self.random.integers(room[run]) :][:length]
                yield band_limited(mv - np.median(mv, axis=0), 0.3, "highpass")

    def white_noise(self, seconds: int, rms_mv: float, channels: int = 2) -> np.ndarray:
        """Gaussian noise."""
        return rms_mv * self.random.standard_normal((seconds * RATE_HZ, channels))

    def recorded_noise(self, kind: str, seconds: int, start: int | None = None) -> np.ndarray:
        """NSTDB's noise, with a mean of 0 and a deviation of 1."""
        noise, length = self.corpus.noise[kind], seconds * RATE_HZ
        start = self.random.integers(len(noise) - length) if start is None else start
        noise = noise[start : start + length]
        return (noise - noise.mean(axis=0)) / noise.std(axis=0)

    def pulses(self, seconds: int, narrowest_s: float, widest_s: float) -> np.ndarray:
        """Rectangles of unit height, at a pace that a heart might have."""
        period_s, width_s = self.random.uniform(0.6, 2), self.log_uniform(narrowest_s, widest_s)
        return np.less(times_s(seconds) % period_s, width_s).astype(float)

    def handling(self) -> np.ndarray:
        """Fingers on the electrodes: tugs of tens of mV, each of which fades within a second."""
        tugs = self.white_noise(HANDLING_S, self.log_uniform(20, 100))
        tugs[self.random.random(len(tugs)) >= TUGS_PER_SECOND / RATE_HZ] = 0
        tugs[0] = 60
        swings = signal.lfilter([1], [1, -0.99], tugs, axis=0)
        return np.clip(swings, -AMPLIFIER_RAIL_MV, AMPLIFIER_RAIL_MV)

    def quiet_input(self, seconds: int) -> np.ndarray:
        """An amplifier with nobody on it, as are the next two."""
        return self.white_noise(seconds, self.log_uniform(0.001, 0.01))

    def humming_input(self, seconds: int) -> np.ndarray:
        """Mains hum that swells and fades."""
        envelope = 1 + 0.4 * tone(self.random.uniform(0.1, 1) / (2 * np.pi), seconds)
        carrier = tone(self.random.choice([50, 60]), seconds)
        return self.white_noise(seconds, 0.02) + self.log_uniform(0.5, 30) * envelope * carrier

    def floating_input(self, seconds: int) -> np.ndarray:
        """Loud noise in the ECG's own band."""
        return band_limited(self.white_noise(seconds, self.log_uniform(4, 15)), 40)


def _overall_and_by_kind(measure: str, kinds: dict[str, list[float]]) -> Figures:
    yield share(measure, [np.mean(cases) for cases in kinds.values()])
    yield from (share(f"… {kind}", cases, detail=True) for kind, cases in kinds.items())


def wear(corpus: Corpus, grade: Method) -> Figures:
    """A minute off the body, putting on, five minutes worn, pulling off, and a minute off.

    The handling, and a few seconds on each side of it, count for neither state.
    """
    source, seen = SignalSource(corpus), defaultdict(list)
    inputs = source.quiet_input, source.humming_input, source.floating_input
    put_on_s, settled = UNWORN_S + HANDLING_S, np.arange(10, WORN_S - 2)
    before = np.arange(2, UNWORN_S - 2)
    unworn = np.r_[before, before[2:] + put_on_s + WORN_S + HANDLING_S]
    for ecg, (unit, per_mv) in zip(source.clean_ecgs(WORN_S), cycle(UNITS)):
        undisturbed = grade(ecg, RATE_HZ)
        for unworn_input in inputs:
            before_wear = unworn_input(UNWORN_S), source.handling()
            after_wear = source.handling(), unworn_input(UNWORN_S)
            mv = np.vstack([*before_wear, ecg, *after_wear])
            result = grade(per_mv * mv, RATE_HZ, unit=unit)
            alike = result.level[put_on_s + settled] == undisturbed.level[settled]
            seen["Time off the body found"].append(~result.worn[unworn])
            seen["Time worn found"].append(result.worn[put_on_s + settled])
            seen["Time off the body called readable"].append(readable(result)[unworn])
            seen["Levels as without the handling"].append(alike)
            seen["Verdict as without the handling"].append(result.verdict == undisturbed.verdict)
        most, last = np.split(ecg, [-BAD_ENDING_S * RATE_HZ])
        motion = 5 * ecg.std(axis=0) * source.recorded_noise("em", BAD_ENDING_S, start=0)
        for tail in (last + motion, source.white_noise(BAD_ENDING_S, 0.008)):
            result = grade(np.vstack([most, tail]), RATE_HZ)
            counted = result.verdict == "noisy" and result.worn[-BAD_ENDING_S:].all()
            seen["Heavy motion or a stopped heart at the end kept as worn"].append(counted)
    yield count("Sessions", seen["Time worn found"])
    yield from (share(*row) for row in seen.items())


def _disturbances(source: SignalSource) -> NamedSignals:
    t = times_s(DISTURBANCE_S).repeat(2, axis=1)
    yield "bursts of hum", source.log_uniform(20, 90) * tone(50, DISTURBANCE_S) * (t % 1 < 0.15)
    yield "loud noise", source.white_noise(DISTURBANCE_S, source.log_uniform(10, 60))
    yield "a step", source.white_noise(DISTURBANCE_S, 0.005) + 300 * (t < 0.2)
    yield "silence", source.white_noise(DISTURBANCE_S, 0.001)
    yield "one huge sample", np.where(t > 0, source.white_noise(DISTURBANCE_S, 0.005), 1e9)


def recovery(corpus: Corpus, grade: Method) -> Figures:
    """The same minute of ECG after a disturbance, at another gain, or beside idle channels."""
    source, moved, compared_s = SignalSource(corpus), defaultdict(list), 60 - RECOVERY_S
    for ecg in source.clean_ecgs(60):
        variants = [
            ("any gain, no unit", source.log_uniform(1e-5, 1e5) * ecg, None),
            ("beside idle channels", np.hstack([ecg, source.white_noise(60, 0.001, 3)]), "mV"),
        ]
        for name, disturbance in _disturbances(source):
            mv = np.vstack([disturbance, ecg])
            variants += [(f"after {name}", mv, "mV"), (f"after {name}, no unit", 1e3 * mv, None)]
        expected = grade(ecg, RATE_HZ).score[-compared_s:].astype(float)
        for name, samples, unit in variants:
            score = grade(samples, RATE_HZ, unit=unit).score[-compared_s:, :2]
            moved[name].append(np.mean(abs(score - expected)) > MOVED_POINTS)
    yield from _overall_and_by_kind(f"Score moved by over {MOVED_POINTS} points", moved)


def _machine_signals(source: SignalSource) -> NamedSignals:
    yield "ticks", band_limited(source.pulses(SIGNAL_S, 0.003, 0.01), 80)
    yield "marker pulses", source.pulses(SIGNAL_S, 0.02, 0.25)
    for shape in (signal.square, signal.sawtooth):
        hz = source.log_uniform(0.5, 3)
        yield f"a {shape.__name__} wave", shape(2 * np.pi * hz * times_s(SIGNAL_S))


def _distortions(source: SignalSource, mv: np.ndarray) -> NamedSignals:
    span = np.ptp(mv)
    stimulated = mv.copy()
    stimulated[:: source.random.choice([3, 4, 5])] += 0.6 * span
    yield "a stimulator", stimulated
    harmonic = tone(source.random.choice([100, 120, 150]), SIGNAL_S)
    yield "a harmonic of the mains", mv + span / 4 * harmonic
    yield "tall ticks", mv + 1.5 * span * band_limited(source.pulses(SIGNAL_S, 0.006, 0.017), 80)
    yield "clipped", np.clip(mv, *np.percentile(mv, [10, 90]))
    yield "six steps high", span / 6 * np.rint(mv / (span / 6))


def impostors(corpus: Corpus, grade: Method) -> Figures:
    """Regular signals that no heart made, and ECG that the recorder has distorted."""
    source, passed, good, raised = SignalSource(corpus), defaultdict(list), defaultdict(list), []
    for _ in range(MACHINE_REPEATS):
        for name, wave in _machine_signals(source):
            mv = source.white_noise(SIGNAL_S, 0.005, 1) + source.log_uniform(0.3, 3) * wave
            result = grade(mv, RATE_HZ)
            passed[name].append(readable(result)[SETTLED_S:].mean())
    yield from _overall_and_by_kind("No ECG, called readable", passed)

    for lead in (ecg[:, :1] for ecg in source.clean_ecgs(SIGNAL_S)):
        intact = grade(lead, RATE_HZ).score[SETTLED_S:].mean()
        for name, mv in _distortions(source, lead):
            result = grade(mv, RATE_HZ)
            good[name].append((result.level[SETTLED_S:] == Level.GOOD).mean())
            raised.append(result.score[SETTLED_S:].mean() - intact > 2)
    yield from _overall_and_by_kind("Damaged ECG called good", good)
    yield share("Damage raised the score by over 2 points", raised)

    verdicts = [
        grade(wave, bedside.fs, unit=None).verdict
        for bedside in map(corpus.record, evenly_spaced(corpus.names("cinc2015"), 120))
        for wave in bedside.p_signal.T[np.isin(bedside.sig_name, PULSE_WAVES)]
        if not np.isnan(wave).any()
    ]
    yield share("Pulse and pressure waves called clean", [v == "clean" for v in verdicts])


def pauses(corpus: Corpus, grade: Method) -> Figures:
    """A heart that stops for some seconds, over a faint recorded baseline."""
    source, as_noise, named, t = SignalSource(corpus), [], [], times_s(50)
    for ecg, pause_s in product(source.clean_ecgs(50), PAUSES_S):
        stop_s = source.random.uniform(20, 25)
        corners_s = stop_s + np.array([-PAUSE_FADE_S, 0, pause_s, pause_s + PAUSE_FADE_S])
        mv = ecg * np.interp(t, corners_s, [1, 0, 0, 1])
        mv += source.log_uniform(0.005, 0.02) * source.recorded_noise("ma", 50)
        mv += source.log_uniform(0.01, 0.06) * source.recorded_noise("bw", 50)
        result, still = grade(mv, RATE_HZ), int(stop_s) + np.arange(1, pause_s)
        as_noise.append(rejected_as_noise(result)[still].mean())
        if pause_s >= LONG_PAUSE_S:
            says_so = (result.cause[still] == Cause.NO_BEATS).any(axis=0)
            named.append(says_so & result.worn[still].all())
    yield count("Pauses", as_noise)
    yield share("Put down to noise", as_noise)
    yield share(f"Named, of those of {LONG_PAUSE_S} s or more", named)
