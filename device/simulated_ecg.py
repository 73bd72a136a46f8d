"""The signal of a simulated two-channel patch: a heart, noise, and a script of faults.

The heart has a varying rate and some ectopic beats, and a seed fixes everything. The signal is
synthetic: it serves demos and tests, and proves nothing about accuracy.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import UsageError
from device.protocols.patch import FORMAT
from device.spans import MAX_GAP_S, Block, Missing, Recording, Span

RATE_HZ = 512
COUNTS_PER_MV = 400
MID_SCALE, MAX_COUNT = 2048, 4095
UNWORN = ("unworn", "unworn_hum", "unworn_floating")
FAULTS = (
    *("baseline", "motion", "muscle", "mains", "saturation", "lead_off", "lost"),
    *("pause", "handling", *UNWORN),
)

BLOCK_SAMPLES = 32 * RATE_HZ
BEAT_SAMPLES = RATE_HZ
R_PEAK_S = 0.3
BEATS_PER_DRAW = 64
# The share of beats that are ectopic, and how early they come, as a share of the interval.
ECTOPIC_SHARE, ECTOPIC_EARLINESS = 0.03, 0.33
# The interval between beats varies by these shares: with breathing, slowly, and at random.
BREATH_SWING, DRIFT_SWING, JITTER = 0.04, 0.06, 0.012
BREATH_HZ, DRIFT_PERIOD_S = 0.25, 170
NOISE_SAMPLES = 125 * RATE_HZ
NOISE_OFFSET_PER_SEED = 7919  # a prime, so that each seed starts elsewhere in a noise's loop
FADE_S = 0.2

# Each wave is a Gaussian: its time after the R peak and its width in s, then mV in each channel.
NORMAL_BEAT = (
    (-0.170, 0.022, 0.13, 0.08),
    (-0.028, 0.008, -0.12, -0.04),
    (0.000, 0.010, 1.30, 0.80),
    (0.027, 0.009, -0.28, -0.42),
    (0.215, 0.050, 0.16, 0.12),
    (0.265, 0.032, 0.20, 0.13),
)
ECTOPIC_BEAT = (
    (0.000, 0.026, 1.45, -0.95),
    (0.065, 0.024, -0.45, 0.20),
    (0.270, 0.058, -0.42, 0.33),
)
# Band-limited noise: the band in Hz, and the root mean square in mV.
NOISES = {
    "breath": (0.15, 0.35, 0.012),
    "amplifier": (1.0, 70.0, 0.006),
    "baseline": (0.2, 0.8, 1.3),
    "motion": (1.0, 14.0, 0.8),
    "muscle": (20.0, 180.0, 0.35),
    "unworn": (1.0, 150.0, 0.001),
    "unworn_floating": (0.3, 40.0, 4.0),
}
MAINS_HZ, MAINS_MV = 50.03, 2.5
SATURATION_MV = 9.0
# Handling is steps of 10 to 60 mV, each of which dies away, and then a last one that settles.
HANDLING_S, STEPS_PER_S, STEP_MV, STEP_DECAY_S = 10, 2.5, (10, 60), 0.25
SETTLE_S, SETTLE_MV = 3.0, 12.0

_Millivolts = NDArray[np.float32]


@dataclass(frozen=True)
class Fault:
    """One of FAULTS, for a while. `channel` None is both, and `strength` scales a noise.

    A patch has no lead-off signal, so `lead_off` is a flat line. `lost` is a gap in both channels.
    In a `pause` the heart is silent. `handling` is the swings of putting on, pulling off or a
    knock. Each of UNWORN takes the place of the wearer: a quiet, a humming or a floating input.
    """

    fault: str
    start_s: float
    duration_s: float
    channel: int | None = None
    strength: float = 1.0

    def __post_init__(self) -> None:
        if self.fault not in FAULTS:
            raise UsageError(f"There is no fault {self.fault!r}; choose from {', '.join(FAULTS)}.")

    def overlap(self, first: int, samples: int) -> slice:
        """The rows that the fault covers in a block that begins at sample `first`."""
        start = round(self.start_s * RATE_HZ) - first
        stop = start + round(self.duration_s * RATE_HZ)
        return slice(min(max(start, 0), samples), min(max(stop, 0), samples))


def worn_between(
    on_s: float, off_s: float, unworn: str = "unworn", handling_s: float = HANDLING_S
) -> list[Fault]:
    """The script of a patch that is put on just before `on_s`, and pulled off from `off_s`."""
    return [
        Fault(unworn, 0, max(on_s - handling_s / 2, 0)),
        Fault(unworn, off_s + handling_s / 2, MAX_GAP_S),
        Fault("handling", on_s - handling_s, handling_s),
        Fault("handling", off_s, handling_s),
    ]


def simulate(
    seconds: float | None = None,
    script: Sequence[Fault] = (),
    seed: int = 0,
    beats_per_minute: float = 68,
) -> Iterator[Span]:
    """Blocks of 12-bit counts and gaps, without end if `seconds` is None.

    A shorter run is the beginning of a longer one with the same seed.
    """
    for number, signal in enumerate(_clean_blocks(seed, beats_per_minute)):
        first = number * BLOCK_SAMPLES
        if seconds is not None:
            signal = signal[: max(round(seconds * RATE_HZ) - first, 0)]
            if not len(signal):
                return
        signal += _noise("breath", seed, first, len(signal))
        signal += _noise("amplifier", seed, first, len(signal))
        for episode in script:
            _add_fault(signal, first, episode, seed)
        counts = np.clip(signal * COUNTS_PER_MV + (MID_SCALE + 0.5), 0, MAX_COUNT).astype(np.uint16)
        lost = [
            episode.overlap(first, len(counts)) for episode in script if episode.fault == "lost"
        ]
        yield from _with_gaps(counts, lost)


def simulated_counts(
    seconds: float, script: Sequence[Fault] = (), seed: int = 0, beats_per_minute: float = 68
) -> NDArray[np.uint16]:
    """The same signal as one array, shaped (samples, 2). Lost samples are left out."""
    spans = simulate(seconds, script, seed, beats_per_minute)
    return np.concatenate([span.samples for span in spans if isinstance(span, Block)])


def simulated_recording(
    seconds: float | None = None, script: Sequence[Fault] = (), seed: int = 0
) -> Recording:
    """The simulated patch as a recording."""
    samples = None if seconds is None else round(seconds * RATE_HZ)
    return Recording("simulated patch", FORMAT, lambda: simulate(seconds, script, seed), samples)


def _clean_blocks(seed: int, beats_per_minute: float) -> Iterator[_Millivolts]:
    """Clean blocks in mV, without end."""
    beats = _beats(seed, beats_per_minute)
    start, shape = next(beats)
    carry = np.zeros((BEAT_SAMPLES, 2), np.float32)
    for first in count(0, BLOCK_SAMPLES):
        signal = np.zeros((BLOCK_SAMPLES + BEAT_SAMPLES, 2), np.float32)
        signal[:BEAT_SAMPLES] = carry
        while start < first + BLOCK_SAMPLES:
            signal[start - first : start - first + BEAT_SAMPLES] += shape
            start, shape = next(beats)
        carry = signal[BLOCK_SAMPLES:]
        yield signal[:BLOCK_SAMPLES]


def _beats(seed: int, beats_per_minute: float) -> Iterator[tuple[int, _Millivolts]]:
    """Each beat's first sample and its shape. An ectopic one comes early, and a pause follows."""
    random = np.random.default_rng([seed, 0])
    normal, ectopic = _beat_shape(NORMAL_BEAT), _beat_shape(ECTOPIC_BEAT)
    phase = random.uniform(0, 2 * np.pi)
    t = 0.0
    while True:
        nominal = t + np.arange(BEATS_PER_DRAW) * 60 / beats_per_minute
        breath = np.sin(2 * np.pi * BREATH_HZ * nominal + phase)
        drift = np.sin(2 * np.pi * nominal / DRIFT_PERIOD_S + phase)
        jitter = random.standard_normal(BEATS_PER_DRAW)
        spacing = 1 + BREATH_SWING * breath + DRIFT_SWING * drift + JITTER * jitter
        early = random.random(BEATS_PER_DRAW) < ECTOPIC_SHARE
        for interval, gain, is_early in zip(
            (spacing * 60 / beats_per_minute).tolist(),
            (1 + BREATH_SWING * breath).tolist(),
            early.tolist(),
            strict=True,
        ):
            start = max(t - ECTOPIC_EARLINESS * interval * is_early, 0)
            yield round(start * RATE_HZ), (ectopic if is_early else normal) * gain
            t += interval


