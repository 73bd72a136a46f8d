"""`patchsqi grade` on a folder with two jobs against one: `python -m benchmarks.cohort`.

The whole command is timed by the clock, start-up included, so it needs two idle cores and Linux.
One job is held to one core, since it would otherwise read ahead on the second.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import on_cores
from device.simulated_ecg import RATE_HZ, Fault, simulated_counts

TARGET = 1.6
RECORDINGS = 32
HOURS = 12
ROUNDS = 3


def write_cohort(folder: Path) -> None:
    """One simulated night under many names, which spares the disk and still costs the same."""
    hour = simulated_counts(3600, [Fault("motion", 600, 120), Fault("muscle", 2000, 300)])
    first = folder / "night0.npy"
    np.save(first, np.tile(hour, (HOURS, 1)))
    for number in range(1, RECORDINGS):
        os.link(first, folder / f"night{number}.npy")


def timed(path: Path, jobs: int) -> tuple[float, bytes]:
    """Seconds taken, and what was printed."""
    options = f"--rate {RATE_HZ} --adc 0:4095 --json --jobs {jobs}".split()
    command = [sys.executable, "-m", "patchsqi", "grade", str(path), *options]
    start = time.perf_counter()
    printed = on_cores(jobs, partial(subprocess.check_output, command, stderr=subprocess.DEVNULL))
    return time.perf_counter() - start, printed


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_cohort(folder)
        timed(folder / "night0.npy", 1)  # compiles the kernels, if they are not cached
        runs = [(jobs, *timed(folder, jobs)) for _ in range(ROUNDS) for jobs in (1, 2)]
    if len({printed for _, _, printed in runs}) > 1:
        sys.exit("The runs printed different results.")
    one, two = (min(taken for jobs, taken, _ in runs if jobs == n) for n in (1, 2))
    print(f"{RECORDINGS} simulated recordings of {HOURS} h, two channels; best of {ROUNDS}")
    print(f"  --jobs 1  {one:6.1f} s")
    print(f"  --jobs 2  {two:6.1f} s")
    print(f"Two jobs are {one / two:.2f} times as fast as one (target: {TARGET} or more).")
    return 0 if one / two >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
