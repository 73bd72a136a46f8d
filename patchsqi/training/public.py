"""The public sets, as docs/training.md lays them out. The wearable set is never read here."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.files import ReadOptions, open_recording
from device.spans import Block, SignalFormat
from stream.conditioning import condition
from stream.profile import Profile

Signal = NDArray[np.floating[Any]]

BEAT_SYMBOLS = "NLRBAaJSVrFejnE/fQ?"
PULSE_WAVES = ("PLETH", "ABP")
FIBRILLATION_RHYTHMS = {"(VF", "(VFL", "(VFIB"}
UNREADABLE_RHYTHMS = {"(NOISE", "(ASYS", ""}
NOISE_RECORDS = {"baseline": "bw", "motion": "em", "muscle": "ma"}
SAME_PERSON = {"202": "201"}
WHOLE_SETS = ("mitdb", "svdb", "nsrdb", "qtdb", "vfdb", "cudb")
FOLDS = 3
WFDB_DEFAULT_GAIN = 200  # steps in a millivolt, where a header gives 0


@dataclass(frozen=True)
class Record:
    """Millivolts, shaped (samples, channels)."""

    mv: Signal
    rate_hz: float
    patient: str
    names: tuple[str, ...]

    def counts(self, profile: Profile | None = None) -> NDArray[np.uint16]:
        format = SignalFormat(self.rate_hz, self.names, (1.0,) * len(self.names))
        return condition(self.mv, format, profile)


@dataclass(frozen=True)
class Annotated:
    """`noisy` is shaped like the samples; the other masks have a flag for each sample time."""

    record: Record
    noisy: NDArray[np.bool_]
    ventricular: NDArray[np.bool_]
    fibrillation: NDArray[np.bool_]
    unreadable: NDArray[np.bool_]
    beats_s: NDArray[np.float64]


def records(data: Path, name: str) -> Iterator[Record]:
    """Every record of a set."""
    return map(read, sorted((data / name).glob("*.hea")) or [data / name / "*.hea"])


def annotated(data: Path, name: str) -> Iterator[Annotated]:
    """A set's records, with their annotators' beats and their noise and rhythm marks."""
    import wfdb

    for path in sorted((data / name).glob("*.atr")) or [_existing(data / name / "*.atr")]:
        record, notes = read(path.with_suffix("")), wfdb.rdann(str(path.with_suffix("")), "atr")
        noisy = np.zeros(record.mv.shape, bool)
        ventricular, fibrillation, unreadable = np.zeros((3, len(noisy)), bool)
        marks = zip(notes.sample, notes.symbol, notes.subtype, notes.aux_note, strict=True)
        for sample, symbol, bits, note in marks:
            if symbol == "~":
                noisy[sample:] = int(bits) >> np.arange(len(record.names)) & 1
            elif symbol in ("+", "[", "]"):
                rhythm = {"[": "(VF", "]": "(N"}.get(symbol) or note.strip("\0")
                fibrillation[sample:] = rhythm in FIBRILLATION_RHYTHMS
                ventricular[sample:] = rhythm in FIBRILLATION_RHYTHMS or rhythm == "(VT"
                unreadable[sample:] = rhythm in UNREADABLE_RHYTHMS
        beats_s = notes.sample[np.isin(notes.symbol, list(BEAT_SYMBOLS))] / record.rate_hz
        yield Annotated(record, noisy, ventricular, fibrillation, unreadable, beats_s)


def alarms(data: Path) -> Iterator[tuple[Record, str, bool]]:
    """Each bedside record of CinC 2015, its alarm's kind, and whether experts found it true."""
    for name, kind, is_true in (row.split(",") for row in _listing(data / "cinc2015/ALARMS")):
        yield read(data / "cinc2015" / name), kind, is_true == "1"


def noise(data: Path, kind: str) -> Record:
    """NSTDB's recording of "baseline", "motion" or "muscle" noise."""
    return read(data / "nstdb" / NOISE_RECORDS[kind])


def handheld(data: Path, label: str, most: int) -> Iterator[Record]:
    """Up to `most` CinC 2017 records, evenly spaced, labelled N, A, O, or ~ for noisy."""
    rows = (row.split(",") for row in _listing(data / "cinc2017/REFERENCE-v3.csv"))
    names = [name for name, found in rows if found == label]
    for k in np.linspace(0, len(names) - 1, min(most, len(names)), dtype=int):
        yield read(data / "cinc2017" / names[k])


def twelve_lead(data: Path) -> Iterator[tuple[Record, bool]]:
    """Every labelled record of CinC 2011, and whether it is acceptable."""
    for acceptable, label in ((True, "acceptable"), (False, "unacceptable")):
        for name in _listing(data / f"cinc2011/RECORDS-{label}"):
            yield read(data / "cinc2011" / name), acceptable


def fold_numbers(data: Path) -> dict[str, int]:
    """Each patient's fold. The patients of a set, or of one of its labels, take turns."""
    sets = [[path.stem for path in sorted(data.glob(f"{name}/*.hea"))] for name in WHOLE_SETS]
    sets += [
        _listing(data / f"cinc2011/RECORDS-{label}") for label in ("acceptable", "unacceptable")
    ]
    for listing in ("cinc2017/REFERENCE-v3.csv", "cinc2015/ALARMS"):
        sets.append([row.split(",")[0] for row in _listing(data / listing)])
    folds: dict[str, int] = {}
    for names in sets:
        patients = [name for name in names if SAME_PERSON.get(name) not in names]
        folds |= {SAME_PERSON.get(name, name): k % FOLDS for k, name in enumerate(patients)}
    return folds


def read(path: Path) -> Record:
    """One public record, with every channel, whatever its name."""
    header = _existing(path.with_suffix(".hea"))
    signals = int(header.read_text(encoding="latin-1").split()[1])
    recording = open_recording(header, ReadOptions(channels=range(signals)))
    format = recording.format
    stated = format.mv_per_step or [None] * len(format.names)
    steps = np.array([step or 1 / WFDB_DEFAULT_GAIN for step in stated], np.float32)
    blocks = [span.samples for span in recording.spans() if isinstance(span, Block)]
    mv = (np.concatenate(blocks) * steps).astype(np.float32)
    return Record(mv, format.rate_hz, SAME_PERSON.get(path.stem, path.stem), format.names)


def _listing(path: Path) -> list[str]:
    return _existing(path).read_text(encoding="utf-8").split()


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{path} is missing; give the folder that holds the unpacked public sets.")
    return path
