"""What a kernel may use, and how its source is read.

A kernel is integer code that Python and C can both express. It has three additions to Python:
decorators, casts, and intrinsics, which are functions that a compiler replaces with code of its
own. Nothing here compiles anything. `Syntax` gives the syntax tree from which both the host's
machine code and the C are made.
"""

import ast
import builtins
import copy
import inspect
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numba
import numpy as np

from firmware_model.fields import Array


@dataclass(eq=False)
class Kernel:
    """A marked function. Only kernels and entries can call it."""

    py_func: Any
    restrict: bool = False
    hot: bool = False


def kernel(function: Callable[..., Any]) -> Any:
    """Marks a function that runs on the patch."""
    return Kernel(function)


def restrict_kernel(function: Callable[..., Any]) -> Any:
    """A kernel with C's `restrict`: what it writes through one argument, no other reaches."""
    return Kernel(function, restrict=True)


def hot(marked: Any) -> Any:
    """Marks a kernel that loops over every sample or weight: firmware makes it fast, not small."""
    marked.hot = True
    return marked


# Numba widens all integer arithmetic to 64 bits. These casts take it back, which saves a
# microcontroller the work and gives the host's vectors more lanes.
i16: Any = numba.int16
i32: Any = numba.int32
i64: Any = numba.int64
u8: Any = numba.uint8
u16: Any = numba.uint16
u32: Any = numba.uint32
u64: Any = numba.uint64

# The host is quickest on code without branches, in narrow lanes that its vectors take sixteen at a
# time. A microcontroller is quickest when it skips work and keeps to 32 bits. With the hints below,
# one loop suits both. No hint changes a result, as long as what it states is true.
HAS_VECTORS = True  # False where `port/translator` reads the kernels
LANES = 8  # the sums that `packed_sums` makes at once


@dataclass(frozen=True)
class Intrinsic:
    """A function that the fast compiler and the C translator know by name.

    Its body says what it means, and is what the two fallback compilers run.
    """

    py_func: Any

    @property
    def name(self) -> str:
        """As a kernel imports it."""
        return str(self.py_func.__name__)


def _intrinsic(function: Callable[..., Any]) -> Any:
    return Intrinsic(function)


@_intrinsic
def true_on_host(condition: bool) -> bool:
    """Guards work that changes nothing unless `condition` holds, as it seldom does.

    A microcontroller tests it. The host does the work regardless, and so needs no branch.
    """
    return True


@_intrinsic
def fits_i16(value: int) -> Any:
    """A cast for a value that is known to fit. A microcontroller keeps it in 32 bits."""
    return i16(value)


@_intrinsic
def fits_u16(value: int) -> Any:
    """The same for an unsigned value."""
    return u16(value)


@_intrinsic
def leading_zeros(value: Any) -> Any:
    """The zero bits above the highest one, within the width of the value's type."""
    zeros, width = 0, np.iinfo(value).bits
    while zeros < width and not value >> (width - 1 - zeros) & 1:
        zeros += 1
    return type(value)(zeros)


@_intrinsic
def trailing_zeros(value: Any) -> Any:
    """The zero bits below the lowest one."""
    zeros, width = 0, np.iinfo(value).bits
    while zeros < width and not value >> zeros & 1:
        zeros += 1
    return type(value)(zeros)


@_intrinsic
def local_array(kind: Any, length: int) -> Array:
    """`kind array[length];` in C: on the stack, not initialised, and gone on return."""
    return np.empty(length, kind)


@_intrinsic
def bytes_of(record: Any) -> Array:
    """`(uint8_t *)record` in C, for a loop over fields that are all bytes."""
    return np.asarray(record).reshape(1).view(np.uint8)


@_intrinsic
def is_packed() -> bool:
    """Whether the next three exist: with the fast compiler, and in C on Arm's DSP instructions.

    A kernel that calls one of them must give the same sum as a loop, for where they do not.
    """
    return False


@_intrinsic
def packed_dot(first: Array, second: Array, count: int) -> Any:
    """The dot product of two aligned int16 arrays. `count` is a constant multiple of eight."""
    return i32(0)  # never reached: see `is_packed`


@_intrinsic
def packed_sliding_dot(first: Array, second: Array, count: int) -> Any:
    """The same for a `second` that may start anywhere."""
    return i32(0)


@_intrinsic
def packed_distance(first: Array, second: Array, count: int) -> Any:
    """Likewise the sum of |first − second|."""
    return i32(0)


@_intrinsic
def packed_sums(
    table: Array, window: Array, taps: int, position: int, step: int, phase_bits: int, sums: Array
) -> None:
    """Fills `sums` with LANES outputs of a polyphase filter, `step` apart. It has no C form.

    `position` is in Q32. Its whole part is where the samples start in `window`, and the top
    `phase_bits` of its fraction choose a row of `table`. `taps` is a multiple of eight.
    """
    for lane in range(LANES):
        at = u64(position + u64(lane) * step)
        row, samples = table[u32((u32(at) >> (32 - phase_bits)) * taps) :], window[u32(at >> 32) :]
        total = 0
        for tap in range(taps):
            total += row[tap] * samples[tap]
        sums[lane] = total


