"""The kernels that some entry points reach, as one C file's worth of text."""

import ast
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from firmware_model.port.translator.analysis import Function, Functions, constant_value
from firmware_model.port.translator.helpers import helper_order, helper_text, macros_in
from firmware_model.port.translator.source import Kernel, SourceFile, source_file
from firmware_model.port.translator.statements import Statements, result_fields
from firmware_model.port.translator.structures import initialiser
from firmware_model.port.translator.text import (
    WIDTH,
    comment,
    declaration,
    folded,
    identifier,
    literal,
    remarked,
)
from firmware_model.port.translator.values import Int, Place, Several, any_of
from firmware_model.syntax import loaded


class Program:
    """Add the entry points, and then ask for the text."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._functions = Functions()
        self._entries: list[Function] = []
        self._taken = set(taken)  # the names that the rest of the file uses
        self._names: dict[Any, str] = {}
        self._helpers: set[tuple[str, Int | None]] = set()
        self._constants: dict[SourceFile, list[tuple[Any, ...]]] = defaultdict(list)

    def add(self, kernel: Kernel, *kinds: Any) -> Function:
        """An entry point, whose arguments have these types or ranges."""
        arguments = [
            any_of(k) if isinstance(k, Int) else k if isinstance(k, tuple) else Place(k)
            for k in kinds
        ]
        self._entries.append(function := self._functions.of(kernel, arguments))
        function.call(arguments)
        return function

    def text(self) -> str:
        """Helpers, constants and functions, file by file and each before its first use."""
        functions = list(TopologicalSorter(self._calls()).static_order())
        for function in reversed(functions):
            self.name_of(function)
        parts: dict[SourceFile, list[list[str]]] = defaultdict(list)
        for function in functions:
            definition = Statements(function, self).definition(self._attribute(function))
            parts[function.kernel.file] += [self._result_type(function), definition]
        helpers = sorted(self._helpers, key=lambda helper: (helper_order(helper[0]), helper[1]))
        blocks = [helper_text(*helper).splitlines() for helper in helpers]
        for file in self._in_order([*self._constants, *parts]):
            constants = _constant_lines(file, self._constants[file])
            title = f"/* {file.name.partition('.')[2].replace('.', '/')}.py ".ljust(WIDTH - 3, "-")
            about = comment(ast.get_docstring(file.tree) or "") if file in parts else []
            blocks += [[f"{title} */", *about], constants, *parts[file]]
        lines = [line for block in blocks if block for line in [*block, ""]]
        return "\n".join(part for line in lines for part in folded(line))

    def origins(self) -> Mapping[str, str]:
        """The module of each C function."""
        return {self.name_of(f): f.kernel.file.name for f in self._functions.values()}

    def _calls(self) -> dict[Function, list[Function]]:
        return {function: [*function.callees.values()] for function in self._functions.values()}

    @staticmethod
    def _in_order(files: Sequence[SourceFile]) -> list[SourceFile]:
        """Each after all that it imports."""
        ordered: dict[SourceFile, None] = {}

        def visit(file: SourceFile) -> None:
            if file not in ordered:
                for other in file.imports():
                    visit(other)
                ordered[file] = None

        for file in files:
            visit(file)
        return [file for file in ordered if file in files]

    def _attribute(self, function: Function) -> str:
        """A file's big kernels stay functions, which also tells a profiler whose work is whose."""
        kernel = function.kernel
        names = loaded(kernel.tree)
        if "is_packed" in names:
            return f"{self.helper('PATCHSQI_INLINE')} "
        loops = any(isinstance(node, ast.For | ast.While) for node in ast.walk(kernel.tree))
        public = not kernel.tree.name.startswith("_")
        if kernel.hot or "local_array" in names or (loops and public):
            return f"{self.helper('PATCHSQI_NOINLINE')} "
        is_small = not loops and len(kernel.tree.body) <= 6
        return f"{self.helper('PATCHSQI_INLINE')} " if is_small and not function.written else ""

    def _claim(self, key: Any, *choices: str) -> str:
        numbered = (f"{choices[-1]}_{n}" for n in range(2, len(self._taken) + 3))
        name = next(name for name in (*choices, *numbered) if name not in self._taken)
        self._names[key] = name
        self._taken.add(name)
        return name

    def name_of(self, function: Function) -> str:
        """The kernel's own name; with its file, where another has that name too."""
        if function not in self._names:
            kernel = function.kernel
            name = identifier(kernel.tree.name)
            self._claim(function, name, f"{kernel.file.path.stem}_{name}")
        return self._names[function]

    def helper(self, name: str, kind: Int | None = None) -> str:
        """The C name of a definition in `helpers.c.in`."""
        self._helpers |= {(name, kind), *((other, None) for other in macros_in(name))}
        return f"{name}_{kind.brief}" if kind else name

    def _result_type(self, function: Function) -> list[str]:
        if type(function.result) is not Several:
            return []
        items = zip(function.result.items, result_fields(function), strict=True)
        fields = " ".join(f"{item.holder.name} {name};" for item, name in items)
        return [f"typedef struct {{ {fields} }} {self.name_of(function)}_result;"]

    def constant(self, kernel: Kernel, node: Any, length: bool = False) -> str:
        """A literal as it was written, or the name of a constant, a table or a table's length."""
        value = kernel.constant(node)
        if isinstance(node, ast.Constant):
            if isinstance(value, bool):
                return str(value).lower()
            line = kernel.file.lines[getattr(node, "lineno", 1) - 1].encode()
            written = line[getattr(node, "col_offset", 0) :].decode(errors="replace")
            digits = re.match(r"0x[\dA-Fa-f_]+", written)
            return literal(value, digits[0].replace("_", "") if digits else "").text
        if isinstance(value, Enum) and not isinstance(node, ast.Name):
            file, origin = source_file(type(value).__module__), None
            name = f"{type(value).__name__.upper()}_{value.name}"
        elif isinstance(node, ast.Name):
            file, name, origin = kernel.file.definition(node.id)
        else:
            file, name, origin = kernel.file, node.attr, None
        if length:
            name, value = f"{name}_LENGTH", len(value)
        key = file, name, np.asarray(value).tobytes()
        if key not in self._names:
            name = identifier(name.upper())
            name = self._claim(key, name, f"{file.path.stem.upper()}_{name}")
            self._constants[file].append((name, value, None if length else origin))
        return self._names[key]


