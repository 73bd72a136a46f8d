"""Labelled excerpts of the public sets, as the host methods are fitted on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal

from device.errors import InputError
from device.spans import SignalFormat
from patchsqi.stress.levels import NSTDB_RECORDS, add_noise
from patchsqi.training.contract import Example
from stream.conditioning import condition
from stream.graders.spectral import Signal

Item = TypeVar("Item")

VENTRICULAR_RHYTHMS = {"(VT", "(VF", "(VFL", "(VFIB"}
SAME_PERSON = {"202": "201"}


@dataclass(frozen=True)
class Excerpt:
    """Millivolts, shaped (samples, channels)."""

    mv: Signal
    rate_hz: float
    patient: str
    names: tuple[str, ...] = ("ECG",)

    def example(self, clean: bool) -> Example:
        form = SignalFormat(self.rate_hz, self.names, (1.0,) * len(self.names))
        return Example(condition(self.mv, form), self.names, clean, self.patient)


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` items, evenly spaced."""
    return [items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items)), dtype=int)]


def holter(data: Path, seconds: int, most: int, noisy: bool = False) -> Iterator[Excerpt]:
    """Up to `most` excerpts a channel of MIT-BIH, in any rhythm, marked noisy or not at all."""
    for record, notes in _annotated(data / "mitdb"):
        for channel in range(record.n_sig):
            marked = np.zeros(record.sig_len, bool)
            for sample, symbol, bits in zip(notes.sample, notes.symbol, notes.subtype, strict=True):
                if symbol == "~":
                    marked[sample:] = int(bits) >> channel & 1
            yield from _excerpts(record, channel, marked == noisy, seconds, most)


def ventricular(data: Path, seconds: int, most: int) -> Iterator[Excerpt]:
    """Up to `most` excerpts a channel of ventricular tachycardia, flutter and fibrillation."""
    for record, notes in _annotated(data / "vfdb"):
        inside = np.zeros(record.sig_len, bool)
        for sample, symbol, rhythm in zip(notes.sample, notes.symbol, notes.aux_note, strict=True):
            if symbol == "+":
                inside[sample:] = rhythm.strip("\0") in VENTRICULAR_RHYTHMS
        for channel in range(record.n_sig):
            yield from _excerpts(record, channel, inside, seconds, most)


def contaminated(
    data: Path, clean: Sequence[Excerpt], snr_db: Mapping[str, tuple[float, float]]
) -> Iterator[Excerpt]:
    """Each excerpt with each kind of NSTDB noise, at a ratio drawn from its range."""
    random = np.random.default_rng(0)
    for kind, (lowest, highest) in snr_db.items():
        record = _read(data / "nstdb" / NSTDB_RECORDS[kind])
        noises = {
            rate_hz: signal.resample_poly(record.p_signal, round(rate_hz), round(record.fs))
            for rate_hz in {excerpt.rate_hz for excerpt in clean}
        }
        for excerpt in clean:
            noise = noises[excerpt.rate_hz]
            start = random.integers(len(noise) - len(excerpt.mv))
            part = noise[start : start + len(excerpt.mv), [random.integers(noise.shape[1])]]
            yield replace(excerpt, mv=add_noise(excerpt.mv, part, random.uniform(lowest, highest)))


def handheld(data: Path, label: str, most: int, seconds: int = 60) -> Iterator[Excerpt]:
    """The middle of up to `most` CinC 2017 records with a label: N, A, O, or ~ for noisy."""
    rows = (row.split(",") for row in _listing(data / "cinc2017/REFERENCE-v3.csv"))
    for name in spread([name for name, found in rows if found == label], most):
        record = _read(data / "cinc2017" / name)
        length = round(seconds * record.fs)
        start = max(record.sig_len - length, 0) // 2
        yield Excerpt(record.p_signal[start : start + length], record.fs, name)


def twelve_lead(data: Path) -> Iterator[Example]:
    """Every labelled record of CinC 2011."""
    for clean, label in ((True, "acceptable"), (False, "unacceptable")):
        for name in _listing(data / f"cinc2011/RECORDS-{label}"):
            record = _read(data / "cinc2011" / name)
            yield Excerpt(record.p_signal, record.fs, name, tuple(record.sig_name)).example(clean)


def _excerpts(
    record: Any, channel: int, wanted: NDArray[np.bool_], seconds: int, most: int
) -> Iterator[Excerpt]:
    length = round(seconds * record.fs)
    wanted = wanted & np.isfinite(record.p_signal[:, channel])
    whole = wanted[: len(wanted) // length * length].reshape(-1, length).all(axis=1)
    patient = SAME_PERSON.get(record.record_name, record.record_name)
    for start in spread((length * np.flatnonzero(whole)).tolist(), most):
        yield Excerpt(record.p_signal[start : start + length, [channel]], record.fs, patient)


def _annotated(folder: Path) -> Iterator[tuple[Any, Any]]:
    notes = sorted(folder.glob("*.atr"))
    if not notes:
        raise _absent(folder)
    for path in notes:
        yield _read(path.with_suffix("")), wfdb.rdann(str(path.with_suffix("")), "atr")


def _listing(path: Path) -> list[str]:
    if not path.is_file():
        raise _absent(path)
    return path.read_text(encoding="utf-8").split()


def _read(path: Path) -> Any:
    if not path.with_suffix(".hea").is_file():
        raise _absent(path.with_suffix(".hea"))
    return wfdb.rdrecord(str(path))


def _absent(path: Path) -> InputError:
    return InputError(f"{path} is missing; give the folder that holds the unpacked public sets.")
