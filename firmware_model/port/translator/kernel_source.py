"""Loads the kernels as a microcontroller has them, with their comments and their constants' names.

Some constants of a kernel's module depend on HAS_VECTORS. So each module is run a second time,
apart from the host's copy, with an `import` of its own that gives False for that name.
"""

import ast
import builtins
import io
import tokenize
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, NoReturn

import numba
import numpy as np

from firmware_model.compiler.language import Kernel, Syntax, stored
from firmware_model.port import PortError
from firmware_model.port.translator.ranges import kind_of_dtype


class SourceFile:
    """One Python file: its syntax tree, its comments, and the module that running it gives."""

    def __init__(self, name: str, path: Path) -> None:
        text = path.read_text("utf-8")
        self.name, self.path, self.lines = name, path, text.splitlines()
        self.tree = ast.parse(text, path)
        self.module = ModuleType(name)
        vars(self.module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        exec(compile(self.tree, path, "exec"), vars(self.module))

    @cached_property
    def comments(self) -> dict[int, str]:
        """By line number, without those that are meant for a linter."""
        tokens = tokenize.generate_tokens(io.StringIO("\n".join(self.lines) + "\n").readline)
        found = {t.start[0]: t.string[1:].strip() for t in tokens if t.type == tokenize.COMMENT}
        return {line: text for line, text in found.items() if not text.startswith(("noqa", "type"))}

    def comments_around(self, first: int, last: int) -> tuple[str, str]:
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
        found: list[SourceFile] = []
        for node in self.tree.body:
            if isinstance(node, ast.ImportFrom) and _is_kernel_module(node.module or ""):
                given = (vars(self.module)[alias.asname or alias.name] for alias in node.names)
                modules = [item.__name__ for item in given if isinstance(item, ModuleType)]
                found += map(source_file, [node.module, *modules])
        return found

    def definition(self, name: str) -> tuple["SourceFile", str, ast.stmt | None]:
        """The file that defines a constant, the constant's name there, and the assignment."""
        for node in self.tree.body:
            if isinstance(node, ast.ImportFrom) and _is_kernel_module(node.module or ""):
                for alias in node.names:
                    if (alias.asname or alias.name) == name:
                        return source_file(node.module).definition(alias.name)
            elif isinstance(node, ast.Assign) and name in stored(node):
                return self, name, node
        return self, name, None


@cache
def source_file(name: str) -> SourceFile:
    """The file of the module with this dotted name."""
    spec: Any = find_spec(name)
    return SourceFile(name, Path(spec.origin))


class KernelSource(Syntax):
    """A kernel's syntax tree, as the translator reads it."""

    @property
    def file(self) -> SourceFile:
        """Where it is defined."""
        return source_file(self.function.__module__)

    def constant(self, node: ast.AST) -> Any:
        """Gives a kernel as its source, and a cast as the translator's own type."""
        found = super().constant(node)
        if isinstance(found, numba.types.Integer):
            return kind_of_dtype(np.dtype(found.name))
        return source_of(found) if isinstance(found, Kernel) else found

    def refuse(self, node: Any, reason: str) -> NoReturn:
        """Stop, and name the line."""
        raise PortError(f"{self.file.path}, line {node.lineno}, cannot become C: {reason}.")


@cache
def source_of(kernel: Kernel) -> KernelSource:
    """The one source of a kernel that was taken from a `source_file`."""
    return KernelSource(kernel)


def _is_kernel_module(name: str) -> bool:
    return name.startswith("firmware_model") and not name.startswith("firmware_model.compiler")


def _import(name: str, outer: Any = None, inner: Any = None, names: Any = (), up: int = 0) -> Any:
    """`__import__` for a kernel's module."""
    if _is_kernel_module(name):
        found = vars(source_file(name).module)
        modules = {n: source_file(f"{name}.{n}").module for n in names if n not in found}
        return SimpleNamespace(**found, **modules)
    module = __import__(name, outer, inner, names, up)
    if "HAS_VECTORS" in (names or ()):
        return SimpleNamespace(**vars(module) | {"HAS_VECTORS": False})
    return module
