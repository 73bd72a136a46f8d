"""The public datasets, as docs/training.md lays them out: whole records, excerpts and noisy copies.

Each function takes `data`, the folder that holds them all. The wearable set is never read here,
because its licence keeps it out of what is shipped.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from device.errors import InputError
from device.files import ReadOptions, open_recording
from device.spans import Block, SignalFormat
from firmware_model.codes import RATE_HZ
from patchsqi.stress.noise import add_noise, simulated_noise
from patchsqi.training import Example
from stream.conditioning import condition
from stream.profile import Profile

Signal = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
T = TypeVar("T")

# The datasets whose records are found by their headers, and the label files that list the others'.
UNLISTED_SETS = ("mitdb", "svdb", "nsrdb", "qtdb", "vfdb", "cudb")
TWELVE_LEAD_LISTS = {True: "cinc2011/RECORDS-acceptable", False: "cinc2011/RECORDS-unacceptable"}
HANDHELD_LIST, ALARM_LIST = "cinc2017/REFERENCE-v3.csv", "cinc2015/ALARMS"
LABEL_FILES = (*TWELVE_LEAD_LISTS.values(), HANDHELD_LIST, ALARM_LIST)
NOISE_RECORDS = {"baseline": "bw", "motion": "em", "muscle": "ma"}
SAME_PATIENT = {"202": "201"}  # two records of MIT-BIH
FOLDS = 3  # into which the patients are split, for the network and for the accuracy benchmark

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
FIBRILLATION_RHYTHMS = ("(VF", "(VFL", "(VFIB")
VENTRICULAR_RHYTHMS = ("(VT", *FIBRILLATION_RHYTHMS)
UNREADABLE_RHYTHMS = ("(NOISE", "(ASYS", "")
BRACKET_RHYTHMS = {"[": "(VF", "]": "(N"}  # CUDB marks an episode of fibrillation with brackets
PULSE_WAVES = ("PLETH", "ABP")
WFDB_DEFAULT_GAIN = 200  # steps in a millivolt, where a header gives 0


@dataclass(frozen=True)
class Record:
    """A public recording, or a part of one. `mv` is shaped (samples, channels)."""

    mv: Signal
    rate_hz: float
    patient: str
    names: tuple[str, ...]

    def counts(self, profile: Profile | None = None) -> NDArray[np.uint16]:
        """The samples as the kernels get them, after conditioning."""
        format = SignalFormat(self.rate_hz, self.names, (1.0,) * len(self.names))
        return condition(self.mv, format, profile)

    def example(self, clean: bool) -> Example:
        """The same, with a label."""
        return Example(self.counts(), self.names, clean, self.patient)

    def channels_at_512_hz(self) -> Signal:
        """Millivolts, shaped (channels, samples), with 0 for a missing sample."""
        mv = np.nan_to_num(self.mv.T)
        return signal.resample_poly(mv, RATE_HZ, round(self.rate_hz), axis=1, padtype="line")


class AnnotatedRecord:
    """A record, with its annotators' beats and their noise and rhythm marks."""

    def __init__(self, record: Record, path: Path) -> None:
        import wfdb

        self.record, self._annotations = record, wfdb.rdann(str(path.with_suffix("")), "atr")

    def samples_of(self, symbols: Sequence[str]) -> NDArray[np.int64]:
        """The sample numbers of the annotations that have one of these symbols."""
        return self._annotations.sample[np.isin(self._annotations.symbol, symbols)]

    @property
    def beats_s(self) -> Signal:
        """The time of each beat."""
        return self.samples_of(BEAT_SYMBOLS) / self.record.rate_hz

    @cached_property
    def noisy(self) -> Mask:
        """Shaped like the samples: True where that channel is marked noisy."""
        bits = self._latest("~", self._annotations.subtype)  # one for each channel
        return bits[:, None] & (1 << np.arange(self.record.mv.shape[1])) != 0

    def in_rhythm(self, rhythms: Sequence[str], symbols: str = "+[]") -> Mask:
        """For each sample, whether the rhythm is one of these. `symbols` mark a change of it."""
        marks = zip(self._annotations.symbol, self._annotations.aux_note, strict=True)
        names = [BRACKET_RHYTHMS.get(symbol) or note.strip("\0") for symbol, note in marks]
        return self._latest(symbols, np.isin(names, rhythms)) > 0

    def _latest(self, symbols: str, values: NDArray[Any]) -> NDArray[Any]:
        """For each sample, the value of the latest annotation with one of `symbols`, or else 0."""
        chosen, length = np.isin(self._annotations.symbol, list(symbols)), len(self.record.mv)
        edges = np.r_[0, self._annotations.sample[chosen], length].clip(max=length)
        return np.repeat(np.r_[0, values[chosen]], np.diff(edges))


