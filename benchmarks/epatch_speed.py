"""Saadi's three features from interleaved samples, against the NumPy reference.

    python -m benchmarks.epatch_speed

The signal is half an hour of the simulated patch. Times are the best of many runs, in processor
time, for a sample of one channel.
"""

import sys
from functools import partial

import numpy as np

from benchmarks.reference import epatch_features
from benchmarks.timing import best_s
from device.simulated_ecg import Fault, simulated_counts
from firmware_model.accumulators.minute import add_second, next_second
from firmware_model.accumulators.saturation import count_samples, extremes
from firmware_model.codes import RATE_HZ
from firmware_model.compiler import entry
from firmware_model.fields import Array
from firmware_model.state import CHANNEL, SHARED
from firmware_model.step import take_samples
from stream.profile import load_profile

SECONDS = 1800
SCRIPT = [Fault("motion", 30, 10), Fault("muscle", 50, 10), Fault("saturation", 100, 5)]
TARGET_RATIO = 8
ROUNDS, REPEATS = 20, 3  # a repeat finds the caches warm


@entry
def _accumulate(shared: Array, channels: Array, settings: Array, samples: Array) -> None:
    """The full step, with nothing in it but Saadi's accumulators."""
    totals = shared[0].totals
    for start in range(0, len(samples), RATE_HZ * len(channels)):
        take_samples(shared[0], channels, samples[start:], RATE_HZ)
        for channel in channels:
            low, high = extremes(channel.samples)
            railed, present, _ = count_samples(channel.samples, low, high, settings[0])
            add_second(totals, channel.saadi, settings[0], channel.samples, railed, present)
        shared[0].filled = 0
        next_second(totals)


def _features(counts: Array, settings: Array) -> tuple[float, ...]:
    """F1 to F3 of all but the last second, which only closes the last minute."""
    shared = np.zeros(1, SHARED)
    _accumulate(shared, np.zeros(2, CHANNEL), settings, counts.reshape(-1))
    totals = shared[0]["totals"]
    ratios = [("railed", "present"), ("above_t2", "minutes"), ("above_t3", "minutes")]
    return tuple(2 * int(totals[count]) / int(totals[total]) for count, total in ratios)


def measure() -> dict[str, float]:
    """Nanoseconds a sample, for the reference and for each shipped profile."""
    counts = simulated_counts(SECONDS + 1, SCRIPT)
    np.empty(30 << 20, np.uint8)  # once this is freed, NumPy's temporaries cost no page faults
    work = {
        name: partial(_features, counts, load_profile(name).settings())
        for name in ("epatch", "generic")
    }
    if work["epatch"]() != epatch_features(counts[:-RATE_HZ]):
        raise SystemExit("The kernels and the NumPy reference give different features.")
    work["reference"] = partial(epatch_features, counts)
    times = best_s([job for job in work.values() for _ in range(REPEATS)], ROUNDS)
    return dict(zip(work, times.reshape(-1, REPEATS).min(axis=1) / counts.size * 1e9, strict=True))


def main() -> int:
    """Print the times. The status is 1 if the paper's profile misses its target."""
    ns = measure()
    for name, each in ns.items():
        print(f"{name:12}{each:6.2f} ns a sample{ns['reference'] / each:7.1f} times NumPy's speed")
    print(f"The target, for the profile epatch, is {TARGET_RATIO}.")
    return 0 if ns["reference"] / ns["epatch"] >= TARGET_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
