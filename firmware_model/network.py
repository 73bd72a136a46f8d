"""The learned grader's model: two hidden layers of 32 rectified units, in 16-bit integers.

Weights are Q10 and under 2^13, inputs are under 2^8 and hidden units are held under 2^12, so no
sum passes 2^31. The first output is the score in Q4; the others vote on the cause.
"""

from firmware_model.compiler import Array, Record, i16, i32, kernel, local_array
from firmware_model.records import HIDDEN, INPUTS, OUTPUTS

WEIGHT_BITS = 10
MAX_HIDDEN = (1 << 12) - 1
SCORE_BITS = 4


@kernel
def _weighted_sum(bias: int, weights: Array, values: Array, count: int) -> int:
    total = i32(bias)
    for k in range(count):
        total = i32(total + i32(weights[k]) * i32(values[k]))
    return i32(total >> WEIGHT_BITS)


@kernel
def evaluate(network: Record, inputs: Array, outputs: Array) -> None:
    first, second = local_array(i16, HIDDEN), local_array(i16, HIDDEN)
    for unit in range(HIDDEN):
        total = _weighted_sum(network.bias1[unit], network.weights1[unit], inputs, INPUTS)
        first[unit] = min(max(total, 0), MAX_HIDDEN)
    for unit in range(HIDDEN):
        total = _weighted_sum(network.bias2[unit], network.weights2[unit], first, HIDDEN)
        second[unit] = min(max(total, 0), MAX_HIDDEN)
    for unit in range(OUTPUTS):
        outputs[unit] = _weighted_sum(network.bias3[unit], network.weights3[unit], second, HIDDEN)
