"""The default pipeline against NeuroKit2, and on two cores against one. Needs Linux.

    python -m benchmarks.speed

Times are the best of several runs, taken in turns. The signal is the simulated patch. NeuroKit2
gets five minutes of it, since its cost a sample grows with the length.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from time import perf_counter

import edfio
import neurokit2
import numpy as np
import wfdb
from scipy import signal

import patchsqi
from benchmarks.timing import Job, best_s, on_cores
from device.protocols.patch import encode
from device.simulated_ecg import Fault, simulated_counts

SECONDS, PEER_SECONDS = 3600, 300
SCRIPT = [Fault("motion", 30, 10), Fault("muscle", 100, 10)]
LONG_HOURS = 12
MOST_FOR_TEN_TIMES, LEAST_FOR_TWO_CORES = 11, 1.5


def peer(mv: np.ndarray, method: str) -> None:
    with warnings.catch_warnings(action="ignore"):
        for channel in mv.T:
            cleaned = neurokit2.ecg_clean(channel, sampling_rate=512)
            neurokit2.ecg_quality(cleaned, sampling_rate=512, method=method)


def jobs(counts: np.ndarray, folder: Path) -> dict[str, tuple[Job, int]]:
    """Ways to grade the same hour, each with the least that it should gain on the peer."""
    mv = (counts - 2048.0) / 400
    (folder / "frames.bin").write_bytes(encode(counts))
    at_360, at_256 = (signal.resample_poly(mv, rate, 512) for rate in (360, 256))
    wfdb.wrsamp(
        "record", 360, ["mV"] * 2, ["A", "B"], at_360, fmt=["212"] * 2, adc_gain=[200] * 2,
        baseline=[0] * 2, write_dir=str(folder),
    )  # fmt: skip
    in_mv = partial(edfio.EdfSignal, physical_dimension="mV", physical_range=(-10, 10))
    leads = [in_mv(lead, 256, label=f"ECG{k}") for k, lead in enumerate(at_256.T)]
    edfio.Edf(leads).write(folder / "night.edf")
    grade = patchsqi.grade
    return {
        "array of 12-bit counts": (partial(grade, counts, rate=512, adc=(0, 4095)), 700),
        "array of millivolts": (partial(grade, mv, rate=512, unit="mV"), 300),
        "replay of patch frames": (partial(grade, folder / "frames.bin", protocol="patch"), 200),
        "360 Hz WFDB record": (partial(grade, folder / "record"), 350),
        "256 Hz EDF file": (partial(grade, folder / "night.edf"), 100),
    }


def against_the_peer(counts: np.ndarray, ours: dict[str, tuple[Job, int]]) -> bool:
    head = (counts[: PEER_SECONDS * 512] - 2048.0) / 400
    methods = ("templatematch", "zhao2018")
    work = [partial(peer, head, method) for method in methods]
    times = (
        best_s(work + [job for job, _ in ours.values() for _ in range(3)], 7, perf_counter) * 1e9
    )
    peers, own = times[:2] / head.size, times[2:].reshape(-1, 3).min(axis=1) / counts.size
    print(f"{'':34}{'ns a sample':>12}{'times the first':>18}{'target':>8}")
    for method, ns in zip(methods, peers, strict=True):
        print(f"{'NeuroKit2 clean + ' + method:34}{ns:12.0f}")
    for (name, (_, target)), ns in zip(ours.items(), own, strict=True):
        print(f"{'grade: ' + name:34}{ns:12.2f}{peers[0] / ns:18,.0f}{target:8}")
    return all(peers[0] / own >= [target for _, target in ours.values()])


def against_itself(counts: np.ndarray) -> bool:
    noise = np.random.default_rng(0).integers(1000, 3000, counts.shape, np.uint16)
    cases = (counts, np.tile(counts, (10, 1)), noise)
    work: list[Job] = [partial(patchsqi.grade, case, rate=512, adc=(0, 4095)) for case in cases]
    once, tenfold, noisy = best_s(work, 9, perf_counter)
    print(f"Ten times the input: {tenfold / once:.1f} times as long (at most {MOST_FOR_TEN_TIMES})")
    print(f"Pure noise: {noisy / once:.2f} times as long as a clean signal")
    return bool(tenfold <= MOST_FOR_TEN_TIMES * once)


def against_one_core(folder: Path) -> bool:
    """The hour's WFDB record, many times over."""
    (folder / "long.dat").write_bytes((folder / "record.dat").read_bytes() * LONG_HOURS)
    lines = [f"long 2 360 {360 * SECONDS * LONG_HOURS}", *["long.dat 212 200/mV"] * 2]
    (folder / "long.hea").write_text("\n".join(lines) + "\n")
    work = [partial(on_cores, n, partial(patchsqi.grade, folder / "long")) for n in (1, 2)]
    one, two = (job().rows for job in work)
    if not all(map(np.array_equal, (one.seconds, one.status), (two.seconds, two.status))):
        raise SystemExit("Two cores gave another result than one.")
    gain = np.divide(*best_s(work, 9, perf_counter))
    print(f"{LONG_HOURS} hours of WFDB on two cores: {gain:.2f} times as fast as on one", end=" ")
    print(f"(target {LEAST_FOR_TWO_CORES})")
    return bool(gain >= LEAST_FOR_TWO_CORES)


def main() -> int:
    counts = simulated_counts(SECONDS, SCRIPT)
    with tempfile.TemporaryDirectory() as scratch:
        ours = jobs(counts, Path(scratch))
        met = [
            on_cores(1, partial(against_the_peer, counts, ours)),
            on_cores(1, partial(against_itself, counts)),
            against_one_core(Path(scratch)),
        ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
