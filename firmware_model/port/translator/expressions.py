"""A kernel's expressions in C, each with the value that Numba computes and nothing undefined.

Numba computes in 64 bits, which is slow on a microcontroller. So each expression is written in 32
bits where its range fits in them, or where only its low 32 bits are used, and gets a cast only
where C's own conversions would change its value or overflow.
"""

import ast
from functools import reduce
from itertools import permutations
from typing import Any, Protocol

from firmware_model.compiler.language import NOT_CONSTANT
from firmware_model.port.translator import ranges
from firmware_model.port.translator.analysis import READ_ONLY, CFunction
from firmware_model.port.translator.c_text import (
    Code,
    binary,
    declaration,
    identifier,
    literal,
    typed,
)
from firmware_model.port.translator.kernel_source import KernelSource
from firmware_model.port.translator.ranges import (
    BOOL,
    I32,
    I64,
    U32,
    U64,
    ArrayOf,
    IntRange,
    IntType,
    Pointer,
    int_type,
    join,
)

C_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "/", ast.Mod: "%"},
    **{ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.And: "&&", ast.Or: "||"},
}
C_BOOLEAN = IntRange(0, 1, I32)


class CFile(Protocol):
    """The file around a function. Asking for a name brings its definition into the file."""

    def name_of(self, function: CFunction) -> str: ...
    def constant(self, kernel: KernelSource, node: ast.expr, length: bool = False) -> str: ...
    def helper(self, name: str, kind: IntType | None = None) -> str: ...


