"""What is known of a value before it is computed, and interval arithmetic on that.

A value is an `IntRange`, a `Pointer` to an array or a record, or a `TupleOf` them. Its type, which
is called its kind, is an `IntType`, an `ArrayOf` some kind, or a record's class.
"""

import ast
from dataclasses import dataclass, field
from functools import cache, reduce
from typing import Any, NamedTuple, get_args

import numpy as np

from firmware_model.compiler.language import ARITHMETIC


class IntType(NamedTuple):
    """An integer type, as C and Numba both have it."""

    name: str
    bits: int
    low: int
    high: int

    @property
    def signed(self) -> bool:
        """Whether it has negative values."""
        return self.low < 0

    @property
    def short_name(self) -> str:
        """The name of the kernels' cast to it, such as "i32"."""
        return f"{self.name[0]}{self.bits}"


@cache
def int_type(bits: int, signed: bool) -> IntType:
    """The type of this width and signedness."""
    low = -(1 << bits - 1) if signed else 0
    return IntType(f"{'' if signed else 'u'}int{bits}_t", bits, low, low + (1 << bits) - 1)


BOOL = IntType("bool", 1, 0, 1)
U8, I32, U32 = int_type(8, False), int_type(32, True), int_type(32, False)
I64, U64 = int_type(64, True), int_type(64, False)


@dataclass(frozen=True)
class ArrayOf:
    """An array. `length` is None where it varies, and `length_name` is a macro for it."""

    item: "Kind"
    length: int | None = None
    length_name: str = field(default="", compare=False)


Kind = IntType | ArrayOf | type


class IntRange(NamedTuple):
    """An integer from `low` to `high`, to which Numba gives the type `kind`."""

    low: int
    high: int
    kind: IntType = I64

    def fits(self, kind: IntType) -> bool:
        """Whether `kind` holds all of the range."""
        return kind.low <= self.low and self.high <= kind.high

    def cast(self, kind: IntType) -> "IntRange":
        """The range after wrapping round into `kind`."""
        wraps = (self.low - kind.low) >> kind.bits
        low, high = self.low - (wraps << kind.bits), self.high - (wraps << kind.bits)
        return IntRange(low, high, kind) if high <= kind.high else full_range(kind)

    @property
    def c_type(self) -> IntType:
        """The narrowest type for a C variable that holds it. None is under 32 bits, but bool."""
        if self.kind is BOOL:
            return BOOL
        return next((kind for kind in (I32, U32, I64) if self.fits(kind)), U64)


class Pointer(NamedTuple):
    """An array or a record. `roots` name the arguments or local arrays that it may lie in."""

    kind: Any
    roots: frozenset[str] = frozenset()
    contents: IntRange | None = None  # the range of a constant table's items


class TupleOf(NamedTuple):
    """A tuple that is returned or unpacked."""

    items: tuple[Any, ...]


class TypeConflict(Exception):
    """Two values cannot share one C variable."""


def full_range(kind: IntType) -> IntRange:
    """Every value of a type."""
    return IntRange(kind.low, kind.high, kind)


def kind_of_field(annotation: Any) -> Any:
    """The type of a record's field, from its annotation."""
    if isinstance(annotation, type):
        return annotation
    _, item, *shape = get_args(annotation)
    if not shape:
        return kind_of_dtype(np.dtype(item))
    return reduce(ArrayOf, reversed(shape), kind_of_field(item))


def kind_of_dtype(dtype: np.dtype[Any]) -> IntType:
    """The translator's type for one of NumPy's integer types."""
    return BOOL if dtype.kind == "b" else int_type(8 * dtype.itemsize, dtype.kind == "i")


def pointee(kind: Any) -> Any:
    """What C's pointer to an array or a record points at."""
    return kind.item if isinstance(kind, ArrayOf) else kind


def join(a: Any, b: Any) -> Any:
    """What is known of a value that is either of two."""
    if a is None or b is None or a == b:
        return a or b
    if type(a) is type(b) is IntRange:
        return IntRange(min(a.low, b.low), max(a.high, b.high), _unify(a.kind, b.kind))
    if type(a) is type(b) is TupleOf and len(a.items) == len(b.items):
        return TupleOf(tuple(map(join, a.items, b.items)))
    if type(a) is type(b) is Pointer and pointee(a.kind) == pointee(b.kind):
        kind = a.kind if a.kind == b.kind else ArrayOf(pointee(a.kind))
        contents = a.contents and b.contents and join(a.contents, b.contents)
        return Pointer(kind, a.roots | b.roots, contents)
    raise TypeConflict


def _unify(a: IntType, b: IntType) -> IntType:
    """The type that Numba gives to a name that has both."""
    if a is b or BOOL in (a, b):
        return b if a is BOOL else a
    if a.signed == b.signed:
        return a if a.bits > b.bits else b
    return int_type(min(max(kind.bits * (1 if kind.signed else 2) for kind in (a, b)), 64), True)


SHIFTS, DIVISIONS = (ast.LShift, ast.RShift), (ast.FloorDiv, ast.Mod)
BITWISE = (ast.BitAnd, ast.BitOr, ast.BitXor)


def numba_result(op: type, a: IntRange, b: IntRange) -> IntRange:
    """The range of an operation in Numba: 64 bits wide, and unsigned where both sides are."""
    if op in BITWISE and a.kind is b.kind is BOOL:
        return full_range(BOOL)
    sides = (a,) if op in SHIFTS else (a, b)
    kind = I64 if any(side.kind.signed or side.kind is BOOL for side in sides) else U64
    if op in DIVISIONS:
        a, b = a.cast(kind), b.cast(kind)
    return exact_result(op, a, b).cast(kind)


def exact_result(op: type, a: IntRange, b: IntRange) -> IntRange:
    """The range of an operation on integers of any width. Dividing by zero gives zero."""
    if op in SHIFTS and not 0 <= b.low <= b.high <= 63:
        b = IntRange(0, 63)
    if op in DIVISIONS and b.low <= 0:
        most = max(-a.low, a.high) if op is ast.FloorDiv else max(-b.low, b.high)
        return IntRange(0 if min(a.low, b.low) >= 0 else -most, most)
    if a.low != a.high or b.low != b.high:
        if op is ast.Mod:
            return IntRange(0, b.high - 1)
        if op is ast.BitAnd and max(a.low, b.low) >= 0:
            return IntRange(0, min(side.high for side in (a, b) if side.low >= 0))
        if op in BITWISE:
            top = 1 << max(end.bit_length() for end in (a.low, a.high, b.low, b.high))
            return IntRange(0 if min(a.low, b.low) >= 0 else -top, top - 1)
    corners = [ARITHMETIC[op](x, y) for x in a[:2] for y in b[:2]]
    return IntRange(min(corners), max(corners))


def exact_unary(name: str, a: IntRange) -> IntRange:
    """The range of "-", "~" or "abs" on an integer of any width."""
    if name == "abs":
        return IntRange(max(a.low, -a.high, 0), max(-a.low, a.high))
    return IntRange(-a.high - (name == "~"), -a.low - (name == "~"))


def widened(before: Any, after: Any) -> Any:
    """For a loop of unknown length: an end that still moves goes to the next type's limit."""
    if type(before) is not IntRange:
        return after
    lows = (before.low, 0, I32.low, I64.low)
    highs = (before.high, I32.high, U32.high, I64.high, U64.high)
    low = max(end for end in lows if end <= after.low)
    return IntRange(low, min(end for end in highs if end >= after.high), after.kind)
