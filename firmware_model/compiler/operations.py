"""A kernel's values in LLVM's terms, and the single operations on them.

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

SIZE = ir.IntType(8 * np.dtype(np.intp).itemsize)


class Value(NamedTuple):
    """`parts` are an integer, a record's address, an array's address and shape, or a tuple's."""

    kind: Any
    parts: tuple[Any, ...]


NONE = Value(types.none, ())


@cache
def target() -> Any:
    """Numba's context, with no allocator and no exception for a division by zero."""
    whole = cpu_target.target_context
    return whole.subtarget(
        error_model=callconv.create_error_model("numpy", whole), enable_nrt=False
    )


@cache
def signature_of(function: Any, *kinds: Any) -> Any:
    """What Numba makes of an operator or a builtin on these types."""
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
    """Appends to the function that `builder` is in."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder, self.context = builder, target()

    def constant(self, value: Any) -> Value:
        """A number, a table or a cast from outside the kernel."""
        if isinstance(value, tuple | np.ndarray):
            table = np.asarray(value)
            item = numba.from_dtype(table.dtype)
            items = ir.ArrayType(self.context.get_data_type(item), table.size)(
                table.ravel().tolist()
            )
            data = cgutils.global_constant(self.builder, "table", items)
            return self._array(item, data.gep([SIZE(0), SIZE(0)]), [*map(SIZE, table.shape)])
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
        """One bit."""
        return self.cast(value, types.boolean).parts[0]

    def extreme(self, sign: str, values: Sequence[Value]) -> Value:
        """`min` for "<", and `max` for ">"."""
        kind = common_kind(*(types.unliteral(value.kind) for value in values))
        builder, parts = self.builder, (self.cast(value, kind).parts[0] for value in values)
        compare = builder.icmp_signed if getattr(kind, "signed", False) else builder.icmp_unsigned
        return Value(kind, (reduce(lambda a, b: builder.select(compare(sign, b, a), b, a), parts),))

    @staticmethod
    def pack(items: Sequence[Value]) -> Value:
        """A tuple."""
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
        kind, count = common_kind(*value.kind), len(value.parts)
        data = cgutils.alloca_once(self.builder, self.context.get_data_type(kind), size=count)
        for n, item in enumerate(self.unpack(value)):
            self.store(kind, self.builder.gep(data, [SIZE(n)]), item)
        return self._array(kind, data, [SIZE(count)])

    def field(self, record: Value, name: str) -> tuple[Any, Any, list[Any]]:
        """Its type, its address and its shape."""
        kind, shape = record.kind.typeof(name), []
        if isinstance(kind, types.NestedArray):
            kind, shape = kind.dtype, [*map(SIZE, kind.shape)]
        offset, stored = record.kind.offset(name), self.context.get_data_type(kind)
        return kind, cgutils.get_record_member(self.builder, record.parts[0], offset, stored), shape

    def item(self, array: Value, index: Value) -> tuple[Any, Any, list[Any]]:
        """The same for a row of an array."""
        data, length, *shape = array.parts
        first = reduce(self.builder.mul, shape, self._place(index, length))
        return array.kind.dtype, self.builder.gep(data, [first], inbounds=True), shape

    def slice(self, array: Value, start: Value, stop: Value | None) -> Value:
        """Some of its rows."""
        kind, data, shape = self.item(array, start)
        length = array.parts[1]
        end = self._place(stop, length) if stop else length
        return self._array(kind, data, [self.builder.sub(end, self._place(start, length)), *shape])

    def _place(self, index: Value, length: Any) -> Any:
        (place,) = self.cast(index, types.intp).parts
        from_end = getattr(index.kind, "literal_value", 0) < 0
        return self.builder.add(place, length) if from_end else place

    def load(self, kind: Any, address: Any, shape: Sequence[Any]) -> Value:
        """What `field` or `item` found."""
        if shape:
            return self._array(kind, address, shape)
        return Value(kind, (self.context.unpack_value(self.builder, kind, address),))

    def store(self, kind: Any, address: Any, value: Value) -> None:
        """At what `field` or `item` found."""
        self.context.pack_value(self.builder, kind, *self.cast(value, kind).parts, address)

    @staticmethod
    def _array(item: Any, data: Any, shape: Sequence[Any]) -> Value:
        return Value(_array_of(item, len(shape)), (data, *shape))

    @staticmethod
    def own_kind(kind: Any) -> Any:
        """The type here of a value that Numba hands over."""
        if not isinstance(kind, types.Array):
            return kind
        if kind.layout != "C":
            raise numba.TypingError("A kernel takes only contiguous arrays.")
        return _array_of(kind.dtype, kind.ndim)

    def from_numba(self, kind: Any, value: Any) -> Value:
        """An entry's argument to a kernel, or an intrinsic's result."""
        if isinstance(kind, types.Array):
            array = self.context.make_array(kind)(self.context, self.builder, value)
            shape = cgutils.unpack_tuple(self.builder, array.shape)
            return Value(self.own_kind(kind), (array.data, *shape))
        if _is_tuple(kind):
            return Value(kind, tuple(cgutils.unpack_tuple(self.builder, value)))
        return NONE if kind == types.none else Value(kind, (value,))

    def to_numba(self, value: Value) -> Any:
        """The other way. An array has only its address and its shape."""
        if isinstance(value.kind, types.Array):
            array = self.context.make_array(value.kind)(self.context, self.builder)
            array.data, array.shape = (
                value.parts[0],
                cgutils.pack_array(self.builder, value.parts[1:]),
            )
            return array._getvalue()
        if _is_tuple(value.kind):
            return self.context.make_tuple(self.builder, value.kind, value.parts)
        return value.parts[0] if value.parts else self.context.get_dummy_value()

    def part_types(self, kind: Any) -> list[Any]:
        """LLVM's types for the parts of a value."""
        if isinstance(kind, types.Array):
            return [self.context.get_data_type(kind.dtype).as_pointer(), *[SIZE] * kind.ndim]
        if _is_tuple(kind):
            return [part for item in kind for part in self.part_types(item)]
        return [] if kind == types.none else [self.context.get_value_type(kind)]
