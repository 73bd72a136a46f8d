"""The sums of `sums.py` in packed instructions: the host's vectors, or a Cortex-M4's DSP pairs."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from firmware_model.compiler.intrinsics import HAS_VECTORS, intrinsic

LANES = 16 if HAS_VECTORS else 4  # values in one load
WORD, TWO_WORDS = ir.IntType(32), ir.IntType(64)
SHORTS, WORDS = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(WORD, LANES // 2)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(WORD, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


class _Vectors:
    """Any host's: sixteen values at a time. On x86, `multiply_add` becomes one instruction."""

    zero, ones = WORDS(0), SHORTS(1)

    @staticmethod
    def load(builder: Any, data: Any, _is_aligned: bool) -> list[Any]:
        return [builder.load(builder.bitcast(data, SHORTS.as_pointer()), align=2)]

    @staticmethod
    def multiply_add(builder: Any, first: Any, second: Any, total: Any) -> Any:
        wide = ir.VectorType(WORD, LANES)
        products = builder.mul(builder.sext(first, wide), builder.sext(second, wide))
        even, odd = (
            builder.shuffle_vector(products, products, WORDS(list(range(start, LANES, 2))))
            for start in (0, 1)
        )
        return builder.add(total, builder.add(even, odd))

    @staticmethod
    def apart(builder: Any, first: Any, second: Any) -> Any:
        rise = builder.sub(first, second)
        is_fall = builder.icmp_signed("<", rise, SHORTS(0))
        return builder.select(is_fall, builder.sub(SHORTS(0), rise), rise)

    @staticmethod
    def add_up(builder: Any, total: Any) -> Any:
        return _call(builder, "llvm.vector.reduce.add.v8i32", total)


class _Volatile(ir.LoadInstr):
    """A load that stays whole: 64 bits of it are one LDRD."""

    def descr(self, parts: list[str]) -> None:
        super().descr(parts)
        parts[-1] = parts[-1].replace("load", "load volatile", 1)


class _Pairs:
    """ARM's DSP extension, which keeps two values in a register."""

    zero, ones = WORD(0), WORD(0x0001_0001)

    @staticmethod
    def load(builder: Any, data: Any, is_aligned: bool) -> list[Any]:
        both = builder.load(builder.bitcast(data, TWO_WORDS.as_pointer()), align=2)
        if is_aligned:
            both.__class__, both.align = _Volatile, 8
        return [builder.trunc(half, WORD) for half in (both, builder.lshr(both, TWO_WORDS(32)))]

    @staticmethod
    def multiply_add(builder: Any, first: Any, second: Any, total: Any) -> Any:
        return _call(builder, "llvm.arm.smlad", first, second, total)

    @staticmethod
    def apart(builder: Any, first: Any, second: Any) -> Any:
        """SEL takes each half by the sign that the last subtraction left for it."""
        fall = _call(builder, "llvm.arm.ssub16", second, first)
        rise = _call(builder, "llvm.arm.ssub16", first, second)
        return _call(builder, "llvm.arm.sel", rise, fall)

    @staticmethod
    def add_up(_builder: Any, total: Any) -> Any:
        return total


@intrinsic
def is_packed(_context: Any) -> Any:
    """True on the host. A firmware build fills in the answer for its target."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        if HAS_VECTORS:
            return cgutils.true_bit
        module, name = builder.module, "patchsqi_has_dsp"
        flag = module.globals.get(name) or ir.GlobalVariable(module, cgutils.int8_t, name)
        return cgutils.is_not_null(builder, builder.load(flag))

    return types.boolean(), generate


def _packed_sum(is_distance: bool) -> Any:
    unit: Any = _Vectors if HAS_VECTORS else _Pairs

    def typed(_context: Any, first: Any, second: Any, count: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            def load(kind: Any, array: Any, start: int, is_aligned: bool) -> Any:
                data = context.make_array(kind)(context, builder, array).data
                return unit.load(builder, builder.gep(data, [WORD(start)]), is_aligned)

            total = unit.zero
            for start in range(0, count.literal_value, LANES):
                firsts = load(first, arguments[0], start, True)
                seconds = load(second, arguments[1], start, not is_distance)
                for a, b in zip(firsts, seconds, strict=True):
                    factors = (unit.apart(builder, a, b), unit.ones) if is_distance else (a, b)
                    total = unit.multiply_add(builder, *factors, total)
            return unit.add_up(builder, total)

        return types.int32(first, second, count), generate

    return intrinsic(prefer_literal=True)(typed)


packed_dot, packed_distance = _packed_sum(is_distance=False), _packed_sum(is_distance=True)
