"""The parts of a C file: functions, with their constants and helpers, and records as structures."""

import ast
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np

from firmware_model.compiler.language import Kernel, loaded
from firmware_model.port.translator.analysis import CFunction, CFunctions, constant_value
from firmware_model.port.translator.c_text import (
    INDENT,
    WIDTH,
    comment,
    declaration,
    identifier,
    literal,
    struct_tag,
    with_comments,
    wrap_line,
)
from firmware_model.port.translator.kernel_source import (
    KernelSource,
    SourceFile,
    source_file,
    source_of,
)
from firmware_model.port.translator.ranges import (
    ArrayOf,
    IntType,
    Pointer,
    TupleOf,
    full_range,
    kind_of_field,
)
from firmware_model.port.translator.statements import Statements, result_fields

PREFIX = "patchsqi_"
MAX_INLINED_STATEMENTS = 6
LEAST_HEX_MASK = 0x1000  # a smaller mask reads well enough in decimal


class _Constant(NamedTuple):
    """A macro or a table. `assignment` is the Python statement that defines it, if one does."""

    name: str
    value: Any
    assignment: Any


class Program:
    """The kernels that some entry points reach. Add those, and then ask for the text."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._functions = CFunctions()
        self._taken = set(taken)  # the names that the rest of the file uses
        self._names: dict[Any, str] = {}
        self._helpers: set[tuple[str, IntType | None]] = set()
        self._constants: dict[SourceFile, list[_Constant]] = defaultdict(list)

    def add(self, kernel: Kernel, *kinds: Any) -> CFunction:
        """Add a kernel from a `source_file`, whose arguments have these types or ranges."""
        arguments = [
            full_range(k) if isinstance(k, IntType) else k if isinstance(k, tuple) else Pointer(k)
            for k in kinds
        ]
        function = self._functions.of(source_of(kernel), arguments)
        function.call(arguments)
        return function

    def text(self) -> str:
        """Helpers, constants and functions, file by file and each before its first use."""
        calls = {function: function.callees.values() for function in self._functions.values()}
        functions = list(TopologicalSorter(calls).static_order())
        for function in reversed(functions):
            self.name_of(function)
        parts: dict[SourceFile, list[list[str]]] = defaultdict(list)
        for function in functions:
            definition = Statements(function, self).definition(self._attribute(function))
            parts[function.kernel.file] += [self._result_type(function), definition]
        order = list(_helper_templates())
        helpers = sorted(self._helpers, key=lambda helper: (order.index(helper[0]), helper[1]))
        blocks = [_helper_lines(*helper) for helper in helpers]
        for file in self._in_import_order([*self._constants, *parts]):
            constants = _constant_lines(file, self._constants[file])
            title = f"/* {file.name.partition('.')[2].replace('.', '/')}.py ".ljust(WIDTH - 3, "-")
            about = comment(ast.get_docstring(file.tree) or "") if file in parts else []
            blocks += [[f"{title} */", *about], constants, *parts[file]]
        lines = [line for block in blocks if block for line in [*block, ""]]
        return "\n".join(part for line in lines for part in wrap_line(line))

    def origins(self) -> Mapping[str, str]:
        """The module of each C function."""
        return {self.name_of(f): f.kernel.file.name for f in self._functions.values()}

    @staticmethod
    def _in_import_order(files: Sequence[SourceFile]) -> list[SourceFile]:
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

    def _attribute(self, function: CFunction) -> str:
        """Whether to inline it. Big kernels stay functions, so that a profile can name them."""
        kernel = function.kernel
        names = loaded(kernel.tree)
        if "is_packed" in names:
            return f"{self.helper('PATCHSQI_INLINE')} "
        loops = any(isinstance(node, ast.For | ast.While) for node in ast.walk(kernel.tree))
        public = not kernel.tree.name.startswith("_")
        if kernel.hot or "local_array" in names or (loops and public):
            return f"{self.helper('PATCHSQI_NOINLINE')} "
        is_small = not loops and len(kernel.tree.body) <= MAX_INLINED_STATEMENTS
        return f"{self.helper('PATCHSQI_INLINE')} " if is_small and not function.written else ""

    def _reserve_name(self, key: Any, *choices: str) -> str:
        """The first of `choices` that is free, or else the last with a number."""
        numbered = (f"{choices[-1]}_{n}" for n in range(2, len(self._taken) + 3))
        name = next(name for name in (*choices, *numbered) if name not in self._taken)
        self._names[key] = name
        self._taken.add(name)
        return name

    def name_of(self, function: CFunction) -> str:
        """The kernel's own name; with its file, where another has that name too."""
        if function not in self._names:
            kernel = function.kernel
            name = identifier(kernel.tree.name)
            self._reserve_name(function, name, f"{kernel.file.path.stem}_{name}")
        return self._names[function]

    def helper(self, name: str, kind: IntType | None = None) -> str:
        """The C name of a definition in `helpers.c.in`."""
        templates = _helper_templates()
        macros = {*re.findall(r"\b[A-Z_]+\b", templates[name])} & templates.keys()
        self._helpers |= {(name, kind), *((macro, None) for macro in macros)}
        return f"{name}_{kind.short_name}" if kind else name

    def _result_type(self, function: CFunction) -> list[str]:
        if type(function.result) is not TupleOf:
            return []
        items = zip(function.result.items, result_fields(function), strict=True)
        fields = " ".join(f"{item.c_type.name} {name};" for item, name in items)
        return [f"typedef struct {{ {fields} }} {self.name_of(function)}_result;"]

    def constant(self, kernel: KernelSource, node: Any, length: bool = False) -> str:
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
            file, assignment = source_file(type(value).__module__), None
            name = f"{type(value).__name__.upper()}_{value.name}"
        elif isinstance(node, ast.Name):
            file, name, assignment = kernel.file.definition(node.id)
        else:
            file, name, assignment = kernel.file, node.attr, None
        if length:
            name, value = f"{name}_LENGTH", len(value)
        key = file, name, np.asarray(value).tobytes()
        if key not in self._names:
            name = identifier(name.upper())
            name = self._reserve_name(key, name, f"{file.path.stem.upper()}_{name}")
            self._constants[file].append(_Constant(name, value, None if length else assignment))
        return self._names[key]


