"""Sums over a pair of int16 arrays, on which the grader and the resampler spend most of their time.

The loops define them. Compilers do not find the packed instructions that suit them, so those are
spelled out for the processors that have any. `count` is a constant multiple of eight, and `first`
starts at a multiple of eight bytes.
"""

from firmware_model.compiler import hot, i32, kernel
from firmware_model.compiler.packed import (
    is_packed,
    packed_distance,
    packed_dot,
    packed_sliding_dot,
)
from firmware_model.fields import Array


@hot
@kernel
def dot(first: Array, second: Array, count: int) -> int:
    """Here `second` is aligned as `first` is."""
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
def distance(first: Array, second: Array, count: int) -> int:
    """The sum of |first − second|. Each difference must fit in 16 bits."""
    if is_packed():
        return packed_distance(first, second, count)
    total = i32(0)
    for n in range(count):
        total = i32(total + abs(i32(first[n] - second[n])))
    return total
