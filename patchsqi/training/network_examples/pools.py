"""The public recordings, sorted into pools by their annotators' labels, to cut segments from.

Each fold has its own pools, which share no patient and no stretch of noise with another fold's.
"""

from bisect import bisect
from pathlib import Path

import numpy as np
from numpy.random import Generator

from device.errors import InputError
from device.runs import runs
from firmware_model.codes import RATE_HZ, Cause
from patchsqi.training import datasets
from patchsqi.training.datasets import FOLDS, AnnotatedRecord, Mask, Record, Signal
from patchsqi.training.network_examples import synthetic
from patchsqi.training.network_examples.synthetic import SEGMENT_S, SEGMENT_SAMPLES, Ecg

# Each pool, and the shortest stretch in seconds that is worth keeping in it.
POOLS = {
    "clean": 31,  # MIT-BIH, without a noise mark
    "marked": 6,  # MIT-BIH, marked as noisy
    "holter": 31,  # SVDB and NSRDB, without a noise mark
    "holter marked": 6,  # SVDB and NSRDB, marked as noisy
    "quiet": 31,  # QTDB, whose authors chose records with little noise
    "fibrillation": 6,  # ventricular fibrillation and flutter, from every annotated set
    "tachycardia": 6,  # ventricular tachycardia, likewise
    "sick": 31,  # other arrhythmias: the rest of VFDB, and CinC 2015 before a true alarm
    "true alarm": 8,  # CinC 2015, at a true ventricular alarm
    "false alarm": 8,  # CinC 2015, at a false one
    "pulse": 31,  # CinC 2015's pulse and blood pressure waves
    "handheld": 8,  # CinC 2017, in any rhythm
    "handheld noisy": 8,  # CinC 2017, too noisy to classify
    "steady": 22,  # CinC 2017, where it is clean enough to add noise to
    "lead": 8,  # CinC 2011, a lead of an acceptable record
    "bad lead": 8,  # CinC 2011, the worst lead of an unacceptable record
}
# For each annotated set, the pools of its stretches without and with a noise mark.
ANNOTATED_SETS = {
    "mitdb": ("clean", "marked"),
    "svdb": ("holter", "holter marked"),
    "nsrdb": ("holter", "holter marked"),
    "vfdb": ("sick", None),
    "cudb": (None, None),
}
# The pools of ECG that noise is added to: each one's share, and its highest playback speed.
CLEAN_POOLS = {"clean": (0.42, 1.85), "quiet": (0.25, 1.85), "steady": (0.33, 1.35)}
RECORDED_NOISES = (Cause.BASELINE, Cause.MOTION, Cause.MUSCLE)
SYNTHETIC_NOISE_SHARE = 0.25  # for those causes
HANDHELD_RECORDS = {"N": 1500, "A": 510, "O": 1200, "~": 900}
HANDHELD_SETTLED = slice(6 * RATE_HZ, 29 * RATE_HZ)  # these records often start with an artefact
ALARM_SAMPLES = 9 * RATE_HZ  # the end of a bedside record, which holds the event
CUDB_FIBRILLATION_S = 45  # later in an episode, the artefact of resuscitation takes over
FLAT_LEAD_MV = 0.005  # as a standard deviation
# A channel's chance of being chosen grows only as its length to the power of 1 less this, so that
# long recordings do not crowd out short ones.
LENGTH_DISCOUNT = 0.65


