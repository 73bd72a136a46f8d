"""One kernel as a C function, with its own names, loops and comments.

A local is declared where it is first set, if C's block scope allows. Temporaries appear only where
Python's meaning needs them: for `a, b = b, a`, and for a loop's limits, which are read only once.
"""

import ast
from itertools import count
from typing import Any

from firmware_model.compiler.language import NOT_CONSTANT, loaded, range_limits, stored
from firmware_model.port.translator.analysis import CFunction
from firmware_model.port.translator.c_text import (
    INDENT,
    Code,
    comment,
    declaration,
    identifier,
    literal,
    typed,
    with_comments,
)
from firmware_model.port.translator.expressions import Expressions, is_const
from firmware_model.port.translator.ranges import U8, IntRange, IntType, Pointer, TupleOf, pointee

COMPOUND = ("+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>")
MAX_FULL_UNROLL, UNROLL_FACTOR = 16, 8  # in a hot kernel; the factor is for longer loops


class Statements(Expressions):
    """Writes one function."""

    def definition(self, attribute: str) -> list[str]:
        """Its lines, with the docstring above them."""
        tree, function = self.kernel.tree, self.function
        self._read = loaded(tree)
        self._function_names = {
            self.file.name_of(f) for f in (function, *function.callees.values())
        }
        self._taken = self._function_names | {
            identifier(name) for name in self._read | stored(tree)
        }
        parameters = [
            self._declare(name, function.variables[name], self.kernel.restrict)
            for name in function.parameters
        ]
        self._declared_early = {
            name for name in stored(tree) if not _is_set_before_use(name, tree.body)
        }
        body = self._block(tree.body)
        unused = [self.scope[name][0] for name in function.parameters if name not in self.used]
        name, result = self.file.name_of(function), function.result
        kind = f"{name}_result" if type(result) is TupleOf else result and result.c_type.name
        return [
            *comment(ast.get_docstring(tree) or ""),
            f"static {attribute}{kind or 'void'} {name}({', '.join(parameters) or 'void'})",
            "{",
            *(f"{INDENT}(void){name};" for name in unused),
            *body,
            "}",
        ]

    def _unused_name(self, stem: str) -> str:
        names = (f"{stem}_{n}" if n > 1 else stem for n in count(1))
        taken = self._taken | {own for own, _ in self.scope.values()}
        return next(name for name in names if name not in taken)

    def _declare(self, name: str, value: Any, restrict: bool = False) -> str:
        """Brings a local into scope, under a name that hides no function, and declares it."""
        own = identifier(name)
        if own in self._function_names or (name != own and own in self._read):
            own = self._unused_name(f"the_{own}")
        self.scope[name] = own, value
        if type(value) is IntRange:
            return f"{value.c_type.name} {own}"
        pointer = declaration(pointee(value.kind), f"*{'restrict ' * restrict}{own}")
        return "const " * is_const(self.function, value) + pointer

    def _block(self, body: list[ast.stmt]) -> list[str]:
        outer, source = dict(self.scope), self.kernel.file
        lines: list[str] = []
        for before, node in zip([None, *body], body, strict=False):
            own = []
            for name in sorted(self._declared_early & stored(node) - self.scope.keys()):
                own.append(f"{self._declare(name, self.function.variables[name])} = 0;")
            own += self._statement(node)
            own = [line if line[:1] in "#" else INDENT + line for line in own]
            last = node.lineno if hasattr(node, "body") else node.end_lineno or node.lineno
            above, beside = source.comments_around(node.lineno, last)
            between = source.lines[before.end_lineno : node.lineno - 1] if before else []
            lines += [""] * ("" in between and bool(lines))
            lines += with_comments(own, above, beside, INDENT)
        self.scope = outer
        return lines

    def _statement(self, node: Any) -> list[str]:
        for part in ("test", "iter"):
            if hasattr(node, part):
                self.check_order(getattr(node, part))
        if not hasattr(node, "body"):
            self.check_order(node)
        match node:
            case ast.Assign(targets, value):
                return self._assignment(targets, value)
            case ast.If(test, body, []) if self.kernel.called_name(test) == "is_packed":
                inner = [line.removeprefix(INDENT) for line in self._block(body)]
                return [f"#if {self.file.helper('PATCHSQI_PACKED')}", *inner, "#endif"]
            case ast.If(test, body, orelse):
                lines = [f"if ({self.truth(test).text}) {{", *self._block(body)]
                if [type(other) for other in orelse] == [ast.If]:
                    first, *rest = self._statement(orelse[0])
                    above, beside = self.kernel.file.comments_around(
                        orelse[0].lineno, orelse[0].lineno
                    )
                    return [*lines, f"}} else {first}", *comment(above + beside, INDENT), *rest]
                return [*lines, *(["} else {", *self._block(orelse)] if orelse else []), "}"]
            case ast.While(test, body):
                return [f"while ({self.truth(test).text}) {{", *self._block(body), "}"]
            case ast.For():
                return self._for(node)
            case ast.Return(value):
                return self._return(value)
            case ast.Break() | ast.Continue():
                return [f"{type(node).__name__.lower()};"]
            case ast.Expr(ast.Call() as call) if call in self.function.callees:
                return [f"{self.call(call)};"]
        return []

    def _return(self, value: ast.expr | None) -> list[str]:
        result = self.function.result
        if value is None or result is None:
            return (
                [f"{self.call(value)};", "return;"] if isinstance(value, ast.Call) else ["return;"]
            )
        if type(result) is IntRange:
            return [f"return {self.stored(value, result.c_type)};"]
        lines, items = self._unpacked(value)
        texts = (
            self._converted(item, n.c_type) for item, n in zip(items, result.items, strict=True)
        )
        name = self.file.name_of(self.function)
        return [*lines, f"return ({name}_result){{{', '.join(texts)}}};"]

    def _converted(self, item: ast.expr | Code, kind: IntType) -> str:
        return item.stored_as(kind) if isinstance(item, Code) else self.stored(item, kind)

    def _unpacked(self, value: ast.expr) -> tuple[list[str], list[Any]]:
        """The items of a tuple, and the line that must come before them."""
        if isinstance(value, ast.Tuple):
            return [], value.elts
        if not isinstance(value, ast.Call):
            self.kernel.refuse(value, "a tuple is written out, or comes straight from a call")
        callee, name = self.function.callees[value], self._unused_name("returned")
        self.scope[name] = name, callee.result
        fields = zip(result_fields(callee), callee.result.items, strict=True)
        items = [typed(f"{name}.{field}", item, item.c_type) for field, item in fields]
        return [f"{self.file.name_of(callee)}_result {name} = {self.call(value)};"], items

    def _assignment(self, targets: list[ast.expr], value: ast.expr) -> list[str]:
        """Python computes every value before it stores any, so some may need a temporary."""
        lines: list[str] = []
        if isinstance(targets[0], ast.Tuple) and not targets[1:]:
            targets = targets[0].elts
            lines, items = self._unpacked(value)
        elif type(self.inferred[value]) is TupleOf and not isinstance(value, ast.Tuple):
            self.kernel.refuse(value, "a call's tuple is unpacked at once")
        elif targets[1:] and not self._is_name_or_literal(value):
            items = [self._temporary(value, "value", lines)] * len(targets)
        else:
            items = [value] * len(targets)
        for n, item in enumerate(items):
            if isinstance(item, ast.expr) and any(self._clobbers(t, item) for t in targets[:n]):
                stem = getattr(targets[n], "id", getattr(targets[n], "attr", "item"))
                items = [*items[:n], self._temporary(item, f"new_{stem}", lines), *items[n + 1 :]]
        return lines + [self._store(*pair) for pair in zip(targets, items, strict=True)]

    def _is_name_or_literal(self, node: Any) -> bool:
        """Whether it is a name or a constant, with or without a cast."""
        if self.kernel.called_name(node) == "cast":
            node = node.args[0]
        return isinstance(node, ast.Name | ast.Constant)

    def _reads_memory(self, node: Any) -> bool:
        """Whether it reads memory, or is a call that may."""
        reads = isinstance(node, ast.Attribute | ast.Subscript) and node.value in self.inferred
        given = node.args if node in self.function.callees else []
        return reads or any(type(self.inferred[argument]) is not IntRange for argument in given)

    def _clobbers(self, target: ast.expr, value: ast.expr) -> bool:
        """Whether storing to `target` may change `value`."""
        if isinstance(target, ast.Name):
            return target.id in loaded(value)
        return any(
            part in self.function.callees or self._may_overlap(target, part)
            for part in ast.walk(value)
            if self._reads_memory(part) and type(self.inferred[part]) is not Pointer
        )

    def _may_overlap(self, a: Any, b: Any) -> bool:
        if type(a) is not type(b):  # bytes_of reaches a record's fields
            return U8 in [self.storage(n) for n in (a, b) if isinstance(n, ast.Subscript)]
        return a.attr == b.attr if isinstance(a, ast.Attribute) else True

    def _temporary(self, value: ast.expr, stem: str, lines: list[str]) -> Any:
        """Appends to `lines` a variable that holds `value`, and returns a node that reads it."""
        name, known = self._unused_name(stem), self.inferred[value]
        text = self.stored(value, known.c_type) if type(known) is IntRange else self.pointer(value)
        lines.append(f"{self._declare(name, known)} = {text};")
        self.inferred[kept := ast.Name(name, ast.Load())] = known
        return kept

    def _store(self, target: Any, item: Any) -> str:
        """One assignment, which declares the target if it is new."""
        if isinstance(target, ast.Tuple):
            self.kernel.refuse(target, "a tuple is unpacked on a line of its own")
        known = self.inferred[target]
        if not isinstance(target, ast.Name):
            return self._update(self.lvalue(target), self.storage(target), item)
        name, value = target.id, self.function.variables.get(target.id, known)
        if type(known) is IntRange:
            if name not in self._read:
                return f"(void){(item if isinstance(item, Code) else self.number(item)).operand};"
            if name in self.scope:
                return self._update(self.scope[name][0], self.scope[name][1].c_type, item)
            text = self._converted(item, value.c_type)
            return f"{self._declare(name, value)} = {text};"
        is_new = self.kernel.called_name(item) == "local_array"
        if name in self.scope and (is_new or isinstance(item, ast.Tuple)):
            self.kernel.refuse(target, "an array is made once, before the branches that use it")
        if is_new:
            self._declare(name, value)
            size = item.args[1]
            named = all(self.kernel.constant(ast.Name(n)) is not NOT_CONSTANT for n in loaded(size))
            length = self.number(size).text if named else known.kind.length
            array = f"{known.kind.item.name} {self.scope[name][0]}[{length}]"
            return f"{self.file.helper('PATCHSQI_ALIGNED')} {array};"
        text = self.pointer_as(item, is_const(self.function, value))
        return (
            f"{self.scope[name][0] if name in self.scope else self._declare(name, value)} = {text};"
        )

    def _update(self, target: str, kind: IntType, item: Any) -> str:
        """An assignment to something that exists, in the form `a += b` where it can be."""
        code = item if isinstance(item, Code) else self.number(item, max(kind.bits, 32))
        if code.op in COMPOUND and code.sides[:1] == (target,):
            return f"{target} {code.op}= {code.sides[1]};"
        return f"{target} = {code.stored_as(kind)};"

    def _for(self, node: Any) -> list[str]:
        name, items, outer = node.target.id, node.iter, dict(self.scope)
        changed = {name for statement in node.body for name in stored(statement)}
        before: list[str] = []
        inside: list[str] = []
        if self.kernel.called_name(items) == "range":
            direct = name not in self.scope and name not in changed
            counter = name if direct else self._unused_name("iteration")
            head, iterations = self._loop_header(counter, items, changed | {name})
            if not direct:
                self.inferred[source := ast.Name(counter, ast.Load())] = self.inferred[node.target]
                inside = [self._store(node.target, source)]
        else:
            length, counter = self.length(items), self._unused_name(f"{identifier(name)}_index")
            if isinstance(items, ast.Tuple):
                array = self._unused_name(f"{identifier(name)}_values")
                before = [f"const int64_t {array}[] = {self.pointer(items).partition(')')[2]};"]
                self.scope[array] = array, None
                self.inferred[whole := ast.Name(array, ast.Load())] = self.inferred[items]
                items = whole
            elif loaded(items) & changed:
                self.kernel.refuse(node, "the loop changes a name that says what it runs over")
            head, iterations = (
                f"int32_t {counter} = 0; {counter} < {length.text}; {counter}++",
                None,
            )
            self.scope[counter] = counter, length.value
            self.inferred[index := ast.Name(counter, ast.Load())] = length.value._replace(low=0)
            self.inferred[item := ast.Subscript(items, index, ast.Load())] = self.inferred[
                node.target
            ]
            inside = [self._store(node.target, item)]
        innermost = not any(
            isinstance(n, ast.For | ast.While) for s in node.body for n in ast.walk(s)
        )
        if self.kernel.hot and innermost and iterations:
            times = iterations if iterations <= MAX_FULL_UNROLL else UNROLL_FACTOR
            before.append(f"{self.file.helper('PATCHSQI_UNROLL')}({times})")
        body = [*(INDENT + line for line in inside), *self._block(node.body)]
        self.scope = outer
        return [*before, f"for ({head}) {{", *body, "}"]

    def _loop_header(self, counter: str, call: ast.Call, changed: set[str]) -> tuple[str, int]:
        """A `for` loop's three parts, and the most iterations. Python reads its limits once."""
        span, nodes = self.inferred[call], call.args
        kind = span.c_type
        given = [self.number(node) for node in nodes]
        start, stop, step = range_limits(given, literal)
        iterations = (span.high - span.low) // min(map(abs, step.value[:2]))
        first, limits = f"{self._declare(counter, span)} = {start.text}", []
        own = self.scope[counter][0]
        limit_nodes = nodes[1:] or nodes
        for node, code, role in zip(limit_nodes, (stop, step), ("end", "step"), strict=False):
            if loaded(node) & changed or any(map(self._reads_memory, ast.walk(node))):
                limits.append(self._unused_name(f"{own}_{role}"))
                first += f", {limits[-1]} = {code.text}"
            else:
                code = code if code.kind.signed == kind.signed else code.cast(kind)
                limits.append(code.text if code.op in ("", "+", "-", "*", "/") else code.operand)
        move = {1: "++", -1: "--"}.get(step.value.low if step.value.low == step.value.high else 0)
        test = f"{own} {'<' if step.value.low > 0 else '>'} {limits[0]}"
        return f"{first}; {test}; {own}{move or f' += {limits[1]}'}", iterations


def result_fields(function: CFunction) -> list[str]:
    """C names for the items of the tuple that it returns."""
    numbered = (f"item{n}" for n in range(len(function.result.items)))
    return [*map(identifier, function.result_names or numbered)]


def _is_set_before_use(name: str, body: list[Any]) -> bool:
    """Whether every read of a local has an assignment before it, in its own block or around it."""
    for node in body:
        if isinstance(node, ast.Assign) and name in stored(node):
            return name not in loaded(node)
        if name in loaded(getattr(node, "iter", getattr(node, "test", node))):
            return False
        if isinstance(node, ast.For) and name in stored(node.target):
            continue
        branches = (getattr(node, part, []) for part in ("body", "orelse"))
        if not all(_is_set_before_use(name, branch) for branch in branches):
            return False
    return True