# Whole records


def read(path: Path) -> Record:
    """One record, with every channel, whatever its name."""
    header = _existing(path.with_suffix(".hea"))
    channel_count = int(header.read_text(encoding="latin-1").split()[1])
    recording = open_recording(header, ReadOptions(channels=range(channel_count)))
    format = recording.format
    stated = format.mv_per_step or [None] * len(format.names)
    mv_per_step = np.array([step or 1 / WFDB_DEFAULT_GAIN for step in stated], np.float32)
    blocks = [span.samples for span in recording.spans() if isinstance(span, Block)]
    mv = (np.concatenate(blocks) * mv_per_step).astype(np.float32)
    return Record(mv, format.rate_hz, SAME_PATIENT.get(path.stem, path.stem), format.names)


def records(data: Path, dataset: str) -> Iterator[Record]:
    """Every record of a dataset."""
    return map(read, _files(data / dataset, "*.hea"))


def annotated(data: Path, dataset: str) -> Iterator[AnnotatedRecord]:
    """Every record of a dataset that has annotations."""
    return (AnnotatedRecord(read(path), path) for path in _files(data / dataset, "*.atr"))


def noise(data: Path, kind: str) -> Record:
    """NSTDB's recording of "baseline", "motion" or "muscle" noise."""
    return read(data / "nstdb" / NOISE_RECORDS[kind])


def twelve_lead(data: Path) -> Iterator[tuple[Record, bool]]:
    """Every labelled record of CinC 2011, and whether it is acceptable."""
    for acceptable, file in TWELVE_LEAD_LISTS.items():
        for (name,) in label_rows(data / file):
            yield read(data / "cinc2011" / name), acceptable


def alarms(data: Path) -> Iterator[tuple[Record, str, bool]]:
    """Each bedside record of CinC 2015, its alarm's kind, and whether experts found it true."""
    for name, kind, is_true in label_rows(data / ALARM_LIST):
        yield read(data / "cinc2015" / name), kind, is_true == "1"


def handheld(data: Path, label: str, most: int) -> Iterator[Record]:
    """Up to `most` CinC 2017 records with a label: N normal, A atrial fibrillation, O another
    rhythm, or ~ noisy.
    """
    names = [name for name, its_label in label_rows(data / HANDHELD_LIST) if its_label == label]
    return (read(data / "cinc2017" / name) for name in evenly_spaced(names, most))


def fold_numbers(data: Path) -> dict[str, int]:
    """Each patient's fold. The patients of a dataset, or of one of its label files, take turns."""
    groups = [[path.stem for path in sorted(data.glob(f"{name}/*.hea"))] for name in UNLISTED_SETS]
    groups += [[row[0] for row in label_rows(data / file)] for file in LABEL_FILES]
    folds: dict[str, int] = {}
    for names in groups:
        patients = [name for name in names if SAME_PATIENT.get(name) not in names]
        folds |= {SAME_PATIENT.get(name, name): k % FOLDS for k, name in enumerate(patients)}
    return folds


def label_rows(path: Path) -> list[list[str]]:
    """The cells of one of LABEL_FILES. The first of each row is a record's name."""
    return [row.split(",") for row in _existing(path).read_text(encoding="utf-8").split()]


