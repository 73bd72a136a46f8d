"""Runs the kernels on ranges instead of numbers, to learn what each expression can hold.

This is abstract interpretation. Both sides of a branch are taken, each with the ranges that its
test leaves, and a loop is repeated until no range grows. A field or an array's item may be anything
that its type allows, so no result rests on the input.
"""

import ast
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import count
from typing import Any

import numpy as np

from firmware_model.compiler.language import ARITHMETIC, NOT_CONSTANT, range_limits
from firmware_model.fields import layout
from firmware_model.port.translator import ranges
from firmware_model.port.translator.kernel_source import KernelSource
from firmware_model.port.translator.ranges import (
    BOOL,
    I32,
    I64,
    U8,
    U64,
    ArrayOf,
    IntRange,
    IntType,
    Pointer,
    TupleOf,
    full_range,
    join,
)

Locals = dict[str, Any]  # each local's value at one point of a kernel
READ_ONLY = "a constant"  # the root of a table or a tuple
MAX_ITERATIONS = 1024  # a loop no longer than this is followed to its end
ITERATIONS_BEFORE_WIDENING = 2  # for any other loop
OPPOSITE: dict[type, type] = {ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq}
OPPOSITE |= {b: a for a, b in OPPOSITE.items()}
MIRRORED: dict[type, type] = {ast.Lt: ast.Gt, ast.LtE: ast.GtE, ast.Gt: ast.Lt, ast.GtE: ast.LtE}


class CFunction:
    """A kernel for one set of array and record types, which becomes one function in C.

    `inferred` has the value of each node of its tree, and `variables` that of each local. Both
    cover every call that has been analysed.
    """

    def __init__(self, kernel: KernelSource, functions: "CFunctions") -> None:
        self.kernel, self.functions = kernel, functions
        self.parameters = [argument.arg for argument in kernel.tree.args.args]
        self.inferred: dict[ast.AST, Any] = {}
        self.variables: Locals = {}
        self.callees: dict[ast.AST, CFunction] = {}
        self.written: set[str] = set()  # the roots that it stores into
        self.result: Any = None
        self.result_names: list[str] = []  # of a tuple's items: its own, or its first caller's
        self._results: dict[tuple[Any, ...], Any] = {}

    def call(self, arguments: Sequence[Any]) -> Any:
        """Analyse a call with these arguments, and return its result."""
        own = tuple(
            value._replace(roots=frozenset([name])) if type(value) is Pointer else value
            for name, value in zip(self.parameters, arguments, strict=True)
        )
        if own not in self._results:
            self._results[own] = _Call(self).run(own)
            self.result = join(self.result, self._results[own])
        return self._results[own]


class CFunctions(dict[Any, CFunction]):
    """Every function that has been reached."""

    def of(self, kernel: KernelSource, arguments: Sequence[Any]) -> CFunction:
        """The version of `kernel` that takes these arguments."""
        key = kernel, *(ranges.pointee(a.kind) if type(a) is Pointer else None for a in arguments)
        if key not in self:
            self[key] = CFunction(kernel, self)
        return self[key]


def constant_value(value: Any) -> IntRange | Pointer | None:
    """A module's integer, array or tuple of integers. None for anything else."""
    if isinstance(value, int | np.integer):
        own = np.asarray(value).dtype if isinstance(value, bool | np.integer) else None
        kind = ranges.kind_of_dtype(own) if own else I64 if value <= I64.high else U64
        return IntRange(int(value), int(value), kind)
    if not isinstance(value, tuple | np.ndarray) or np.asarray(value).dtype.kind not in "iub":
        return None
    table = np.asarray(value)
    item = ranges.kind_of_dtype(table.dtype)
    contents = IntRange(int(table.min()), int(table.max()), item)
    if isinstance(value, tuple):
        item = next(
            kind for kind in (U8, ranges.int_type(16, True), I32, item) if contents.fits(kind)
        )
    shape: Any = reversed(table.shape)
    return Pointer(reduce(ArrayOf, shape, item), frozenset([READ_ONLY]), contents)  # type: ignore[arg-type]


def _merge(*paths: Locals | None) -> Locals | None:
    """What is known where paths meet. None is a path that nothing takes."""
    live = [names for names in paths if names is not None]
    if not live:
        return None
    merged: Locals = {}
    for names in live:
        merged |= {name: join(merged.get(name), value) for name, value in names.items()}
    return merged


