"""Walks a kernel's syntax tree once, and writes its LLVM IR.

Numba would take each kernel from bytecode through some thirty passes, for a language much larger
than the kernels', and the first run would wait 20 s for that. The types are still Numba's: a name
has the type of its last assignment, and where paths meet, the one that holds all of theirs.
"""

import ast
import inspect
import operator
import uuid
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from llvmlite import ir
from numba.core import cgutils, types

from firmware_model.compiler.intrinsics import intrinsic
from firmware_model.compiler.operations import (
    NONE,
    Operations,
    Value,
    common_kind,
    signature_of,
    target,
)
from firmware_model.syntax import NOT_CONSTANT, Syntax, loaded, stored

OPERATORS: dict[type, Any] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul},
    **{ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod},
    **{ast.LShift: operator.lshift, ast.RShift: operator.rshift},
    **{ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.BitXor: operator.xor},
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne},
    **{ast.USub: operator.neg, ast.Invert: operator.invert, ast.Not: operator.not_},
}
MANY_KERNELS = 6
RESULT = "the result"  # of a kernel or of a choice; no local can have this name

Names = dict[Any, Value]
Path = tuple[ir.Block, Names]  # a block that has no end yet, and the locals there


class Lowered(NamedTuple):
    """A kernel for one set of types. `modules` hold it and all that it calls."""

    function: ir.Function
    result: Any
    modules: dict[str, ir.Module]

    def call(self, operations: Operations, arguments: Sequence[Value]) -> Value:
        """The result comes back through the first argument."""
        builder, function = operations.builder, self.function
        declared = cgutils.get_or_insert_function(builder.module, function.ftype, function.name)
        parts = ir.LiteralStructType(operations.part_types(self.result))
        room = cgutils.alloca_once(builder, parts)
        given = [part for argument in arguments for part in argument.parts]
        builder.call(declared, [builder.bitcast(room, cgutils.voidptr_t), *given])
        return Value(self.result, tuple(cgutils.unpack_tuple(builder, builder.load(room))))


_linked: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()  # each library's modules


def as_intrinsic(function: Callable[..., Any], restrict: bool) -> Any:
    """The kernel as something that Numba's own functions can call."""
    syntax = Syntax(function)

    @cache
    def lowered(*kinds: Any) -> Lowered:
        carried: dict[Any, Any] = {}
        while True:  # until every loop knows the types that come round again
            with target().push_code_library(None):  # Numba's arithmetic asks for one, to no end
                before, result = dict(carried), _Walk(syntax, kinds, restrict, carried).whole()
            if carried == before:
                return result

    def typed(_context: Any, *kinds: Any) -> Any:
        found = lowered(*map(Operations.own_kind, kinds))

        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            operations, library = Operations(builder), context.active_code_library
            linked = _linked.setdefault(library, set())
            for name, module in found.modules.items():
                if name not in linked:
                    linked.add(name)
                    library.add_ir_module(module)
            values = [*map(operations.from_numba, kinds, arguments)]
            return operations.to_numba(found.call(operations, values))

        return found.result(*kinds), generate

    names = "_context", *function.__code__.co_varnames[: function.__code__.co_argcount]
    parameters = [inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in names]
    vars(typed).update(
        __signature__=inspect.Signature(parameters), py_func=function, lowered=lowered
    )
    typed.__name__, typed.__doc__ = function.__name__, function.__doc__
    return intrinsic(prefer_literal=True)(typed)