# The operators on two integers.
ARITHMETIC: dict[type, Any] = {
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
NOT_CONSTANT: Any = object()


class Syntax:
    """A kernel's syntax tree, and the constants that it names."""

    def __init__(self, marked: Kernel) -> None:
        self.function, self.restrict, self.hot = marked.py_func, marked.restrict, marked.hot

    @cached_property
    def tree(self) -> ast.FunctionDef:
        """The function, in the few forms that `_Simplifier` leaves."""
        lines, first = inspect.getsourcelines(self.function)
        # Blank lines keep the line numbers, and the `if` lets an inner function keep its indent.
        above = "\n" * (first - 2) + ("if 1:\n" if lines[0][0].isspace() else "\n")
        module = ast.parse(above + "".join(lines))
        node = next(node for node in ast.walk(module) if isinstance(node, ast.FunctionDef))
        if node.args.defaults or node.args.kwonlyargs or node.args.vararg or node.args.kwarg:
            self.refuse(node, "a kernel takes plain positional arguments")
        simple: ast.FunctionDef = _Simplifier(self).visit(node)
        return ast.fix_missing_locations(simple)

    @cached_property
    def _outer_names(self) -> dict[str, Any]:
        code, cells = self.function.__code__, self.function.__closure__ or ()
        closed = {name: c.cell_contents for name, c in zip(code.co_freevars, cells, strict=True)}
        names = vars(builtins) | self.function.__globals__ | closed
        return {name: value for name, value in names.items() if name not in code.co_varnames}

    def constant(self, node: ast.AST) -> Any:
        """What a literal or a dotted name from outside the kernel stands for, or NOT_CONSTANT."""
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._outer_names.get(name, NOT_CONSTANT)
            case ast.Attribute(owner, name) if (found := self.constant(owner)) is not NOT_CONSTANT:
                return found if name == "value" else getattr(found, name)  # an enum is its value
        return NOT_CONSTANT

    def called_name(self, node: ast.AST) -> str:
        """The builtin or the intrinsic that `node` calls, "cast" for a type, and otherwise ""."""
        callee = Syntax.constant(self, node.func) if isinstance(node, ast.Call) else None
        if isinstance(callee, numba.types.Integer):
            return "cast"
        if isinstance(callee, Intrinsic):
            return callee.name
        return callee.__name__ if callee in (abs, len, max, min, range) else ""

    def refuse(self, node: Any, reason: str) -> NoReturn:
        """Stop, and name the line."""
        raise SyntaxError(f"{self.function.__code__.co_filename}, line {node.lineno}: {reason}.")


def stored(node: ast.AST) -> set[str]:
    """The names that are assigned anywhere in `node`."""
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and type(n.ctx) is ast.Store}


def loaded(node: ast.AST) -> set[str]:
    """The names that are read anywhere in `node`."""
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and type(n.ctx) is ast.Load}


def range_limits(arguments: Sequence[Any], constant: Callable[[int], Any]) -> list[Any]:
    """The start, stop and step of a `range`. `constant` makes those that were left out."""
    start = [constant(0)] if len(arguments) == 1 else []
    return [*start, *arguments, constant(1)][:3]


class _Simplifier(ast.NodeTransformer):
    """Rewrites the forms that C lacks, and drops the branches that a constant rules out."""

    def __init__(self, syntax: Syntax) -> None:
        self.syntax = syntax

    def _constant_truth(self, test: ast.expr) -> bool | None:
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            return None if (truth := self._constant_truth(test.operand)) is None else not truth
        value = self.syntax.constant(test)
        return None if value is NOT_CONSTANT else bool(value)

    def visit_If(self, node: ast.If | ast.IfExp) -> Any:
        self.generic_visit(node)
        truth = self._constant_truth(node.test)
        return node if truth is None else node.body if truth else node.orelse

    visit_IfExp = visit_If

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        """`a += b` becomes `a = a + b`."""
        before = copy.deepcopy(node.target)
        before.ctx = ast.Load()
        value = ast.BinOp(before, node.op, node.value)
        return self.visit(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_Assign(self, node: ast.Assign | ast.Return) -> Any:
        """A conditional expression that chooses between tuples becomes an `if` statement."""
        self.generic_visit(node)
        choice = node.value
        if not (isinstance(choice, ast.IfExp) and ast.Tuple in map(type, _outcomes(choice))):
            return node
        branches = []
        for outcome in (choice.body, choice.orelse):
            branch = copy.deepcopy(node)
            branch.value = outcome
            branches.append([self.visit(branch)])
        return ast.copy_location(ast.If(choice.test, *branches), node)

    visit_Return = visit_Assign

    def visit_Compare(self, node: ast.Compare) -> Any:
        """`a < b < c` becomes `a < b and b < c`."""
        self.generic_visit(node)
        sides = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        tests: list[ast.expr] = [ast.Compare(copy.deepcopy(a), [op], [b]) for a, op, b in sides]
        return ast.copy_location(ast.BoolOp(ast.And(), tests) if tests[1:] else tests[0], node)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        """`a[i, j]` becomes `a[i][j]`."""
        self.generic_visit(node)
        if not isinstance(node.slice, ast.Tuple):
            return node
        *rows, node.slice = node.slice.elts
        for row in rows:
            if isinstance(row, ast.Slice):
                self.syntax.refuse(node, "only an array's last index may be a slice")
            node.value = ast.Subscript(node.value, row, ast.Load())
        return node


def _outcomes(node: ast.expr) -> list[ast.expr]:
    """Everything that nested conditional expressions may choose."""
    if isinstance(node, ast.IfExp):
        return [*_outcomes(node.body), *_outcomes(node.orelse)]
    return [node]
