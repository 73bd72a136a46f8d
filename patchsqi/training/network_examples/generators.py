"""For each kind of training example, a function that makes one labelled segment at random.

Each is given its kind's random generator and one fold's pools. It builds a waveform in mV, has a
random sensor record it, and returns a `Segment` with what is known of the grade. The numbers in a
function are the ranges and the chances of its random choices.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from firmware_model.codes import Cause
from patchsqi.training.datasets import Signal
from patchsqi.training.network_examples import synthetic
from patchsqi.training.network_examples.pools import Pools
from patchsqi.training.network_examples.segment import UNKNOWN, Segment, Sensor, random_sensor
from patchsqi.training.network_examples.synthetic import SEGMENT_S, TIME_S, filtered, log_uniform
from patchsqi.training.network_examples.target_score import (
    beat_margin_db,
    for_sustained_noise,
    target_score,
    wave_score,
)

SegmentGenerator = Callable[[Generator, Pools], Segment]

SECONDS = np.arange(SEGMENT_S)
# Each cause's share of the ECGs with noise, and its range of signal-to-noise ratios in dB.
NOISE_MIX = {
    Cause.MOTION: (0.36, (-16, 20)),
    Cause.MUSCLE: (0.36, (-14, 22)),
    Cause.BASELINE: (0.14, (-24, 12)),
    Cause.MAINS: (0.14, (-42, 16)),
}
HUM_WEIGHT = 0.5  # hum hinders reading less than other noise of its power
WIDE_GAIN_POOLS = ("clean", "marked", "quiet")  # so that an ECG's size does not move its score

# Scores
CLEAN_RECORDED_SCORE = 74  # above this, a recorded ECG's own noise may matter as much as ours
CLEAN_SYNTHETIC_SCORE = 84
DISTORTED_SCORES = (25, 52)
NO_ECG_SCORES = (-10, 15)
ASYSTOLE_SCORE = 45  # the most for a silent second, and the least for the beats around it
FLUTTER_SCORE = 60  # the least; also for the beats before any ventricular rhythm
VENTRICULAR_SCORES = {"fibrillation": 66, "tachycardia": 82}  # the least
MAX_HARD_ECG_SCORE = 95  # for ventricular rhythms and very small beats


# ECG with known noise or distortion


def ecg_with_noise(random: Generator, pools: Pools, is_synthetic: bool = False) -> Segment:
    """A clean ECG under one kind of noise or two, sustained or in bursts."""
    ecg, beats_s = synthetic.ecg(random) if is_synthetic else pools.clean_ecg(random)
    sensor, causes = random_sensor(random), list(NOISE_MIX)
    cause = causes[random.choice(len(causes), p=[share for share, _ in NOISE_MIX.values()])]
    noise, snr_db = pools.noise(random, cause), random.uniform(*NOISE_MIX[cause][1])
    noise = noise * ecg.std() / 10 ** (snr_db / 20)
    two_causes = cause != Cause.MAINS and random.random() < 0.2
    if two_causes:
        other = pools.noise(random, causes[random.integers(3)])  # any but mains
        noise = noise + other * noise.std() * log_uniform(random, 0.2, 1)
    is_sustained = random.random() > 0.3
    if not is_sustained:
        noise = noise * synthetic.bursts(random)
    ecg, noise = sensor.filter(ecg), sensor.filter(noise)
    gain = _random_gain(random, ecg)
    counts = sensor.digitise(random, (ecg + noise) * gain)

    noise = sensor.anti_alias(noise)
    score = wave_score(ecg, noise, HUM_WEIGHT if cause == Cause.MAINS else 1)
    # Only a sensor without a high-pass filter shows the drift that goes with such noise.
    if is_sustained and not sensor.high_pass_hz and cause in (Cause.MOTION, Cause.MUSCLE):
        score = for_sustained_noise(score, ecg, noise)
    # A notch filter takes hum away, as long as the hum leaves the converter room for the beats.
    is_removable = cause == Cause.MAINS and noise.std() < min(1.5 / gain, 2 * np.ptp(ecg))
    margin_db = np.full(SEGMENT_S, np.inf) if is_removable else beat_margin_db(ecg, noise)
    score = target_score(score, margin_db)
    return Segment(
        counts,
        np.minimum(score, CLEAN_SYNTHETIC_SCORE if is_synthetic else CLEAN_RECORDED_SCORE),
        score,
        cause=None if two_causes else cause,
        has_cause=score <= CLEAN_RECORDED_SCORE,
        beats_s=beats_s,
    )


def ecg_during_exercise(random: Generator, pools: Pools) -> Segment:
    """A patch's band and high gain, with footsteps, sway and muscle noise all at once."""
    ecg, beats_s = pools.clean_ecg(random, slowest=1)
    sensor = replace(random_sensor(random), high_pass_hz=0.5, low_pass_hz=40, has_rails=True)
    ecg, sway = sensor.filter(ecg), synthetic.band_noise(random, 0.2, random.uniform(0.6, 1.3))
    noise = ecg.std() * sensor.filter(
        synthetic.gait(random) * log_uniform(random, 0.06, 1.8)
        + sway * log_uniform(random, 0.1, 4)
        + pools.noise(random, Cause.MUSCLE) * log_uniform(random, 0.05, 0.7)
    )
    score = target_score(wave_score(ecg, noise), beat_margin_db(ecg, noise))
    counts = sensor.digitise(random, (ecg + noise) * log_uniform(random, 1.5, 8) / np.ptp(ecg))
    return Segment(counts, np.minimum(score, CLEAN_RECORDED_SCORE), score, beats_s=beats_s)


