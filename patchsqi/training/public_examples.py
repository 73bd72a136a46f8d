"""Excerpts of the public sets, with noise added or not, as the host methods are fitted on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from firmware_model.codes import RATE_HZ
from patchsqi.stress.levels import add_noise
from patchsqi.stress.noise import simulated_noise
from patchsqi.training import public
from patchsqi.training.contract import Example
from patchsqi.training.public import Record


def example(record: Record, clean: bool) -> Example:
    """A labelled example from a public recording's samples."""
    return Example(record.counts(), record.names, clean, record.patient)


def holter(data: Path, seconds: int, most: int) -> Iterator[Record]:
    """Up to `most` excerpts a channel of MIT-BIH, in any rhythm, that are not marked noisy."""
    for found in public.annotated(data, "mitdb"):
        for channel, noisy in enumerate(found.noisy.T):
            yield from _excerpts(found.record, channel, ~noisy, seconds, most)


def ventricular(data: Path, seconds: int, most: int) -> Iterator[Record]:
    """Up to `most` excerpts a channel of ventricular tachycardia, flutter and fibrillation."""
    for found in public.annotated(data, "vfdb"):
        for channel in range(len(found.record.names)):
            yield from _excerpts(found.record, channel, found.ventricular, seconds, most)


def handheld(data: Path, most: Mapping[str, int], seconds: int) -> Iterator[Record]:
    """The middle of CinC 2017 records, up to so many for each label."""
    for label, count in most.items():
        for record in public.handheld(data, label, count):
            length = round(seconds * record.rate_hz)
            start = max(len(record.mv) - length, 0) // 2
            yield replace(record, mv=record.mv[start : start + length])


def contaminated(
    data: Path, clean: Sequence[Record], snr_db: Mapping[str, tuple[float, float]]
) -> Iterator[Record]:
    """Each record with each kind of noise, at a ratio drawn from that kind's range.

    A kind is NSTDB's, or the simulator's if it is named as in "simulated mains".
    At least half of a record's channels get noise, each from another part of the recording.
    """
    random = np.random.default_rng(0)
    for kind, (lowest, highest) in snr_db.items():
        source = _noise(data, kind)
        noises = {
            rate_hz: signal.resample_poly(source.mv, round(rate_hz), round(source.rate_hz))
            for rate_hz in {record.rate_hz for record in clean}
        }
        for record in clean:
            noise, mv = noises[record.rate_hz], record.mv.copy()
            length, width = mv.shape
            for channel in random.permutation(width)[: random.integers(width // 2, width) + 1]:
                start, lead = random.integers([len(noise) - length, noise.shape[1]])
                part = noise[start : start + length, lead]
                mv[:, channel] = add_noise(mv[:, channel], part, random.uniform(lowest, highest))
            yield replace(record, mv=mv)


def _noise(data: Path, kind: str) -> Record:
    if not kind.startswith("simulated "):
        return public.noise(data, kind)
    tracks = simulated_noise(kind.removeprefix("simulated ")).tracks
    return Record(np.column_stack(tracks), RATE_HZ, kind, ())


def _excerpts(
    record: Record, channel: int, wanted: NDArray[np.bool_], seconds: int, most: int
) -> Iterator[Record]:
    length = round(seconds * record.rate_hz)
    wanted = wanted & np.isfinite(record.mv[:, channel])
    whole = wanted[: len(wanted) // length * length].reshape(-1, length).all(axis=1)
    starts = length * np.flatnonzero(whole)
    for start in starts[np.linspace(0, len(starts) - 1, min(most, len(starts)), dtype=int)]:
        mv = record.mv[start : start + length, [channel]]
        yield replace(record, mv=mv, names=(record.names[channel],))
