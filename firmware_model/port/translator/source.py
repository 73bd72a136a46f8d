"""Reads the kernels as a microcontroller has them, without Numba.

Their modules run afresh beside the host's, with plain markers for all that `compiler` gives them.
"""

import ast
import builtins
import copy
import io
import tokenize
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from firmware_model.port import PortError
from firmware_model.port.translator.values import dtype_kind, integer

COMPILER = "firmware_model.compiler"
NOT_CONSTANT: Any = object()


@dataclass(frozen=True)
class Intrinsic:
    """A function of `compiler`, which the translator knows by name."""

    name: str


class SourceFile:
    """One Python file: its syntax, its comments by line, and its names once it has run."""

    def __init__(self, name: str, path: Path) -> None:
        text = path.read_text("utf-8")
        self.name, self.path, self.lines = name, path, text.splitlines()
        self.tree = ast.parse(text, path)
        self.module = ModuleType(name)
        vars(self.module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        exec(compile(self.tree, path, "exec"), vars(self.module))

    @cached_property
    def comments(self) -> dict[int, str]:
        """By line number."""
        tokens = tokenize.generate_tokens(io.StringIO("\n".join(self.lines) + "\n").readline)
        found = {t.start[0]: t.string[1:].strip() for t in tokens if t.type == tokenize.COMMENT}
        return {line: text for line, text in found.items() if not text.startswith(("noqa", "type"))}

    def remarks(self, first: int, last: int) -> tuple[str, str]:
        """The comment on the lines above a statement, and the one at the end of its own."""
        start = first
        while start > 1 and self.lines[start - 2].lstrip().startswith("#"):
            start -= 1
        above, beside = (
            " ".join(self.comments[line] for line in lines if line in self.comments)
            for lines in (range(start, first), range(first, last + 1))
        )
        return above, beside

    def imports(self) -> list["SourceFile"]:
        """The kernels' files that it takes names from."""
        found = []
        for node in self.tree.body:
            if isinstance(node, ast.ImportFrom) and _is_kernel_module(node.module or ""):
                given = (vars(self.module)[alias.asname or alias.name] for alias in node.names)
                modules = [item.__name__ for item in given if isinstance(item, ModuleType)]
                found += map(source_file, [node.module, *modules])
        return found

    def definition(self, name: str) -> tuple["SourceFile", str, ast.stmt | None]:
        """The file that first names a constant, its name there, and the assignment."""
        for node in self.tree.body:
            if isinstance(node, ast.ImportFrom) and _is_kernel_module(node.module or ""):
                for alias in node.names:
                    if (alias.asname or alias.name) == name:
                        return source_file(node.module).definition(alias.name)
            elif isinstance(node, ast.Assign | ast.AnnAssign) and name in stored(node):
                return self, name, node
        return self, name, None


@cache
def source_file(name: str) -> SourceFile:
    """A module by its dotted name."""
    spec: Any = find_spec(name)
    return SourceFile(name, Path(spec.origin))


@dataclass(eq=False)
class Kernel:
    """A function that a decorator of `compiler` has marked."""

    function: Any
    restrict: bool = False
    hot: bool = False

    @property
    def file(self) -> SourceFile:
        """Where it is defined."""
        return source_file(self.function.__module__)

    @cached_property
    def tree(self) -> ast.FunctionDef:
        """Its syntax, in the fewer forms that `_Simplifier` leaves."""
        line = self.function.__code__.co_firstlineno
        [node] = (
            node
            for node in ast.walk(self.file.tree)
            if isinstance(node, ast.FunctionDef) and [*node.decorator_list, node][0].lineno == line
        )
        if node.args.defaults or node.args.kwonlyargs or node.args.vararg or node.args.kwarg:
            self.refuse(node, "a kernel takes plain positional arguments")
        simple: ast.FunctionDef = _Simplifier(self).visit(copy.deepcopy(node))
        return ast.fix_missing_locations(simple)

    @cached_property
    def _outer_names(self) -> dict[str, Any]:
        code, cells = self.function.__code__, self.function.__closure__ or ()
        closed = {name: c.cell_contents for name, c in zip(code.co_freevars, cells, strict=True)}
        names = vars(builtins) | self.function.__globals__ | closed
        return {name: value for name, value in names.items() if name not in code.co_varnames}

    def constant(self, node: ast.AST) -> Any:
        """What a literal or a dotted name from outside the kernel stands for, or NOT_CONSTANT."""
        found = self._constant(node)
        is_cast = isinstance(found, type) and issubclass(found, np.integer)
        return dtype_kind(np.dtype(found)) if is_cast else found

    def _constant(self, node: ast.AST) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._outer_names.get(name, NOT_CONSTANT)
            case ast.Attribute(owner, name) if (found := self.constant(owner)) is not NOT_CONSTANT:
                return found if name == "value" else getattr(found, name)
        return NOT_CONSTANT

    def refuse(self, node: Any, reason: str) -> NoReturn:
        """Stop, and name the line."""
        raise PortError(f"{self.file.path}, line {node.lineno}, cannot become C: {reason}.")


def stored(node: ast.AST) -> set[str]:
    """The names that are assigned anywhere in `node`."""
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and type(n.ctx) is ast.Store}


