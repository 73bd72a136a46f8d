from random import Random

import pytest

from benchmarks.fuzz import RUN_INPUTS, targets

TARGETS = targets()


@pytest.mark.parametrize("name", TARGETS)
def test_mutated_input_is_decoded_or_refused_in_bounded_memory(name):
    assert sum(TARGETS[name](Random(run)) for run in range(30)) > RUN_INPUTS / 2
