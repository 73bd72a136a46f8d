"""The integer arithmetic that several kernels share.

The grader and the resampler spend most of their time in the three sums over a pair of int16 arrays.
The loops define them. Compilers do not find the packed instructions that suit them, so those are
spelled out for the processors that have any. Their `count` is a constant multiple of eight, and
`first` starts at a multiple of eight bytes.
"""

from firmware_model.compiler import (
    hot,
    i32,
    is_packed,
    kernel,
    leading_zeros,
    packed_distance,
    packed_dot,
    packed_sliding_dot,
    u32,
    u64,
)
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


@kernel
def quotient(dividend: int, divisor: int) -> int:
    """Long division, rounded down, by 1 to 2^63. A compiler's own takes over a kilobyte."""
    bits, rest = u64(dividend), u64(0)
    for _ in range(64):  # the dividend leaves `bits` at the top, as the quotient enters below
        rest = u64(rest << u64(1) | bits >> u64(63))
        bits = u64(bits << u64(1))
        if rest >= u64(divisor):
            rest, bits = u64(rest - u64(divisor)), u64(bits | u64(1))
    return bits


@hot
@kernel
def dot(first: Array, second: Array, count: int) -> int:
    """The dot product, for a `second` that is aligned as `first` is."""
    if is_packed():
        return packed_dot(first, second, count)
    total = i32(0)
    for n in range(count):
        total = i32(total + i32(first[n]) * i32(second[n]))
    return total


@hot
@kernel
def sliding_dot(first: Array, second: Array, count: int) -> int:
    """The same for a `second` that may start anywhere."""
    if is_packed():
        return packed_sliding_dot(first, second, count)
    total = i32(0)
    for n in range(count):
        total = i32(total + i32(first[n]) * i32(second[n]))
    return total


@hot
@kernel
def manhattan_distance(first: Array, second: Array, count: int) -> int:
    """The sum of |first − second|. Each difference must fit in 16 bits."""
    if is_packed():
        return packed_distance(first, second, count)
    total = i32(0)
    for n in range(count):
        total = i32(total + abs(i32(first[n] - second[n])))
    return total
