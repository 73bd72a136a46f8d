"""Runs the kernels over an example."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.host import Kernels, Records
from stream.profile import Profile


def kernel_records(counts: NDArray[np.uint16], profile: Profile) -> tuple[Records, Records]:
    """Every SECOND record and every MINUTE record."""
    return Kernels(counts.shape[1], *profile.constants()).grade_all(counts)[:2]
