"""What is known of a value before it is computed: its type, and the range of an integer."""

import ast
import operator
from dataclasses import dataclass, field
from functools import cache, reduce
from typing import Any, NamedTuple, get_args

import numpy as np


class Int(NamedTuple):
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
    def brief(self) -> str:
        """The name of the kernels' cast to it."""
        return f"{self.name[0]}{self.bits}"

    def __call__(self, value: int) -> Any:
        return np.dtype(self.name.removesuffix("_t")).type(value)


@cache
def integer(bits: int, signed: bool) -> Int:
    """The type of this width and signedness."""
    low = -(1 << bits - 1) if signed else 0
    return Int(f"{'' if signed else 'u'}int{bits}_t", bits, low, low + (1 << bits) - 1)


BOOL = Int("bool", 1, 0, 1)
U8, I32, U32 = integer(8, False), integer(32, True), integer(32, False)
I64, U64 = integer(64, True), integer(64, False)


@dataclass(frozen=True)
class ArrayOf:
    """An array. `length` is None where it varies, and `length_name` is a macro for it."""

    item: "Kind"
    length: int | None = None
    length_name: str = field(default="", compare=False)


Kind = Int | ArrayOf | type  # a type is a record class


class Number(NamedTuple):
    """An integer from `low` to `high`, to which Numba gives the type `kind`."""

    low: int
    high: int
    kind: Int = I64

    def fits(self, kind: Int) -> bool:
        """Whether `kind` holds all of the range."""
        return kind.low <= self.low and self.high <= kind.high

    def cast(self, kind: Int) -> "Number":
        """The range after wrapping round into `kind`."""
        turns = (self.low - kind.low) >> kind.bits
        low, high = self.low - (turns << kind.bits), self.high - (turns << kind.bits)
        return Number(low, high, kind) if high <= kind.high else any_of(kind)

    @property
    def holder(self) -> Int:
        """The C type of a variable for it."""
        if self.kind is BOOL:
            return BOOL
        return next((kind for kind in (I32, U32, I64) if self.fits(kind)), U64)


class Place(NamedTuple):
    """An array or a record. `roots` name the arguments or local arrays that it may lie in."""

    kind: Any
    roots: frozenset[str] = frozenset()
    contents: Number | None = None  # where more is known of them than their type


class Several(NamedTuple):
    """A tuple that is returned or unpacked."""

    items: tuple[Any, ...]


class Mismatch(Exception):
    """Two values cannot share one C variable."""


def any_of(kind: Int) -> Number:
    """Every value of a type."""
    return Number(kind.low, kind.high, kind)


def kind_of(annotation: Any) -> Any:
    """The type of a record's field, from its annotation."""
    if isinstance(annotation, type):
        return annotation
    _, item, *shape = get_args(annotation)
    if not shape:
        return dtype_kind(np.dtype(item))
    return reduce(ArrayOf, reversed(shape), kind_of(item))


def dtype_kind(dtype: np.dtype[Any]) -> Int:
    """The type of NumPy's integers."""
    return BOOL if dtype.kind == "b" else integer(8 * dtype.itemsize, dtype.kind == "i")


def pointee(kind: Any) -> Any:
    """What C's pointer to an array or a record points at."""
    return kind.item if isinstance(kind, ArrayOf) else kind


def join(a: Any, b: Any) -> Any:
    """What is known of a value that is either of two."""
    if a is None or b is None or a == b:
        return a or b
    if type(a) is type(b) is Number:
        return Number(min(a.low, b.low), max(a.high, b.high), _unify(a.kind, b.kind))
    if type(a) is type(b) is Several and len(a.items) == len(b.items):
        return Several(tuple(map(join, a.items, b.items)))
    if type(a) is type(b) is Place and pointee(a.kind) == pointee(b.kind):
        kind = a.kind if a.kind == b.kind else ArrayOf(pointee(a.kind))
        return Place(kind, a.roots | b.roots, a.contents and b.contents and join(a[2], b[2]))
    raise Mismatch


def _unify(a: Int, b: Int) -> Int:
    if a is b or BOOL in (a, b):
        return b if a is BOOL else a
    if a.signed == b.signed:
        return a if a.bits > b.bits else b
    return integer(min(max(kind.bits * (1 if kind.signed else 2) for kind in (a, b)), 64), True)


OPERATIONS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
SHIFTS, DIVISIONS = (ast.LShift, ast.RShift), (ast.FloorDiv, ast.Mod)
BITWISE = (ast.BitAnd, ast.BitOr, ast.BitXor)


def operate(op: type, a: Number, b: Number) -> Number:
    """Numba's result: 64 bits wide, and unsigned where both sides are."""
    if op in BITWISE and a.kind is b.kind is BOOL:
        return any_of(BOOL)
    sides = (a,) if op in SHIFTS else (a, b)
    kind = I64 if any(side.kind.signed or side.kind is BOOL for side in sides) else U64
    if op in DIVISIONS:
        a, b = a.cast(kind), b.cast(kind)
    return unbounded(op, a, b).cast(kind)


def unbounded(op: type, a: Number, b: Number) -> Number:
    """The range of an operation on integers of any width. Dividing by zero gives zero."""
    if op in SHIFTS and not 0 <= b.low <= b.high <= 63:
        b = Number(0, 63)
    if op in DIVISIONS and b.low <= 0:
        most = max(-a.low, a.high) if op is ast.FloorDiv else max(-b.low, b.high)
        return Number(0 if min(a.low, b.low) >= 0 else -most, most)
    if a.low != a.high or b.low != b.high:
        if op is ast.Mod:
            return Number(0, b.high - 1)
        if op is ast.BitAnd and max(a.low, b.low) >= 0:
            return Number(0, min(side.high for side in (a, b) if side.low >= 0))
        if op in BITWISE:
            top = 1 << max(end.bit_length() for end in (a.low, a.high, b.low, b.high))
            return Number(0 if min(a.low, b.low) >= 0 else -top, top - 1)
    corners = [OPERATIONS[op](x, y) for x in a[:2] for y in b[:2]]
    return Number(min(corners), max(corners))


def signed_change(name: str, a: Number) -> Number:
    """The range of "-", "~" or "abs" on an integer of any width."""
    if name == "abs":
        return Number(max(a.low, -a.high, 0), max(-a.low, a.high))
    return Number(-a.high - (name == "~"), -a.low - (name == "~"))


def widened(before: Any, after: Any) -> Any:
    """For a loop of unknown length: an end that still moves goes to the next type's limit."""
    if type(before) is not Number:
        return after
    lows = (before.low, 0, I32.low, I64.low)
    highs = (before.high, I32.high, U32.high, I64.high, U64.high)
    low = max(end for end in lows if end <= after.low)
    return Number(low, min(end for end in highs if end >= after.high), after.kind)