class _Walk(Operations):
    """One try at one function. `names` is None where no path leads."""

    def __init__(
        self, syntax: Syntax, kinds: Sequence[Any], restrict: bool, carried: dict[Any, Any]
    ) -> None:
        self.syntax, self.carried, self.context = syntax, carried, target()
        name = f"{syntax.function.__name__}.{uuid.uuid4().hex[:8]}"
        self.modules = {name: (module := self.context.create_module(name))}
        self.takes_buffers = any(isinstance(getattr(k, "dtype", 0), types.Integer) for k in kinds)
        parts = [self.part_types(kind) for kind in kinds]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *sum(parts, [])])  # noqa: RUF017
        self.function = ir.Function(module, kind, name)
        self.function.linkage = "weak_odr"
        for argument in self.function.args[: None if restrict else 1]:
            if argument.type.is_pointer:
                argument.add_attribute("noalias")
        super().__init__(ir.IRBuilder(self.function.append_basic_block()))
        given, parameters = iter(self.function.args[1:]), syntax.tree.args.args
        self.names: Any = {
            parameter.arg: Value(kind, tuple(next(given) for _ in own))
            for parameter, kind, own in zip(parameters, kinds, parts, strict=True)
        }
        self.exits: dict[type, list[Path]] = {ast.Return: []}

    def whole(self) -> Lowered:
        self.block([*self.syntax.tree.body, ast.Return(None)])
        self.join(self.exits[ast.Return])
        if RESULT not in self.names:
            self.syntax.refuse(self.syntax.tree, "its results have no common type")
        kind, parts = self.names[RESULT]
        result = cgutils.make_anonymous_struct(self.builder, parts)
        room = self.builder.bitcast(self.function.args[0], result.type.as_pointer())
        self.builder.store(result, room)
        self.builder.ret_void()
        # LLVM optimises a function again in each caller that takes it in. These gain nothing by it.
        joins_many = len(self.modules) > MANY_KERNELS and not self.takes_buffers
        if joins_many or "local_array" in loaded(self.syntax.tree):
            self.function.attributes.add("noinline")
        return Lowered(self.function, types.unliteral(kind), self.modules)

    def leave(self) -> list[Path]:
        paths, self.names = [] if self.names is None else [(self.builder.block, self.names)], None
        return paths

    def fork(self, test: Any) -> list[Path]:
        """Go on where `test` holds. Returns the other path."""
        yes, no = (self.function.append_basic_block() for _ in range(2))
        self.builder.cbranch(test, yes, no)
        self.builder.position_at_end(yes)
        return [(no, dict(self.names))]

    def join(self, paths: Sequence[Path]) -> None:
        """Go on where they meet. A name that only some have set is zero on the others."""
        if len(paths) < 2:
            for block, self.names in paths:
                self.builder.position_at_end(block)
            return
        meeting, names, kinds = self.function.append_basic_block(), {}, {}
        for name in dict.fromkeys(name for _, own in paths for name in own):
            values = [own[name] for _, own in paths if name in own]
            if len(values) == len(paths) and all(value is values[0] for value in values):
                names[name] = values[0]
            elif (kind := common_kind(*(value.kind for value in values))) is not None:
                kinds[name] = types.unliteral(kind)
        merged = self._merged(meeting, kinds)
        for path in paths:
            self._arrive(path, meeting, merged)
        self.builder.position_at_end(meeting)
        self.names = names | merged

    def _merged(self, meeting: ir.Block, kinds: dict[Any, Any]) -> Names:
        phi = ir.IRBuilder(meeting).phi
        return {n: Value(k, tuple(map(phi, self.part_types(k)))) for n, k in kinds.items()}

    def _arrive(self, path: Path, meeting: ir.Block, merged: Names) -> None:
        block, names = path
        self.builder.position_at_end(block)
        for name, (kind, phis) in merged.items():
            parts = self.cast(names[name], kind).parts if name in names else [None] * len(phis)
            for phi, part in zip(phis, parts, strict=True):
                phi.add_incoming(part or phi.type(None), block)
        self.builder.branch(meeting)

    def block(self, body: Sequence[ast.stmt]) -> None:
        for node in body:
            if self.names is not None:
                self.statement(node)

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets, value):
                found = self.value(value)
                for place in targets:
                    self.assign(place, found)
            case ast.If(test, body, orelse):
                other = self.fork(self.truth(self.value(test)))
                self.block(body)
                first = self.leave()
                self.join(other)
                self.block(orelse)
                self.join([*first, *self.leave()])
            case ast.While(test, _, []):
                endless = isinstance(test, ast.Constant) and test.value
                self.loop(node, lambda: [] if endless else self.fork(self.truth(self.value(test))))
            case ast.For(_, _, _, []):
                self.counted_loop(node)
            case ast.Return(value):
                self.names = {RESULT: self.value(value) if value else NONE}
                self.exits[ast.Return] += self.leave()
            case ast.Break() | ast.Continue():
                self.exits[type(node)] += self.leave()
            case ast.Expr(ast.Call() as call):
                self.value(call)
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case _:
                self.syntax.refuse(node, "a kernel has no such statement")

    def loop(self, node: Any, enter: Callable[[], list[Path]]) -> None:
        """`enter` tests whether there is another turn. A counter goes by its loop's node."""
        changed = stored(node) | {node}
        kinds = {
            name: common_kind(types.unliteral(value.kind), *self.carried.get((node, name), ()))
            for name, value in self.names.items()
            if name in changed
        }
        head, [start] = self.function.append_basic_block(), self.leave()
        merged = self._merged(
            head, {name: kind for name, kind in kinds.items() if kind is not None}
        )
        self._arrive(start, head, merged)
        self.builder.position_at_end(head)
        self.names = {name: v for name, v in start[1].items() if name not in changed} | merged

        outer, self.exits = self.exits, self.exits | {ast.Break: [], ast.Continue: []}
        ended = enter()
        self.block(node.body)
        self.join([*self.exits[ast.Continue], *self.leave()])
        for block, names in self.leave():
            for name, (kind, _) in merged.items():
                if common_kind(kind, last := names.get(name, NONE).kind) != kind:
                    self.carried[node, name] = kind, last
                    names.pop(name, None)
            self._arrive((block, names), head, merged)
        broken, self.exits = self.exits[ast.Break], outer
        self.join([*ended, *broken])

    def counted_loop(self, node: ast.For) -> None:
        items, array, builder = node.iter, None, self.builder
        if isinstance(items, ast.Call) and self.syntax.constant(items.func) is range:
            given = [*map(self.value, items.args)]
        else:
            array = self.as_array(self.value(items))
            given = [Value(types.intp, array.parts[1:2])]
        kind = signature_of(range, *(types.unliteral(v.kind) for v in given)).return_type.dtype
        limits = [*([] if given[1:] else [self.constant(0)]), *given, self.constant(1)][:3]
        start, stop, step = (self.cast(limit, kind).parts[0] for limit in limits)
        compare = builder.icmp_signed if kind.signed else builder.icmp_unsigned

        def enter() -> list[Path]:
            (count,) = self.names[node].parts
            more = compare("<", count, stop)
            if given[2:]:
                falls = compare("<", step, step.type(0))
                more = builder.select(falls, compare(">", count, stop), more)
            ended, item = self.fork(more), self.names[node]
            self.assign(node.target, self.load(*self.item(array, item)) if array else item)
            after = builder.add(count, step, flags=["nsw" if kind.signed else "nuw"])
            self.names[node] = Value(kind, (after,))
            return ended

        self.names[node] = Value(kind, (start,))
        self.loop(node, enter)
        del self.names[node]

    def assign(self, node: ast.expr, value: Value) -> None:
        if isinstance(node, ast.Name):
            self.names[node.id] = value
        elif isinstance(node, ast.Tuple):
            for place, item in zip(node.elts, self.unpack(value), strict=True):
                self.assign(place, item)
        else:
            kind, address, shape = self.place(node)
            if shape:
                self.syntax.refuse(node, "an array is filled or copied by a loop")
            self.store(kind, address, value)

    def place(self, node: Any) -> tuple[Any, Any, list[Any]]:
        owner = self.as_array(self.value(node.value))
        if isinstance(node, ast.Subscript):
            return self.item(owner, self.value(node.slice))
        if node.attr not in getattr(owner.kind, "fields", ()):
            self.syntax.refuse(node, f"'{ast.unparse(node)}' is no field of a record")
        return self.field(owner, node.attr)

    def value(self, node: ast.expr) -> Value:
        if (constant := self.syntax.constant(node)) is not NOT_CONSTANT:
            return self.constant(constant)
        match node:
            case ast.Name(name):
                if name not in self.names:
                    self.syntax.refuse(node, f"'{name}' needs one type, and a value before a loop")
                found: Value = self.names[name]
                return found
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
                type(op) in OPERATORS
            ):
                return self.apply(OPERATORS[type(op)], self.value(left), self.value(right))
            case ast.UnaryOp(ast.USub(), ast.Constant(int(size))):
                return self.constant(-size)
            case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
                return self.apply(OPERATORS[type(op)], self.value(operand))
            case ast.Subscript(owner, ast.Slice(start, stop, None)):
                array, first = self.value(owner), self.value(start or ast.Constant(0))
                return self.slice(array, first, self.value(stop) if stop else None)
            case ast.Attribute() | ast.Subscript():
                return self.load(*self.place(node))
            case ast.Tuple(items):
                return self.pack([*map(self.value, items)])
            case ast.IfExp(test, yes, no):
                other = self.fork(self.truth(self.value(test)))
                paths = self._result(self.value(yes))
                self.join(other)
                return self._chosen(node, [*paths, *self._result(self.value(no))])
            case ast.BoolOp(op, [*some, last]):
                paths = []
                for part in some:
                    self.names[RESULT] = value = self.value(part)
                    test = self.truth(value)
                    paths += self.fork(test if isinstance(op, ast.And) else self.builder.not_(test))
                return self._chosen(node, [*paths, *self._result(self.value(last))])
            case ast.Call(callee, arguments, []):
                return self.call(node, self.syntax.constant(callee), [*map(self.value, arguments)])
        return self.syntax.refuse(node, f"a kernel has no such expression as '{ast.unparse(node)}'")

    def _result(self, value: Value) -> list[Path]:
        self.names[RESULT] = value
        return self.leave()

    def _chosen(self, node: ast.expr, paths: list[Path]) -> Value:
        self.join(paths)
        value: Value = self.names.pop(RESULT, None) or self.syntax.refuse(node, "it has two types")
        return value

    def call(self, node: ast.Call, callee: Any, values: list[Value]) -> Value:
        kinds = [value.kind for value in values]
        if hasattr(callee, "lowered"):
            found: Lowered = callee.lowered(*kinds)
            self.modules |= found.modules
            return found.call(self, values)
        if hasattr(callee, "__wrapped__"):  # one of Numba's intrinsics
            signature, generate = callee.__wrapped__(self.context.typing_context, *kinds)
            given = [*map(self.to_numba, map(self.cast, values, signature.args))]
            result = generate(self.context, self.builder, signature, given)
            return self.from_numba(signature.return_type, result)
        if isinstance(callee, types.Integer):
            return self.cast(values[0], callee)
        if callee in (min, max):
            return self.extreme("<" if callee is min else ">", values)
        if callee is len:
            return Value(types.intp, self.as_array(*values).parts[1:2])
        if callee is not abs:
            self.syntax.refuse(node, f"'{ast.unparse(node)}' calls no kernel")
        return self.apply(callee, *values)
