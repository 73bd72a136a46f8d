"""Two sums over a pair of int16 arrays, on which the learned grader spends most of its time.

The loops define them, and are what a microcontroller runs. LLVM gives such loops only eight lanes
of 32 bits, so the host's version spells out sixteen of 16. `count` is a constant multiple of 16.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from firmware_model.compiler import Array, i32, kernel
from firmware_model.hints import HAS_VECTORS, intrinsic

LANES = 16
SHORTS, WORDS = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(ir.IntType(32), LANES // 2)


@kernel
def _dot(first: Array, second: Array, count: int) -> int:
    total = i32(0)
    for n in range(count):
        total = i32(total + i32(first[n]) * i32(second[n]))
    return total


@kernel
def _distance(first: Array, second: Array, count: int) -> int:
    """The sum of |first − second|. Each difference must fit in 16 bits."""
    total = i32(0)
    for n in range(count):
        total = i32(total + abs(i32(first[n] - second[n])))
    return total


def _products(builder: Any, first: Any, second: Any) -> Any:
    """Neighbouring products, added in pairs: one instruction on x86, and two on ARM."""
    wide = ir.VectorType(WORDS.element, LANES)
    products = builder.mul(builder.sext(first, wide), builder.sext(second, wide))
    even, odd = (WORDS(list(range(start, LANES, 2))) for start in (0, 1))
    return builder.add(*(builder.shuffle_vector(products, products, half) for half in (even, odd)))


def _differences(builder: Any, first: Any, second: Any) -> Any:
    difference = builder.sub(first, second)
    negative = builder.icmp_signed("<", difference, SHORTS(0))
    size = builder.select(negative, builder.sub(SHORTS(0), difference), difference)
    return _products(builder, size, SHORTS(1))


def _in_vectors(terms: Callable[..., Any]) -> Any:
    def typed(_context: Any, first: Any, second: Any, count: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            def load(kind: Any, array: Any, start: int) -> Any:
                data = context.make_array(kind)(context, builder, array).data
                address = builder.gep(data, [cgutils.int32_t(start)])
                return builder.load(builder.bitcast(address, SHORTS.as_pointer()), align=2)

            total = WORDS(0)
            for start in range(0, count.literal_value, LANES):
                pair = load(first, arguments[0], start), load(second, arguments[1], start)
                total = builder.add(total, terms(builder, *pair))
            kind = ir.FunctionType(WORDS.element, [WORDS])
            add_up = cgutils.get_or_insert_function(
                builder.module, kind, "llvm.vector.reduce.add.v8i32"
            )
            return builder.call(add_up, [total])

        return types.int32(first, second, count), generate

    return intrinsic(prefer_literal=True)(typed)


dot = _in_vectors(_products) if HAS_VECTORS else _dot
distance = _in_vectors(_differences) if HAS_VECTORS else _distance