def _beat_shape(waves: Iterable[tuple[float, float, float, float]]) -> _Millivolts:
    t = np.arange(BEAT_SAMPLES)[:, None] / RATE_HZ - R_PEAK_S
    shapes = [np.exp(-0.5 * ((t - at) / width) ** 2) * mv for at, width, *mv in waves]
    return np.sum(shapes, axis=0).astype(np.float32)


def _add_fault(signal: _Millivolts, first: int, episode: Fault, seed: int) -> None:
    """Change a block that begins at sample `first`. A fault replaces the signal or fades in."""
    part = episode.overlap(first, len(signal))
    if part.start == part.stop or episode.fault == "lost":
        return
    channels = slice(None) if episode.channel is None else [episode.channel]
    t = np.arange(first + part.start, first + part.stop)[:, None] / RATE_HZ
    fault_mv = _fault_mv(episode, seed, first + part.start, t)
    if episode.fault in ("lead_off", "pause", *UNWORN):
        signal[part, channels] = episode.strength * fault_mv[:, channels]
        return
    inside_s = np.minimum(t - episode.start_s, episode.start_s + episode.duration_s - t)
    fade = np.clip(inside_s / FADE_S, 0, 1)
    signal[part, channels] += (episode.strength * fade * fault_mv)[:, channels]


