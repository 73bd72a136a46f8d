"""What runs on the patch: integer kernels with fixed memory."""

import os


def has_second_core() -> bool:
    """Whether this process may use more than one of the host's processor cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (cores or 1) > 1