class Pool:
    """The stretches of signal that have one label."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._stretches: list[Ecg] = []
        self._cumulative_weights = [0.0]

    def add(self, mv: Signal, wanted: Mask | None = None, beats_s: Signal | None = None) -> None:
        """One channel at 512 Hz: all of it, or its runs in `wanted`, which may be at any rate."""
        wanted = np.ones(1, bool) if wanted is None else wanted
        edges = np.transpose(runs(wanted))
        edges = edges[wanted[edges[:, 0]]] * len(mv) // len(wanted)
        edges = edges[edges[:, 1] - edges[:, 0] >= POOLS[self._name] * RATE_HZ]
        total = int((edges[:, 1] - edges[:, 0]).sum())
        for start, end in edges.tolist():
            its_beats_s = None if beats_s is None else beats_s - start / RATE_HZ
            self._stretches.append(Ecg(mv[start:end], its_beats_s))
            weight = (end - start) / total**LENGTH_DISCOUNT
            self._cumulative_weights.append(self._cumulative_weights[-1] + weight)

    def sample(self, random: Generator, speeds: tuple[float, float]) -> Ecg:
        """A segment at a playback speed within `speeds`, and with either sign.

        A short stretch gives a shorter segment.
        """
        if not self._stretches:
            raise InputError(
                f"Too few patients have {self._name} stretches to validate by patient; "
                "give the whole public sets."
            )
        weights = self._cumulative_weights
        stretch, beats_s = self._stretches[bisect(weights, random.uniform(0, weights[-1])) - 1]
        speed = synthetic.log_uniform(random, *speeds)
        start = random.uniform(0, max(0, len(stretch) - speed * SEGMENT_SAMPLES))
        mv = _played(stretch, start, speed)[: int(len(stretch) / speed)]
        if beats_s is not None:
            beats_s = (beats_s - start / RATE_HZ) / speed
            beats_s = beats_s[(beats_s > -1) & (beats_s < SEGMENT_S + 1)]
        return Ecg((mv - np.median(mv[::16])) * random.choice((-1, 1)), beats_s)


class Pools(dict[str, Pool]):
    """One fold's pools by name, and its own part of each noise recording."""

    def __init__(self, noises: dict[Cause, Signal]) -> None:
        super().__init__({name: Pool(name) for name in POOLS})
        self._noises = noises

    def clean_ecg(self, random: Generator, slowest: float = 0.65) -> Ecg:
        """A segment to add noise to, at a new heart rate and often with a new shape."""
        name = random.choice(list(CLEAN_POOLS), p=[share for share, _ in CLEAN_POOLS.values()])
        mv, beats_s = self[name].sample(random, (slowest, CLEAN_POOLS[name][1]))
        return Ecg(synthetic.as_another_lead(random, mv) if random.random() < 0.6 else mv, beats_s)

    def noise(self, random: Generator, cause: Cause) -> Signal:
        """A segment of recorded or synthetic noise, of unit deviation."""
        if cause not in self._noises or random.random() < SYNTHETIC_NOISE_SHARE:
            wave = synthetic.noise(random, cause)
        else:
            channel = self._noises[cause][random.integers(2)]
            speed = synthetic.log_uniform(random, 0.7, 1.4)
            start = random.uniform(0, len(channel) - speed * SEGMENT_SAMPLES)
            direction, sign = random.choice((-1, 1, 1, 1)), random.choice((-1, 1))
            wave = _played(channel, start, speed)[::direction] * sign
        return (wave - wave.mean()) / wave.std()


def _played(wave: Signal, start: float, speed: float) -> Signal:
    """A segment of `wave` from the sample `start`, at a playback speed, by linear interpolation."""
    places = start + speed * np.arange(SEGMENT_SAMPLES)
    before = np.minimum(places.astype(np.intp), len(wave) - 2)
    return wave[before] + (wave[before + 1] - wave[before]) * (places - before)


def load_pools(data: Path) -> list[Pools]:
    """Each fold's pools."""
    parts = {
        cause: np.array_split(datasets.noise(data, str(cause)).channels_at_512_hz(), FOLDS, axis=1)
        for cause in RECORDED_NOISES
    }
    folds = [Pools({cause: parts[cause][fold] for cause in parts}) for fold in range(FOLDS)]
    pools_of = {patient: folds[fold] for patient, fold in datasets.fold_numbers(data).items()}
    for name, pool_names in ANNOTATED_SETS.items():
        for holter in datasets.annotated(data, name):
            _add_annotated(pools_of[holter.record.patient], holter, *pool_names)
    for record in datasets.records(data, "qtdb"):
        for mv in record.channels_at_512_hz():
            pools_of[record.patient]["quiet"].add(mv)
    for record, alarm, is_true in datasets.alarms(data):
        _add_alarm(pools_of[record.patient], record, alarm, is_true)
    for label, most in HANDHELD_RECORDS.items():
        for record in datasets.handheld(data, label, most):
            _add_handheld(pools_of[record.patient], record, noisy=label == "~")
    for record, acceptable in datasets.twelve_lead(data):
        _add_twelve_lead(pools_of[record.patient], record, acceptable)
    return folds


