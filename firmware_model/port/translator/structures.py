"""Records as C structures, and arrays or records as the initialisers of constants."""

import ast
import textwrap
from collections.abc import Iterable
from typing import Any

from firmware_model.port.translator.source import source_file
from firmware_model.port.translator.text import (
    INDENT,
    WIDTH,
    comment,
    declaration,
    identifier,
    literal,
    remarked,
    tag,
)
from firmware_model.port.translator.values import ArrayOf, kind_of

PREFIX = "patchsqi_"


def records_in(kinds: Iterable[Any]) -> list[type]:
    """Every record that these types hold, each after those inside it."""
    found: list[type] = []
    for kind in kinds:
        while isinstance(kind, ArrayOf):
            kind = kind.item
        if isinstance(kind, type):
            found += [*records_in(map(kind_of, kind.__annotations__.values())), kind]
    return list(dict.fromkeys(found))


def structure(record: type, meanings: dict[str, str] | None = None) -> str:
    """With the class's docstring and comments. `meanings` replace those beside its fields."""
    file, meanings = source_file(record.__module__), meanings or {}
    [node] = (n for n in file.tree.body if getattr(n, "name", "") == record.__name__)
    assert isinstance(node, ast.ClassDef)
    lines = [*comment(ast.get_docstring(node) or ""), f"struct {tag(record, PREFIX)} {{"]
    written: dict[str, Any] = {
        ast.unparse(n.target): n for n in node.body if isinstance(n, ast.AnnAssign)
    }
    for name, annotation in record.__annotations__.items():
        above, beside = file.remarks(written[name].lineno, written[name].end_lineno)
        line = f"{INDENT}{declaration(kind_of(annotation), identifier(name), PREFIX)};"
        lines += remarked([line], above, meanings.get(name, beside), INDENT)
    return "\n".join([*lines, "};"])


def alias(record: type) -> str:
    """The kernels' own name for a structure."""
    return f"typedef struct {tag(record, PREFIX)} {record.__name__};"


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
    line = ", ".join(item.replace(" ", "\0") for item in items)
    if len(line) > WIDTH // 2:
        rows = textwrap.wrap(line, WIDTH - len(inner), break_on_hyphens=False)
        line = "".join(f"\n{inner}{row}" for row in rows) + f"\n{indent}"
    return "{" + line.replace("\0", " ") + "}"
