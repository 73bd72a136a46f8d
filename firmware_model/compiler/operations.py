"""A kernel's values in LLVM's terms, and the LLVM IR for each single operation and intrinsic.

Numba types and lowers all arithmetic. Memory is reached as C reaches it: an index that is not a
constant never counts from the end, and a slice is not clipped to its array.
"""

from collections.abc import Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import callconv, cgutils, types
from numba.core.registry import cpu_target

from firmware_model.compiler import simd

INDEX = ir.IntType(8 * np.dtype(np.intp).itemsize)


class Value(NamedTuple):
    """Numba's type for a value, and the LLVM values that hold it.

    The parts are an integer, a record's address, an array's address and then its shape, or the
    parts of a tuple's items one after another.
    """

    kind: Any
    parts: tuple[Any, ...]


class Location(NamedTuple):
    """Where a field or an array's item lies. If it has a shape, it is an array of `kind`."""

    kind: Any
    address: Any
    shape: Sequence[Any]


NONE = Value(types.none, ())
TRUE = Value(types.boolean, (cgutils.true_bit,))


@cache
def target_context() -> Any:
    """Numba's context, with no allocator and no exception for a division by zero."""
    context = cpu_target.target_context
    error_model = callconv.create_error_model("numpy", context)
    return context.subtarget(error_model=error_model, enable_nrt=False)


@cache
def signature_of(function: Any, *kinds: Any) -> Any:
    """The argument and result types that Numba gives an operator or a builtin on these types."""
    typing = cpu_target.typing_context
    return typing.resolve_value_type(function).get_call_type(typing, kinds, {})


@cache
def common_kind(*kinds: Any) -> Any:
    """The type that holds them all, if there is one."""
    kind = cpu_target.typing_context.unify_types(*kinds)
    return None if isinstance(kind, types.Optional) else kind


def _is_tuple(kind: Any) -> bool:
    return isinstance(kind, types.BaseTuple)


@cache
def _array_of(item: Any, dimensions: int) -> Any:
    return types.Array(item, dimensions, "C")


