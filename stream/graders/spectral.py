"""The filters and the autocorrelation that the host methods share. All work on the last axis."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from firmware_model.codes import RATE_HZ

Signal = NDArray[np.float64]

# A Hamming window this long has a transition band of 0.8 Hz, which a 0.67 Hz corner needs.
FIR_TAPS = 4 * RATE_HZ + 1


def butterworth(samples: Signal, low_hz: float, high_hz: float, order: int) -> Signal:
    """A Butterworth band-pass, run forwards and backwards."""
    # A mirror image keeps the baseline where a window ends on a QRS; SciPy's default does not.
    sections = _sections(low_hz, high_hz, order)
    return signal.sosfiltfilt(sections, _centred(samples), padtype="even", padlen=RATE_HZ)


def fir(samples: Signal, low_hz: float, high_hz: float) -> Signal:
    """A linear-phase band-pass of FIR_TAPS taps, without its delay."""
    others = samples.ndim - 1
    padded = np.pad(_centred(samples), [(0, 0)] * others + [(FIR_TAPS // 2,) * 2], "reflect")
    taps = _taps(low_hz, high_hz).reshape([1] * others + [-1])
    return signal.fftconvolve(padded, taps, "valid", axes=-1)


def autocorrelation(samples: Signal, lags: int) -> Signal:
    """The biased estimate for lags 0 to `lags` - 1, scaled to 1 at lag 0. Zero for a flat line."""
    size = fft.next_fast_len(samples.shape[-1] + lags, real=True)
    spectrum = fft.rfft(_centred(samples), size)
    sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :lags]
    return sums / np.maximum(sums[..., :1], 1e-12)


def _centred(samples: Signal) -> Signal:
    return samples - samples.mean(axis=-1, keepdims=True)


@cache
def _sections(low_hz: float, high_hz: float, order: int) -> Signal:
    return signal.butter(order, (low_hz, high_hz), "bandpass", fs=RATE_HZ, output="sos")


@cache
def _taps(low_hz: float, high_hz: float) -> Signal:
    return signal.firwin(FIR_TAPS, (low_hz, high_hz), pass_zero=False, fs=RATE_HZ)
