import numpy as np
import pytest
from scipy import signal

from stream.graders.autocorrelation import features
from tests.stream.graders.signals import RATE, heart_mv, hiss, sine


def test_a_sine_has_its_minimum_at_half_a_period_and_epochs_that_agree():
    first_minimum_ms, amplitude, dissimilarity = features(sine(8, 10)[None, None])[0]
    assert first_minimum_ms == pytest.approx(62.5)
    assert amplitude == pytest.approx(np.cos(2 * np.pi * 8 * 0.035), abs=0.02)
    assert dissimilarity < 0.05


def test_features_equal_six_epochs_worked_out_one_by_one():
    window = heart_mv(10)[:, 0]
    window[3 * RATE : 4 * RATE] += hiss(RATE)
    b, a = signal.butter(2, (1, 40), "bandpass", fs=RATE)
    filtered = signal.filtfilt(b, a, window, padtype="even", padlen=RATE)
    curves = []
    for second in range(6):
        epoch = filtered[second * RATE : (second + 5) * RATE]
        epoch = epoch - epoch.mean()
        curves.append([epoch[lag:] @ epoch[: len(epoch) - lag] for lag in range(129)])
    curves = [np.array(curve) / curve[0] for curve in curves]
    expected = [
        min(signal.argrelmin(curve)[0][0] for curve in curves) / RATE * 1000,
        max(curve[18] for curve in curves),
        max(np.linalg.norm(one[15:60] - other[15:60]) for one in curves for other in curves),
    ]
    assert features(window[None, None])[0] == pytest.approx(expected, rel=1e-5)
