"""The C, under the sanitizers, and the host's compilers, against plain Numba on the same Python."""

import random
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from firmware_model.compiler import entry
from firmware_model.fields import layout
from firmware_model.port import PortError
from firmware_model.port.translator.kernel_source import source_file
from firmware_model.port.translator.program import Program, records_in, structure, typedef
from firmware_model.port.translator.ranges import I64, ArrayOf
from tests.firmware_model.port import awkward_kernels
from tests.firmware_model.port.native import SANITIZED, compiled, output_of

RESULTS = 90
CASTS = ("i16", "u8", "u16", "i32", "u32", "i64")
FIELDS = ("r.a", "r.b", "r.c", "r.d", "r.e", "r.pair.low")
LITERALS = ("1", "3", "16", "-7", "0xFFFF", "0x7FFFFFFF", "0xFFFFFFFF", "0x123456789")
PREAMBLE = """from firmware_model.compiler import i16, i32, i64, kernel, u8, u16, u32, u64
@kernel
def bump(r):
    r.a += 1
    return r.a
@kernel
def statements(r, out):
"""
MAIN = f"""
int main(void) {{
    Operands r;
    while (fread(&r, sizeof r, 1, stdin)) {{
        int64_t out[{RESULTS}] = {{0}};
        statements(&r, out);
        fwrite(out, sizeof out, 1, stdout);
    }}
    return 0;
}}
"""


def translated(module):
    operands = source_file(awkward_kernels.__name__).module.Operands
    program = Program()
    program.add(source_file(module).module.statements, operands, ArrayOf(I64))
    records = records_in([operands])
    return "\n".join([*map(structure, records), *map(typedef, records), program.text()])


def extreme_operands():
    rng, operands = np.random.default_rng(0), np.zeros(400, layout(awkward_kernels.Operands))
    operands.view(np.uint8)[:] = rng.integers(0, 256, operands.nbytes)
    for name in "abcde":
        ends = np.iinfo(operands.dtype[name])
        edges = np.array([ends.min, ends.min + 1, 0, 1, 2, ends.max, -1]).astype(ends.dtype)
        operands[name] = np.where(rng.random(400) < 0.6, rng.choice(edges, 400), operands[name])
    operands["e"] >>= 20  # Numba leaves a signed overflow of 64 bits undefined
    return operands


def results_of(statements, compiler="fast"):
    @entry
    def run_all(operands, results):
        for n in range(len(operands)):
            statements(operands[n], results[n])

    operands = extreme_operands()
    results = np.zeros((len(operands), RESULTS), np.int64)
    run_all.function(compiler)(operands, results)
    return results


def differing_results(module, folder, flags=()):
    source = "#include <stdbool.h>\n#include <stdint.h>\n#include <stdio.h>\n"
    (folder / "test.c").write_text(source + translated(module) + MAIN)
    program = compiled(folder, "gcc", *SANITIZED, *flags, "test.c")
    in_c = np.frombuffer(output_of(program, extreme_operands().tobytes()), np.int64)
    statements = import_module(module).statements
    on_host, expected = results_of(statements), results_of(statements, "numba")
    assert expected.any()
    differs = (in_c.reshape(expected.shape) != expected) | (on_host != expected)
    return np.flatnonzero(differs.any(axis=0)).tolist()


@pytest.fixture
def module_of(tmp_path, monkeypatch):
    def write(lines):
        name = tmp_path.name
        Path(tmp_path, f"{name}.py").write_text(PREAMBLE + "".join(f"    {x}\n" for x in lines))
        monkeypatch.syspath_prepend(tmp_path)
        return name

    return write


