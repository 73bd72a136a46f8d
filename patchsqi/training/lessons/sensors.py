"""A made-up sensor for each clip, so that the model learns no one device's filters or gain."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from device.spans import SignalFormat
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, MID_SCALE, RATE_HZ
from patchsqi.training.lessons.waves import filtered, log_uniform
from patchsqi.training.public import Signal
from stream.conditioning import condition


@dataclass(frozen=True)
class Sensor:
    """With `rails`, it gives 12-bit counts around `middle`; without, millivolts."""

    high_pass_hz: float
    low_pass_hz: float
    rate_hz: int
    rails: bool
    middle: float
    drops: bool
    step_mv: float

    def hear(self, wave: Signal) -> Signal:
        """Through the sensor's filters."""
        if self.high_pass_hz:
            wave = filtered(wave, self.high_pass_hz, "highpass")
        return filtered(wave, self.low_pass_hz, "lowpass") if self.low_pass_hz else wave

    def passed(self, wave: Signal) -> Signal:
        """Roughly what is left of a wave at the sensor's rate."""
        return filtered(wave, 0.45 * self.rate_hz, "lowpass", 6) if self.rate_hz < RATE_HZ else wave

    def record(self, random: Generator, mv: Signal) -> NDArray[np.uint16]:
        """Conditioned counts, shaped (samples, 1)."""
        if self.rate_hz != RATE_HZ:
            mv = signal.resample_poly(mv, self.rate_hz, RATE_HZ, padtype="line")
        if self.step_mv:
            mv = np.rint(mv / self.step_mv) * self.step_mv
        if self.rails:
            values = np.rint(np.clip(self.middle + mv * COUNTS_PER_MV, 0, FULL_SCALE))
            format = SignalFormat(self.rate_hz, ("ECG",), adc=(0, FULL_SCALE))
        else:
            values, format = (
                mv.copy(),
                SignalFormat(self.rate_hz, ("ECG",), (1.0,), scale_given=True),
            )
        for start in random.integers(len(values), size=3 * self.drops):
            values[start : start + int(self.rate_hz * log_uniform(random, 0.01, 1.5))] = np.nan
        return condition(values[:, None], format)


def any_sensor(random: Generator, plain: bool = False) -> Sensor:
    """A `plain` one has no filters, for a clip whose label is for the signal as it is."""
    filters = not plain and random.random() < 0.45
    return Sensor(
        high_pass_hz=random.choice((0, 0.3, 0.5, 0.7, 1.0)) * filters,
        low_pass_hz=random.choice((0, 25, 40, 40, 70)) * filters,
        rate_hz=int(random.choice((RATE_HZ, 384, 256, 192, 128), p=(0.5, 0.15, 0.2, 0.05, 0.1))),
        rails=not plain and random.random() < 0.3,
        middle=MID_SCALE + random.uniform(-500, 200),
        step_mv=random.choice((0, 0, 0, 0.005, 0.01)),
        drops=random.random() < 0.06,
    )
