import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device.files.text.cells import CLOCK, NUMBER, SKIP
from device.files.text.scanner import DAMAGED, EMPTY, LEAD_OFF, SAMPLES, WORDS, scan_any, scan_plain

NAN = np.nan


def scanned(scan, text, spellings=(NUMBER,), separator=";", decimal=".", number_first=True):
    """Values, kinds, and the place reached."""
    stored = np.frombuffer(text.encode() + b"\n", np.uint8)
    values = np.empty((len(stored), np.count_nonzero(spellings)))
    kinds, starts = np.empty(len(stored), np.uint8), np.empty(len(stored), np.int32)
    style = ord(separator), ord(decimal), number_first
    count, at = scan(stored, 0, np.array(spellings, np.uint8), *style, values, kinds, starts)
    return values[:count], kinds[:count].tolist(), at


@given(
    st.lists(st.floats(-1e200, 1e200).filter(lambda x: abs(x) > 1e-200), min_size=1),
    st.sampled_from(["{!r}", "{:.3f}", "{:+.18e}", "{:G}", "{:,.2f}", " {:.0f} ", '"{:.30f}"']),
    st.sampled_from(".,"),
)
def test_numbers_read_as_python_reads_them(numbers, form, decimal):
    cells = [form.format(number) for number in numbers]
    text = "\n".join(cells).translate(str.maketrans(".,", ",." if decimal == "," else ".,"))
    expected = [float(cell.strip('"').replace(",", "")) for cell in cells]
    np.testing.assert_allclose(scanned(scan_any, text, decimal=decimal)[0][:, 0], expected, 1e-15)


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
        ("Total;99", [NAN, NAN], WORDS),
    ],
)
def test_each_kind_of_line_is_told_apart(line, values, kind):
    found, kinds, _ = scanned(scan_any, f"# note\n\n{line}", (NUMBER, NUMBER))
    np.testing.assert_array_equal(found, [values])
    assert kinds == [kind]


@settings(max_examples=250)
@given(
    st.lists(st.sampled_from([*"0123456789", *';;;,. \t\n\r-e"#!/:x', "12", "1:02"]), max_size=14),
    st.sampled_from([(NUMBER,), (NUMBER, NUMBER), (SKIP, NUMBER), (CLOCK, NUMBER), (NUMBER, SKIP)]),
    st.sampled_from(";, \t\n"),
    st.booleans(),
)
def test_the_plain_loop_agrees_with_the_general_one(parts, spellings, separator, number_first):
    text = "".join(parts).replace(";", separator)
    plain, kinds, at = scanned(scan_plain, text, spellings, separator, ".", number_first)
    general = scanned(scan_any, text[:at], spellings, separator, ".", number_first)
    np.testing.assert_array_equal(plain, general[0])
    assert kinds == general[1]
    assert scanned(scan_any, text, spellings, separator, ".", number_first)[2] == len(text) + 1
