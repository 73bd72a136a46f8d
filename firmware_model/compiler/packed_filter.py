"""The resampler's sums in the host's vectors, eight counts at a time."""

from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from firmware_model.compiler.intrinsics import intrinsic

LANES = 8
WORD, WIDE = ir.IntType(32), ir.IntType(64)
TAPS, WORDS = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(WORD, LANES)


def _pick(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(WORD, len(lanes))(list(lanes)))


def _add_neighbours(builder: Any, first: Any, second: Any) -> Any:
    """Within each half of the two vectors: one instruction on x86."""
    even = (0, 2, 8, 10, 4, 6, 12, 14)
    odd = [lane + 1 for lane in even]
    return builder.add(_pick(builder, first, second, even), _pick(builder, first, second, odd))


def _products(builder: Any, rows: list[Any], starts: list[Any]) -> Any:
    """Two counts' products, added in pairs: four sums in each half."""
    count, factors = LANES * len(rows), []
    for pointers in (rows, starts):
        loaded = [builder.load(builder.bitcast(p, TAPS.as_pointer()), align=2) for p in pointers]
        joined = _pick(builder, loaded[0], loaded[1], range(count))
        factors.append(builder.sext(joined, ir.VectorType(WORD, count)))
    products = builder.mul(*factors)
    even, odd = (_pick(builder, products, products, range(k, count, 2)) for k in (0, 1))
    return builder.add(even, odd)


def _long_products(builder: Any, rows: list[Any], starts: list[Any], taps: Any) -> Any:
    total = cgutils.alloca_once_value(builder, WORDS(0))
    with cgutils.for_range_slice(builder, WIDE(0), taps, WIDE(LANES)) as (tap, _):
        moved = ([builder.gep(pointer, [tap]) for pointer in both] for both in (rows, starts))
        builder.store(builder.add(builder.load(total), _products(builder, *moved)), total)
    return builder.load(total)


def _data(context: Any, builder: Any, signature: Any, arguments: Any, *places: int) -> list[Any]:
    return [
        context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in places
    ]


@intrinsic(prefer_literal=True)
def packed_sums(
    _context: Any,
    table: Any,
    window: Any,
    taps: Any,
    position: Any,
    step: Any,
    phase_bits: Any,
    sums: Any,
) -> Any:
    """Fills `sums` with the weighted sums at `position`, in Q32, and the seven steps after it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, window, sums = _data(context, builder, signature, arguments, 0, 1, 6)
        taps = context.cast(builder, arguments[2], signature.args[2], types.uint64)
        position, step = arguments[3:5]

        def fill(weigh: Any, taps: Any) -> None:
            pairs = []
            for lane in range(LANES // 2):
                rows, starts = [], []
                for ahead in (lane, lane + LANES // 2):
                    at = builder.add(position, builder.mul(step, WIDE(ahead)))
                    phase = builder.lshr(
                        builder.trunc(at, WORD), WORD(32 - phase_bits.literal_value)
                    )
                    rows.append(builder.gep(table, [builder.mul(builder.zext(phase, WIDE), taps)]))
                    starts.append(builder.gep(window, [builder.lshr(at, WIDE(32))]))
                pairs.append(weigh(builder, rows, starts))
            halves = _add_neighbours(builder, *pairs[:2]), _add_neighbours(builder, *pairs[2:])
            result = _add_neighbours(builder, *halves)
            builder.store(result, builder.bitcast(sums, WORDS.as_pointer()), align=4)

        with builder.if_else(builder.icmp_unsigned("==", taps, WIDE(LANES)), True) as (short, long):
            with short:
                fill(_products, WIDE(LANES))
            with long:
                fill(partial(_long_products, taps=taps), taps)
        return context.get_dummy_value()

    return types.none(table, window, taps, position, step, phase_bits, sums), generate
