"""The learned grader's model: two hidden layers of rectified units, in 16-bit integers.

Weights are Q10 and under 2^13, inputs are under 2^8 and hidden units are held under 2^12, so no
sum passes 2^31. The first output is the score in Q4; the others are log odds in Q8.
"""

from firmware_model.compiler import i16, i32, kernel
from firmware_model.compiler.intrinsics import local_array
from firmware_model.fields import Array
from firmware_model.learned.dot_and_distance import dot
from firmware_model.learned.state import INPUTS, NARROW, OUTPUTS, WIDE, Network

WEIGHT_BITS = 10
MAX_HIDDEN = (1 << 12) - 1
SCORE_BITS = 4


@kernel
def _rectified(total: int) -> int:
    return min(max(i32(i32(total) >> WEIGHT_BITS), i32(0)), i32(MAX_HIDDEN))


@kernel
def evaluate(network: Network, inputs: Array, outputs: Array) -> None:
    """Run the network on one second's inputs."""
    first, second = local_array(i16, WIDE), local_array(i16, NARROW)
    for unit in range(WIDE):
        first[unit] = _rectified(network.bias1[unit] + dot(network.weights1[unit], inputs, INPUTS))
    for unit in range(NARROW):
        second[unit] = _rectified(network.bias2[unit] + dot(network.weights2[unit], first, WIDE))
    for unit in range(OUTPUTS):
        total = i32(network.bias3[unit] + dot(network.weights3[unit], second, NARROW))
        outputs[unit] = total >> WEIGHT_BITS