class _Call:
    """The analysis of one call. `names` has the locals, and is None where no path leads."""

    def __init__(self, function: CFunction) -> None:
        self.function, self.kernel = function, function.kernel
        self.result: Any = None
        self.breaks: list[Locals] = []
        self.continues: list[Locals] = []

    def run(self, arguments: Sequence[Any]) -> Any:
        names: Locals = {}
        for name, value in zip(self.function.parameters, arguments, strict=True):
            self._bind(name, value, names)
        if self.block(self.kernel.tree.body, names) is not None and self.result is not None:
            self.kernel.refuse(self.kernel.tree, "it returns a value on only some paths")
        return self.result

    def block(self, body: list[ast.stmt], names: Locals | None) -> Locals | None:
        for index, node in enumerate(body):
            if names is None:
                del body[index:]  # never reached
                break
            try:
                names = self.statement(node, names)
            except ranges.TypeConflict:
                self.kernel.refuse(node, "one name or result would have two types; use two names")
        return names

    def statement(self, node: ast.stmt, names: Locals) -> Locals | None:
        match node:
            case ast.Assign(targets, value):
                found = self.value(value, names)
                if type(found) is TupleOf and (callee := self.function.callees.get(value)):
                    callee.result_names = callee.result_names or _item_names(targets[0])
                for target in targets:
                    self._assign(target, found, names)
            case ast.If(test, body, orelse):
                self.number(test, names)
                yes, no = self._assuming(test, True, names), self._assuming(test, False, names)
                return _merge(self.block(body, yes), self.block(orelse, no))
            case ast.For(ast.Name() as target, items, _, []):
                item, iterations = self._items(items, names)
                ended, broken = self._loop(
                    node, names, iterations, lambda head: self._assign(target, item, dict(head))
                )
                return _merge(ended, *broken)
            case ast.While(test, _, []):
                ended, broken = self._loop(node, names, None, lambda head: self._enter(test, head))
                endless = isinstance(test, ast.Constant)
                return _merge(None if endless else self._assuming(test, False, ended), *broken)
            case ast.Return(value):
                found = value and self.value(value, names)
                if Pointer in map(type, found.items if type(found) is TupleOf else [found]):
                    self.kernel.refuse(node, "a kernel returns integers alone")
                if isinstance(value, ast.Tuple) and {*map(type, value.elts)} == {ast.Name}:
                    self.function.result_names = _item_names(value)
                self.result = join(self.result, found)
                return None
            case ast.Break() | ast.Continue():
                (self.breaks if isinstance(node, ast.Break) else self.continues).append(names)
                return None
            case ast.Expr(ast.Call() as call):
                self.value(call, names)
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case _:
                self.kernel.refuse(node, f"'{ast.unparse(node).splitlines()[0]}' has no C form")
        return names

    def _enter(self, test: ast.expr, names: Locals) -> Locals:
        """The locals at the start of a `while` loop's body."""
        self.number(test, names)
        return self._assuming(test, True, names)

    def _loop(
        self, node: Any, head: Any, iterations: int | None, enter: Callable[[Locals], Locals]
    ) -> tuple[Locals, list[Locals]]:
        """The locals at the loop's head once they stop growing, and those at each `break`."""
        outer = self.breaks, self.continues
        broken: list[Locals] = []
        self.breaks = broken
        for iteration in count(1):
            self.continues = []
            after: Any = _merge(head, self.block(node.body, enter(head)), *self.continues)
            if after == head or (iterations is not None and iteration >= iterations):
                break
            if (
                iterations is None or iterations > MAX_ITERATIONS
            ) and iteration > ITERATIONS_BEFORE_WIDENING:
                after = {name: ranges.widened(head.get(name), v) for name, v in after.items()}
            head = after
        self.breaks, self.continues = outer
        return after, broken

    def _items(self, node: Any, names: Locals) -> tuple[Any, int | None]:
        """What a `for` loop's variable holds, and the most iterations that the loop takes."""
        if self.kernel.called_name(node) != "range":
            array = self._array(node, names)
            return self._member(array, array.kind.item), array.kind.length
        given = [self.number(argument, names) for argument in node.args]
        start, stop, step = range_limits(given, lambda n: IntRange(n, n))
        if step.low <= 0 <= step.high:
            self.kernel.refuse(node, "a range's step must be known to be above or below zero")
        if all(limit.kind is U64 for limit in given):
            kind = U64
        else:
            kind = I32 if all(limit.kind.bits < 32 or limit.kind is I32 for limit in given) else I64
        if step.low > 0:
            low, high, past = start.low, max(stop.high - 1, start.low), stop.high - 1 + step.high
        else:
            low, high, past = min(stop.low + 1, start.high), start.high, stop.low + 1 + step.low
        self._record(
            node, join(join(start, stop), IntRange(past, past))
        )  # what the counter must hold
        return IntRange(low, high, kind), (high - low) // min(map(abs, step[:2])) + 1

    def _assuming(self, test: ast.expr, holds: bool, names: Locals) -> Locals:
        """A copy of `names`, with the ranges that are left where `test` holds or fails."""
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                return self._assuming(operand, not holds, names)
            case ast.BoolOp(op, parts) if isinstance(op, ast.And) == holds:
                return reduce(lambda known, part: self._assuming(part, holds, known), parts, names)
            case ast.Name(name) if name in names:
                return names | {name: _narrowed(names[name], ast.NotEq if holds else ast.Eq, 0, 0)}
            case ast.Compare(left, [op], [right]):
                relation: Any = type(op) if holds else OPPOSITE[type(op)]
                known = dict(names)
                for side, other in ((left, right), (right, left)):
                    if isinstance(side, ast.Name) and side.id in names:
                        low, high, _ = self.value(other, names)
                        known[side.id] = _narrowed(names[side.id], relation, low, high)
                    relation = MIRRORED.get(relation, relation)
                return known
        return dict(names)

    def _bind(self, name: str, value: Any, names: Locals) -> None:
        names[name] = value
        self.function.variables[name] = join(self.function.variables.get(name), value)

    def _assign(self, target: ast.expr, value: Any, names: Locals) -> Locals:
        match target:
            case ast.Name(name) if value is not None:
                value = _as_array(value)
                if type(value) is Pointer and not value.roots:
                    value = value._replace(roots=frozenset([name]))
                self._record(target, value)
                if name != "_":
                    self._bind(name, value, names)
            case ast.Tuple(parts) if type(value) is TupleOf and len(parts) == len(value.items):
                for part, item in zip(parts, value.items, strict=True):
                    self._assign(part, item, names)
            case ast.Attribute(owner) | ast.Subscript(owner) if value is not None:
                if {type(self.value(target, names)), type(value)} != {IntRange}:
                    self.kernel.refuse(target, "an array or a record is filled or copied by a loop")
                self.function.written |= self.value(owner, names).roots
            case _:
                self.kernel.refuse(target, f"'{ast.unparse(target)}' cannot take this value")
        return names

    def _record(self, node: ast.AST, value: Any) -> Any:
        inferred = self.function.inferred
        inferred[node] = join(inferred.get(node), value)
        return value

    def number(self, node: ast.expr, names: Locals) -> IntRange:
        value = self.value(node, names)
        if type(value) is not IntRange:
            self.kernel.refuse(node, f"'{ast.unparse(node)}' is not an integer")
        return value

    def _array(self, node: ast.expr, names: Locals) -> Pointer:
        value = _as_array(self.value(node, names))
        if type(value) is not Pointer or not isinstance(value.kind, ArrayOf):
            self.kernel.refuse(node, f"'{ast.unparse(node)}' is not an array")
        return value

    def value(self, node: ast.expr, names: Locals) -> Any:
        return self._record(node, self._evaluate(node, names))

    def _evaluate(self, node: ast.expr, names: Locals) -> Any:
        match node:
            case ast.Name(name) if name in names:
                return names[name]
            case ast.BinOp(left, op, right) if type(op) in ARITHMETIC:
                return ranges.numba_result(
                    type(op), self.number(left, names), self.number(right, names)
                )
            case ast.Call(callee, arguments, []):
                return self._call(node, self.kernel.constant(callee), arguments, names)
            case ast.Subscript(owner, ast.Slice(start, stop, None)):
                return self._slice(self._array(owner, names), start, stop, names)
            case ast.Subscript(owner, index):
                self.number(index, names)
                array = self._array(owner, names)
                return self._member(array, array.kind.item)
            case _ if (constant := self.kernel.constant(node)) is not NOT_CONSTANT:
                if found := self.function.inferred.get(node) or constant_value(constant):
                    return found
            case ast.Attribute(owner, name):
                record = self.value(owner, names)
                if name in getattr(record.kind, "__annotations__", ()):
                    return self._member(
                        record, ranges.kind_of_field(record.kind.__annotations__[name])
                    )
            case ast.Compare(left, [op], [right]) if type(op) in OPPOSITE:
                self.number(left, names), self.number(right, names)
                return full_range(BOOL)
            case ast.UnaryOp(op, operand) if not isinstance(op, ast.UAdd):
                a = self.number(operand, names)
                if isinstance(op, ast.Not) or (isinstance(op, ast.Invert) and a.kind is BOOL):
                    return full_range(BOOL)
                wide = I64 if a.kind.signed or a.kind is BOOL else U64
                change = ranges.exact_unary("-" if isinstance(op, ast.USub) else "~", a)
                return change.cast(wide if a.kind is BOOL else a.kind).cast(wide)
            case ast.BoolOp(op, parts):
                results = []
                for part in parts:
                    results.append(self.number(part, names))
                    names = self._assuming(part, isinstance(op, ast.And), names)
                if isinstance(op, ast.And):
                    results[:-1] = [IntRange(0, 0, result.kind) for result in results[:-1]]
                return reduce(join, results)
            case ast.IfExp(test, yes, no):
                self.number(test, names)
                first = self.value(yes, self._assuming(test, True, names))
                return join(first, self.value(no, self._assuming(test, False, names)))
            case ast.Tuple(parts):
                return TupleOf(tuple(self.value(part, names) for part in parts))
        return self.kernel.refuse(node, f"'{ast.unparse(node)}' has no C form")

    @staticmethod
    def _member(owner: Pointer, kind: Any) -> IntRange | Pointer:
        """A field or an item of type `kind`."""
        if isinstance(kind, IntType):
            return owner.contents or full_range(kind)
        return owner._replace(kind=kind)

    def _slice(self, array: Pointer, start: Any, stop: Any, names: Locals) -> Pointer:
        first = self.number(start, names) if start else IntRange(0, 0)
        whole = array.kind.length and IntRange(array.kind.length, array.kind.length)
        last = self.number(stop, names) if stop else whole
        if first.high < 0 or (last and last.high < 0):
            self.kernel.refuse(start or stop, "a slice counts from the start of its array")
        fixed = last and first.low == first.high and last.low == last.high
        return array._replace(
            kind=ArrayOf(array.kind.item, last.low - first.low if fixed else None)
        )

    def _call(self, node: ast.Call, callee: Any, nodes: list[ast.expr], names: Locals) -> Any:
        if isinstance(callee, KernelSource):
            arguments = [_as_array(self.value(argument, names)) for argument in nodes]
            function = self.function.functions.of(callee, arguments)
            if len(arguments) != len(function.parameters):
                self.kernel.refuse(node, "it has the wrong number of arguments")
            if self.function.callees.setdefault(node, function) is not function:
                raise ranges.TypeConflict
            result = function.call(arguments)
            for name, argument in zip(function.parameters, arguments, strict=True):
                if name in function.written and type(argument) is Pointer:
                    self.function.written |= argument.roots
            return result
        match self.kernel.called_name(node), nodes:
            case "cast", [value]:
                return self.number(value, names).cast(callee)
            case "fits_i16" | "fits_u16", [value]:
                return self.number(value, names).cast(I32)
            case "true_on_host", [value]:
                self.number(value, names)
                return full_range(BOOL)
            case "is_packed", []:
                return full_range(BOOL)
            case "abs", [value]:
                number = self.number(value, names)
                return ranges.exact_unary("abs", number).cast(number.kind)
            case "min" | "max", [_, _, *_]:
                numbers = [self.number(value, names) for value in nodes]
                lows, highs, _ = zip(*numbers, strict=True)
                return IntRange(callee(lows), callee(highs), reduce(join, numbers).kind)
            case "leading_zeros" | "trailing_zeros", [value]:
                number = self.number(value, names)
                if number.kind.bits >= 32:
                    return IntRange(0, number.kind.bits - (number.low > 0), number.kind)
            case "len", [value]:
                length = self._array(value, names).kind.length
                return IntRange(0, I32.high) if length is None else IntRange(length, length)
            case "local_array", [item, size]:
                low, high, _ = self.number(size, names)
                if low == high:
                    return Pointer(ArrayOf(self.kernel.constant(item), low))
            case "bytes_of", [value]:
                record = self.value(value, names)
                return Pointer(ArrayOf(U8, layout(record.kind).itemsize), record.roots)
            case name, _ if name.startswith("packed_"):
                for value in nodes:
                    self.value(value, names)
                return full_range(I32)
        return self.kernel.refuse(node, f"'{ast.unparse(node)}' is no call that C has")


