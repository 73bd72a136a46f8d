"""Ways to run the conditioner, and a heart in mV at 512 Hz."""

import numpy as np

from device.simulated_ecg import simulated_counts
from device.spans import SignalFormat
from stream.conditioning import Conditioner
from stream.profile import load_profile

HEART_MV = (simulated_counts(40) - 2048.0) / 400


def in_mv(rate_hz, width=1, **more):
    return SignalFormat(rate_hz, ("ECG",) * width, (1.0,) * width, **more)


def with_notices(samples, format, cuts=()):
    notices = []
    conditioner = Conditioner(format, load_profile("generic"), notices.append)
    parts = [conditioner.push(part) for part in np.split(samples, sorted(cuts))]
    return np.concatenate([*parts, conditioner.finish()]), notices
