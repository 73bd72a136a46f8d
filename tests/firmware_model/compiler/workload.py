"""Prints all that the kernels make of clean beats, noise, rails, gaps and lead-off."""

import hashlib

import numpy as np

import patchsqi
from device.simulated_ecg import Fault, simulated_counts
from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK
from tests.firmware_model.running import kernels_for

FAULTS = [Fault("motion", 8, 4), Fault("muscle", 13, 3, channel=1), Fault("saturation", 17, 2)]


def results(seconds):
    counts = simulated_counts(seconds, FAULTS)
    # The resampler first, so that a first run has a child process compile the step.
    lines = [str(event) for rate in (250, 1000) for event in _resampled_events(counts, rate)]

    counts[10_500:10_900], counts[11_500:12_200, 0] = MISSING_MARK, LEAD_OFF_MARK
    counts[12_800:13_400, 1] = np.random.default_rng(0).integers(0, 4096, 600)
    counts[13_500:14_100] = np.arange(600)[:, None] // 7 % 2 * 4095
    kernels = kernels_for(2)
    arrays = [*kernels.grade_all(counts), kernels.shared, kernels.channels]
    return "\n".join([*lines, *map(_digest, arrays), ""])


def _resampled_events(counts, rate):
    samples = 16 * counts[np.arange(6 * rate) * 512 // rate + 4000].astype(int) + 7
    monitor = patchsqi.Monitor(rate, adc=(7, 65527), uv_per_count=0.15)
    events = monitor.push(samples[: 3 * rate]) + monitor.gap(rate // 3)
    events += monitor.push(samples[3 * rate :]) + monitor.lead_off(rate)
    return [event.to_dict() for event in events + monitor.finish()]


def _digest(array):
    """Field by field, because the padding between fields is not set."""
    if array.dtype.names:
        return " ".join(_digest(array[name]) for name in array.dtype.names)
    return hashlib.sha256(array.tobytes()).hexdigest()[:8]
