"""Runs the kernels alone, on counts that may hold marks."""

from dataclasses import replace

import numpy as np

from firmware_model.host import Kernels
from stream.profile import load_profile


def kernels_for(width, profile="epatch", **changes):
    chosen = replace(load_profile(profile), **changes)
    return Kernels(width, *chosen.constants())


def run(counts, profile="epatch", **changes):
    """The finished kernels, every SECOND record and every MINUTE record."""
    counts = np.asarray(counts, np.uint16).reshape(len(counts), -1)
    kernels = kernels_for(counts.shape[1], profile, **changes)
    seconds, minutes, *_ = kernels.grade_all(counts)
    return kernels, seconds, minutes
