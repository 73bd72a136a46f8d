"""The kernels that some entry points reach, as one C file's worth of text."""

import ast
import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from firmware_model.port.translator.analysis import Function, Functions, constant_value
from firmware_model.port.translator.helpers import helper_order, helper_text, macros_in
from firmware_model.port.translator.source import Kernel, SourceFile, source_file
from firmware_model.port.translator.statements import Statements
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
from firmware_model.port.translator.values import Int, Place, Several, any_of, pointee
from firmware_model.syntax import loaded


class Program:
    """Add the entry points, and then ask for the text."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._functions = Functions()
        self._entries: list[Function] = []
        self._taken = set(taken)  # the names that the rest of the file uses
        self._names: dict[Any, str] = {}
        self._helpers: set[tuple[str, Int | None]] = set()
        self._constants: dict[SourceFile, list[tuple[int, list[str]]]] = defaultdict(list)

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
            constants = [line for _, lines in sorted(self._constants[file]) for line in lines]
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
            return f"{self.helper('INLINE')} "
        loops = any(isinstance(node, ast.For | ast.While) for node in ast.walk(kernel.tree))
        public = not kernel.tree.name.startswith("_")
        if kernel.hot or "local_array" in names or (loops and public):
            return f"{self.helper('APART')} "
        is_small = not loops and len(kernel.tree.body) <= 6
        return f"{self.helper('INLINE')} " if is_small and not function.written else ""

    def _claim(self, key: Any, *choices: str) -> str:
        numbered = (f"{choices[-1]}_{n}" for n in range(2, len(self._taken) + 3))
        name = next(name for name in (*choices, *numbered) if name not in self._taken)
        self._names[key] = name
        self._taken.add(name)
        return name

    def name_of(self, function: Function) -> str:
        """The kernel's own name; with its types or its file, where another has that name too."""
        if function not in self._names:
            kernel = function.kernel
            name = identifier(kernel.tree.name)
            if Counter(f.kernel for f in self._functions.values())[kernel] > 1:
                given = (function.variables[parameter] for parameter in function.parameters)
                kinds = [pointee(value.kind) for value in given if type(value) is Place]
                name = "_".join([name, *(k.brief for k in kinds if isinstance(k, Int))])
            self._claim(function, name, f"{kernel.file.path.stem}_{name}")
        return self._names[function]

    def helper(self, name: str, kind: Int | None = None) -> str:
        """The C name of a definition in `helpers.c.in`."""
        self._helpers |= {(name, kind), *((other, None) for other in macros_in(name))}
        return f"{name}_{kind.brief}" if kind else name

    def result_fields(self, function: Function) -> list[str]:
        """Names for the items of a returned tuple: those that the kernel returns them by."""
        fields = [f"item{n}" for n in range(len(function.result.items))]
        for node in ast.walk(function.kernel.tree):
            if isinstance(node, ast.Return) and isinstance(node.value, ast.Tuple):
                for n, item in enumerate(node.value.elts):
                    own = loaded(item) & function.variables.keys()
                    if len(own) == 1 and (name := identifier(*own)) not in fields:
                        fields[n] = name if fields[n] == f"item{n}" else fields[n]
        return fields

    def _result_type(self, function: Function) -> list[str]:
        if type(function.result) is not Several:
            return []
        items = zip(function.result.items, self.result_fields(function), strict=True)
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
            lines = _definition(name, value, file, None if length else origin)
            self._constants[file].append((origin.lineno if origin else 0, lines))
        return self._names[key]


def _definition(name: str, value: Any, file: SourceFile, origin: Any) -> list[str]:
    above, beside = file.remarks(origin.lineno, origin.end_lineno) if origin else ("", "")
    found: Any = constant_value(value)
    if type(found) is Place:
        head = f"static const {declaration(found.kind, name)} = "
        return remarked(f"{head}{initialiser(np.asarray(value))};".splitlines(), above, beside)
    code = literal(found.low)
    if origin and isinstance(origin.targets[0], ast.Name) and loaded(origin.value):
        formula = textwrap.shorten(ast.unparse(origin.value), WIDTH // 2, placeholder=" ...")
        beside = f"{formula}; {beside}" if beside else formula
    return remarked([f"#define {name} {f'({code.text})' if code.op else code.text}"], above, beside)
