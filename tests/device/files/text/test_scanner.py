import gc
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.files.text.dialect import Dialect, Rewrite
from device.files.text.row_reader import scan_rows
from device.line_syntax import DAMAGED, EMPTY, LEAD_OFF, NUMBER, SAMPLES, WORDS

NAN = np.nan


def scanned(text, width=1, decimal="."):
    columns = tuple(range(width))
    dialect = Dialect(";", decimal, (NUMBER,) * width, columns, ("1",) * width, Rewrite())
    (rows,) = scan_rows([text.encode() + b"\n"], dialect, columns)
    return rows


@given(
    st.lists(st.floats(-1e200, 1e200).filter(lambda x: abs(x) > 1e-200), min_size=1),
    st.sampled_from(["{!r}", "{:.3f}", "{:+.18e}", "{:G}", "{:,.2f}", " {:.0f} ", '"{:.30f}"']),
    st.sampled_from(".,"),
)
def test_numbers_read_as_python_reads_them(numbers, form, decimal):
    cells = [form.format(number) for number in numbers]
    text = "\n".join(cells).translate(str.maketrans(".,", ",." if decimal == "," else ".,"))
    expected = [float(cell.strip('"').replace(",", "")) for cell in cells]
    np.testing.assert_allclose(scanned(text, decimal=decimal).values[:, 0], expected, 1e-15)


@pytest.mark.parametrize(
    ("line", "values", "kind"),
    [
        ("1 234.5;1'000", [1234.5, 1000], SAMPLES),
        ("(5);5-", [-5, -5], SAMPLES),
        ("NaN;", [NAN, NAN], SAMPLES),
        ("#DIV/0!;2", [NAN, 2], SAMPLES),
        ("1;2;a remark", [1, 2], SAMPLES),
        ("1;2.3.4", [1, NAN], DAMAGED),
        ("1e999;1,5", [NAN, NAN], DAMAGED),
        ("1", [1, NAN], DAMAGED),
        ("1;21;2", [NAN, NAN], DAMAGED),
        ("!", [NAN, NAN], LEAD_OFF),
        (";", [NAN, NAN], EMPTY),
        ("1;!", [NAN, NAN], LEAD_OFF),
        ("Leads off", [NAN, NAN], LEAD_OFF),
        ('"";""', [NAN, NAN], EMPTY),
        ("1;oops", [1, NAN], DAMAGED),
        ("Total;99", [NAN, 99], WORDS),
        ("-----", [NAN, NAN], WORDS),
    ],
)
def test_each_kind_of_line_is_told_apart(line, values, kind):
    rows = scanned(f"# note\n\n{line}", 2)
    np.testing.assert_array_equal(rows.values, [values])
    assert rows.kinds.tolist() == [kind]


def test_the_scanner_lets_go_of_the_text():
    text = b"1;2\n" * 100
    dialect = Dialect(";", ".", (NUMBER, NUMBER), (0, 1), ("1", "2"), Rewrite())
    references = sys.getrefcount(text)
    assert sum(len(rows.kinds) for rows in scan_rows([text], dialect, (0, 1))) == 100
    gc.collect()
    assert sys.getrefcount(text) == references