def loaded(node: ast.AST) -> set[str]:
    """The names that are read anywhere in `node`."""
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and type(n.ctx) is ast.Load}


class _Simplifier(ast.NodeTransformer):
    """Rewrites the forms that C lacks, and drops the branches that a constant rules out."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel

    def _known(self, test: ast.expr) -> bool | None:
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            return None if (known := self._known(test.operand)) is None else not known
        value = self.kernel.constant(test)
        return None if value is NOT_CONSTANT else bool(value)

    def visit_If(self, node: ast.If | ast.IfExp) -> Any:
        self.generic_visit(node)
        known = self._known(node.test)
        return node if known is None else node.body if known else node.orelse

    visit_IfExp = visit_If

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        before = copy.deepcopy(node.target)
        before.ctx = ast.Load()
        value = ast.BinOp(before, node.op, node.value)
        return self.visit(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        return node.value and self.visit(
            ast.copy_location(ast.Assign([node.target], node.value), node)
        )

    def visit_Assign(self, node: ast.Assign | ast.Return) -> Any:
        self.generic_visit(node)
        choice = node.value
        if not (isinstance(choice, ast.IfExp) and ast.Tuple in map(type, _arms(choice))):
            return node
        branches = []
        for arm in (choice.body, choice.orelse):
            branch = copy.deepcopy(node)
            branch.value = arm
            branches.append([self.visit(branch)])
        return ast.copy_location(ast.If(choice.test, *branches), node)

    visit_Return = visit_Assign

    def visit_Compare(self, node: ast.Compare) -> Any:
        self.generic_visit(node)
        tests: list[ast.expr] = []
        for left, op, right in zip([node.left, *node.comparators], node.ops, node.comparators):  # noqa: B905
            if isinstance(op, ast.In | ast.NotIn) and isinstance(right, ast.Tuple):
                among, each = (ast.Or, ast.Eq) if type(op) is ast.In else (ast.And, ast.NotEq)
                pairs: Any = [ast.Compare(copy.deepcopy(left), [each()], [e]) for e in right.elts]
                tests.append(ast.BoolOp(among(), pairs))
            else:
                tests.append(ast.Compare(copy.deepcopy(left), [op], [right]))
        return ast.copy_location(ast.BoolOp(ast.And(), tests) if tests[1:] else tests[0], node)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        self.generic_visit(node)
        if not isinstance(node.slice, ast.Tuple):
            return node
        *rows, node.slice = node.slice.elts
        for row in rows:
            if isinstance(row, ast.Slice):
                self.kernel.refuse(node, "only an array's last index may be a slice")
            node.value = ast.Subscript(node.value, row, ast.Load())
        return node


def _arms(node: ast.expr) -> list[ast.expr]:
    return [*_arms(node.body), *_arms(node.orelse)] if isinstance(node, ast.IfExp) else [node]


def _mark_hot(kernel: Kernel) -> Kernel:
    kernel.hot = True
    return kernel


_MARKERS = {
    "kernel": Kernel,
    "entry": Kernel,
    "restrict_kernel": lambda function: Kernel(function, restrict=True),
    "hot": _mark_hot,
    "HAS_VECTORS": False,
    **{kind.brief: kind for n in (8, 16, 32, 64) for kind in (integer(n, True), integer(n, False))},
}


def _is_kernel_module(name: str) -> bool:
    return name.startswith("firmware_model") and not name.startswith(COMPILER)


def _import(name: str, outer: Any = None, inner: Any = None, names: Any = (), up: int = 0) -> Any:
    if name.startswith(COMPILER):
        return SimpleNamespace(**{item: _MARKERS.get(item, Intrinsic(item)) for item in names})
    if not _is_kernel_module(name):
        return __import__(name, outer, inner, names, up)
    found = vars(source_file(name).module)
    inside = {item: source_file(f"{name}.{item}").module for item in names if item not in found}
    return SimpleNamespace(**found, **inside)
