"""A change to Numba, which only the process that writes the portable IR makes."""

from importlib import import_module
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.imputils import RefType, iternext_impl, lower_builtin

WORD, WIDE = ir.IntType(32), ir.IntType(64)


def count_in_32_bits() -> None:
    """Numba counts a `range` in 64 bits, and a 32-bit core then pays double for every index.

    No kernel loops over more than a second's samples, so the narrow counter takes the same values.
    Types stay as they are, and with them all other arithmetic.
    """
    import_module("numba.cpython.rangeobj")  # of two lowerings, the later one holds
    lower_builtin("iternext", types.range_iter64_type)(iternext_impl(RefType.UNTRACKED)(_next))


def _next(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    loop = context.make_helper(builder, signature.args[0], value=arguments[0])
    value, left = (builder.trunc(builder.load(cell), WORD) for cell in (loop.iter, loop.count))
    more = builder.icmp_signed(">", left, WORD(0))
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(builder.sext(value, WIDE))
        following = builder.add(value, builder.trunc(loop.step, WORD), flags=["nsw"])
        builder.store(builder.sext(following, WIDE), loop.iter)
        builder.store(builder.sext(builder.sub(left, WORD(1), flags=["nsw"]), WIDE), loop.count)