def _fault_mv(episode: Fault, seed: int, first: int, t: NDArray[Any]) -> NDArray[Any]:
    """What a fault itself gives at the times `t`, which begin at sample `first`."""
    match episode.fault:
        case "lead_off":
            return np.zeros((len(t), 2))
        case "mains":
            return MAINS_MV * np.sin(2 * np.pi * MAINS_HZ * t) * [1.0, 0.8]
        case "saturation":
            return np.broadcast_to([SATURATION_MV, -SATURATION_MV], (len(t), 2))
        case "pause":
            return _noise("breath", seed, first, len(t)) + _noise("amplifier", seed, first, len(t))
        case "unworn_hum":  # mains that swells slowly, with a short burst every 23 s
            swell = 1.5 + 0.5 * np.sin(0.6 * t + seed)
            burst = 8 * np.exp(-(((t + seed) % 23 - 17) ** 2) * 8)
            hum = np.sin(2 * np.pi * MAINS_HZ * t) * [1.0, 0.8]
            return (swell + burst) * hum + _noise("unworn", seed, first, len(t))
        case "handling":
            settle_s = min(SETTLE_S, episode.duration_s / 2)
            settled = (t - episode.start_s - episode.duration_s) / settle_s + 1
            settling = SETTLE_MV * np.exp(-5 * np.maximum(settled, 0)) * [1.0, -0.8]
            return np.where(settled < 0, _noise("handling", seed, first, len(t)), settling)
    return _noise(episode.fault, seed, first, len(t))


def _noise(kind: str, seed: int, first: int, samples: int) -> _Millivolts:
    start = (first + seed * NOISE_OFFSET_PER_SEED) % NOISE_SAMPLES
    return _noise_loop(kind)[start : start + samples]


@cache
def _noise_loop(kind: str) -> _Millivolts:
    """A seamless loop of noise. Its first block is repeated at its end, so any block is a slice."""
    random = np.random.default_rng(list(kind.encode()))
    hz = np.fft.rfftfreq(NOISE_SAMPLES, 1 / RATE_HZ)[:, None]
    if kind == "handling":
        shape = (NOISE_SAMPLES, 2)
        steps = random.uniform(*STEP_MV, shape) * random.choice((-1, 1), shape)
        steps *= random.random((NOISE_SAMPLES, 1)) < STEPS_PER_S / RATE_HZ
        decay = 1 - np.exp(-(1 / STEP_DECAY_S + 2j * np.pi * hz) / RATE_HZ)
        noise = np.fft.irfft(np.fft.rfft(steps, axis=0) / decay, axis=0)
    else:
        low_hz, high_hz, rms_mv = NOISES[kind]
        size = ((hz >= low_hz) & (hz <= high_hz)) / np.sqrt(hz + low_hz)
        noise = np.fft.irfft(size * np.exp(2j * np.pi * random.random((len(hz), 2))), axis=0)
        noise *= rms_mv / noise.std(axis=0)
    return np.concatenate([noise, noise[:BLOCK_SAMPLES]]).astype(np.float32)


def _with_gaps(counts: NDArray[np.uint16], lost: Iterable[slice]) -> Iterator[Span]:
    done = 0
    for part in sorted(lost, key=lambda part: part.start):
        if part.stop > max(part.start, done):
            if part.start > done:
                yield Block(counts[done : part.start])
            yield Missing(part.stop - max(part.start, done))
            done = part.stop
    if done < len(counts):
        yield Block(counts[done:])
