"""C as text: operators with their brackets, declarations, comments and long lines."""

import keyword
import re
import textwrap
import unicodedata
from typing import Any, NamedTuple

from firmware_model.port.translator.ranges import I32, I64, U32, U64, ArrayOf, IntRange, IntType

WIDTH, INDENT = 100, "    "
RESERVED = {
    *"""auto bool case char const default do double enum extern false float goto inline int long
    register restrict short signed sizeof static struct switch true typedef union unsigned
    void volatile asm catch delete explicit export friend mutable namespace new operator private
    protected public template this throw typename using virtual linux unix main NULL
    SIZE_MAX""".split(),  # noqa: SIM905
    *keyword.kwlist,
}
ASCII_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "×": "x", "²": "^2", "½": "1/2", "±": "+-", "µ": "u", "Σ": "Sigma"}
)
# The operators that may stand on the left of each, and on its right, without brackets.
SUMS, PRODUCTS, RELATIONS = {"+", "-"}, {"*", "/", "%"}, {"<", "<=", ">", ">=", "==", "!="}
BINDS_TIGHTER: dict[str, tuple[set[str], ...]] = (
    dict.fromkeys(SUMS, (SUMS | PRODUCTS, PRODUCTS))
    | {op: (PRODUCTS, set()) for op in PRODUCTS}
    | dict.fromkeys(RELATIONS, (SUMS | PRODUCTS,) * 2)
    | {op: ({op}, set()) for op in "&|^"}
    | dict.fromkeys(("<<", ">>"), (set(), set()))
    | {op: (RELATIONS | {op},) * 2 for op in ("&&", "||")}
)


class Code(NamedTuple):
    """An integer expression. `value` has its range, and the type in which C computes with it."""

    text: str
    value: IntRange
    op: str = ""  # the outermost operator; "unary" for a cast too
    sides: tuple[str, ...] = ()

    @property
    def kind(self) -> IntType:
        """Its type in C, after promotion."""
        return self.value.kind

    @property
    def operand(self) -> str:
        """Bracketed, if an operator in front of it would need that."""
        return self.text if self.op in ("", "unary") else f"({self.text})"

    def cast(self, kind: IntType) -> "Code":
        """The expression with a cast to `kind`, unless it has that type."""
        if kind is self.kind:
            return self
        inner = self.operand
        if self.op == "unary" and kind.bits <= 32:
            inner = re.sub(r"^\(u?int32_t\)", "", inner)  # which this cast makes redundant
        return typed(f"({kind.name}){inner}", self.value.cast(kind), kind, "unary")

    def stored_as(self, kind: IntType) -> str:
        """For an assignment or an argument, with a cast where that may change the value."""
        return self.text if self.value.fits(kind) else self.cast(kind).text


def typed(text: str, value: IntRange, kind: IntType, op: str = "") -> Code:
    """An expression that is declared as `kind` and lies within `value`."""
    low, high = max(value.low, kind.low), min(value.high, kind.high)
    return Code(text, IntRange(low, high, kind if kind.bits >= 32 else I32), op)


def binary(left: Code, op: str, right: Code, value: IntRange) -> Code:
    """`left op right`, with the brackets that C needs, and those that its compilers ask for."""
    a, b = (
        side.text if side.op in tighter else side.operand
        for side, tighter in zip((left, right), BINDS_TIGHTER[op], strict=True)
    )
    if op in RELATIONS and a.startswith("!"):
        a = f"({a})"
    return Code(f"{a} {op} {b}", value, op, (left.text, right.text))


def literal(value: int, digits: str = "") -> Code:
    """A number, in the narrowest type that C computes in."""
    kind, text = IntRange(value, value).c_type, digits or str(value)
    if value in (I32.low, I64.low):
        text = f"INT{kind.bits}_MIN"
    else:
        text = {I32: text, U32: f"{text}u", I64: f"INT64_C({text})", U64: f"UINT64_C({text})"}[kind]
    return Code(text, IntRange(value, value, kind), "unary" if value < 0 else "")


def declaration(kind: Any, name: str, prefix: str = "") -> str:
    """Declares `name`, which may begin with a star. With a `prefix`, a record goes by its tag."""
    while isinstance(kind, ArrayOf):
        name = f"({name})" if name.startswith("*") else name
        kind, name = kind.item, f"{name}[{kind.length_name or kind.length}]"
    if isinstance(kind, IntType):
        return f"{kind.name} {name}"
    return f"struct {struct_tag(kind, prefix)} {name}" if prefix else f"{kind.__name__} {name}"


def struct_tag(record: type, prefix: str) -> str:
    """A record's name in the header, where it must not clash with the user's own."""
    return prefix + re.sub(r"(?<=.)([A-Z])", r"_\1", record.__name__).lower()


def identifier(name: str) -> str:
    """A Python name as one that neither C nor C++ keeps for itself."""
    name = name.lstrip("_") or "iteration"
    return f"{name}_" if name in RESERVED else name


def comment(text: str, indent: str = "") -> list[str]:
    """A C comment, in ASCII and wrapped. A paragraph with indented lines keeps its shape."""
    text = re.sub(r"([^\0-~])(?=(\w?))", _spelled_out, text.translate(ASCII_SPELLINGS))
    lines: list[str] = []
    # A space keeps "*/", "/*" and the trigraphs' "??" from meaning anything.
    for paragraph in re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text).split("\n\n"):
        shaped = re.search(r"^[ -]", paragraph, re.M)
        room = WIDTH - len(indent) - len("/*  */")
        lines += ["", *(paragraph.splitlines() if shaped else textwrap.wrap(paragraph, room))]
    lines = [f"{indent}{' *' if n else '/*'} {line}".rstrip() for n, line in enumerate(lines[1:])]
    return [*lines[:-1], lines[-1] + " */"] if lines else []


def _spelled_out(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0], "?")
    word = name.split()[-1].lower() if "GREEK" in name else f"<{name.lower()}>"
    return word + " " * bool(letter[2])


def with_comments(lines: list[str], above: str, beside: str, indent: str = "") -> list[str]:
    """`lines` with their comments. One that does not fit beside the first goes above it."""
    short = comment(beside)
    if lines and len(short) == 1 and len(lines[0]) + len(short[0]) < WIDTH:
        return [*comment(above, indent), f"{lines[0]} {short[0]}", *lines[1:]]
    return [*comment(above, indent), *comment(beside, indent), *lines]


def wrap_line(line: str) -> list[str]:
    """A long line, broken at the loosest operator or comma that lets it fit."""
    lines, indent = [], " " * (len(line) - len(line.lstrip()) + 2 * len(INDENT))
    depth = 0
    while len(line) > WIDTH and "/*" not in line and not line.lstrip().startswith(("*", "#")):
        # The fewest open brackets win; then a comma, a logical operator, any other; then the last.
        breaks = [
            (depth + sum((c in "([") - (c in ")]") for c in line[: m.end()]), m.lastindex, -m.end())
            for m in re.finditer(r"(?:([,;] )|( (?=[?:] |&& |\|\| ))|( (?=[-+*/|&<>=!]+ )))", line)
            if WIDTH // 3 + len(indent) < m.end() <= WIDTH
        ]
        if not breaks:
            break
        depth, _, at = min(breaks)
        lines.append(line[:-at].rstrip())
        line = indent + line[-at:]
    return [*lines, line]
