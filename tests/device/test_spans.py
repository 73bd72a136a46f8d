import math

import numpy as np
import pytest

from device.spans import Block, LeadOff, Missing, Notice, truncated
from tests.standins.frames import notices, timeline

SPANS = [Block(np.array([[1], [2]])), Missing(2), Notice("Late."), LeadOff(3)]
ENTRIES = [[1], [2], "gap", "gap", "off", "off", "off"]


@pytest.mark.parametrize("samples", [1, 2, 3, 4, 5, 7, 99, math.inf])
def test_spans_are_truncated_to_the_sample_with_the_notices_before_it(samples):
    kept = list(truncated(SPANS, samples))
    assert timeline(kept) == ENTRIES[: min(samples, 7)]
    assert notices(kept) == (["Late."] if samples > 4 else [])
