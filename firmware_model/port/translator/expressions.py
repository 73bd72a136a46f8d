"""A kernel's expressions in C, each with the value that Numba computes and nothing undefined."""

import ast
from functools import reduce
from itertools import permutations
from typing import Any, Protocol

from firmware_model.port.translator import values
from firmware_model.port.translator.analysis import READ_ONLY, Function, builtin_name
from firmware_model.port.translator.source import Kernel
from firmware_model.port.translator.text import (
    Code,
    binary,
    declaration,
    identifier,
    literal,
    typed,
)
from firmware_model.port.translator.values import (
    BOOL,
    I32,
    I64,
    U32,
    U64,
    ArrayOf,
    Int,
    Number,
    Place,
    integer,
    join,
)
from firmware_model.syntax import NOT_CONSTANT

SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "/", ast.Mod: "%"},
    **{ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.And: "&&", ast.Or: "||"},
}
TRUTH = Number(0, 1, I32)


class Surroundings(Protocol):
    """The file around a function. Asking for a name brings its definition into the file."""

    def name_of(self, function: Function) -> str: ...
    def constant(self, kernel: Kernel, node: ast.expr, length: bool = False) -> str: ...
    def helper(self, name: str, kind: Int | None = None) -> str: ...


class Expressions:
    """Writes the expressions of one function. `scope` has each local's C name and value."""

    def __init__(self, function: Function, file: Surroundings) -> None:
        self.function, self.kernel, self.facts = function, function.kernel, function.facts
        self.file = file
        self.scope: dict[str, tuple[str, Any]] = {}
        self.used: set[str] = set()

    def number(self, node: Any, bits: int = 64) -> Code:
        """With `bits` of 32, only the low 32 bits need be right."""
        fact = self.facts[node]
        narrow = I32 if fact.fits(I32) else U32
        width = 32 if fact.fits(narrow) else bits
        code = self._number(node, fact, width)
        if width == 32 and (code.kind.bits == 64 or (bits == 64 and not fact.fits(code.kind))):
            code = code.cast(narrow)
        elif width == 64 and code.kind.bits == 64 and not fact.fits(code.kind):
            code = code.cast(fact.holder)
        if fact.fits(code.kind):
            return code._replace(value=Number(fact.low, fact.high, code.kind))
        return code

    def stored(self, node: ast.expr, kind: Int) -> str:
        """For a variable, a field or a parameter of type `kind`."""
        return self.number(node, 64 if kind.bits == 64 else 32).stored_as(kind)

    def _number(self, node: ast.expr, fact: Number, bits: int) -> Code:
        if self.kernel.constant(node) is not NOT_CONSTANT:
            return literal(fact.low)._replace(text=self.file.constant(self.kernel, node))
        match node:
            case ast.Name(name):
                self.used.add(name)
                return typed(self.scope[name][0], fact, self.scope[name][1].holder)
            case ast.Attribute() | ast.Subscript():
                return typed(self.lvalue(node), fact, self.storage(node))
            case ast.BinOp(left, op, right):
                return self._operation(type(op), left, right, fact, bits)
            case ast.UnaryOp(ast.USub() | ast.Invert() as op, operand) if fact.kind is not BOOL:
                return self._negation("-" if isinstance(op, ast.USub) else "~", operand, bits)
            case ast.IfExp(test, yes, no):
                return self._choice(self.truth(test), yes, no, bits)
            case ast.BoolOp(op, [first, *rest]) if fact.low < 0 or fact.high > 1:
                others = ast.BoolOp(op, rest) if rest[1:] else rest[0]
                self.facts.setdefault(others, fact)
                if isinstance(op, ast.Or):
                    self.check_order(ast.Tuple([first, first]))
                    return self._choice(self.truth(first), first, others, bits)
                self.facts[zero := ast.Constant(0)] = Number(0, 0)
                return self._choice(self.truth(first), others, zero, bits)
            case ast.Call():
                return self._called(node, fact, bits)
        return self.truth(node)

    def truth(self, node: ast.expr) -> Code:
        """For a test, where any value but zero will do."""
        match node:
            case ast.Compare(left, [op], [right]):
                a, b = self._alike(node, self.number(left), self.number(right))
                return binary(a, SIGNS[type(op)], b, TRUTH)
            case ast.BoolOp(op, parts):
                tests = map(self.truth, parts)
                return reduce(lambda a, b: binary(a, SIGNS[type(op)], b, TRUTH), tests)
            case ast.UnaryOp(_, operand) if self.facts[node].kind is BOOL:
                return Code(f"!{self.truth(operand).operand}", TRUTH, "unary")
        code = self.number(node)
        return binary(code, "!=", literal(0), TRUTH) if code.op in ("*", "<<", "?") else code

    def _alike(self, node: ast.expr, a: Code, b: Code) -> tuple[Code, Code]:
        """Cast so that C's own conversions keep both values."""
        kind = join(a.value, b.value).holder
        if not (a.value.fits(kind) and b.value.fits(kind)):
            self.kernel.refuse(node, "no type holds both sides; cast one of them")
        if a.kind.signed == b.kind.signed:
            return a, b
        kind = U32 if kind is I32 and min(a.value.low, b.value.low) >= 0 else kind
        a, b = (c if _is_plain_constant(c) else c.cast(kind) for c in (a, b))
        return a, b

    def _choice(self, test: Code, yes: ast.expr, no: ast.expr, bits: int) -> Code:
        a, b = self.number(yes, bits), self.number(no, bits)
        if bits == 32 and join(a.value, b.value).holder.bits == 64:
            a, b = a.cast(U32), b.cast(U32)
        a, b = self._alike(yes, a, b)
        value = join(a.value, b.value)._replace(kind=_computed_in(a, b))
        first, second = (f"({c.text})" if c.op in ("?", "&", "|", "^") else c.text for c in (a, b))
        condition = test.text if test.value == TRUTH and test.op != "?" else test.operand
        return Code(f"{condition} ? {first} : {second}", value, "?")

    def _operation(
        self, op: type, left: ast.expr, right: ast.expr, fact: Number, bits: int
    ) -> Code:
        sign = SIGNS[op]
        if op in values.DIVISIONS:
            return self._division(op, left, right, fact)
        if op in values.SHIFTS:
            return self._shift(op, left, self.number(right), bits)
        a, b = self.number(left, bits), self.number(right, bits)
        if fact.kind is BOOL and sign != "^" and not self._effects(right)[1]:
            return binary(a, 2 * sign, b, TRUTH)
        result = values.unbounded(op, a.value, b.value)
        wanted = integer(bits, result.fits(integer(bits, True)))
        kind = _computed_in(a, b)
        if kind.bits < bits or (kind.signed and not wanted.signed):
            if sign in "+-" and not _is_plain_constant(b):  # so that it may become "+="
                b = b.cast(wanted)
            else:
                a = a.cast(wanted)
        return binary(a, sign, b, result.cast(_computed_in(a, b)))

    def _shift(self, op: type, left: ast.expr, places: Code, bits: int) -> Code:
        if not 0 <= places.value.low <= places.value.high <= 63:
            places = binary(places, "&", literal(63), Number(0, 63, places.kind))
        a = self.number(left, bits if op is ast.LShift else 64)
        result = values.unbounded(op, a.value, places.value)
        bits = 64 if places.value.high > 31 else bits if op is ast.LShift else a.kind.bits
        if op is ast.LShift and not (a.value.low >= 0 and result.fits(integer(bits, True))):
            a = a.cast(integer(bits, False))
        elif a.kind.bits < bits:
            a = a.cast(I64)
        return binary(a, SIGNS[op], places, result.cast(a.kind))

    def _division(self, op: type, left: ast.expr, right: ast.expr, fact: Number) -> Code:
        a, b = self.number(left), self.number(right)
        if fact.kind is I64:
            a, b = (c if c.value.fits(I64) else c.cast(I64) for c in (a, b))
        both, divisor = join(a.value, b.value), b.value.low
        if both.low >= 0 and divisor > 0:
            if not _is_plain_constant(a):  # unsigned is quicker, most of all for a power of two
                a = a.cast(U32 if both.fits(U32) else U64)
            return binary(a, SIGNS[op], b, fact.cast(_computed_in(a, b)))
        if op is ast.FloorDiv and divisor == b.value.high > 0 and divisor.bit_count() == 1:
            return self._shift(ast.RShift, left, literal(divisor.bit_length() - 1), 64)
        if both.low >= 0:
            name, kind = "divide", U32 if both.fits(U32) else U64
        else:
            name, kind = "floor_divide", I32 if join(both, fact).fits(I32) else I64
        name = self.file.helper(name.replace("divide", "modulo") if op is ast.Mod else name, kind)
        return typed(f"{name}({a.text}, {b.text})", fact, kind)

    def _negation(self, sign: str, operand: ast.expr, bits: int) -> Code:
        """Numba negates in the operand's own type, before it widens."""
        own = self.facts[operand].kind
        own = I64 if own is BOOL else own
        a = self.number(operand, bits)
        result = values.signed_change(sign, a.value)
        width = 32 if own.bits <= 32 else bits
        if not result.fits(integer(width, True)) or a.kind.bits < width:
            a = a.cast(integer(width, result.fits(integer(width, True))))
        text = f"{sign}({a.text})" if a.text.startswith("-") else sign + a.operand
        code = Code(text, result.cast(a.kind), "unary")
        return code if own.bits > bits or code.value.fits(own) else code.cast(own)

    def _called(self, node: ast.Call, fact: Number, bits: int) -> Code:
        if callee := self.function.callees.get(node):
            return typed(self.call(node), fact, callee.result.holder)
        called, first = self.kernel.constant(node.func), (node.args or [node])[0]
        match name := builtin_name(called):
            case "cast" | "fits_i16" | "fits_u16":
                kind = called if name == "cast" else fact.kind
                if self.facts[first].fits(kind) or (bits == 32 and kind.bits == 64):
                    return self.number(first, bits)
                inner = self.number(first, max(kind.bits, 32))
                return inner if kind.bits == 32 and bits == 32 else inner.cast(kind)
            case "true_on_host":
                return Code(
                    f"{self.file.helper('PATCHSQI_UNLIKELY')}({self.truth(first).text})", TRUTH
                )
            case "len":
                return self.length(first)
            case "min" | "max":
                codes = [self.number(argument) for argument in node.args]
                self._alike(node, *(f(codes, key=lambda c: c.value[:2]) for f in (min, max)))
                kind = reduce(join, (code.value for code in codes)).holder
                name = self.file.helper(name, kind)
                return typed(
                    reduce(f"{name}({{}}, {{}})".format, [c.text for c in codes]), fact, kind
                )
            case "abs":
                a = self.number(first)
                if a.value.low >= 0:
                    return a
                size = values.signed_change("abs", a.value)
                kind = I64 if fact.kind is I64 and not size.fits(I32) else a.kind
                code = typed(f"{self.file.helper(name, kind)}({a.text})", size.cast(kind), kind)
                return (
                    code if fact.kind.bits >= 32 or size.fits(fact.kind) else code.cast(fact.kind)
                )
            case "leading_zeros" | "trailing_zeros":
                kind = integer(fact.kind.bits, False)
                return typed(
                    f"{self.file.helper(name, kind)}({self.stored(first, kind)})", fact, I32
                )
            case "is_packed":
                self.kernel.refuse(node, "is_packed() may only be the whole test of an 'if'")
        arguments = (
            self.pointer(a) if type(self.facts[a]) is Place else self.stored(a, I32)
            for a in node.args
        )
        return typed(f"{self.file.helper(name)}({', '.join(arguments)})", fact, I32)

    def call(self, node: ast.Call) -> str:
        """A call to another kernel."""
        callee, arguments = self.function.callees[node], []
        for name, argument in zip(callee.parameters, node.args, strict=True):
            wanted = callee.variables[name]
            if type(wanted) is Number:
                arguments.append(self.stored(argument, wanted.holder))
            else:
                arguments.append(self.pointer_as(argument, is_constant(callee, wanted)))
        return f"{self.file.name_of(callee)}({', '.join(arguments)})"

    def length(self, node: ast.expr) -> Code:
        """`len` of an array."""
        fact = self.facts[node]
        if type(fact) is not Place:
            return literal(len(fact.items))
        if fact.kind.length is None:
            self.kernel.refuse(node, "this array's length varies; pass it as an argument")
        if self.kernel.constant(node) is not NOT_CONSTANT:
            return literal(fact.kind.length, self.file.constant(self.kernel, node, length=True))
        return literal(fact.kind.length, fact.kind.length_name)

    def storage(self, node: Any) -> Any:
        """The declared type of a field or an item."""
        owner = self.facts[node.value]
        if isinstance(node, ast.Attribute):
            return values.kind_of(owner.kind.__annotations__[node.attr])
        return owner.kind.item if type(owner) is Place else I64

    def lvalue(self, node: Any) -> str:
        """A field or an item."""
        owner = self.pointer(node.value)
        if isinstance(node, ast.Attribute):
            owner = f"{owner[1:]}." if owner[0] == "&" else f"{_bracketed(owner)}->"
            return owner + identifier(node.attr)
        index = self.number(node.slice)
        if index.value.high < 0:
            index = binary(self.length(node.value), "+", index, index.value)
        return f"{_bracketed(owner)}[{index.text}]"

    def pointer(self, node: ast.expr) -> str:
        """To a record, or to an array's first item."""
        if self.kernel.constant(node) is not NOT_CONSTANT:
            return self.file.constant(self.kernel, node)
        match node:
            case ast.Name(name):
                self.used.add(name)
                return self.scope[name][0]
            case ast.Subscript(owner, ast.Slice(start)):
                whole = self.pointer(owner)
                return f"&{_bracketed(whole)}[{self.number(start).text}]" if start else whole
            case ast.Attribute() | ast.Subscript():
                return ("" if isinstance(self.storage(node), ArrayOf) else "&") + self.lvalue(node)
            case ast.Tuple(parts):
                return f"(const int64_t[]){{{', '.join(self.stored(p, I64) for p in parts)}}}"
            case ast.Call(callee, [record]) if builtin_name(self.kernel.constant(callee)):
                const = "const " * is_constant(self.function, self.facts[node])
                return f"({const}uint8_t *){self.pointer(record)}"
        return self.kernel.refuse(node, f"'{ast.unparse(node)}' needs a name of its own")

    def pointer_as(self, node: ast.expr, constant: bool) -> str:
        """C99 does not make a pointer to rows constant by itself."""
        fact, text = self.facts[node], self.pointer(node)
        row = values.pointee(fact.kind) if type(fact) is Place else None
        if constant and isinstance(row, ArrayOf) and not is_constant(self.function, fact):
            return f"(const {declaration(row, '*')}){text}"
        return text

    def _effects(self, node: ast.AST) -> tuple[set[str], set[str]]:
        """The roots that `node` reads, and those that its calls write."""
        reads: set[str] = set()
        writes: set[str] = set()
        for part in ast.walk(node):
            if isinstance(part, ast.Attribute | ast.Subscript):
                if type(self.facts.get(part)) is Number and isinstance(part.ctx, ast.Load):
                    reads |= getattr(self.facts.get(part.value), "roots", set())
            elif isinstance(part, ast.Call) and (callee := self.function.callees.get(part)):
                for name, argument in zip(callee.parameters, part.args, strict=True):
                    roots: Any = getattr(self.facts[argument], "roots", set())
                    reads |= roots
                    writes |= roots if name in callee.written else set()
        return reads, writes

    def check_order(self, node: ast.AST) -> None:
        """Python goes from left to right, and C in any order."""
        if not self._effects(node)[1]:
            return
        parts = list(ast.iter_child_nodes(node))
        if not isinstance(node, ast.IfExp | ast.BoolOp):
            for (reads, _), (_, writes) in permutations(map(self._effects, parts), 2):
                if reads & writes:
                    self.kernel.refuse(
                        parts[0] if hasattr(parts[0], "lineno") else node,
                        "a call changes what the same line reads; give it a line of its own",
                    )
        for part in parts:
            self.check_order(part)


def is_constant(function: Function, place: Place) -> bool:
    """Whether a pointer to `place` is declared const."""
    unwritten = {READ_ONLY, *function.parameters} - function.written
    return bool(place.roots & unwritten)


def _computed_in(a: Code, b: Code) -> Int:
    return max(a.kind, b.kind, key=(I32, U32, I64, U64).index)


def _is_plain_constant(code: Code) -> bool:
    """A literal or a macro, which takes the type of what it meets."""
    known = code.kind is I32 and 0 <= code.value.low == code.value.high
    return known and (code.text.isupper() or code.text[0].isdigit()) and not code.op


def _bracketed(pointer: str) -> str:
    return f"({pointer})" if pointer[0] in "&(" else pointer
