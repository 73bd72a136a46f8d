"""The noise to add: from a record, or from the simulator."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import signal

from device.errors import InputError
from device.simulator.patch import Fault, simulated_counts
from device.spans import Block, Recording
from firmware_model.codes import RATE_HZ
from patchsqi.stress.levels import Signal

SHORTEST_S = 10
LONGEST_S = 1800  # as long as NSTDB's records; the rest of a longer one is not read
SIMULATED_S = 120
NSTDB_KINDS = {"em": "motion", "bw": "motion", "ma": "muscle"}
MUSCLE_FROM_HZ = 15
MUSCLE_SHARE = (
    0.4  # of the power above 1 Hz; NSTDB has 0.7 in muscle noise, and 0.25 at most otherwise
)


@dataclass(frozen=True)
class Noise:
    """`tracks` are its channels at 512 Hz, in any unit. `source` is None for the simulator."""

    kind: str
    source: str | None
    tracks: tuple[Signal, ...]

    def draw(self, shape: tuple[int, ...], random: np.random.Generator) -> Signal:
        """Another stretch for each channel. A track that is too short goes on as its mirror."""
        length, channels = shape
        columns = []
        for _ in range(channels):
            track = self.tracks[random.integers(len(self.tracks))]
            part = track[random.integers(max(len(track) - length, 0) + 1) :][:length]
            columns.append(np.pad(part, (0, length - len(part)), "reflect"))
        return np.column_stack(columns)


def simulated_noise(kind: str) -> Noise:
    """What the simulator adds to its heart, weak enough to stay off the rails."""
    spoiled = simulated_counts(SIMULATED_S, [Fault(kind, 0, SIMULATED_S, strength=0.5)])
    return Noise(kind, None, tuple((spoiled.astype(float) - simulated_counts(SIMULATED_S)).T))


def recorded_noise(recording: Recording, kind: str | None) -> Noise:
    """Without a `kind`, NSTDB's records go by their names, and others by their spectrum."""
    ratio = Fraction(RATE_HZ / recording.format.rate_hz).limit_denominator(1000)
    tracks = []
    for column in _head(recording).T:
        lively = _lively(column[np.isfinite(column)], round(recording.format.rate_hz))
        if len(lively) >= SHORTEST_S * round(recording.format.rate_hz):
            centred = lively - lively.mean()
            tracks.append(signal.resample_poly(centred, ratio.numerator, ratio.denominator))
    if not tracks:
        raise InputError(
            f"{recording.name} holds under {SHORTEST_S} s of noise that is neither flat nor "
            "missing; give a longer noise record."
        )
    kind = kind or NSTDB_KINDS.get(Path(recording.name).stem.lower()) or _kind_of(tracks[0])
    return Noise(kind, recording.name, tuple(tracks))


def _head(recording: Recording) -> Signal:
    wanted = round(LONGEST_S * recording.format.rate_hz)
    blocks = [np.empty((0, len(recording.format.names)))]
    for span in recording.spans():
        if isinstance(span, Block):
            blocks.append(span.samples[:wanted].astype(np.float64))
            wanted -= len(blocks[-1])
        if not wanted:
            break
    return np.concatenate(blocks)


def _lively(samples: Signal, per_second: int) -> Signal:
    """Without the seconds that stand still, which no gain could bring to a level."""
    seconds = samples[: len(samples) // per_second * per_second].reshape(-1, per_second)
    return seconds[np.ptp(seconds, axis=1) > 0].ravel()


def _kind_of(track: Signal) -> str:
    hz, power = signal.welch(track, RATE_HZ, nperseg=4 * RATE_HZ)
    share = power[hz >= MUSCLE_FROM_HZ].sum() / power[hz >= 1].sum()
    return "muscle" if share > MUSCLE_SHARE else "motion"
