"""The default pipeline against NeuroKit2, and then each kernel. This is `make bench`.

    python -m benchmarks.speed

Times are the best of several runs on one core, in processor time. The signal is the simulated
patch. NeuroKit2 gets five minutes of it, since its cost a sample grows with the length.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import edfio
import neurokit2
import numpy as np
import wfdb
from scipy import signal

import patchsqi
from benchmarks import kernels
from benchmarks.text import best_s
from device.protocols.patch import encode
from device.simulator.patch import Fault, simulated_counts

SECONDS, PEER_SECONDS = 3600, 300
PEER_METHODS = ("templatematch", "averageQRS", "zhao2018")
SCRIPT = [Fault("motion", 30, 10), Fault("muscle", 100, 10)]
MOST_FOR_TEN_TIMES = 11


def peer(mv: np.ndarray, method: str) -> None:
    with warnings.catch_warnings(action="ignore"):
        for channel in mv.T:
            cleaned = neurokit2.ecg_clean(channel, sampling_rate=512)
            neurokit2.ecg_quality(cleaned, sampling_rate=512, method=method)


def jobs(counts: np.ndarray, folder: Path) -> dict[str, tuple[Callable[[], object], int]]:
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
        "array of 12-bit counts": (partial(grade, counts, rate=512, adc=(0, 4095)), 300),
        "array of millivolts": (partial(grade, mv, rate=512, unit="mV"), 300),
        "replay of patch frames": (partial(grade, folder / "frames.bin", protocol="patch"), 200),
        "360 Hz WFDB record": (partial(grade, folder / "record"), 100),
        "256 Hz EDF file": (partial(grade, folder / "night.edf"), 100),
    }


def main() -> int:
    counts = simulated_counts(SECONDS, SCRIPT)
    head = (counts[: PEER_SECONDS * 512] - 2048.0) / 400
    peers = {m: best_s(partial(peer, head, m), 3) / head.size * 1e9 for m in PEER_METHODS}
    print(f"{'':34}{'ns a sample':>12}{'times the first':>18}{'target':>8}")
    for method, ns in peers.items():
        print(f"{'NeuroKit2 clean + ' + method:34}{ns:12.0f}")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        for name, (job, target) in jobs(counts, Path(folder)).items():
            ns = best_s(job, 15) / counts.size * 1e9
            gain = peers["templatematch"] / ns
            print(f"{'grade: ' + name:34}{ns:12.2f}{gain:18,.0f}{target:8}")
            met &= gain >= target

    noise = np.random.default_rng(0).integers(1000, 3000, counts.shape, np.uint16)
    cases = (counts, np.tile(counts, (10, 1)), noise)
    work = [partial(patchsqi.grade, samples, rate=512, adc=(0, 4095)) for samples in cases]
    once, tenfold, noisy = np.min([[best_s(job, 1) for job in work] for _ in range(15)], axis=0)
    print(
        f"\nTen times the input: {tenfold / once:.1f} times the time (at most {MOST_FOR_TEN_TIMES})"
    )
    print(f"Pure noise: {noisy / once:.2f} times the time of a clean signal\n")
    return kernels.main() or int(not met or tenfold > MOST_FOR_TEN_TIMES * once)


if __name__ == "__main__":
    sys.exit(main())