def _item_names(target: Any) -> list[str]:
    """Names for the fields of a C structure, from the names in a tuple."""
    parts = getattr(target, "elts", ())
    names = [getattr(part, "id", getattr(part, "attr", "_")) for part in parts]
    is_usable = [name != "_" and names.count(name) == 1 for name in names]
    return [name if is_usable[n] else f"item{n}" for n, name in enumerate(names)]


def _as_array(value: Any) -> Any:
    """A tuple that is kept, indexed or passed on is a constant array."""
    if type(value) is not TupleOf:
        return value
    contents = reduce(join, value.items)
    if type(contents) is not IntRange:
        raise ranges.TypeConflict
    return Pointer(ArrayOf(I64, len(value.items)), frozenset([READ_ONLY]), contents)


def _narrowed(a: IntRange, relation: Any, low: int, high: int) -> IntRange:
    """The part of `a` that can stand in `relation` to a number from `low` to `high`."""
    least = {ast.Gt: low + 1, ast.GtE: low, ast.Eq: low}.get(relation, a.low)
    most = {ast.Lt: high - 1, ast.LtE: high, ast.Eq: high}.get(relation, a.high)
    if relation is ast.NotEq and low == high:
        least, most = least + (least == low), most - (most == low)
    least, most = max(least, a.low), min(most, a.high)
    return IntRange(least, most, a.kind) if least <= most else a
