"""How the benchmarks time their work."""

import os
import time
import timeit
from collections.abc import Callable, Sequence

import numpy as np

Job = Callable[[], object]


def best_s(
    jobs: Sequence[Job], rounds: int = 5, clock: Callable[[], float] = time.process_time
) -> np.ndarray:
    """Each job's shortest run. They take turns, so that a busy moment slows them all alike."""
    runs = [[timeit.timeit(job, timer=clock, number=1) for job in jobs] for _ in range(rounds)]
    return np.min(runs, axis=0)


def on_cores(count: int, job: Job) -> object:
    """Run a job on no more than `count` cores. Needs Linux."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        return job()
    finally:
        os.sched_setaffinity(0, allowed)