class Expressions:
    """Writes the expressions of one function. `scope` has each local's C name and value."""

    def __init__(self, function: CFunction, file: CFile) -> None:
        self.function, self.kernel, self.inferred = function, function.kernel, function.inferred
        self.file = file
        self.scope: dict[str, tuple[str, Any]] = {}
        self.used: set[str] = set()

    def number(self, node: Any, bits: int = 64) -> Code:
        """An integer expression. With `bits` of 32, only its low 32 bits need be right."""
        known = self.inferred[node]
        narrow = I32 if known.fits(I32) else U32
        width = 32 if known.fits(narrow) else bits
        code = self._number(node, known, width)
        if width == 32 and (code.kind.bits == 64 or (bits == 64 and not known.fits(code.kind))):
            code = code.cast(narrow)
        elif width == 64 and code.kind.bits == 64 and not known.fits(code.kind):
            code = code.cast(known.c_type)
        if known.fits(code.kind):
            return code._replace(value=IntRange(known.low, known.high, code.kind))
        return code

    def stored(self, node: ast.expr, kind: IntType) -> str:
        """An expression that goes into a variable, a field or a parameter of type `kind`."""
        return self.number(node, 64 if kind.bits == 64 else 32).stored_as(kind)

    def _number(self, node: ast.expr, known: IntRange, bits: int) -> Code:
        if self.kernel.constant(node) is not NOT_CONSTANT:
            return literal(known.low)._replace(text=self.file.constant(self.kernel, node))
        match node:
            case ast.Name(name):
                self.used.add(name)
                return typed(self.scope[name][0], known, self.scope[name][1].c_type)
            case ast.Attribute() | ast.Subscript():
                return typed(self.lvalue(node), known, self.storage(node))
            case ast.BinOp(left, op, right):
                return self._operation(type(op), left, right, known, bits)
            case ast.UnaryOp(ast.USub() | ast.Invert() as op, operand) if known.kind is not BOOL:
                return self._negation("-" if isinstance(op, ast.USub) else "~", operand, bits)
            case ast.IfExp(test, yes, no):
                return self._conditional(self.truth(test), yes, no, bits)
            case ast.BoolOp(op, [first, *rest]) if known.low < 0 or known.high > 1:
                others = ast.BoolOp(op, rest) if rest[1:] else rest[0]
                self.inferred.setdefault(others, known)
                if isinstance(op, ast.Or):
                    self.check_order(ast.Tuple([first, first]))
                    return self._conditional(self.truth(first), first, others, bits)
                self.inferred[zero := ast.Constant(0)] = IntRange(0, 0)
                return self._conditional(self.truth(first), others, zero, bits)
            case ast.Call():
                return self._call_result(node, known, bits)
        return self.truth(node)

    def truth(self, node: ast.expr) -> Code:
        """An expression as a condition, where any value but zero will do."""
        match node:
            case ast.Compare(left, [op], [right]):
                a, b = self._comparable(node, self.number(left), self.number(right))
                return binary(a, C_OPERATORS[type(op)], b, C_BOOLEAN)
            case ast.BoolOp(op, parts):
                tests = map(self.truth, parts)
                return reduce(lambda a, b: binary(a, C_OPERATORS[type(op)], b, C_BOOLEAN), tests)
            case ast.UnaryOp(_, operand) if self.inferred[node].kind is BOOL:
                return Code(f"!{self.truth(operand).operand}", C_BOOLEAN, "unary")
        code = self.number(node)
        return binary(code, "!=", literal(0), C_BOOLEAN) if code.op in ("*", "<<", "?") else code

    def _comparable(self, node: ast.expr, a: Code, b: Code) -> tuple[Code, Code]:
        """Cast so that C's own conversions keep both values."""
        kind = join(a.value, b.value).c_type
        if not (a.value.fits(kind) and b.value.fits(kind)):
            self.kernel.refuse(node, "no type holds both sides; cast one of them")
        if a.kind.signed == b.kind.signed:
            return a, b
        kind = U32 if kind is I32 and min(a.value.low, b.value.low) >= 0 else kind
        a, b = (c if _is_untyped_constant(c) else c.cast(kind) for c in (a, b))
        return a, b

    def _conditional(self, test: Code, yes: ast.expr, no: ast.expr, bits: int) -> Code:
        a, b = self.number(yes, bits), self.number(no, bits)
        if bits == 32 and join(a.value, b.value).c_type.bits == 64:
            a, b = a.cast(U32), b.cast(U32)
        a, b = self._comparable(yes, a, b)
        value = join(a.value, b.value)._replace(kind=_promoted_type(a, b))
        first, second = (f"({c.text})" if c.op in ("?", "&", "|", "^") else c.text for c in (a, b))
        condition = test.text if test.value == C_BOOLEAN and test.op != "?" else test.operand
        return Code(f"{condition} ? {first} : {second}", value, "?")

    def _operation(
        self, op: type, left: ast.expr, right: ast.expr, known: IntRange, bits: int
    ) -> Code:
        symbol = C_OPERATORS[op]
        if op in ranges.DIVISIONS:
            return self._division(op, left, right, known)
        if op in ranges.SHIFTS:
            return self._shift(op, left, self.number(right), bits)
        a, b = self.number(left, bits), self.number(right, bits)
        if known.kind is BOOL and symbol != "^" and not self._effects(right)[1]:
            return binary(a, {"&": "&&", "|": "||"}[symbol], b, C_BOOLEAN)
        result = ranges.exact_result(op, a.value, b.value)
        wanted = int_type(bits, result.fits(int_type(bits, True)))
        kind = _promoted_type(a, b)
        if kind.bits < bits or (kind.signed and not wanted.signed):
            if symbol in "+-" and not _is_untyped_constant(b):  # so that it may become "+="
                b = b.cast(wanted)
            else:
                a = a.cast(wanted)
        return binary(a, symbol, b, result.cast(_promoted_type(a, b)))

    def _shift(self, op: type, left: ast.expr, distance: Code, bits: int) -> Code:
        if not 0 <= distance.value.low <= distance.value.high <= 63:
            distance = binary(distance, "&", literal(63), IntRange(0, 63, distance.kind))
        a = self.number(left, bits if op is ast.LShift else 64)
        result = ranges.exact_result(op, a.value, distance.value)
        bits = 64 if distance.value.high > 31 else bits if op is ast.LShift else a.kind.bits
        if op is ast.LShift and not (a.value.low >= 0 and result.fits(int_type(bits, True))):
            a = a.cast(int_type(bits, False))
        elif a.kind.bits < bits:
            a = a.cast(I64)
        return binary(a, C_OPERATORS[op], distance, result.cast(a.kind))

    def _division(self, op: type, left: ast.expr, right: ast.expr, known: IntRange) -> Code:
        """C's operator where it agrees with Python's, and otherwise a shift or a helper."""
        a, b = self.number(left), self.number(right)
        if known.kind is I64:
            a, b = (c if c.value.fits(I64) else c.cast(I64) for c in (a, b))
        both, divisor = join(a.value, b.value), b.value.low
        if both.low >= 0 and divisor > 0:
            if not _is_untyped_constant(a):  # unsigned is quicker, most of all for a power of two
                a = a.cast(U32 if both.fits(U32) else U64)
            return binary(a, C_OPERATORS[op], b, known.cast(_promoted_type(a, b)))
        if op is ast.FloorDiv and divisor == b.value.high > 0 and divisor.bit_count() == 1:
            return self._shift(ast.RShift, left, literal(divisor.bit_length() - 1), 64)
        if both.low >= 0:
            name, kind = "divide", U32 if both.fits(U32) else U64
        else:
            name, kind = "floor_divide", I32 if join(both, known).fits(I32) else I64
        name = self.file.helper(name.replace("divide", "modulo") if op is ast.Mod else name, kind)
        return typed(f"{name}({a.text}, {b.text})", known, kind)

    def _negation(self, symbol: str, operand: ast.expr, bits: int) -> Code:
        """Numba negates in the operand's own type, before it widens."""
        own = self.inferred[operand].kind
        own = I64 if own is BOOL else own
        a = self.number(operand, bits)
        result = ranges.exact_unary(symbol, a.value)
        width = 32 if own.bits <= 32 else bits
        if not result.fits(int_type(width, True)) or a.kind.bits < width:
            a = a.cast(int_type(width, result.fits(int_type(width, True))))
        text = f"{symbol}({a.text})" if a.text.startswith("-") else symbol + a.operand
        code = Code(text, result.cast(a.kind), "unary")
        return code if own.bits > bits or code.value.fits(own) else code.cast(own)

    def _call_result(self, node: ast.Call, known: IntRange, bits: int) -> Code:
        if callee := self.function.callees.get(node):
            return typed(self.call(node), known, callee.result.c_type)
        called, first = self.kernel.constant(node.func), (node.args or [node])[0]
        match name := self.kernel.called_name(node):
            case "cast" | "fits_i16" | "fits_u16":
                kind = called if name == "cast" else known.kind
                if self.inferred[first].fits(kind) or (bits == 32 and kind.bits == 64):
                    return self.number(first, bits)
                inner = self.number(first, max(kind.bits, 32))
                return inner if kind.bits == 32 and bits == 32 else inner.cast(kind)
            case "true_on_host":
                return Code(
                    f"{self.file.helper('PATCHSQI_UNLIKELY')}({self.truth(first).text})", C_BOOLEAN
                )
            case "len":
                return self.length(first)
            case "min" | "max":
                codes = [self.number(argument) for argument in node.args]
                self._comparable(node, *(f(codes, key=lambda c: c.value[:2]) for f in (min, max)))
                kind = reduce(join, (code.value for code in codes)).c_type
                name = self.file.helper(name, kind)
                return typed(
                    reduce(f"{name}({{}}, {{}})".format, [c.text for c in codes]), known, kind
                )
            case "abs":
                a = self.number(first)
                if a.value.low >= 0:
                    return a
                size = ranges.exact_unary("abs", a.value)
                kind = I64 if known.kind is I64 and not size.fits(I32) else a.kind
                code = typed(f"{self.file.helper(name, kind)}({a.text})", size.cast(kind), kind)
                return (
                    code
                    if known.kind.bits >= 32 or size.fits(known.kind)
                    else code.cast(known.kind)
                )
            case "leading_zeros" | "trailing_zeros":
                kind = int_type(known.kind.bits, False)
                return typed(
                    f"{self.file.helper(name, kind)}({self.stored(first, kind)})", known, I32
                )
            case "is_packed":
                self.kernel.refuse(node, "is_packed() may only be the whole test of an 'if'")
        arguments = (
            self.pointer(a) if type(self.inferred[a]) is Pointer else self.stored(a, I32)
            for a in node.args
        )
        return typed(f"{self.file.helper(name)}({', '.join(arguments)})", known, I32)

    def call(self, node: ast.Call) -> str:
        """A call to another kernel."""
        callee, arguments = self.function.callees[node], []
        for name, argument in zip(callee.parameters, node.args, strict=True):
            wanted = callee.variables[name]
            if type(wanted) is IntRange:
                arguments.append(self.stored(argument, wanted.c_type))
            else:
                arguments.append(self.pointer_as(argument, is_const(callee, wanted)))
        return f"{self.file.name_of(callee)}({', '.join(arguments)})"

    def length(self, node: ast.expr) -> Code:
        """`len` of an array."""
        known = self.inferred[node]
        if type(known) is not Pointer:
            return literal(len(known.items))
        if known.kind.length is None:
            self.kernel.refuse(node, "this array's length varies; pass it as an argument")
        if self.kernel.constant(node) is not NOT_CONSTANT:
            return literal(known.kind.length, self.file.constant(self.kernel, node, length=True))
        return literal(known.kind.length, known.kind.length_name)

    def storage(self, node: Any) -> Any:
        """The declared type of a field or an item."""
        owner = self.inferred[node.value]
        if isinstance(node, ast.Attribute):
            return ranges.kind_of_field(owner.kind.__annotations__[node.attr])
        return owner.kind.item if type(owner) is Pointer else I64

    def lvalue(self, node: Any) -> str:
        """A field or an array's item, to read or to assign."""
        owner = self.pointer(node.value)
        if isinstance(node, ast.Attribute):
            owner = f"{owner[1:]}." if owner[0] == "&" else f"{_bracketed(owner)}->"
            return owner + identifier(node.attr)
        index = self.number(node.slice)
        if index.value.high < 0:
            index = binary(self.length(node.value), "+", index, index.value)
        return f"{_bracketed(owner)}[{index.text}]"

    def pointer(self, node: ast.expr) -> str:
        """The address of a record, or of an array's first item."""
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
            case ast.Call(_, [record]) if self.kernel.called_name(node) == "bytes_of":
                const = "const " * is_const(self.function, self.inferred[node])
                return f"({const}uint8_t *){self.pointer(record)}"
        return self.kernel.refuse(node, f"'{ast.unparse(node)}' needs a name of its own")

    def pointer_as(self, node: ast.expr, constant: bool) -> str:
        """`pointer`, with the cast that C99 needs to make a pointer to rows const."""
        known, text = self.inferred[node], self.pointer(node)
        row = ranges.pointee(known.kind) if type(known) is Pointer else None
        if constant and isinstance(row, ArrayOf) and not is_const(self.function, known):
            return f"(const {declaration(row, '*')}){text}"
        return text

    def _effects(self, node: ast.AST) -> tuple[set[str], set[str]]:
        """The roots that `node` reads, and those that its calls write."""
        reads: set[str] = set()
        writes: set[str] = set()
        for part in ast.walk(node):
            if isinstance(part, ast.Attribute | ast.Subscript):
                if type(self.inferred.get(part)) is IntRange and isinstance(part.ctx, ast.Load):
                    reads |= getattr(self.inferred.get(part.value), "roots", set())
            elif isinstance(part, ast.Call) and (callee := self.function.callees.get(part)):
                for name, argument in zip(callee.parameters, part.args, strict=True):
                    roots: Any = getattr(self.inferred[argument], "roots", set())
                    reads |= roots
                    writes |= roots if name in callee.written else set()
        return reads, writes

    def check_order(self, node: ast.AST) -> None:
        """Refuse what depends on the order of evaluation, which Python fixes and C does not."""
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


def is_const(function: CFunction, pointer: Pointer) -> bool:
    """Whether it is declared const: it may point into something that `function` never writes."""
    unwritten = {READ_ONLY, *function.parameters} - function.written
    return bool(pointer.roots & unwritten)


def _promoted_type(a: Code, b: Code) -> IntType:
    """The type in which C computes with the two."""
    return max(a.kind, b.kind, key=(I32, U32, I64, U64).index)


def _is_untyped_constant(code: Code) -> bool:
    """A literal or a macro, which takes the type of what it meets."""
    is_fixed = code.kind is I32 and 0 <= code.value.low == code.value.high
    return is_fixed and (code.text.isupper() or code.text[0].isdigit()) and not code.op


def _bracketed(pointer: str) -> str:
    return f"({pointer})" if pointer[0] in "&(" else pointer