def expression(draw, depth):
    if depth == 0:
        return draw.choice(FIELDS)
    a, b, c = (expression(draw, draw.randrange(depth)) for _ in range(3))
    b = draw.choice(LITERALS) if draw.random() < 0.3 else b
    # Numba would take a uint64 beside an int64 to floating point.
    x, y = (f"{draw.choice(CASTS)}({side})" for side in (a, b))
    forms = [f"({a} {op} {b})" for op in ("+", "-", "//", "%", "&", "|", "^")]
    forms += [f"({a} {op} ({b} & {mask}))" for op in ("<<", ">>") for mask in (7, 63)]
    forms += [f"({x} {op} {y})" for op in ("<", "==", "and", "or")]
    forms += [f"({draw.choice(CASTS[:4])}({a}) * {draw.choice(CASTS[:5])}({b}))"] * 2
    forms += [x, x, f"u64({a})", f"(-{a})", f"(~{a})", f"abs({x})", f"(not {a})"]
    forms += [f"min({x}, {y})", f"max({x}, {y})", f"({x} if {c} else {y})"]
    return draw.choice(forms)


def test_statements_keep_their_python_meaning(tmp_path):
    assert differing_results(awkward_kernels.__name__, tmp_path) == []


def test_drawn_arithmetic_equals_numba_at_the_ends_of_every_type(module_of, tmp_path):
    draw = random.Random(0)
    lines = [f"out[{n}] = {expression(draw, 4)}" for n in range(RESULTS)]
    differing = differing_results(module_of(lines), tmp_path, ["-w"])
    assert [lines[n] for n in differing] == []


def test_the_interpreter_equals_numba_too(module_of):
    # Its types go with the values, so it is exact only without branches and truth values.
    draw, inexact = random.Random(1), {"if", "and", "or", "(not", "<", "=="}
    drawn = (expression(draw, 3) for _ in range(10 * RESULTS))
    straight = [text for text in drawn if not inexact & {*text.replace("(not", " (not").split()}]
    module = module_of([f"out[{n}] = {text}" for n, text in enumerate(straight[:RESULTS])])
    for statements in (awkward_kernels.statements, import_module(module).statements):
        expected = results_of(statements, "numba")
        differs = (results_of(statements, "python") != expected).any(axis=0)
        assert np.flatnonzero(differs).tolist() == []


def test_a_sum_is_plain_where_it_cannot_overflow_and_unsigned_where_it_can(module_of):
    lines = [
        "total = wide = i32(0)",
        "for n in range(3):  # over the row",
        "    total = i32(total + r.rows[0, n])",
        "    wide = i32(wide + r.a)",
        "out[0], out[1] = total, wide",
    ]
    assert """
    for (int32_t n = 0; n < 3; n++) { /* over the row */
        total += r->rows[0][n];
        wide += (uint32_t)r->a;
    }
""" in translated(module_of(lines))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("out[0] = r.a / 2", "'r.a / 2' has no C form"),
        ("out[0] = round(r.a)", "is no call that C has"),
        ("out[0] = 0.5", "'0.5' has no C form"),
        ("out[:] = 0", "filled or copied by a loop"),
        ("assert r.a", "'assert r.a' has no C form"),
        ("out[0] = r.a + bump(r)", "give it a line of its own"),
        ("out[0] = len(out)", "length varies"),
        ("out = r.rows", "two types"),
    ],
)
def test_python_that_c_lacks_is_refused_by_file_and_line(module_of, line, reason):
    module = module_of(["out[1] = 1", line])
    with pytest.raises(PortError, match=rf"{module}\.py, line 9, cannot become C: .*{reason}"):
        translated(module)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("out[0] = r.a / 2", "no such expression as 'r.a / 2'"),
        ("out[0] = round(r.a)", "calls no kernel"),
        ("out[0] = r.z", "no field"),
        ("r.rows[0] = 0", "filled or copied by a loop"),
        ("assert r.a", "no such statement"),
        ("out[0] = r.a if r.b else r.rows", "two types"),
    ],
)
def test_the_host_refuses_it_by_file_and_line_too(module_of, line, reason):
    module = module_of(["out[1] = 1", line])
    with pytest.raises(SyntaxError, match=rf"{module}\.py, line 9: .*{reason}"):
        results_of(import_module(module).statements)
