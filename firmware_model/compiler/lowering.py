"""The fast compiler: it walks a kernel's syntax tree once, and writes its LLVM IR.

Numba would take each kernel from bytecode through some thirty passes, for a language much larger
than the kernels'. Here Numba compiles only the entry. It sees each kernel as one of its own
intrinsics, whose code is a call to the function that `_Lowering` wrote. LLVM then optimises the
entry and its kernels together.

The types are still Numba's: a name has the type of its last assignment, and where paths meet, the
one that holds all of theirs.
"""

import ast
import inspect
import operator
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import llvmlite.binding as llvm
from llvmlite import ir
from numba import extending
from numba.core import cgutils, event, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import cpu_target

from firmware_model.compiler.language import (
    ARITHMETIC,
    NOT_CONSTANT,
    Kernel,
    Syntax,
    loaded,
    range_limits,
    stored,
)
from firmware_model.compiler.operations import (
    NONE,
    Location,
    Operations,
    Value,
    common_kind,
    signature_of,
    target_context,
)

OPERATORS: dict[type, Any] = {
    **ARITHMETIC,
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne},
    **{ast.USub: operator.neg, ast.Invert: operator.invert, ast.Not: operator.not_},
}
MANY_KERNELS = 6  # a function that reaches more is seldom worth inlining
RESULT = "the result"  # of a kernel or of a conditional expression; no local can have this name

Locals = dict[Any, Value]  # by name; a `for` loop's counter goes by the loop's node
OpenPath = tuple[ir.Block, Locals]  # a block that has no end yet, and the locals there


# How Numba is made to compile an entry.


class _KernelLibrary(JITCodeLibrary):
    """Has LLVM optimise an entry's kernels once, all together, and for short loops.

    Left to itself, Numba optimises each function and then the whole twice. It also unrolls a loop
    of 8 or 16 steps before the vectoriser has seen it, and the loop then stays scalar.
    """

    def _optimize_functions(self, ll_module: llvm.ModuleRef) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            if function.linkage in (llvm.Linkage.linkonce_odr, llvm.Linkage.weak_odr):
                function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling, options.loop_interleaving = False, True
        options.loop_vectorization, options.slp_vectorization = True, False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(module, builder)

        unrolling = llvm.create_new_module_pass_manager()
        unrolling.add_loop_unroll_pass()
        unrolling.add_sroa_pass()
        unrolling.add_instruction_combine_pass()
        unrolling.add_simplify_cfg_pass()
        unrolling.run(module, llvm.create_pass_builder(self._codegen._tm, options))


class _EntryCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


# `_nrt` is Numba's allocator, which kernels do not need.
NJIT_OPTIONS = {"pipeline_class": _EntryCompiler, "_nrt": False, "no_cfunc_wrapper": True}

# The import fails here if Numba no longer has what the code above replaces or uses.
operator.attrgetter("_optimize_functions", "_optimize_final_module")(JITCodeLibrary)
operator.attrgetter("_nrt", "no_cfunc_wrapper")(CPUTargetOptions)


class _CompileListener(event.Listener):
    def __init__(self, callback: Callable[[Any], None]) -> None:
        self._callback = callback

    def on_start(self, compiling: event.Event) -> None:
        with suppress(Exception):
            self._callback(compiling.data["dispatcher"].py_func)

    def on_end(self, compiling: event.Event) -> None:
        pass


def call_before_compiling(callback: Callable[[Any], None]) -> None:
    """From now on, `callback` gets each function that Numba does not find in its cache.

    If Numba's events have changed it gets none: an error here would stop its own compiler too.
    """
    with suppress(Exception):
        event.register("numba:compile", _CompileListener(callback))


# How an entry calls a kernel.


class _Lowered(NamedTuple):
    """A kernel for one set of argument types. `modules` hold it and all that it calls."""

    function: ir.Function
    result_kind: Any
    modules: dict[str, ir.Module]

    def call(self, operations: Operations, arguments: Sequence[Value]) -> Value:
        """The result comes back through a pointer, which is the first argument."""
        builder, function = operations.builder, self.function
        declared = cgutils.get_or_insert_function(builder.module, function.ftype, function.name)
        parts = ir.LiteralStructType(operations.part_types(self.result_kind))
        result = cgutils.alloca_once(builder, parts)
        given = [part for argument in arguments for part in argument.parts]
        builder.call(declared, [builder.bitcast(result, cgutils.voidptr_t), *given])
        return Value(self.result_kind, tuple(cgutils.unpack_tuple(builder, builder.load(result))))


