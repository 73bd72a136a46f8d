"""The `packed_` intrinsics as LLVM vector instructions, for the host.

LLVM does not find these forms in the plain loops. `language` says what each one computes, and
`port/translator/helpers.c.in` has the first three for Arm's DSP instructions.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from firmware_model.compiler.language import LANES

INT16, INT32, INT64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)
SUMS = ir.VectorType(INT32, LANES)


def _load(builder: Any, address: Any, lanes: int) -> Any:
    """A vector of int16 values, which need not be aligned."""
    return builder.load(builder.bitcast(address, ir.VectorType(INT16, lanes).as_pointer()), align=2)


def _shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    """The chosen lanes of two vectors, numbered through the first and on into the second."""
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, len(lanes))(list(lanes)))


def pair_products(builder: Any, first: Any, second: Any) -> Any:
    """Multiplies int16 vectors, and adds neighbouring products. On x86 it is one instruction."""
    lanes = first.type.count
    wide = ir.VectorType(INT32, lanes)
    products = builder.mul(builder.sext(first, wide), builder.sext(second, wide))
    even, odd = (_shuffle(builder, products, products, range(n, lanes, 2)) for n in (0, 1))
    return builder.add(even, odd)


def pair_distances(builder: Any, first: Any, second: Any) -> Any:
    """The same for |first − second| in place of the products."""
    difference, vector = builder.sub(first, second), first.type
    is_negative = builder.icmp_signed("<", difference, vector(0))
    distance = builder.select(is_negative, builder.sub(vector(0), difference), difference)
    return pair_products(builder, distance, vector(1))


def sum_of(builder: Any, pairs: Callable[..., Any], first: Any, second: Any, count: int) -> Any:
    """Adds up one of the two functions above over `count` values at two addresses."""
    lanes = 8 if count % 16 else 16
    total = ir.VectorType(INT32, lanes // 2)(0)
    for start in range(0, count, lanes):
        vectors = [_load(builder, builder.gep(at, [INT32(start)]), lanes) for at in (first, second)]
        total = builder.add(total, pairs(builder, *vectors))
    kind, name = ir.FunctionType(INT32, [total.type]), f"llvm.vector.reduce.add.v{lanes // 2}i32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [total])


def filter_sums(
    builder: Any,
    phase_bits: int,
    table: Any,
    window: Any,
    taps: Any,
    position: Any,
    step: Any,
    sums: Any,
) -> None:
    """`packed_sums`. Each vector holds two outputs, one in each half."""

    def fill(products: Callable[..., Any], taps: Any) -> None:
        vectors = []
        for lane in range(LANES // 2):
            rows, samples = [], []
            for output in (lane, lane + LANES // 2):
                at = builder.add(position, builder.mul(step, INT64(output)))
                phase = builder.lshr(builder.trunc(at, INT32), INT32(32 - phase_bits))
                rows.append(builder.gep(table, [builder.mul(builder.zext(phase, INT64), taps)]))
                samples.append(builder.gep(window, [builder.lshr(at, INT64(32))]))
            vectors.append(products(builder, rows, samples))
        halves = _add_neighbours(builder, *vectors[:2]), _add_neighbours(builder, *vectors[2:])
        result = _add_neighbours(builder, *halves)
        builder.store(result, builder.bitcast(sums, SUMS.as_pointer()), align=4)

    is_shortest = builder.icmp_unsigned("==", taps, INT64(LANES))
    with builder.if_else(is_shortest, likely=True) as (shortest, longer):
        with shortest:
            fill(_eight_taps, INT64(LANES))
        with longer:
            fill(partial(_all_taps, taps=taps), taps)


def _eight_taps(builder: Any, rows: list[Any], samples: list[Any]) -> Any:
    """Eight products for each of two outputs, added in pairs: four sums in each half."""
    factors = []
    for addresses in (rows, samples):
        low, high = (_load(builder, address, LANES) for address in addresses)
        factors.append(_shuffle(builder, low, high, range(2 * LANES)))
    return pair_products(builder, *factors)


def _all_taps(builder: Any, rows: list[Any], samples: list[Any], taps: Any) -> Any:
    total = cgutils.alloca_once_value(builder, SUMS(0))
    with cgutils.for_range_slice(builder, INT64(0), taps, INT64(LANES)) as (tap, _):
        moved = ([builder.gep(address, [tap]) for address in both] for both in (rows, samples))
        builder.store(builder.add(builder.load(total), _eight_taps(builder, *moved)), total)
    return builder.load(total)


def _add_neighbours(builder: Any, first: Any, second: Any) -> Any:
    """Adds neighbouring lanes within each half of two vectors. On x86 it is one instruction."""
    even = (0, 2, 8, 10, 4, 6, 12, 14)
    odd = [lane + 1 for lane in even]
    return builder.add(*(_shuffle(builder, first, second, lanes) for lanes in (even, odd)))