def _constant_lines(file: SourceFile, constants: list[tuple[Any, ...]]) -> list[str]:
    """In the file's order. Those of one line or one enumeration go by value, under one comment."""

    def place(constant: tuple[Any, ...]) -> tuple[int, str, int]:
        _, value, origin = constant
        return origin.lineno if origin else 0, type(value).__name__, np.max(value)

    lines: list[str] = []
    before = None
    for name, value, origin in sorted(constants, key=place):
        is_first = origin and origin is not before
        above, beside = file.remarks(origin.lineno, origin.end_lineno) if is_first else ("", "")
        lines += _definition(name, value, origin, above, beside)
        before = origin
    return lines


def _definition(name: str, value: Any, origin: Any, above: str, beside: str) -> list[str]:
    found: Any = constant_value(value)
    if type(found) is Place:
        head = f"static const {declaration(found.kind, name)} = "
        return remarked(f"{head}{initialiser(np.asarray(value))};".splitlines(), above, beside)
    formula = origin.value if origin and isinstance(origin.targets[0], ast.Name) else None
    if formula and not isinstance(formula, ast.Constant | ast.UnaryOp):
        text = textwrap.shorten(ast.unparse(formula), WIDTH // 2, placeholder=" ...")
        beside = f"{text}; {beside}" if beside else text
    is_mask = found.low > 0xFFF and (found.low | 1).bit_count() == found.low.bit_length()
    code = literal(found.low, f"0x{found.low:X}" if is_mask else "")
    return remarked([f"#define {name} {f'({code.text})' if code.op else code.text}"], above, beside)
