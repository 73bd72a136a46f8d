"""Runs the kernels over an example."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.host import Kernels, Records
from stream.graders.patch import network_of
from stream.profile import Profile


def kernel_records(counts: NDArray[np.uint16], profile: Profile) -> tuple[Records, Records]:
    """Every SECOND record and every MINUTE record."""
    kernels = Kernels(counts.shape[1], profile.settings(), network_of(profile))
    (seconds, minutes), (last_second, last_minute) = kernels.push(counts), kernels.finish()
    return np.concatenate([seconds, last_second]), np.concatenate([minutes, last_minute])
