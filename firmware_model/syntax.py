"""A kernel's syntax tree, in the few forms that both the host's code and the C are made from."""

import ast
import builtins
import copy
import inspect
from functools import cached_property
from typing import Any, NoReturn

NOT_CONSTANT: Any = object()


class Syntax:
    """A Python function, and the constants that it names."""

    def __init__(self, function: Any) -> None:
        self.function = function

    @cached_property
    def tree(self) -> ast.FunctionDef:
        """As `_Simplifier` leaves it."""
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
                return found if name == "value" else getattr(found, name)
        return NOT_CONSTANT

    def refuse(self, node: Any, reason: str) -> NoReturn:
        """Stop, and name the line."""
        raise SyntaxError(f"{self.function.__code__.co_filename}, line {node.lineno}: {reason}.")


def stored(node: ast.AST) -> set[str]:
    """The names that are assigned anywhere in `node`."""
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and type(n.ctx) is ast.Store}


def loaded(node: ast.AST) -> set[str]:
    """The names that are read anywhere in `node`."""
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and type(n.ctx) is ast.Load}


class _Simplifier(ast.NodeTransformer):
    """Rewrites the forms that C lacks, and drops the branches that a constant rules out."""

    def __init__(self, kernel: Syntax) -> None:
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
        sides = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        tests: list[ast.expr] = [ast.Compare(copy.deepcopy(a), [op], [b]) for a, op, b in sides]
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
