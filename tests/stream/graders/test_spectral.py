import numpy as np
import pytest

from stream.graders.spectral import autocorrelation, butterworth, fir
from tests.stream.graders.signals import RATE, hiss, sine

MIDDLE = slice(8 * RATE, 12 * RATE)


@pytest.mark.parametrize("hz", [0.25, 1, 10, 40, 60])
@pytest.mark.parametrize("order", [2, 5])
def test_butterworth_has_the_textbook_gain_twice_over_and_no_delay(hz, order):
    low, high, at = np.tan(np.pi * np.array([1, 40, hz]) / RATE)
    gain = 1 / (1 + ((at**2 - low * high) / (at * (high - low))) ** (2 * order))
    wave = sine(hz, 20)
    assert butterworth(wave, 1, 40, order)[MIDDLE] == pytest.approx(gain * wave[MIDDLE], abs=1e-3)


@pytest.mark.parametrize(
    ("hz", "gain"), [(0.1, 0), (0.67, 0.5), (2, 1), (38, 1), (40, 0.5), (50, 0)]
)
def test_the_fir_passes_its_band_with_no_delay(hz, gain):
    wave = sine(hz, 20)
    assert fir(wave, 0.67, 40)[MIDDLE] == pytest.approx(gain * wave[MIDDLE], abs=0.02)


def test_autocorrelation_is_the_sum_of_lagged_products():
    samples = hiss(300) + 5
    centred = samples - samples.mean()
    sums = np.correlate(centred, centred, "full")[299:][:200]
    assert autocorrelation(samples, 200) == pytest.approx(sums / sums[0])
