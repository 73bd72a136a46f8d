"""Kernels in the forms where Python and C part ways. Each writes what it finds into `out`."""

from typing import Annotated

import numpy as np

from firmware_model.codes import Cause
from firmware_model.compiler import bytes_of, i16, i32, kernel, leading_zeros, local_array, u32
from firmware_model.fields import I16, I32, I64, U8, U16, U32, Array

STEPS = (3, -1, 400)
GRID = np.arange(6, dtype=np.int16).reshape(2, 3)


class Pair:
    low: U8
    high: U8


class Operands:
    e: I64
    a: I32
    b: U32
    c: I16
    d: U16
    pair: Pair
    rows: Annotated[Array, I16, 2, 3]


@kernel
def _ordered(a, b):
    return (a, b) if a < b else (b, a)


@kernel
def _first(values):
    return values[0]


@kernel
def _corner(rows):
    return rows[1, -1]


@kernel
def _bump(pair):
    pair.low += 1
    return pair.low


@kernel
def statements(r, out):
    """A docstring with */ and ??/ and Σ in it."""
    # Both sides are read before either is stored.
    x, y = i32(r.a), i32(r.c)
    x, y = y, i32(x + y)
    r.rows[0, 0], r.rows[0, 1] = r.rows[0, 1], r.rows[0, 0]
    bytes_of(r.pair)[0], out[0] = 7, r.pair.low
    x = out[1] = i32(x + 1)
    _, long = _ordered(x, y)
    out[2] = long

    # A range's limits are read once, and its variable outlives it.
    limit, n = r.pair.high & 7, -1
    for n in range(limit):
        limit -= 1
        out[3] += n
    out[4] = n
    for k in range(9, r.pair.high & 3, -2):
        k += 1
        out[5] += k
    for _ in range(r.pair.low):
        r.pair.low = 0
        out[6] += 1

    # A value that one turn leaves for the next, and a sum that outgrows 32 bits.
    total = before = 0
    for step in STEPS:
        if step > 0:
            before = step
        total += before * r.a
    while total > 1 << 20:
        total >>= 3
        if total & 1:
            continue
        if total % 3 == 0:
            break
    out[7] = total

    small = local_array(i16, 2)
    small[0] = r.a
    out[8] = _first(small) + _first(out[1:]) + _first((r.c, r.c)) + _corner(r.rows) + _corner(GRID)
    out[9] = r.d and r.c or 5  # noqa: RUF021
    out[10] = (0 < r.c < r.d) + 2 * (r.pair.high == Cause.FLAT.value)
    out[11] = leading_zeros(u32(r.b))
    out[12] = r.d & 1 and _bump(r.pair)
    out[13] = r.pair.low + r.rows[0, 0]