_linked_modules: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()  # by Numba's library
_syntax_of = cache(Syntax)


@cache
def _lower(kernel: Kernel, *kinds: Any) -> _Lowered:
    """A loop's body may widen a local's type. The kernel is written again until none does."""
    loop_kinds: dict[Any, Any] = {}
    while True:
        before = dict(loop_kinds)
        with target_context().push_code_library(None):  # Numba asks for one, but adds nothing
            lowered = _Lowering(_syntax_of(kernel), kinds, loop_kinds).run()
        if loop_kinds == before:
            return lowered


@cache
def _as_intrinsic(kernel: Kernel) -> Any:
    def resolve(_typing: Any, *kinds: Any) -> Any:
        lowered = _lower(kernel, *map(Operations.kernel_kind, kinds))

        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            operations, library = Operations(builder), context.active_code_library
            linked = _linked_modules.setdefault(library, set())
            for name, module in lowered.modules.items():
                if name not in linked:
                    linked.add(name)
                    library.add_ir_module(module)
            values = [*map(operations.from_numba, kinds, arguments)]
            return operations.to_numba(lowered.call(operations, values))

        return lowered.result_kind(*kinds), generate

    names = "_typing", *inspect.signature(kernel.py_func).parameters
    parameters = [inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in names]
    vars(resolve)["__signature__"] = inspect.Signature(parameters)
    resolve.__name__ = kernel.py_func.__name__
    return extending.intrinsic(prefer_literal=True)(resolve)


@extending.typeof_impl.register(Kernel)
def _type_in_compiled_code(kernel: Kernel, _context: Any) -> Any:
    intrinsic, typing = _as_intrinsic(kernel), cpu_target.typing_context
    typing.refresh()  # so that it knows a new intrinsic
    return typing.resolve_value_type(intrinsic)


# How a kernel's statements and expressions become blocks of instructions.


