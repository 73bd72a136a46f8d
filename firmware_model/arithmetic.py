"""Integer logarithm, square root and sorting."""

from firmware_model.compiler import i32, kernel, u32
from firmware_model.compiler.intrinsics import leading_zeros
from firmware_model.fields import Array

LOG_STEPS = 16


@kernel
def log_byte(value: int) -> int:
    """16 log2(value + 1), straight between powers of two. It stops at 255, from 2^16 on."""
    x = u32(min(u32(value), u32(0xFFFE)) + 1)
    zeros = leading_zeros(x)
    fraction = u32(x << zeros) >> 27 & 15
    return i32((31 - i32(zeros)) * LOG_STEPS + i32(fraction))


@kernel
def square_root(value: int) -> int:
    """Rounded down, for any 32-bit value."""
    root = u32(0)
    bit = u32(1 << 15)
    while bit:
        trial = u32(root | bit)
        root = trial if u32(trial * trial) <= u32(value) else root
        bit = u32(bit >> 1)
    return root


@kernel
def insert_sorted(values: Array, count: int, value: int) -> None:
    """Put `value` in its place among the first `count` of `values`, which are in rising order."""
    place = u32(count)
    while place and values[u32(place - 1)] > value:
        values[place] = values[u32(place - 1)]
        place = u32(place - 1)
    values[place] = value
