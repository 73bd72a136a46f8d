"""Each target is built once, and every test here shares that build."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from firmware_model.port.configuration import FrontEnd
from firmware_model.port.library import build, library_image
from firmware_model.port.targets import TARGETS
from patchsqi.cli.firmware_input import configuration_of
from stream.conditioning import patch_converter
from stream.profile import load_profile


@pytest.fixture(scope="session", autouse=True)
def firmware_extra():
    for module in ("ziglang", "unicorn", "elftools"):
        pytest.importorskip(module, reason="needs the firmware extra")


@pytest.fixture(params=TARGETS)
def target(request):
    return TARGETS[request.param]


@cache
def configured(profile="epatch", channels=2, method="patch", converter=None):
    """`converter` is a rate, a range and the microvolts in a count."""
    loaded = load_profile(profile)
    front_end = converter and FrontEnd(*converter, patch_converter(*converter, loaded))
    configuration = configuration_of(loaded, channels, method, front_end)
    if profile == "epatch" or converter:
        return configuration
    # Weights that no training would give reach the sums' and the clamps' far ends.
    network, random = configuration.network.copy(), np.random.default_rng(0)
    for name in network.dtype.names:
        network[name] = random.integers(-8191, 8192, network[name].shape) >> 4 * (name[-1] == "3")
    return replace(configuration, network=network)


@cache
def built(target, *options):
    return build(configured(*options), target)


@cache
def linked(target, *options):
    return library_image(built(target, *options), target)


def fresh_patch(target, *options):
    from firmware_model.port.costs import EmulatedPatch

    return EmulatedPatch(linked(target, *options), target, configured(*options))