def distorted_ecg(random: Generator, pools: Pools, is_synthetic: bool = False) -> Segment:
    """Clipped, quantised to a few steps, or crossed by tall spikes. Its waves cannot be trusted."""
    ecg, beats_s = synthetic.ecg(random) if is_synthetic else pools.clean_ecg(random)
    sensor = replace(random_sensor(random, transparent=True), step_mv=0)
    ecg = filtered(ecg, random.choice((0.05, 0.3, 0.7)), "highpass")
    ecg = ecg * _random_gain(random, ecg)
    height_mv, distortion = float(np.ptp(ecg)), random.choice(("clipped", "quantised", "spikes"))
    if distortion == "clipped":
        low, high = np.quantile(ecg, (random.uniform(0.04, 0.2), random.uniform(0.8, 0.96)))
        ecg = ecg.clip(low, high) * log_uniform(random, 1, 2)
    elif distortion == "quantised":
        sensor = replace(sensor, step_mv=height_mv / log_uniform(random, 4, 12))
    else:
        ecg = ecg + synthetic.spikes(random) * height_mv * log_uniform(random, 0.8, 3)
    return Segment(
        sensor.digitise(random, ecg),
        *DISTORTED_SCORES,
        cause=Cause.MOTION if distortion == "spikes" else None,
        no_beats=UNKNOWN if distortion == "clipped" else 0,
        beats_s=beats_s,
    )


def low_amplitude_ecg(random: Generator, pools: Pools) -> Segment:
    """Beats of a tenth of a millivolt or so, which must not be taken for no beats."""
    ecg, beats_s = pools.clean_ecg(random)
    ecg, baseline = filtered(ecg, 0.5, "highpass"), synthetic.quiet_baseline(random)
    noise_mv = filtered(baseline, 2, "highpass").std()
    height_mv = max(log_uniform(random, 0.07, 0.3), 8 * noise_mv)
    counts = random_sensor(random).record(random, ecg * height_mv / np.ptp(ecg) + baseline)
    min_score = 50 if height_mv > 15 * noise_mv else 25
    return Segment(counts, min_score, MAX_HARD_ECG_SCORE, beats_s=beats_s)


def _random_gain(random: Generator, ecg: Signal) -> float:
    """A gain that brings the beats to between 0.1 and 5 mV."""
    low_mv, high_mv = (0.1, 0.4) if random.random() < 0.25 else (0.4, 5)
    return log_uniform(random, low_mv, high_mv) / float(np.ptp(filtered(ecg, 0.5, "highpass")))


# No beats


