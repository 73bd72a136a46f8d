"""Reads the kernels as a microcontroller has them, without Numba.

Their modules run afresh beside the host's, with plain markers for all that `compiler` gives them.
"""

import ast
import builtins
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
from firmware_model.syntax import Syntax, stored

COMPILER = "firmware_model.compiler"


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
        found: list[SourceFile] = []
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
            elif isinstance(node, ast.Assign) and name in stored(node):
                return self, name, node
        return self, name, None


@cache
def source_file(name: str) -> SourceFile:
    """A module by its dotted name."""
    spec: Any = find_spec(name)
    return SourceFile(name, Path(spec.origin))


class Kernel(Syntax):
    """A function that a decorator of `compiler` has marked."""

    def __init__(self, function: Any, restrict: bool = False) -> None:
        super().__init__(function)
        self.restrict, self.hot = restrict, False

    @property
    def file(self) -> SourceFile:
        """Where it is defined."""
        return source_file(self.function.__module__)

    def constant(self, node: ast.AST) -> Any:
        """With NumPy's integer types as the translator's own."""
        found = super().constant(node)
        is_cast = isinstance(found, type) and issubclass(found, np.integer)
        return dtype_kind(np.dtype(found)) if is_cast else found

    def refuse(self, node: Any, reason: str) -> NoReturn:
        """Stop, and name the line."""
        raise PortError(f"{self.file.path}, line {node.lineno}, cannot become C: {reason}.")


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
