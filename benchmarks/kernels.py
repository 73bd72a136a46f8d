"""The kernels on this computer: their times and vectors, and Saadi's three against NumPy.

    python -m benchmarks.kernels

The signal is half an hour of the simulated patch. Times are the best of several runs, in ns a
sample of one channel. A kernel alone runs on 64 seconds of state that the whole step left behind.
"""

import re
import sys
import time
import timeit
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from benchmarks.reference import epatch_features
from device.simulator.patch import Fault, simulated_counts
from firmware_model import activity, step
from firmware_model.bridging import CELLS
from firmware_model.codes import RATE_HZ
from firmware_model.compiler import ENTRY, i16, kernel, u8, u32
from firmware_model.compiler.intrinsics import local_array
from firmware_model.fields import Array, layout
from firmware_model.host import Kernels
from firmware_model.learned import bands, beats, traits, waves
from firmware_model.learned.network import evaluate
from firmware_model.learned.state import INPUTS, OUTPUTS, Network, Traits
from firmware_model.saadi import minute as epatch
from firmware_model.saadi import saturation
from firmware_model.saadi.centring import PIECE, centre
from firmware_model.saadi.peaks import count_peaks
from firmware_model.saadi.scaled_mean import add_magnitudes
from firmware_model.settings import Settings
from firmware_model.state import CHANNEL, SHARED, Channel
from stream.profile import load_profile

SECONDS = 1800
SCRIPT = [Fault("motion", 30, 10), Fault("muscle", 50, 10), Fault("saturation", 100, 5)]
SNAPSHOTS, ROUNDS = 64, 50
TARGET_RATIO = 8
# Arithmetic on packed integers, as x86 and ARM write it.
VECTOR_INSTRUCTION = re.compile(r"\tv?p(add|sub|min|max|madd|mul|abs|cmp)\w*\t|\bv\d+\.\d+[bhs]\b")

# What one kernel hands the next.
BETWEEN = np.dtype(
    [
        ("outputs", "i4", OUTPUTS),
        ("activity", "u4", CELLS),
        ("x", "i2", epatch.MEMORY + RATE_HZ),
        ("smooth", "i2", bands.SMOOTH_LENGTH),
        ("hum", "u2", bands.FRAMES),
        ("traits", layout(Traits)),
        ("result", "u8"),
    ],
    align=True,
)


def _saturation(channel: Channel, between: Any, settings: Settings, network: Network) -> None:
    low, high = saturation.extremes(channel.samples)
    between.result = saturation.count_samples(channel.samples, low, high, settings)[0]


def _centring(channel: Channel, between: Any, settings: Settings, network: Network) -> None:
    for start in range(0, RATE_HZ, PIECE):
        centre(channel, settings, channel.samples[start:], False, between.x[start:])


def _scaled_mean(channel: Channel, between: Any, settings: Settings, network: Network) -> None:
    for start in range(0, RATE_HZ, PIECE):
        add_magnitudes(channel, between.x[start:], 0)


def _peaks(channel: Channel, between: Any, settings: Settings, network: Network) -> None:
    for start in range(0, RATE_HZ, PIECE):
        between.result += count_peaks(between.x[start:], PIECE)


def _activity(channel: Channel, between: Any, settings: Settings, network: Network) -> None:
    for cell in range(CELLS):
        between.activity[cell] = 0
    activity.add_activity(channel.samples, between.activity)
    between.result = activity.hf_noise(channel.samples, between.activity, u32(0))
    between.result += activity.baseline_wander(channel, RATE_HZ)


def _bands(channel: Channel, between: Any, settings: Settings, network: Network) -> None:
    bands.smooth_second(channel, between.smooth, between.hum)
    bands.band_traits(between.smooth, between.hum, between.traits)


def _beats(channel: Channel, between: Any, settings: Settings, network: Network) -> None:
    beats.beat_traits(channel, between.smooth, between.traits)


def _waves(channel: Channel, between: Any, settings: Settings, network: Network) -> None:
    waves.wave_traits(channel, between.smooth, between.traits)


def _network(channel: Channel, between: Any, settings: Settings, network: Network) -> None:
    inputs = local_array(i16, INPUTS)
    traits.gather_inputs(channel, u8(0), inputs)
    evaluate(network, inputs, between.outputs)


# In the order in which they feed each other, each with the profile that it runs under.
PARTS = {
    "saturation": (_saturation, "epatch"),
    "centring": (_centring, "epatch"),
    "centring, filtered": (_centring, "generic"),
    "scaled_mean": (_scaled_mean, "epatch"),
    "peaks": (_peaks, "epatch"),
    "activity": (_activity, "epatch"),
    "bands": (_bands, "epatch"),
    "beats": (_beats, "epatch"),
    "waves": (_waves, "epatch"),
    "network": (_network, "epatch"),
}