def noise_only(random: Generator, pools: Pools) -> Segment:
    """Noise or hum that is too large to be a quiet baseline."""
    cause = (Cause.MOTION, Cause.MUSCLE, Cause.MAINS)[random.choice(3, p=(0.4, 0.35, 0.25))]
    mv = pools.noise(random, cause) * log_uniform(random, 0.08, random.choice((3, 3, 40)))
    if cause == Cause.MAINS and random.random() < 0.6:
        mv += pools.noise(random, Cause.MUSCLE) * mv.std() * log_uniform(random, 0.001, 0.1)
    counts = random_sensor(random).record(random, mv)
    could_hide_beats = mv.std() > (0.15 if cause == Cause.MUSCLE else 0.4)
    return Segment(counts, *NO_ECG_SCORES, cause=cause, no_beats=0 if could_hide_beats else UNKNOWN)


def unattached_amplifier(random: Generator, pools: Pools) -> Segment:
    """An amplifier that nobody is attached to, while it is handled or recovers from that."""
    mv, sensor = synthetic.handling(random), random_sensor(random)
    counts = sensor.record(random, mv + _baseline(random, pools) * random.random())
    return Segment(counts, *NO_ECG_SCORES, no_beats=UNKNOWN, not_ecg=UNKNOWN, miscount=1)


def asystole(random: Generator, pools: Pools) -> Segment:
    """The beats stop, for a while or throughout. P waves or a pacemaker's spikes may go on."""
    ecg = filtered(pools.clean_ecg(random).mv, 0.5, "highpass")
    start_s = -np.inf if random.random() < 0.35 else random.uniform(-2, 12)
    end_s = np.inf if random.random() < 0.4 else max(start_s, 0) + random.uniform(2.5, 10)
    beating = np.clip(np.maximum(start_s - TIME_S, TIME_S - end_s) / 0.08, 0, 1)
    height_mv = log_uniform(random, 0.3, 3)
    background = _baseline(random, pools) * min(1, height_mv)
    remains, p_wave_mv = random.choice(("nothing", "P waves", "spikes"), p=(0.5, 0.2, 0.3)), 0.0
    if remains == "spikes":
        background = background * log_uniform(random, 0.2, 1)
        background += synthetic.spikes(random) * log_uniform(random, 0.2, 5) * (1 - beating)
    elif remains == "P waves":
        p_wave_mv = min(height_mv, 1.5) * random.uniform(0.04, 0.15)
        background += (1 - beating) * p_wave_mv * synthetic.p_waves(random)
    sensor = random_sensor(random, transparent=random.random() < 0.3)
    counts = sensor.record(random, ecg * beating * height_mv / np.ptp(ecg) + background)

    # A second has no beats if its neighbours have none either. One that is nearer to a beat may
    # be called either way, but must not score as noise.
    context_start_s = np.maximum(SECONDS - 0.9, 0)
    context_end_s = np.minimum(SECONDS + 1.9, SEGMENT_S)
    silent = (start_s <= context_start_s) & (context_end_s <= end_s)
    near = (start_s < SECONDS + 2) & (end_s > SECONDS - 1)
    may_be_beats = start_s < 0 and p_wave_mv > 0.08  # tall P waves, with no QRS to compare them to
    no_beats = np.select([silent, near], [UNKNOWN if may_be_beats else 1, UNKNOWN], 0)
    return Segment(
        counts,
        np.where(silent | (near & (remains == "spikes")), -np.inf, ASYSTOLE_SCORE),
        np.where(no_beats == 1, ASYSTOLE_SCORE, 100),
        no_beats=no_beats,
        miscount=np.where(silent, 1, UNKNOWN),
    )


def _baseline(random: Generator, pools: Pools) -> Signal:
    """In mV: the little noise that a connected lead has, even with no beats."""
    if random.random() < 0.5:
        return synthetic.quiet_baseline(random)
    muscle = pools.noise(random, Cause.MUSCLE) * log_uniform(random, 0.003, 0.04)
    return muscle + pools.noise(random, Cause.BASELINE) * log_uniform(random, 0.005, 0.12)


def machine_signal(random: Generator, _pools: Pools) -> Segment:
    """A trigger line or a function generator, with or without a little noise."""
    sensor = random_sensor(random, transparent=random.random() < 0.4)
    source = synthetic.trigger_pulses if random.random() < 0.4 else synthetic.function_generator
    wave = source(random)
    noise_size = random.choice((0, 1, 1)) * log_uniform(random, 0.001, 0.03)
    wave = wave + noise_size * synthetic.band_noise(random, 0.5, synthetic.NYQUIST_HZ)
    return _not_ecg(random, sensor, wave, no_beats=UNKNOWN)


