"""The whole command's first run, start-up time and peak memory. Needs Linux.

python -m benchmarks.footprint
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from device.simulated_ecg import simulated_counts

COMMAND = [sys.executable, "-m", "patchsqi"]
TRIVIAL_KERNEL = """
import numba, numpy
@numba.njit(cache=True)
def total(x):
    return x.sum()
total(numpy.ones(3))
"""
# A child's peak starts from its parent's size, so a small parent does the measuring.
PEAK_KB = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
MOST_GRADE, MOST_HELP, MOST_GROWTH_MB, MOST_FIRST_S = 1.5, 0.25, 15, 8


def wall_s(command: list[str], **variables: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)
    return time.perf_counter() - start


def peak_mb(hour: np.ndarray, hours: int, path: Path) -> float:
    with path.open("wb") as file:
        for _ in range(hours):
            hour.tofile(file)
    command = [*COMMAND, "grade", os.fspath(path), "--protocol", "raw"]
    return int(subprocess.check_output([sys.executable, "-c", PEAK_KB, *command])) / 1024


def main(folder: Path) -> int:
    hour = simulated_counts(3600)
    (folder / "trivial.py").write_text(TRIVIAL_KERNEL)
    table = np.column_stack([np.arange(30 * 500) / 500, (hour[: 30 * 500] - 2048.0) / 400])
    np.savetxt(folder / "a.csv", table, "%.4f", ",", header="time,ECG1 (mV),ECG2 (mV)", comments="")
    hour[: 30 * 512].tofile(folder / "a.bin")
    commands = {
        "a trivial cached kernel": ([sys.executable, f"{folder}/trivial.py"], 1),
        "grade 30 s of raw bytes": (
            [*COMMAND, "grade", f"{folder}/a.bin", "--protocol", "raw"],
            MOST_GRADE,
        ),
        "grade 30 s of CSV": ([*COMMAND, "grade", f"{folder}/a.csv"], MOST_GRADE),
        "--help": ([*COMMAND, "--help"], MOST_HELP),
    }
    best = np.min([[wall_s(command) for command, _ in commands.values()] for _ in range(9)], axis=0)
    met = True
    for (name, (_, most)), seconds in zip(commands.items(), best, strict=True):
        print(
            f"{name:26}{seconds:6.2f} s {seconds / best[0]:6.2f} times the first (at most {most})"
        )
        met &= seconds <= most * best[0]
    first_s = wall_s(commands["grade 30 s of CSV"][0], NUMBA_CACHE_DIR=f"{folder}/empty")
    print(f"{'the first grade of all':26}{first_s:6.2f} s {first_s / best[0]:6.2f} times", end=" ")
    print(f"the first (at most {MOST_FIRST_S} s)")
    met &= first_s <= MOST_FIRST_S

    noise = np.random.default_rng(0).integers(1000, 3000, hour.shape, np.uint16)
    cases = {"5 hours": (hour, 5), "50 hours": (hour, 50), "5 hours of noise": (noise, 5)}
    peaks = [peak_mb(*case, folder / "long.bin") for case in cases.values()]
    for name, peak in zip(cases, peaks, strict=True):
        print(f"{'peak memory, ' + name:30}{peak:6.0f} MB")
    return int(not met or max(peaks) - peaks[0] > MOST_GROWTH_MB)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