def _compiled(function: Callable[..., Any]) -> Any:
    """As the host's entry is compiled, but not cached: cached code cannot be inspected."""
    return numba.njit(error_model="numpy", **ENTRY)(function)


@_compiled
def _three_features(shared: Array, channels: Array, settings: Array, samples: Array) -> None:
    """The step, with nothing in it but Saadi's accumulators."""
    width = len(channels)
    for start in range(0, len(samples), RATE_HZ * width):
        step.take_samples(shared[0], channels, samples[start:], RATE_HZ)
        for channel in channels:
            low, high = saturation.extremes(channel.samples)
            railed, present, _ = saturation.count_samples(channel.samples, low, high, settings[0])
            epatch.add_second(shared[0], channel, settings[0], railed, present)
        step.advance(shared[0])


def _ns_a_sample(work: Callable[[], object], samples: int) -> float:
    work()
    return min(timeit.repeat(work, timer=time.process_time, repeat=15, number=1)) / samples * 1e9


def _kernels(profile: str) -> Kernels:
    chosen = load_profile(profile)
    return Kernels(2, *chosen.constants())


def _each_kernel(counts: Array) -> dict[str, dict[str, float]]:
    running, snapshots = _kernels("epatch"), []
    for second in np.split(counts[: (SNAPSHOTS + 8) * RATE_HZ], SNAPSHOTS + 8):
        running.push(second)
        snapshots.append(running.channels[0].copy())
    channels, between = np.array(snapshots[8:]), np.zeros(SNAPSHOTS, BETWEEN)
    return {
        name: _alone(kernel(part), channels, between, profile)
        for name, (part, profile) in PARTS.items()
    }


def _alone(part: Any, channels: Array, between: Array, profile: str) -> dict[str, float]:
    @_compiled
    def repeat(channels: Array, between: Array, settings: Array, network: Array) -> None:
        for _ in range(ROUNDS):
            for k in range(len(channels)):
                part(channels[k], between[k], settings[0], network[0])

    constants = load_profile(profile).constants()
    ns = _ns_a_sample(lambda: repeat(channels, between, *constants), ROUNDS * SNAPSHOTS * RATE_HZ)
    code = repeat.inspect_asm(repeat.signatures[0])
    vectors = sum(bool(VECTOR_INSTRUCTION.search(line)) for line in code.splitlines())
    return {"ns": ns, "vector_instructions": vectors}


def _epatch_alone(counts: Array) -> tuple[float, float, float]:
    """F1 to F3 of all but the last second, which only closes the last minute."""
    shared, channels = np.zeros(1, SHARED), np.zeros(2, CHANNEL)
    _three_features(shared, channels, load_profile("epatch").settings(), counts.reshape(-1))
    ratios = [("railed", "present"), ("above_t2", "minutes"), ("above_t3", "minutes")]
    f1, f2, f3 = (2 * int(shared[count][0]) / int(shared[total][0]) for count, total in ratios)
    return f1, f2, f3


def measure() -> dict[str, Any]:
    """Every time is in ns a sample of one channel."""
    counts = simulated_counts(SECONDS + 1, SCRIPT)
    if _epatch_alone(counts) != epatch_features(counts[:-RATE_HZ]):
        raise SystemExit("The kernels and the NumPy reference give different features.")
    return {
        "kernels": _each_kernel(counts),
        "all_epatch_ns": _ns_a_sample(lambda: _kernels("epatch").push(counts), counts.size),
        "all_generic_ns": _ns_a_sample(lambda: _kernels("generic").push(counts), counts.size),
        "three_features_ns": _ns_a_sample(lambda: _epatch_alone(counts), counts.size),
        "reference_ns": _ns_a_sample(lambda: epatch_features(counts), counts.size),
        "read_once_ns": _ns_a_sample(counts.max, counts.size),
    }


def main() -> int:
    figures = measure()
    print(f"{'':<34}{'ns a sample':>12}{'vector instructions in its code':>34}")
    for name, part in figures["kernels"].items():
        print(f"{name:<34}{part['ns']:12.2f}{part['vector_instructions']:34}")
    for key, label in {
        "all_epatch_ns": "all kernels, profile epatch",
        "all_generic_ns": "all kernels, profile generic",
        "three_features_ns": "the three ePatch features",
        "reference_ns": "the same in NumPy",
        "read_once_ns": "reading the samples once",
    }.items():
        print(f"{label:<34}{figures[key]:12.2f}")
    print("The filter of the profile generic is a recursion, and takes one sample at a time.")
    ratio = figures["reference_ns"] / figures["three_features_ns"]
    print(f"The three features run at {ratio:.1f} times NumPy's speed (target {TARGET_RATIO}).")
    return 0 if ratio >= TARGET_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
