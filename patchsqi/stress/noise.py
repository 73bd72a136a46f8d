"""The noise to add, from a record or from the simulator, and the paper's levels to add it at."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from device.errors import InputError
from device.simulated_ecg import Fault, simulated_counts
from device.spans import Block, Recording, truncated
from firmware_model.codes import RATE_HZ

Signal = NDArray[np.floating[Any]]

# The signal-to-noise ratios of levels 1 to 4, in dB. Level 0 is the signal as it is.
LEVELS_DB = {"motion": (6, 0, -6, -12), "muscle": (12, 6, 0, -6)}
LEVEL_NAMES = ("clean", "minor", "moderate", "severe", "extreme")

SHORTEST_S = 10
LONGEST_S = 1800  # as long as NSTDB's records; the rest of a longer one is not read
SIMULATED_S = 120
SIMULATED_STRENGTH = 0.5  # weak enough to stay off the rails
MAX_RESAMPLING_DENOMINATOR = 1000
NSTDB_KINDS = {"em": "motion", "bw": "motion", "ma": "muscle"}
# Noise is muscle noise if over MUSCLE_SHARE of its power above DRIFT_HZ is above MUSCLE_FROM_HZ.
# In NSTDB that share is 0.7 for muscle noise, and 0.25 at most for the others.
DRIFT_HZ, MUSCLE_FROM_HZ = 1, 15
MUSCLE_SHARE = 0.4
SPECTRUM_WINDOW_S = 4


@dataclass(frozen=True)
class Noise:
    """`tracks` are its channels at 512 Hz, in any unit. `source` is None for the simulator."""

    kind: str
    source: str | None
    tracks: tuple[Signal, ...]

    def draw(self, shape: tuple[int, ...], random: np.random.Generator) -> Signal:
        """A random stretch for each channel. A track that is too short is extended by mirroring."""
        length, channels = shape
        columns = []
        for _ in range(channels):
            track = self.tracks[random.integers(len(self.tracks))]
            part = track[random.integers(max(len(track) - length, 0) + 1) :][:length]
            columns.append(np.pad(part, (0, length - len(part)), "reflect"))
        return np.column_stack(columns)


def add_noise(clean: Signal, noise: Signal, snr_db: float) -> Signal:
    """Their sum, with each channel's noise scaled so that the variances are `snr_db` apart."""
    gain = clean.std(axis=0) / noise.std(axis=0) / 10 ** (snr_db / 20)
    return clean + gain * (noise - noise.mean(axis=0))


def simulated_noise(kind: str) -> Noise:
    """What the simulator adds to its ECG for this kind of fault."""
    fault = Fault(kind, 0, SIMULATED_S, strength=SIMULATED_STRENGTH)
    noisy = simulated_counts(SIMULATED_S, [fault])
    return Noise(kind, None, tuple((noisy.astype(float) - simulated_counts(SIMULATED_S)).T))


def recorded_noise(recording: Recording, kind: str | None) -> Noise:
    """Without a `kind`, NSTDB's records go by their names, and others by their spectrum."""
    rate_hz = recording.format.rate_hz
    ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(MAX_RESAMPLING_DENOMINATOR)
    tracks = []
    for column in _leading_samples(recording).T:
        varying = _without_flat_seconds(column[np.isfinite(column)], round(rate_hz))
        if len(varying) >= SHORTEST_S * round(rate_hz):
            centred = varying - varying.mean()
            tracks.append(signal.resample_poly(centred, ratio.numerator, ratio.denominator))
    if not tracks:
        raise InputError(
            f"{recording.name} holds under {SHORTEST_S} s of noise that is neither flat nor "
            "missing; give a longer noise record."
        )
    kind = (
        kind or NSTDB_KINDS.get(Path(recording.name).stem.lower()) or _kind_by_spectrum(tracks[0])
    )
    return Noise(kind, recording.name, tuple(tracks))


def _leading_samples(recording: Recording) -> Signal:
    """Up to LONGEST_S of samples, with the gaps closed up."""
    blocks = (span for span in recording.spans() if isinstance(span, Block))
    kept = truncated(blocks, round(LONGEST_S * recording.format.rate_hz))
    arrays = [span.samples.astype(np.float64) for span in kept if isinstance(span, Block)]
    return np.concatenate([np.empty((0, len(recording.format.names))), *arrays])


def _without_flat_seconds(samples: Signal, rate_hz: int) -> Signal:
    """No gain could bring a flat second to a noise level."""
    seconds = samples[: len(samples) // rate_hz * rate_hz].reshape(-1, rate_hz)
    return seconds[np.ptp(seconds, axis=1) > 0].ravel()


def _kind_by_spectrum(track: Signal) -> str:
    hz, power = signal.welch(track, RATE_HZ, nperseg=SPECTRUM_WINDOW_S * RATE_HZ)
    share = power[hz >= MUSCLE_FROM_HZ].sum() / power[hz >= DRIFT_HZ].sum()
    return "muscle" if share > MUSCLE_SHARE else "motion"