def pulse_wave(random: Generator, pools: Pools) -> Segment:
    """A recorded pulse or blood pressure wave, which follows the heart but is no ECG."""
    wave = pools["pulse"].sample(random, speeds=(0.8, 1.15)).mv
    sensor = random_sensor(random, transparent=True)
    return _not_ecg(random, sensor, wave / (np.ptp(wave) + 1e-9), no_beats=0)


def _not_ecg(random: Generator, sensor: Sensor, wave: Signal, no_beats: int) -> Segment:
    """`wave` has a height of 1, and is given an ECG's size and either sign."""
    mv = (wave - np.median(wave)) * log_uniform(random, 0.25, 9) * random.choice((-1, 1))
    counts = sensor.record(random, mv)
    return Segment(counts, *NO_ECG_SCORES, no_beats=no_beats, not_ecg=1, miscount=1)


# Rhythms that must not be taken for noise


def clean_synthetic_ecg(random: Generator, _pools: Pools) -> Segment:
    """Heart rates and shapes of beat that the recordings have few of."""
    (ecg, beats_s), sensor = synthetic.ecg(random), random_sensor(random)
    counts = sensor.digitise(random, sensor.filter(ecg) * _random_gain(random, ecg))
    return Segment(counts, CLEAN_SYNTHETIC_SCORE, 100, beats_s=beats_s)


def ventricular_flutter(random: Generator, pools: Pools) -> Segment:
    """Synthetic, from 0.3 to 3.5 times the usual size."""
    mv = synthetic.flutter(random) * log_uniform(random, 0.3, 3.5)
    return _ventricular(random, pools, mv, FLUTTER_SCORE, is_fibrillation=False)


def ventricular_arrhythmia(random: Generator, pools: Pools) -> Segment:
    """Recorded ventricular fibrillation or tachycardia."""
    rhythm = "fibrillation" if random.random() < 0.65 else "tachycardia"
    mv = pools[rhythm].sample(random, speeds=(0.75, 1.3)).mv * log_uniform(random, 0.5, 2.2)
    mv = synthetic.as_another_lead(random, mv) if random.random() < 0.3 else mv
    return _ventricular(random, pools, mv, VENTRICULAR_SCORES[rhythm], rhythm == "fibrillation")


def _ventricular(
    random: Generator, pools: Pools, mv: Signal, min_score: int, is_fibrillation: bool
) -> Segment:
    """The rhythm `mv`, which may take over from ordinary beats within the segment."""
    before = pools.clean_ecg(random).mv
    onset_s = random.integers(1, 7) * (len(mv) == len(TIME_S) and random.random() < 0.3)
    if onset_s:
        before = before * np.ptp(mv) / np.ptp(before) * log_uniform(random, 0.7, 2.5)
        mv = before + (mv - before) * np.clip((TIME_S - onset_s + 0.5) * 5, 0, 1)
    if random.random() < 0.3:
        mv = mv + synthetic.quiet_baseline(random)[: len(mv)] * min(1, 2 * mv.std())
    counts = random_sensor(random, transparent=random.random() < 0.6).record(random, mv)
    has_begun, is_beginning = onset_s <= SECONDS, onset_s - 1 == SECONDS
    return Segment(
        counts,
        np.where(has_begun, min_score, FLUTTER_SCORE),
        MAX_HARD_ECG_SCORE,
        fibrillation=np.select([has_begun, is_beginning], [1, UNKNOWN], 0),
        miscount=np.where(has_begun & is_fibrillation, 1, UNKNOWN),
    )


# Recordings as their annotators labelled them


def recorded(pool: str, **labels: Any) -> SegmentGenerator:
    """A generator of one pool's segments, with no noise added. `labels` are fields of `Segment`."""
    gains = (0.25, 3) if pool in WIDE_GAIN_POOLS else (0.55, 2)

    def generate(random: Generator, pools: Pools) -> Segment:
        mv, beats_s = pools[pool].sample(random, speeds=(0.87, 1.15))
        mv = mv * log_uniform(random, *gains)
        mv = synthetic.as_another_lead(random, mv) if random.random() < 0.3 else mv
        counts = random_sensor(random, transparent=True).digitise(random, mv)
        return Segment(counts, beats_s=beats_s, **labels)

    return generate
