"""Small tools for one channel at 512 Hz."""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import signal

from firmware_model.codes import RATE_HZ
from patchsqi.training.lessons.lesson import CLIP_SAMPLES
from patchsqi.training.public import Record, Signal

TIME_S = np.arange(CLIP_SAMPLES) / RATE_HZ


def log_uniform(random: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def channels_at_512_hz(record: Record) -> Signal:
    """Shaped (channels, samples)."""
    mv = np.nan_to_num(record.mv.T)
    return signal.resample_poly(mv, RATE_HZ, round(record.rate_hz), axis=1, padtype="line")


def stretched(wave: Signal, start: float, speed: float) -> Signal:
    """A clip of `wave` from `start`, played at `speed`."""
    places = start + speed * np.arange(CLIP_SAMPLES)
    whole = np.minimum(places.astype(np.intp), len(wave) - 2)
    return wave[whole] + (wave[whole + 1] - wave[whole]) * (places - whole)


@cache
def _butterworth(order: int, corner_hz: float, kind: str) -> tuple[Signal, Signal, Signal]:
    b, a = signal.butter(order, corner_hz, kind, fs=RATE_HZ)
    return b, a, signal.lfilter_zi(b, a)


def filtered(wave: Signal, corner_hz: float, kind: str, order: int = 2) -> Signal:
    """Causal, as a device's own filter is, and settled on the first value."""
    b, a, settled = _butterworth(order, corner_hz, kind)
    return signal.lfilter(b, a, wave, zi=settled * wave[0])[0]


def band_noise(random: Generator, low_hz: float, high_hz: float, tilt: float = 0) -> Signal:
    """Gaussian noise of unit deviation, whose amplitude goes as frequency to the power `tilt`."""
    hz = np.maximum(np.fft.rfftfreq(CLIP_SAMPLES, 1 / RATE_HZ), 0.03)
    shape = hz**tilt / np.sqrt((1 + (low_hz / hz) ** 8) * (1 + (hz / high_hz) ** 8))
    wave = np.fft.irfft(shape * random.standard_normal(2 * len(hz)).view(complex))
    return (wave - wave.mean()) / wave.std()
