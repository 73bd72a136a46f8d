"""Runs the kernels alone, on counts that may hold marks."""

from dataclasses import replace

import numpy as np

from firmware_model.host import Kernels
from stream.graders.patch import network_of
from stream.profile import load_profile


def kernels_for(width, profile="epatch", **changes):
    chosen = replace(load_profile(profile), **changes)
    return Kernels(width, chosen.settings(), network_of(chosen))


def run(counts, profile="epatch", **changes):
    """The finished kernels, every SECOND record and every MINUTE record."""
    counts = np.asarray(counts, np.uint16).reshape(len(counts), -1)
    kernels = kernels_for(counts.shape[1], profile, **changes)
    seconds, minutes = map(np.concatenate, zip(kernels.push(counts), kernels.finish(), strict=True))
    return kernels, seconds, minutes