@cache
def _helper_templates() -> dict[str, str]:
    """The definitions in `helpers.c.in`, each of which follows a line "//> NAME"."""
    text = Path(__file__).with_name("helpers.c.in").read_text()
    parts = re.split(r"^//> (\w+)\n", text, flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def _helper_lines(name: str, kind: IntType | None) -> list[str]:
    """A helper's definition, for one type where it can take any."""
    words: dict[str, Any] = {}
    if kind:
        words = {"T": kind.name, "U": f"uint{kind.bits}_t", "t": kind.short_name, "bits": kind.bits}
    return Template(_helper_templates()[name]).substitute(words).strip().splitlines()


def _constant_lines(file: SourceFile, constants: list[_Constant]) -> list[str]:
    """In the file's order. Those of one line or one enumeration go by value, under one comment."""

    def order(constant: _Constant) -> tuple[int, str, int]:
        _, value, assignment = constant
        return assignment.lineno if assignment else 0, type(value).__name__, np.max(value)

    lines: list[str] = []
    before = None
    for name, value, assignment in sorted(constants, key=order):
        is_first = assignment and assignment is not before
        above, beside = (
            file.comments_around(assignment.lineno, assignment.end_lineno) if is_first else ("", "")
        )
        lines += _definition(name, value, assignment, above, beside)
        before = assignment
    return lines


def _definition(name: str, value: Any, assignment: Any, above: str, beside: str) -> list[str]:
    found: Any = constant_value(value)
    if type(found) is Pointer:
        head = f"static const {declaration(found.kind, name)} = "
        return with_comments(f"{head}{initialiser(np.asarray(value))};".splitlines(), above, beside)
    formula = (
        assignment.value if assignment and isinstance(assignment.targets[0], ast.Name) else None
    )
    if formula and not isinstance(formula, ast.Constant | ast.UnaryOp):
        text = textwrap.shorten(ast.unparse(formula), WIDTH // 2, placeholder=" ...")
        beside = f"{text}; {beside}" if beside else text
    is_mask = found.low >= LEAST_HEX_MASK and (found.low | 1).bit_count() == found.low.bit_length()
    code = literal(found.low, f"0x{found.low:X}" if is_mask else "")
    return with_comments(
        [f"#define {name} {f'({code.text})' if code.op else code.text}"], above, beside
    )


def records_in(kinds: Iterable[Any]) -> list[type]:
    """Every record that these types hold, each after those inside it."""
    found: list[type] = []
    for kind in kinds:
        while isinstance(kind, ArrayOf):
            kind = kind.item
        if isinstance(kind, type):
            found += [*records_in(map(kind_of_field, kind.__annotations__.values())), kind]
    return list(dict.fromkeys(found))


def structure(record: type, meanings: dict[str, str] | None = None) -> str:
    """A record's struct, with its comments. `meanings` replace those beside its fields."""
    file, meanings = source_file(record.__module__), meanings or {}
    [node] = (n for n in file.tree.body if getattr(n, "name", "") == record.__name__)
    assert isinstance(node, ast.ClassDef)
    lines = [*comment(ast.get_docstring(node) or ""), f"struct {struct_tag(record, PREFIX)} {{"]
    written: dict[str, Any] = {
        ast.unparse(n.target): n for n in node.body if isinstance(n, ast.AnnAssign)
    }
    for name, annotation in record.__annotations__.items():
        above, beside = file.comments_around(written[name].lineno, written[name].end_lineno)
        line = f"{INDENT}{declaration(kind_of_field(annotation), identifier(name), PREFIX)};"
        lines += with_comments([line], above, meanings.get(name, beside), INDENT)
    return "\n".join([*lines, "};"])


def typedef(record: type) -> str:
    """Gives a struct the name that the kernels use for it."""
    return f"typedef struct {struct_tag(record, PREFIX)} {record.__name__};"


def initialiser(value: Any, indent: str = "") -> str:
    """A NumPy integer, array or record in braces."""
    inner = indent + INDENT
    if value.dtype.names and not value.shape:
        fields = (f".{identifier(n)} = {initialiser(value[n], inner)}" for n in value.dtype.names)
        return "{\n" + "".join(f"{inner}{field},\n" for field in fields) + indent + "}"
    if not value.shape:
        return literal(int(value)).text
    items = [initialiser(item, inner) for item in value]
    if any("\n" in item for item in items):
        return "{\n" + "".join(f"{inner}{item},\n" for item in items) + indent + "}"
    # A NUL stands in for the spaces inside an item, so that no line breaks there.
    line = ", ".join(item.replace(" ", "\0") for item in items)
    if len(line) > WIDTH // 2:
        rows = textwrap.wrap(line, WIDTH - len(inner), break_on_hyphens=False)
        line = "".join(f"\n{inner}{row}" for row in rows) + f"\n{indent}"
    return "{" + line.replace("\0", " ") + "}"
