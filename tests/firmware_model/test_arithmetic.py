"""The host's spelled-out vectors against NumPy. The firmware's tests hold the loops to them."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from firmware_model.arithmetic import dot, manhattan_distance


@numba.njit
def both(first, second):
    return dot(first, second[1:], 48), manhattan_distance(first, second[1:], 48)


@given(
    arrays(np.int16, 50, elements=st.integers(-16_383, 16_383)),
    arrays(np.int16, 50, elements=st.integers(-2047, 2047)),
)
def test_the_sums_take_just_their_count_from_any_start(first, second):
    a, b = first[:48].astype(int), second[1:49].astype(int)
    assert both(first, second) == (a @ b, np.abs(a - b).sum())
