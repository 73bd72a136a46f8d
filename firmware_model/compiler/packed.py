"""The sums of `dot_and_distance.py` in the host's vectors. The C source has them for Arm's DSP."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from firmware_model.compiler.intrinsics import intrinsic

SHORT, WORD = ir.IntType(16), ir.IntType(32)


@intrinsic
def is_packed(_context: Any) -> Any:
    """True on the host. In C it is an `#if` on the core's instructions."""
    return types.boolean(), lambda *_: cgutils.true_bit


def _pair_sums(builder: Any, first: Any, second: Any) -> Any:
    """Neighbouring products, added. On x86 this becomes one instruction."""
    lanes = first.type.count
    wide, half = ir.VectorType(WORD, lanes), ir.VectorType(WORD, lanes // 2)
    products = builder.mul(builder.sext(first, wide), builder.sext(second, wide))
    even, odd = (
        builder.shuffle_vector(products, products, half(list(range(start, lanes, 2))))
        for start in (0, 1)
    )
    return builder.add(even, odd)


def _pair_distances(builder: Any, first: Any, second: Any) -> Any:
    rise, shorts = builder.sub(first, second), first.type
    is_fall = builder.icmp_signed("<", rise, shorts(0))
    return _pair_sums(
        builder, builder.select(is_fall, builder.sub(shorts(0), rise), rise), shorts(1)
    )


def _packed_sum(pairs: Any) -> Any:
    def typed(_context: Any, first: Any, second: Any, count: Any) -> Any:
        lanes = 8 if count.literal_value % 16 else 16

        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            def load(kind: Any, array: Any, start: int) -> Any:
                data = context.make_array(kind)(context, builder, array).data
                vector = ir.VectorType(SHORT, lanes).as_pointer()
                at = builder.bitcast(builder.gep(data, [WORD(start)]), vector)
                return builder.load(at, align=2)

            total = ir.VectorType(WORD, lanes // 2)(0)
            for start in range(0, count.literal_value, lanes):
                both = load(first, arguments[0], start), load(second, arguments[1], start)
                total = builder.add(total, pairs(builder, *both))
            kind, name = (
                ir.FunctionType(WORD, [total.type]),
                f"llvm.vector.reduce.add.v{lanes // 2}i32",
            )
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [total])

        return types.int32(first, second, count), generate

    return intrinsic(prefer_literal=True)(typed)


packed_dot = packed_sliding_dot = _packed_sum(_pair_sums)
packed_distance = _packed_sum(_pair_distances)
