"""The learned grader's model: two hidden layers of rectified units, in 16-bit integers.

Weights are Q10 and under 2^13, inputs are under 2^8 and hidden units are held under 2^12, so no
sum passes 2^31. The first output is the score in Q4; the others are log odds in Q8.
"""

from typing import Annotated

import numpy as np

from firmware_model.arithmetic import dot
from firmware_model.compiler import (
    bytes_of,
    hot,
    i16,
    i32,
    kernel,
    local_array,
    restrict_kernel,
    u32,
)
from firmware_model.fields import I16, I32, Array, layout, offset
from firmware_model.learned.extraction import has_features, row_before
from firmware_model.learned.features import (
    FEATURES,
    NOT_SIZES,
    QRS_PEAK,
    SECONDS_KEPT,
    Features,
    GraderState,
)

BEFORE_PERIOD = offset(Features, "period")  # how many features come before it, and after it
AFTER_PERIOD = FEATURES - BEFORE_PERIOD - 1


class Inputs:
    """What the network is given for one second, in the order of a stored model's weights.

    A neighbour's `period` tells little and is left out, so its features come in two parts.
    """

    graded: Annotated[Array, I16, FEATURES]
    next_head: Annotated[Array, I16, BEFORE_PERIOD]
    qrs_size: I16  # what the other sizes are measured against, less TYPICAL_QRS_SIZE
    next_tail: Annotated[Array, I16, AFTER_PERIOD]
    previous_head: Annotated[Array, I16, BEFORE_PERIOD]
    history: I16  # sixteen times the number of seconds in the mean
    previous_tail: Annotated[Array, I16, AFTER_PERIOD]
    mean: Annotated[Array, I16, FEATURES]  # over the last six seconds


# The kernels hold the inputs as one array of int16, in which the fields start at these places.
GRADED, NEXT, QRS_SIZE, PREVIOUS, HISTORY, MEAN = (
    offset(Inputs, name) // 2
    for name in ("graded", "next_head", "qrs_size", "previous_head", "history", "mean")
)
INPUTS = layout(Inputs).itemsize // 2
IS_SIZE = np.ones(FEATURES, np.int16)
IS_SIZE[[offset(Features, name) for name in NOT_SIZES]] = 0
TYPICAL_QRS_SIZE = 176

FIRST_UNITS, SECOND_UNITS = 32, 32  # of the two hidden layers
# The outputs: the score; a vote for each of four noises; and the odds of four findings.
SCORE, FIRST_VOTE, VOTES = 0, 1, 4
NO_BEATS, NOT_ECG, FIBRILLATION, MISCOUNT = 5, 6, 7, 8
OUTPUTS = 9
WEIGHT_BITS, SCORE_BITS = 10, 4
MAX_WEIGHT = (1 << 13) - 1
MAX_BIAS = (1 << 29) - 1
MAX_HIDDEN = (1 << 12) - 1


class Network:
    """The model. Weights are Q10, and biases are scaled like the sums that they join."""

    weights1: Annotated[Array, I16, FIRST_UNITS, INPUTS]
    weights2: Annotated[Array, I16, SECOND_UNITS, FIRST_UNITS]
    weights3: Annotated[Array, I16, OUTPUTS, SECOND_UNITS]
    bias1: Annotated[Array, I32, FIRST_UNITS]
    bias2: Annotated[Array, I32, SECOND_UNITS]
    bias3: Annotated[Array, I32, OUTPUTS]


NETWORK = layout(Network)


@kernel
def gather_inputs(grader: GraderState, newest: int, inputs: Array) -> int:
    """Fill `inputs` for the second before row `newest`. Returns the recent QRS size.

    That is the QRS band's highest in the four seconds around the graded one. Each size is given as
    a ratio to it. A neighbour that has no features is replaced by the graded second.
    """
    rows, own = grader.features, row_before(newest)
    after = _row_or(grader, newest, own)
    before = _row_or(grader, row_before(own), own)
    earlier = _row_or(grader, row_before(row_before(own)), own)
    older = max(rows[earlier].bands[QRS_PEAK], rows[before].bands[QRS_PEAK])
    qrs_size = i16(max(older, rows[own].bands[QRS_PEAK], rows[after].bands[QRS_PEAK]))

    mean, count = inputs[MEAN:], u32(1)
    for k in range(FEATURES):
        mean[k] = bytes_of(rows[own])[k]
    for row in range(SECONDS_KEPT):
        if row != own and has_features(grader, row):
            count = u32(count + 1)
            _add_row(bytes_of(rows[row]), mean)
    share = i32(u32(4096) // count)  # Q12

    for k in range(FEATURES):
        zero = i16(qrs_size * IS_SIZE[k])
        inputs[GRADED + k] = bytes_of(rows[own])[k] - zero
        mean[k] = (i32(mean[k] * share) >> 12) - zero
        if k != BEFORE_PERIOD:
            inputs[NEXT + k] = bytes_of(rows[after])[k] - zero
            inputs[PREVIOUS + k] = bytes_of(rows[before])[k] - zero
    inputs[QRS_SIZE], inputs[HISTORY] = qrs_size - TYPICAL_QRS_SIZE, 16 * count
    return i32(qrs_size)


@kernel
def _row_or(grader: GraderState, row: int, otherwise: int) -> int:
    return row if has_features(grader, row) else otherwise


@hot
@restrict_kernel
def _add_row(features: Array, totals: Array) -> None:
    for k in range(FEATURES):
        totals[k] += features[k]


@kernel
def evaluate(network: Network, inputs: Array, outputs: Array) -> None:
    """Run the network on one second's inputs."""
    first, second = local_array(i16, FIRST_UNITS), local_array(i16, SECOND_UNITS)
    for unit in range(FIRST_UNITS):
        first[unit] = _rectified(network.bias1[unit] + dot(network.weights1[unit], inputs, INPUTS))
    for unit in range(SECOND_UNITS):
        total = i32(network.bias2[unit] + dot(network.weights2[unit], first, FIRST_UNITS))
        second[unit] = _rectified(total)
    for unit in range(OUTPUTS):
        total = i32(network.bias3[unit] + dot(network.weights3[unit], second, SECOND_UNITS))
        outputs[unit] = total >> WEIGHT_BITS


@kernel
def _rectified(total: int) -> int:
    return min(max(i32(i32(total) >> WEIGHT_BITS), i32(0)), i32(MAX_HIDDEN))
