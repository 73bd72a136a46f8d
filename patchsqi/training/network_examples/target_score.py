"""The score that the network should give each second of an ECG, where the noise on it is known.

It is the lower of two. One follows the signal-to-noise ratio, and says whether the waves can be
read. The other follows the beats' margin over the noise, and says whether they can be detected.
"""

import numpy as np
from scipy import fft, ndimage

from firmware_model.codes import RATE_HZ
from patchsqi.training.datasets import Signal
from patchsqi.training.network_examples.synthetic import SEGMENT_S, SEGMENT_SAMPLES

# Each of these curves is a pair: the x of its corners, and their y.
SCORE_BY_SNR_DB = ((-22, -10, 0, 10, 20, 32), (0, 14, 36, 60, 78, 96))
# In the QRS band, public detectors find every beat from a margin of about 7 dB.
SCORE_BY_MARGIN_DB = ((-10, 0, 8.4, 10, 13, 18), (0, 14, 35, 45, 68, 100))
# Raises a low score for the waves to about FAIR, which holds as long as the beats can be detected.
SCORE_BY_WAVE_SCORE = ((0, 24, 40, 60, 100), (33, 37, 44, 60, 100))

# The edges between five bands, and how much the noise in each band hinders reading.
BAND_EDGES_HZ = (0.15, 1, 5, 40)
BAND_WEIGHTS = (0, 0.03, 0.6, 4, 1)
# The bands in which beats are detected. The lower one suits wide beats, but at a penalty.
QRS_BANDS_HZ, QRS_BAND_PENALTIES_DB = ((10, 30), (3, 12)), (0, 5)
QRS_WINDOW = 13  # 100 ms, at the quarter rate at which those bands are kept
# How far sustained noise is judged by the whole segment's ratio, and the offset to that ratio.
SUSTAINED_SHARE, SUSTAINED_OFFSET_DB = 0.9, -3
TINY_POWER = 1e-12  # keeps a ratio finite

# The bands as gains on the coefficients of a segment's cosine transform.
_HZ = np.arange(SEGMENT_SAMPLES) / (2 * SEGMENT_S)
_BELOW_EDGES = [1 / (1 + (_HZ / edge_hz) ** 4) for edge_hz in BAND_EDGES_HZ]
_BAND_GAINS = np.sqrt(np.diff(_BELOW_EDGES, axis=0, prepend=0, append=1)).astype(np.float32)
_QRS_GAINS = np.array(
    [
        (_HZ / low) ** 2 / np.sqrt((1 + (_HZ / low) ** 4) * (1 + (_HZ / high) ** 4))
        for low, high in QRS_BANDS_HZ
    ],
    np.float32,
)[:, : SEGMENT_SAMPLES // 4]


def target_score(wave_score: Signal, margin_db: Signal) -> Signal:
    """FAIR or better where the beats can be detected, and then in the order of `wave_score`."""
    raised = np.interp(wave_score, *SCORE_BY_WAVE_SCORE)
    return np.minimum(raised, np.interp(margin_db, *SCORE_BY_MARGIN_DB))


def wave_score(ecg: Signal, noise: Signal, noise_weight: float = 1) -> Signal:
    """How well each second's waves can be read, smoothed a little over its neighbours."""
    heights = np.ptp(ecg.reshape(SEGMENT_S // 2, -1), axis=1)
    # This lies between the ECG's variance and the power that the height of its beats would give.
    ecg_power = ecg.std() * np.median(heights) / 6
    noise_bands = _bands(noise, _BAND_GAINS).reshape(-1, SEGMENT_S, RATE_HZ)
    noise_power = noise_weight * np.dot(BAND_WEIGHTS, np.mean(noise_bands**2, axis=2))
    score = np.interp(10 * np.log10(ecg_power / (noise_power + TINY_POWER)), *SCORE_BY_SNR_DB)
    return np.convolve(np.pad(score, 1, "edge"), (0.15, 0.7, 0.15), "valid")


def for_sustained_noise(wave_score: Signal, ecg: Signal, noise: Signal) -> Signal:
    """Moves each second's score towards what the segment's plain ratio of variances would give.

    Noise stress tests judge by that ratio: a lull in the noise is no reason to trust the contact.
    So a score is lowered twice as readily as it is raised.
    """
    snr_db = SUSTAINED_OFFSET_DB + 10 * np.log10(ecg.var() / noise.var())
    overall = np.interp(snr_db, *SCORE_BY_SNR_DB)
    share = np.where(wave_score > overall, SUSTAINED_SHARE, SUSTAINED_SHARE / 2)
    return wave_score + share * (overall - wave_score)


def beat_margin_db(ecg: Signal, noise: Signal) -> Signal:
    """How far the beats stand above the noise of three seconds, in the band that suits them."""
    beats = np.median(_peak_qrs_power(ecg).reshape(len(QRS_BANDS_HZ), -1, 2).max(axis=2), axis=1)
    own = _peak_qrs_power(noise)
    nearby = np.minimum(abs(ndimage.uniform_filter1d(own, 3)) + TINY_POWER, 6 * own)
    return np.max(10 * np.log10(beats[:, None] / nearby).T - QRS_BAND_PENALTIES_DB, axis=1)


def _peak_qrs_power(wave: Signal) -> Signal:
    """The highest power over QRS_WINDOW, shaped (bands, seconds)."""
    power = ndimage.uniform_filter1d(_bands(wave, _QRS_GAINS) ** 2, QRS_WINDOW)
    return power.reshape(len(power), SEGMENT_S, -1).max(axis=2) + TINY_POWER


def _bands(wave: Signal, gains: Signal) -> Signal:
    """The wave in each band, shaped (bands, samples). Shorter `gains` give a lower rate."""
    return fft.idct(fft.dct(wave.astype(np.float32))[: gains.shape[1]] * gains)