class _Lowering(Operations):
    """Writes one kernel as one LLVM function, in SSA form.

    `locals` has each name's value at the current point, and is None where no path leads.
    `loop_kinds` gains the types that a loop's body leaves in a local, where its start had others.
    """

    def __init__(self, syntax: Syntax, kinds: Sequence[Any], loop_kinds: dict[Any, Any]) -> None:
        self.syntax, self.loop_kinds, self.context = syntax, loop_kinds, target_context()
        name = f"{syntax.function.__name__}.{uuid.uuid4().hex[:8]}"
        self.modules = {name: (module := self.context.create_module(name))}
        self.takes_buffers = any(isinstance(getattr(k, "dtype", 0), types.Integer) for k in kinds)
        parts = [part for kind in kinds for part in self.part_types(kind)]
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *parts])
        self.function = ir.Function(module, signature, name)
        self.function.linkage = "weak_odr"
        for argument in self.function.args[: None if syntax.restrict else 1]:
            if argument.type.is_pointer:
                argument.add_attribute("noalias")
        super().__init__(ir.IRBuilder(self.function.append_basic_block()))
        given = iter(self.function.args[1:])
        self.locals: Any = {
            parameter.arg: Value(kind, tuple(next(given) for _ in self.part_types(kind)))
            for parameter, kind in zip(syntax.tree.args.args, kinds, strict=True)
        }
        self.exits: dict[type, list[OpenPath]] = {ast.Return: []}

    def run(self) -> _Lowered:
        self.block([*self.syntax.tree.body, ast.Return(None)])
        self.join(self.exits[ast.Return])
        if RESULT not in self.locals:
            self.syntax.refuse(self.syntax.tree, "its results have no common type")
        kind, parts = self.locals[RESULT]
        result = cgutils.make_anonymous_struct(self.builder, parts)
        address = self.builder.bitcast(self.function.args[0], result.type.as_pointer())
        self.builder.store(result, address)
        self.builder.ret_void()
        # LLVM optimises a function again in each caller that inlines it. These gain nothing by it.
        only_calls_others = len(self.modules) > MANY_KERNELS and not self.takes_buffers
        if only_calls_others or "local_array" in loaded(self.syntax.tree):
            self.function.attributes.add("noinline")
        return _Lowered(self.function, types.unliteral(kind), self.modules)

    def leave(self) -> list[OpenPath]:
        """Set the current path aside, if there is one, for a later `join`."""
        paths = [] if self.locals is None else [(self.builder.block, self.locals)]
        self.locals = None
        return paths

    def fork(self, test: Any) -> list[OpenPath]:
        """Go on where `test` holds. Returns the other path."""
        yes, no = (self.function.append_basic_block() for _ in range(2))
        self.builder.cbranch(test, yes, no)
        self.builder.position_at_end(yes)
        return [(no, dict(self.locals))]

    def join(self, paths: Sequence[OpenPath]) -> None:
        """Go on where the paths meet. A name that only some have set is zero on the others."""
        if len(paths) < 2:
            for block, self.locals in paths:
                self.builder.position_at_end(block)
            return
        meeting, unchanged, kinds = self.function.append_basic_block(), {}, {}
        for name in dict.fromkeys(name for _, own in paths for name in own):
            values = [own[name] for _, own in paths if name in own]
            if len(values) == len(paths) and all(value is values[0] for value in values):
                unchanged[name] = values[0]
            elif (kind := common_kind(*(value.kind for value in values))) is not None:
                kinds[name] = types.unliteral(kind)
        phis = self._phis(meeting, kinds)
        for path in paths:
            self._branch_to(meeting, path, phis)
        self.builder.position_at_end(meeting)
        self.locals = unchanged | phis

    def _phis(self, meeting: ir.Block, kinds: dict[Any, Any]) -> Locals:
        """Locals whose values depend on the path by which `meeting` is reached."""
        phi = ir.IRBuilder(meeting).phi
        return {n: Value(k, tuple(map(phi, self.part_types(k)))) for n, k in kinds.items()}

    def _branch_to(self, meeting: ir.Block, path: OpenPath, phis: Locals) -> None:
        block, own = path
        self.builder.position_at_end(block)
        for name, (kind, nodes) in phis.items():
            parts = self.cast(own[name], kind).parts if name in own else [None] * len(nodes)
            for phi, part in zip(nodes, parts, strict=True):
                phi.add_incoming(part or phi.type(None), block)
        self.builder.branch(meeting)

    def block(self, body: Sequence[ast.stmt]) -> None:
        for node in body:
            if self.locals is not None:
                self.statement(node)

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets, value):
                found = self.value(value)
                for target in targets:
                    self.assign(target, found)
            case ast.If(test, body, orelse):
                otherwise = self.fork(self.truth(self.value(test)))
                self.block(body)
                after_body = self.leave()
                self.join(otherwise)
                self.block(orelse)
                self.join([*after_body, *self.leave()])
            case ast.While(test, _, []):
                endless = isinstance(test, ast.Constant) and test.value
                self.loop(node, lambda: [] if endless else self.fork(self.truth(self.value(test))))
            case ast.For(_, _, _, []):
                self.for_loop(node)
            case ast.Return(value):
                self.locals = {RESULT: self.value(value) if value else NONE}
                self.exits[ast.Return] += self.leave()
            case ast.Break() | ast.Continue():
                self.exits[type(node)] += self.leave()
            case ast.Expr(ast.Call() as call):
                self.value(call)
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case _:
                self.syntax.refuse(node, "a kernel has no such statement")

    def loop(self, node: Any, enter: Callable[[], list[OpenPath]]) -> None:
        """`enter` writes the test for another iteration, and returns the path where it fails."""
        changed = stored(node) | {node}
        kinds = {
            name: common_kind(types.unliteral(value.kind), *self.loop_kinds.get((node, name), ()))
            for name, value in self.locals.items()
            if name in changed
        }
        head, [start] = self.function.append_basic_block(), self.leave()
        phis = self._phis(head, {name: kind for name, kind in kinds.items() if kind is not None})
        self._branch_to(head, start, phis)
        self.builder.position_at_end(head)
        self.locals = {name: v for name, v in start[1].items() if name not in changed} | phis

        outer, self.exits = self.exits, self.exits | {ast.Break: [], ast.Continue: []}
        ended = enter()
        self.block(node.body)
        self.join([*self.exits[ast.Continue], *self.leave()])
        for block, own in self.leave():
            for name, (kind, _) in phis.items():
                if common_kind(kind, last := own.get(name, NONE).kind) != kind:
                    self.loop_kinds[node, name] = kind, last
                    own.pop(name, None)
            self._branch_to(head, (block, own), phis)
        broken, self.exits = self.exits[ast.Break], outer
        self.join([*ended, *broken])

    def for_loop(self, node: Any) -> None:
        """Over a range, or over an array by a counter."""
        if self.syntax.called_name(node.iter) == "range":
            array, given = None, [*map(self.value, node.iter.args)]
        else:
            array = self.as_array(self.value(node.iter))
            given = [self.length(array)]
        kind = signature_of(range, *(types.unliteral(v.kind) for v in given)).return_type.dtype
        start, stop, step = (
            self.cast(v, kind).parts[0] for v in range_limits(given, self.constant)
        )

        def enter() -> list[OpenPath]:
            counter = self.locals[node]
            (count,) = counter.parts
            more = self.compare(kind, "<", count, stop)
            if len(given) == 3:
                descends = self.compare(kind, "<", step, step.type(0))
                more = self.builder.select(descends, self.compare(kind, ">", count, stop), more)
            ended = self.fork(more)
            self.assign(node.target, self.load(self.item(array, counter)) if array else counter)
            after = self.builder.add(count, step, flags=["nsw" if kind.signed else "nuw"])
            self.locals[node] = Value(kind, (after,))
            return ended

        self.locals[node] = Value(kind, (start,))
        self.loop(node, enter)
        del self.locals[node]

    def assign(self, node: ast.expr, value: Value) -> None:
        if isinstance(node, ast.Name):
            self.locals[node.id] = value
        elif isinstance(node, ast.Tuple):
            for target, item in zip(node.elts, self.unpack(value), strict=True):
                self.assign(target, item)
        else:
            location = self.location(node)
            if location.shape:
                self.syntax.refuse(node, "an array is filled or copied by a loop")
            self.store(location, value)

    def location(self, node: Any) -> Location:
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
                if name not in self.locals:
                    self.syntax.refuse(node, f"'{name}' needs one type, and a value before a loop")
                found: Value = self.locals[name]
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
                return self.load(self.location(node))
            case ast.Tuple(items):
                return self.pack([*map(self.value, items)])
            case ast.IfExp(test, yes, no):
                otherwise = self.fork(self.truth(self.value(test)))
                paths = self._leave_with(self.value(yes))
                self.join(otherwise)
                return self._joined_result(node, [*paths, *self._leave_with(self.value(no))])
            case ast.BoolOp(op, [*operands, last]):
                paths = []
                for operand in operands:
                    self.locals[RESULT] = value = self.value(operand)
                    test = self.truth(value)
                    paths += self.fork(test if isinstance(op, ast.And) else self.builder.not_(test))
                return self._joined_result(node, [*paths, *self._leave_with(self.value(last))])
            case ast.Call(_, arguments, []):
                return self.call(node, [*map(self.value, arguments)])
        return self.syntax.refuse(node, f"a kernel has no such expression as '{ast.unparse(node)}'")

    def _leave_with(self, result: Value) -> list[OpenPath]:
        self.locals[RESULT] = result
        return self.leave()

    def _joined_result(self, node: ast.expr, paths: list[OpenPath]) -> Value:
        self.join(paths)
        value: Value = self.locals.pop(RESULT, None) or self.syntax.refuse(node, "it has two types")
        return value

    def call(self, node: ast.Call, values: list[Value]) -> Value:
        callee, name = self.syntax.constant(node.func), self.syntax.called_name(node)
        if isinstance(callee, Kernel):
            lowered = _lower(callee, *(value.kind for value in values))
            self.modules |= lowered.modules
            return lowered.call(self, values)
        result = self.cast(values[0], callee) if name == "cast" else self.builtin(name, values)
        return result or self.syntax.refuse(node, f"'{ast.unparse(node)}' calls no kernel")
