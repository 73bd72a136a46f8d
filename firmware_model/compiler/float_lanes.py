"""A vector dot product for the host's resampler."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from firmware_model.compiler.intrinsics import intrinsic

LANES = 16


@intrinsic
def lanes_dot(_context: Any, first: Any, _start: Any, second: Any, _second_start: Any) -> Any:
    """The dot product of LANES values of each array. Numba leaves so short a loop scalar."""
    lanes = ir.VectorType(ir.FloatType(), LANES)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        def load(kind: Any, array: Any, start: Any) -> Any:
            data = context.make_array(kind)(context, builder, array).data
            pointer = builder.bitcast(builder.gep(data, [start]), lanes.as_pointer())
            return builder.load(pointer, align=4)

        products = builder.fmul(load(first, *arguments[:2]), load(second, *arguments[2:]))
        add_up = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(lanes.element, [lanes.element, lanes]),
            f"llvm.vector.reduce.fadd.v{LANES}f32",
        )
        return builder.call(add_up, [lanes.element(-0.0), products], fastmath=("reassoc",))

    return types.float32(first, types.intp, second, types.intp), generate
