"""Hearts with known noise or damage.

The score is the lower of two. One follows the signal-to-noise ratio, and says whether the waves can
be read. The other follows the beats' margin over the noise, and says whether they can be found.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from firmware_model.codes import RATE_HZ, Cause
from patchsqi.training.lessons.hearts import Heart
from patchsqi.training.lessons.lesson import CLIP_S, CLIP_SAMPLES, UNKNOWN, Clip, clip
from patchsqi.training.lessons.noises import Noises, bursts, gait, quiet_baseline, spikes
from patchsqi.training.lessons.sensors import any_sensor
from patchsqi.training.lessons.waves import TIME_S, band_noise, filtered, log_uniform
from patchsqi.training.public import Signal

# Each cause's share of the mixtures, and its range of ratios of variances in dB.
MIXES = {
    Cause.MOTION: (0.36, -16, 20),
    Cause.MUSCLE: (0.36, -14, 22),
    Cause.BASELINE: (0.14, -24, 12),
    Cause.MAINS: (0.14, -42, 16),
}
# The bands' upper edges, and how much noise in each hinders reading.
BAND_EDGES_HZ = (0.15, 1, 5, 40)
BAND_WEIGHTS = (0, 0.03, 0.6, 4, 1)
HUM_WEIGHT = 0.5
SCORE_AT_DB = ((-22, -10, 0, 10, 20, 32), (0, 14, 36, 60, 78, 96))
# Lasting motion or muscle noise on a sensor that shows its drift is judged mostly by the plain
# ratio of variances, as noise stress tests are: a lull in it is no reason to trust the contact.
LASTING_SHARE, LASTING_DB = 0.9, -3
OWN_NOISE_SCORE = 74  # above this, a recorded heart's own noise may matter as much as ours
DAMAGED_SCORE, WAVY_SCORE = 52, 60
# In the QRS band, public detectors find every beat from a margin of about 7 dB. Wide beats may do
# better lower down.
BEAT_BANDS_HZ, HANDICAPS_DB = ((10, 30), (3, 12)), (0, 5)
SCORE_AT_MARGIN = ((-10, 0, 8.4, 10, 13, 18), (0, 14, 35, 45, 68, 100))
FINDABLE_LIFT = ((0, 24, 40, 60, 100), (33, 37, 44, 60, 100))  # unreadable waves alone are FAIR

_HZ = np.arange(CLIP_SAMPLES) / (2 * CLIP_S)
_BELOW_EDGES = [1 / (1 + (_HZ / edge_hz) ** 4) for edge_hz in BAND_EDGES_HZ]
_BAND_SHAPES = np.sqrt(np.diff(_BELOW_EDGES, axis=0, prepend=0, append=1)).astype(np.float32)
_BEAT_SHAPES = np.array(  # at a quarter of the rate
    [
        (_HZ / low) ** 2 / np.sqrt((1 + (_HZ / low) ** 4) * (1 + (_HZ / high) ** 4))
        for low, high in BEAT_BANDS_HZ
    ],
    np.float32,
)[:, : CLIP_SAMPLES // 4]


def bands(wave: Signal) -> Signal:
    """The wave split at BAND_EDGES_HZ, shaped (bands, seconds, samples)."""
    return fft.idct(fft.dct(wave.astype(np.float32)) * _BAND_SHAPES).reshape(-1, CLIP_S, RATE_HZ)


def waves_score(heart: Signal, noise: Signal, noise_weight: float) -> Signal:
    """A heart's power lies between its variance and what the height of its beats would give."""
    heights = np.ptp(heart.reshape(CLIP_S // 2, -1), axis=1)
    strength = heart.std() * np.median(heights) / 6
    hindrance = noise_weight * np.dot(BAND_WEIGHTS, np.mean(bands(noise) ** 2, axis=2))
    score = np.interp(10 * np.log10(strength / (hindrance + 1e-12)), *SCORE_AT_DB)
    return np.convolve(np.pad(score, 1, "edge"), (0.15, 0.7, 0.15), "valid")


def _beat_bands(wave: Signal) -> Signal:
    """The highest power over 100 ms that each second has in each of BEAT_BANDS_HZ."""
    passed = fft.idct(fft.dct(wave.astype(np.float32))[: _BEAT_SHAPES.shape[1]] * _BEAT_SHAPES)
    power = ndimage.uniform_filter1d(passed**2, 13)
    return power.reshape(len(passed), CLIP_S, -1).max(axis=2) + 1e-12


def margin_db(heart: Signal, noise: Signal) -> Signal:
    """By how far the beats top the noise of three seconds, in the band that suits them best."""
    beats = np.median(_beat_bands(heart).reshape(len(HANDICAPS_DB), -1, 2).max(axis=2), axis=1)
    own = _beat_bands(noise)
    nearby = np.minimum(abs(ndimage.uniform_filter1d(own, 3)) + 1e-12, 6 * own)
    return np.max(10 * np.log10(beats[:, None] / nearby).T - HANDICAPS_DB, axis=1)


def target_score(waves: Signal, margin_db: Signal) -> Signal:
    """FAIR or better where the beats can be found, and otherwise in the order of `waves`."""
    return np.minimum(np.interp(waves, *FINDABLE_LIFT), np.interp(margin_db, *SCORE_AT_MARGIN))


def any_gain(random: Generator, heart: Signal) -> float:
    """Brings the beats to between 0.1 and 5 mV."""
    low, high = (0.1, 0.4) if random.random() < 0.25 else (0.4, 5)
    return log_uniform(random, low, high) / float(np.ptp(filtered(heart, 0.5, "highpass")))


def mixture(random: Generator, source: Heart, noises: Noises, drawn: bool = False) -> Clip:
    """A heart under one kind of noise or two, lasting or in bursts."""
    sensor, heart = any_sensor(random), source.wave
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
    heard, gain = sensor.passed(noise), any_gain(random, heart)
    score = waves_score(heart, heard, HUM_WEIGHT if cause == Cause.MAINS else 1)
    if lasting and not sensor.high_pass_hz and cause in (Cause.MOTION, Cause.MUSCLE):
        overall = np.interp(LASTING_DB + 10 * np.log10(heart.var() / heard.var()), *SCORE_AT_DB)
        score += np.where(score > overall, LASTING_SHARE, LASTING_SHARE / 2) * (overall - score)
    # A notch takes hum away, as long as it leaves the converter room for the beats.
    is_notched = cause == Cause.MAINS and heard.std() < min(1.5 / gain, 2 * np.ptp(heart))
    score = target_score(score, np.full(CLIP_S, np.inf) if is_notched else margin_db(heart, heard))
    made = clip(
        sensor.record(random, (heart + noise) * gain),
        np.minimum(score, 84 if drawn else OWN_NOISE_SCORE),
        score,
        cause=None if two_causes else cause,
        beats_s=source.beats_s,
    )
    return made | {"cause": np.where(score > OWN_NOISE_SCORE, UNKNOWN, made["cause"])}


def on_the_move(random: Generator, source: Heart, noises: Noises) -> Clip:
    """A patch's band and high gain, with steps, sway and muscle all at once."""
    sensor = replace(any_sensor(random), high_pass_hz=0.5, low_pass_hz=40, rails=True)
    heart, sway = sensor.hear(source.wave), band_noise(random, 0.2, random.uniform(0.6, 1.3))
    noise = heart.std() * sensor.hear(
        gait(random) * log_uniform(random, 0.06, 1.8)
        + sway * log_uniform(random, 0.1, 4)
        + noises.draw(random, Cause.MUSCLE) * log_uniform(random, 0.05, 0.7)
    )
    score = target_score(waves_score(heart, noise, 1), margin_db(heart, noise))
    counts = sensor.record(random, (heart + noise) * log_uniform(random, 1.5, 8) / np.ptp(heart))
    return clip(counts, np.minimum(score, OWN_NOISE_SCORE), score, beats_s=source.beats_s)


def damaged(random: Generator, source: Heart) -> Clip:
    """Clipped, cut into a few steps, or crossed by tall spikes. Its waves cannot be trusted."""
    sensor = replace(any_sensor(random, plain=True), step_mv=0)
    heart = filtered(source.wave, random.choice((0.05, 0.3, 0.7)), "highpass")
    heart = heart * any_gain(random, heart)
    height, kind = float(np.ptp(heart)), random.integers(3)
    if kind == 0:
        low, high = np.quantile(heart, (random.uniform(0.04, 0.2), random.uniform(0.8, 0.96)))
        heart = heart.clip(low, high) * log_uniform(random, 1, 2)
    elif kind == 1:
        sensor = replace(sensor, step_mv=height / log_uniform(random, 4, 12))
    else:
        heart = heart + spikes(random) * height * log_uniform(random, 0.8, 3)
    cause = Cause.MOTION if kind == 2 else None
    counts = sensor.record(random, heart)
    return clip(
        counts,
        25,
        DAMAGED_SCORE,
        cause=cause,
        beats_s=source.beats_s,
        no_beats=UNKNOWN if kind == 0 else 0,
    )


def faint(random: Generator, source: Heart) -> Clip:
    """Beats of a tenth of a millivolt or so, which must not be taken for no beats."""
    baseline, heart = quiet_baseline(random), filtered(source.wave, 0.5, "highpass")
    hiss_mv = filtered(baseline, 2, "highpass").std()
    height_mv = max(log_uniform(random, 0.07, 0.3), 8 * hiss_mv)
    sensor = any_sensor(random)
    wave = sensor.hear(heart * height_mv / np.ptp(heart) + baseline)
    low = 50 if height_mv > 15 * hiss_mv else 25
    return clip(sensor.record(random, wave), low, 95, beats_s=source.beats_s)


def ventricular(
    random: Generator, wave: Signal, before: Heart, is_fibrillation: bool, low: float = WAVY_SCORE
) -> Clip:
    """Fibrillation, flutter or tachycardia, which may take over from beats within the clip."""
    onset_s = random.integers(1, 7) * (len(wave) == CLIP_SAMPLES and random.random() < 0.3)
    if onset_s:
        beats = before.wave * np.ptp(wave) / np.ptp(before.wave) * log_uniform(random, 0.7, 2.5)
        wave = beats + (wave - beats) * np.clip((TIME_S - onset_s + 0.5) * 5, 0, 1)
    if random.random() < 0.3:
        wave = wave + quiet_baseline(random)[: len(wave)] * min(1, 2 * wave.std())
    sensor, since = any_sensor(random, plain=random.random() < 0.6), np.arange(CLIP_S) - onset_s
    found = np.where(since >= 0, 1, np.where(since == -1, UNKNOWN, 0))
    miscount = np.where((since >= 0) & is_fibrillation, 1, UNKNOWN)
    counts = sensor.record(random, sensor.hear(wave))
    lows = np.where(since >= 0, low, WAVY_SCORE)
    return clip(counts, lows, 95, fibrillation=found, miscount=miscount)