class Operations:
    """Each method appends the instructions for one operation to the block that `builder` is in."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder, self.context = builder, target_context()

    def constant(self, value: Any) -> Value:
        """A number, a table or a cast from outside the kernel."""
        if isinstance(value, tuple | np.ndarray):
            table = np.asarray(value)
            item = numba.from_dtype(table.dtype)
            items = ir.ArrayType(self.context.get_data_type(item), table.size)(
                table.ravel().tolist()
            )
            data = cgutils.global_constant(self.builder, "table", items)
            return self._array(item, data.gep([INDEX(0), INDEX(0)]), [*map(INDEX, table.shape)])
        if isinstance(value, int) and not isinstance(value, bool):
            return Value(types.literal(int(value)), (ir.IntType(64)(int(value)),))
        kind = numba.typeof(value)
        return Value(kind, (self.context.get_constant_generic(self.builder, kind, value),))

    def cast(self, value: Value, kind: Any) -> Value:
        """As an assignment in C would convert it."""
        if _is_tuple(kind):
            return self.pack([*map(self.cast, self.unpack(value), kind)])
        own = types.unliteral(value.kind)
        if kind in (value.kind, own):
            return Value(kind, value.parts)
        return Value(kind, (self.context.cast(self.builder, *value.parts, own, kind),))

    def apply(self, function: Any, *values: Value) -> Value:
        """An operator, or `abs`."""
        signature = signature_of(function, *(types.unliteral(value.kind) for value in values))
        arguments = [part for v in map(self.cast, values, signature.args) for part in v.parts]
        lower = self.context.get_function(function, signature)
        return Value(signature.return_type, (lower(self.builder, arguments),))

    def truth(self, value: Value) -> Any:
        """Whether the value is other than zero, as one bit."""
        return self.cast(value, types.boolean).parts[0]

    def compare(self, kind: Any, relation: str, a: Any, b: Any) -> Any:
        """Compares two integers of one type, and gives one bit."""
        if getattr(kind, "signed", False):
            return self.builder.icmp_signed(relation, a, b)
        return self.builder.icmp_unsigned(relation, a, b)

    def builtin(self, name: str, values: Sequence[Value]) -> Value | None:
        """A call to a builtin or to an intrinsic of `language`. None if there is no such call."""
        builder = self.builder
        match name, values:
            case "abs", [value]:
                return self.apply(abs, value)
            case "len", [array]:
                return self.length(self.as_array(array))
            case "min" | "max", [_, _, *_]:
                return self._extreme("<" if name == "min" else ">", values)
            case "true_on_host" | "is_packed", _:
                return TRUE
            case "fits_i16" | "fits_u16", [value]:
                return self.cast(value, types.int16 if name == "fits_i16" else types.uint16)
            case "leading_zeros" | "trailing_zeros", [value]:
                count = builder.ctlz if name == "leading_zeros" else builder.cttz
                return Value(types.unliteral(value.kind), (count(*value.parts, cgutils.false_bit),))
            case "local_array", [cast, count]:
                array = self._stack_array(cast.kind.instance_type, count.kind.literal_value)
                array.parts[0].align = 8
                return array
            case "bytes_of", [record]:
                address = builder.bitcast(*record.parts, cgutils.voidptr_t)
                return self._array(types.uint8, address, [INDEX(record.kind.size)])
            case "packed_dot" | "packed_sliding_dot" | "packed_distance", [first, second, count]:
                pairs = simd.pair_distances if name == "packed_distance" else simd.pair_products
                addresses = first.parts[0], second.parts[0]
                total = simd.sum_of(builder, pairs, *addresses, count.kind.literal_value)
                return Value(types.int32, (total,))
            case "packed_sums", [table, window, taps, position, step, phase_bits, sums]:
                given = table, window, self.cast(taps, types.uint64), position, step, sums
                parts = [value.parts[0] for value in given]
                simd.filter_sums(builder, phase_bits.kind.literal_value, *parts)
                return NONE
        return None

    def _extreme(self, relation: str, values: Sequence[Value]) -> Value:
        kind = common_kind(*(types.unliteral(value.kind) for value in values))
        best, *others = (self.cast(value, kind).parts[0] for value in values)
        for other in others:
            best = self.builder.select(self.compare(kind, relation, other, best), other, best)
        return Value(kind, (best,))

    @staticmethod
    def pack(items: Sequence[Value]) -> Value:
        """The tuple of these items."""
        kinds = [types.unliteral(item.kind) for item in items]
        return Value(types.Tuple(kinds), tuple(part for item in items for part in item.parts))

    def unpack(self, value: Value) -> list[Value]:
        """A tuple's items."""
        parts = iter(value.parts)
        return [Value(k, tuple(next(parts) for _ in self.part_types(k))) for k in value.kind]

    def as_array(self, value: Value) -> Value:
        """A tuple that is indexed becomes an array on the stack."""
        if not _is_tuple(value.kind):
            return value
        array = self._stack_array(common_kind(*value.kind), len(value.parts))
        for n, item in enumerate(self.unpack(value)):
            self.store(self.item(array, self.constant(n)), item)
        return array

    def _stack_array(self, kind: Any, count: int) -> Value:
        data = cgutils.alloca_once(self.builder, self.context.get_data_type(kind), size=count)
        return self._array(kind, data, [INDEX(count)])

    @staticmethod
    def length(array: Value) -> Value:
        """How many rows or items an array has."""
        return Value(types.intp, array.parts[1:2])

    def field(self, record: Value, name: str) -> Location:
        """Where a record's field lies."""
        kind, shape = record.kind.typeof(name), []
        if isinstance(kind, types.NestedArray):
            kind, shape = kind.dtype, [*map(INDEX, kind.shape)]
        offset, stored = record.kind.offset(name), self.context.get_data_type(kind)
        address = cgutils.get_record_member(self.builder, record.parts[0], offset, stored)
        return Location(kind, address, shape)

    def item(self, array: Value, index: Value) -> Location:
        """Where an array's item or row lies."""
        data, length, *shape = array.parts
        first = reduce(self.builder.mul, shape, self._index(index, length))
        return Location(array.kind.dtype, self.builder.gep(data, [first], inbounds=True), shape)

    def slice(self, array: Value, start: Value, stop: Value | None) -> Value:
        """`array[start:stop]`."""
        kind, data, shape = self.item(array, start)
        length = array.parts[1]
        end = self._index(stop, length) if stop else length
        return self._array(kind, data, [self.builder.sub(end, self._index(start, length)), *shape])

    def _index(self, index: Value, length: Any) -> Any:
        (position,) = self.cast(index, types.intp).parts
        from_end = getattr(index.kind, "literal_value", 0) < 0
        return self.builder.add(position, length) if from_end else position

    def load(self, location: Location) -> Value:
        """The integer there, or a reference to the array or the record there."""
        kind, address, shape = location
        if shape:
            return self._array(kind, address, shape)
        return Value(kind, (self.context.unpack_value(self.builder, kind, address),))

    def store(self, location: Location, value: Value) -> None:
        """Converts the value to the location's type, and writes it there."""
        kind, address, _ = location
        self.context.pack_value(self.builder, kind, *self.cast(value, kind).parts, address)

    @staticmethod
    def _array(item: Any, data: Any, shape: Sequence[Any]) -> Value:
        return Value(_array_of(item, len(shape)), (data, *shape))

    @staticmethod
    def kernel_kind(kind: Any) -> Any:
        """The type that a kernel gives to an argument from an entry."""
        if not isinstance(kind, types.Array):
            return kind
        if kind.layout != "C":
            raise numba.TypingError("A kernel takes only contiguous arrays.")
        return _array_of(kind.dtype, kind.ndim)

    def from_numba(self, kind: Any, value: Any) -> Value:
        """An entry's argument to a kernel, from the form in which Numba holds it."""
        if isinstance(kind, types.Array):
            array = self.context.make_array(kind)(self.context, self.builder, value)
            shape = cgutils.unpack_tuple(self.builder, array.shape)
            return Value(self.kernel_kind(kind), (array.data, *shape))
        if _is_tuple(kind):
            return Value(kind, tuple(cgutils.unpack_tuple(self.builder, value)))
        return NONE if kind == types.none else Value(kind, (value,))

    def to_numba(self, value: Value) -> Any:
        """A kernel's result, in the form in which Numba holds it."""
        if _is_tuple(value.kind):
            return self.context.make_tuple(self.builder, value.kind, value.parts)
        return value.parts[0] if value.parts else self.context.get_dummy_value()

    def part_types(self, kind: Any) -> list[Any]:
        """LLVM's types for the parts of a value."""
        if isinstance(kind, types.Array):
            return [self.context.get_data_type(kind.dtype).as_pointer(), *[INDEX] * kind.ndim]
        if _is_tuple(kind):
            return [part for item in kind for part in self.part_types(item)]
        return [] if kind == types.none else [self.context.get_value_type(kind)]