def evenly_spaced(items: Sequence[T], most: int) -> list[T]:
    """Up to `most` of the items, with the first and the last among them."""
    return [items[k] for k in np.linspace(0, len(items) - 1, min(len(items), most), dtype=int)]


def _files(folder: Path, pattern: str) -> list[Path]:
    return sorted(folder.glob(pattern)) or [_existing(folder / pattern)]


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{path} is missing; give the folder that holds the unpacked public sets.")
    return path


# Excerpts and noisy copies, which the methods with decision trees are fitted on


def as_examples(records: Iterable[Record], clean: bool) -> Iterator[Example]:
    """The records, all with one label."""
    return (record.example(clean) for record in records)


def holter_excerpts(data: Path, length_s: int, most: int) -> Iterator[Record]:
    """Up to `most` excerpts a channel of MIT-BIH, in any rhythm, that are not marked noisy."""
    for holter in annotated(data, "mitdb"):
        for channel, noisy in enumerate(holter.noisy.T):
            yield from _excerpts(holter.record, channel, ~noisy, length_s, most)


def ventricular_excerpts(data: Path, length_s: int, most: int) -> Iterator[Record]:
    """Up to `most` excerpts a channel of ventricular tachycardia, flutter and fibrillation."""
    for holter in annotated(data, "vfdb"):
        ventricular = holter.in_rhythm(VENTRICULAR_RHYTHMS)
        for channel in range(len(holter.record.names)):
            yield from _excerpts(holter.record, channel, ventricular, length_s, most)


def handheld_excerpts(data: Path, length_s: int, most: Mapping[str, int]) -> Iterator[Record]:
    """The middle of CinC 2017 records. `most` limits the number for each label."""
    for label, count in most.items():
        for record in handheld(data, label, count):
            length = round(length_s * record.rate_hz)
            start = max(len(record.mv) - length, 0) // 2
            yield replace(record, mv=record.mv[start : start + length])


def _excerpts(
    record: Record, channel: int, wanted: Mask, length_s: int, most: int
) -> Iterator[Record]:
    length = round(length_s * record.rate_hz)
    wanted = wanted & np.isfinite(record.mv[:, channel])
    is_whole = wanted[: len(wanted) // length * length].reshape(-1, length).all(axis=1)
    for start in evenly_spaced(list(length * np.flatnonzero(is_whole)), most):
        mv = record.mv[start : start + length, [channel]]
        yield replace(record, mv=mv, names=(record.names[channel],))


def with_noise(
    data: Path, clean: Sequence[Record], snr_db: Mapping[str, tuple[float, float]]
) -> Iterator[Record]:
    """Each record with each kind of noise, at a random signal-to-noise ratio in that kind's range.

    A kind is NSTDB's, or the simulator's if it is named as in "simulated mains".
    At least half of a record's channels get noise, each from another part of the noise recording.
    """
    random = np.random.default_rng(0)
    for kind, (lowest_db, highest_db) in snr_db.items():
        source = _recorded_or_simulated_noise(data, kind)
        resampled = {
            rate_hz: signal.resample_poly(source.mv, round(rate_hz), round(source.rate_hz))
            for rate_hz in {record.rate_hz for record in clean}
        }
        for record in clean:
            noise_mv, mv = resampled[record.rate_hz], record.mv.copy()
            length, width = mv.shape
            for channel in random.permutation(width)[: random.integers(width // 2, width) + 1]:
                start, lead = random.integers([len(noise_mv) - length, noise_mv.shape[1]])
                part, db = noise_mv[start:, lead][:length], random.uniform(lowest_db, highest_db)
                mv[:, channel] = add_noise(mv[:, channel], part, db)
            yield replace(record, mv=mv)


def _recorded_or_simulated_noise(data: Path, kind: str) -> Record:
    if not kind.startswith("simulated "):
        return noise(data, kind)
    tracks = simulated_noise(kind.removeprefix("simulated ")).tracks
    return Record(np.column_stack(tracks), RATE_HZ, kind, ())
