"""Hearts with a known amount of noise. The target is a score that follows the ratio in dB."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from firmware_model.codes import RATE_HZ, Cause
from patchsqi.training.lessons.lesson import CLIP_S, CLIP_SAMPLES, UNKNOWN, lesson
from patchsqi.training.lessons.noises import Noises, bursts, gait, quiet_baseline, tone
from patchsqi.training.lessons.sensors import any_sensor
from patchsqi.training.lessons.waves import TIME_S, band_noise, filtered, log_uniform
from patchsqi.training.public import Signal

# Each cause's share of the mixtures, and its range of ratios of variances in dB.
MIXES = {
    Cause.MOTION: (0.38, -16, 20),
    Cause.MUSCLE: (0.38, -14, 22),
    Cause.BASELINE: (0.15, -24, 12),
    Cause.MAINS: (0.09, -42, 14),
}
# The bands' upper edges, and how much noise in each hinders reading.
BAND_EDGES_HZ = (0.15, 1, 5, 40)
BAND_WEIGHTS = (0, 0.03, 0.6, 4, 1)
HUM_WEIGHT = 0.25
SCORE_AT_DB = ((-22, -10, 0, 10, 20, 32), (0, 14, 36, 60, 78, 96))
# Lasting motion or muscle noise on a sensor that shows its drift is judged mostly by the plain
# ratio of variances, as noise stress tests are: a lull in it is no reason to trust the contact.
LASTING_SHARE, LASTING_DB = 0.7, -3
OWN_NOISE_SCORE = 74  # above this, a recorded heart's own noise may matter as much as ours
UNUSABLE_SCORE = 15

_HZ = np.arange(CLIP_SAMPLES) / (2 * CLIP_S)
_BELOW_EDGES = [1 / (1 + (_HZ / edge_hz) ** 4) for edge_hz in BAND_EDGES_HZ]
_BAND_SHAPES = np.sqrt(np.diff(_BELOW_EDGES, axis=0, prepend=0, append=1)).astype(np.float32)


def bands(wave: Signal) -> Signal:
    """The wave split at BAND_EDGES_HZ, shaped (bands, seconds, samples)."""
    return fft.idct(fft.dct(wave.astype(np.float32)) * _BAND_SHAPES).reshape(-1, CLIP_S, RATE_HZ)


def target_score(heart: Signal, noise: Signal, noise_weight: float) -> Signal:
    """A heart's power lies between its variance and what the height of its beats would give."""
    heights = np.ptp(heart.reshape(CLIP_S // 2, -1), axis=1)
    strength = heart.std() * np.median(heights) / 6
    hindrance = noise_weight * np.dot(BAND_WEIGHTS, np.mean(bands(noise) ** 2, axis=2))
    score = np.interp(10 * np.log10(strength / (hindrance + 1e-12)), *SCORE_AT_DB)
    return np.convolve(np.pad(score, 1, "edge"), (0.15, 0.7, 0.15), "valid")


def any_gain(random: Generator, heart: Signal) -> float:
    """Brings the beats to between 0.1 and 5 mV."""
    low, high = (0.1, 0.4) if random.random() < 0.1 else (0.4, 5)
    return log_uniform(random, low, high) / float(np.ptp(filtered(heart, 0.5, "highpass")))


def mixture(
    random: Generator, heart: Signal, noises: Noises, drawn: bool = False
) -> NDArray[np.void]:
    sensor = any_sensor(random)
    causes = list(MIXES)
    cause = causes[random.choice(len(causes), p=[share for share, _, _ in MIXES.values()])]
    noise = (
        noises.draw(random, cause) * heart.std() / 10 ** (random.uniform(*MIXES[cause][1:]) / 20)
    )
    two_causes = cause != Cause.MAINS and random.random() < 0.2
    if two_causes:
        other = noises.draw(random, causes[random.integers(3)])
        noise = noise + other * noise.std() * log_uniform(random, 0.2, 1)
    lasting = random.random() > 0.3
    if not lasting:
        noise = noise * bursts(random)
    heart, noise = sensor.hear(heart), sensor.hear(noise)
    score = target_score(heart, noise, HUM_WEIGHT if cause == Cause.MAINS else 1)
    if lasting and not sensor.high_pass_hz and cause in (Cause.MOTION, Cause.MUSCLE):
        overall = np.interp(LASTING_DB + 10 * np.log10(heart.var() / noise.var()), *SCORE_AT_DB)
        score -= LASTING_SHARE * np.maximum(score - overall, 0)
    made = lesson(
        sensor.record(random, (heart + noise) * any_gain(random, heart)),
        np.minimum(score, 84 if drawn else OWN_NOISE_SCORE),
        score,
        cause=None if two_causes else cause,
    )
    made["cause"][score > OWN_NOISE_SCORE] = UNKNOWN
    return made


def on_the_move(random: Generator, heart: Signal, noises: Noises) -> NDArray[np.void]:
    """A patch's band and high gain, with steps, sway and muscle all at once."""
    sensor = replace(any_sensor(random), high_pass_hz=0.5, low_pass_hz=40, rails=True)
    heart, sway = sensor.hear(heart), band_noise(random, 0.2, random.uniform(0.6, 1.3))
    noise = heart.std() * sensor.hear(
        gait(random) * log_uniform(random, 0.06, 1.8)
        + sway * log_uniform(random, 0.1, 4)
        + noises.draw(random, Cause.MUSCLE) * log_uniform(random, 0.05, 0.7)
    )
    score = target_score(heart, noise, 1)
    counts = sensor.record(random, (heart + noise) * log_uniform(random, 1.5, 8) / np.ptp(heart))
    return lesson(counts, np.minimum(score, OWN_NOISE_SCORE), score)


def heartless(random: Generator, noises: Noises) -> NDArray[np.void]:
    """Noise, hum or a tone with no heart in it, too large to be a quiet baseline."""
    cause = (Cause.MOTION, Cause.MUSCLE, Cause.MUSCLE, Cause.MAINS, None, None)[random.integers(6)]
    wave = tone(random) if cause is None else noises.draw(random, cause)
    wave = wave * log_uniform(random, 0.08, 3 if random.random() < 0.7 else 40)
    if cause == Cause.MAINS and random.random() < 0.6:
        wave += noises.draw(random, Cause.MUSCLE) * wave.std() * log_uniform(random, 0.002, 0.1)
    sensor = any_sensor(random)
    counts = sensor.record(random, sensor.hear(wave))
    loud = cause in (Cause.MUSCLE, Cause.MAINS) and wave.std() > 0.15
    return lesson(counts, -10, UNUSABLE_SCORE, cause=cause, no_beats=0 if loud else UNKNOWN)


def faint(random: Generator, heart: Signal) -> NDArray[np.void]:
    """Beats of a tenth of a millivolt or so, which must not be taken for no beats."""
    baseline, heart = quiet_baseline(random), filtered(heart, 0.5, "highpass")
    hiss_mv = filtered(baseline, 2, "highpass").std()
    height_mv = max(log_uniform(random, 0.07, 0.3), 8 * hiss_mv)
    sensor = any_sensor(random)
    wave = sensor.hear(heart * height_mv / np.ptp(heart) + baseline)
    return lesson(sensor.record(random, wave), low=50 if height_mv > 15 * hiss_mv else 25, high=95)


def standstill(random: Generator, heart: Signal) -> NDArray[np.void]:
    """A quiet baseline, throughout or for a while between beats."""
    start, end = (-9.0, 99.0) if random.random() < 0.5 else np.sort(random.uniform(-4, 22, 2))
    beating = np.clip(np.maximum(start - TIME_S, TIME_S - end) / 0.05, 0, 1)
    heart = filtered(heart, 0.5, "highpass")
    wave = heart * beating * log_uniform(random, 0.6, 3) / np.ptp(heart) + quiet_baseline(random)
    second = np.arange(CLIP_S)
    silent = (np.maximum(second - 2, 0) >= start) & (np.minimum(second + 2, CLIP_S) <= end)
    no_beats = np.where(silent, 1, np.where((second + 3 < start) | (second > end + 2), 0, UNKNOWN))
    sensor = any_sensor(random)
    counts = sensor.record(random, sensor.hear(wave))
    return lesson(counts, high=np.where(silent, 30, np.inf), no_beats=no_beats)