def _add_annotated(
    pools: Pools, holter: AnnotatedRecord, unmarked: str | None, marked: str | None
) -> None:
    """Its ventricular rhythms, and its other stretches under the two names."""
    ventricular = holter.in_rhythm(datasets.VENTRICULAR_RHYTHMS)
    fibrillation = holter.in_rhythm(datasets.FIBRILLATION_RHYTHMS)
    tachycardia = ventricular & ~fibrillation
    other = ~(ventricular | holter.in_rhythm(datasets.UNREADABLE_RHYTHMS))
    if not unmarked:  # CUDB
        samples = np.arange(len(fibrillation))
        since_onset = samples - np.maximum.accumulate(np.where(fibrillation, 0, samples))
        fibrillation &= since_onset < CUDB_FIBRILLATION_S * holter.record.rate_hz
    beats_s = holter.beats_s if marked else None  # the beats of VFDB and CUDB are not used
    for mv, noisy in zip(holter.record.channels_at_512_hz(), holter.noisy.T, strict=True):
        pools["fibrillation"].add(mv, fibrillation & ~noisy, beats_s)
        pools["tachycardia"].add(mv, tachycardia & ~noisy, beats_s)
        if unmarked:
            pools[unmarked].add(mv, other & ~noisy, beats_s)
        if marked:
            pools[marked].add(mv, noisy, beats_s)


def _add_alarm(pools: Pools, record: Record, alarm: str, is_true: bool) -> None:
    """A bedside record's first two channels, which are ECG, and its pulse and pressure waves."""
    for k, (name, mv) in enumerate(zip(record.names, record.channels_at_512_hz(), strict=True)):
        if not np.isfinite(record.mv[:, k]).all() or not np.ptp(mv[-ALARM_SAMPLES:]):
            continue
        if name in datasets.PULSE_WAVES:
            pools["pulse"].add(mv)
        elif k < 2 and alarm.startswith("Ventricular"):
            pools["true alarm" if is_true else "false alarm"].add(mv[-ALARM_SAMPLES:])
        elif k < 2 and is_true and alarm != "Asystole":
            pools["sick"].add(mv[:-ALARM_SAMPLES])


def _add_handheld(pools: Pools, record: Record, noisy: bool) -> None:
    mv = record.channels_at_512_hz()[0]
    pools["handheld noisy" if noisy else "handheld"].add(mv)
    if not noisy and len(mv) >= HANDHELD_SETTLED.stop and _is_steady(mv[HANDHELD_SETTLED]):
        pools["steady"].add(mv[HANDHELD_SETTLED])


def _is_steady(mv: Signal) -> bool:
    """Whether the beats are of much the same height, over a quiet baseline."""
    window = 2 * RATE_HZ
    heights = np.ptp(mv[: len(mv) // window * window].reshape(-1, window), axis=1)
    ripple = np.median(np.abs(mv[16:] - 2 * mv[8:-8] + mv[:-16]))
    return bool(heights.max() < 1.6 * heights.min() and ripple < 0.03 * heights.min())


def _add_twelve_lead(pools: Pools, record: Record, acceptable: bool) -> None:
    """If no flat lead explains an unacceptable record, its largest lead is taken as the bad one."""
    leads = record.channels_at_512_hz()
    sizes_mv = leads.std(axis=1)
    largest, smallest = leads[sizes_mv.argmax()], leads[sizes_mv.argmin()]
    if acceptable:
        for mv in (*leads, largest, smallest):  # those most likely taken for noise count twice
            pools["lead"].add(mv)
    elif sizes_mv.min() > FLAT_LEAD_MV:
        pools["bad lead"].add(largest)
