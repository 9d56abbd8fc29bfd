import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xsff_qc.report._words import number, one_line, printable, respell
from xsff_qc.report.plots._style import short_names


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (9.2134, 0.3391, "9.21 ± 0.34"),
        (2187.4, 35.2, "2187 ± 35"),
        (-0.0004, 0.34, "0.00 ± 0.34"),
        (-0.32, 0.34, "−0.32 ± 0.34"),
        (5 / 3, None, "1.667"),
        (123456.0, None, "123456"),
        (243.0, 0.0, "243"),
        (2e-13, 3.14e-13, "2e−13 ± 3.1e−13"),
        (4.3e9, None, "4.3e+09"),
        (-0.0, None, "0"),
        (1.0, float("inf"), "1 ± inf"),
        (float("nan"), 1.0, "nan ± 1"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, stderr, text):
    assert number(value, stderr) == text


def test_control_characters_become_visible_and_lines_stay():
    assert printable("a\x1b[31m\r\nb\u202e\rc") == "a\\x1b[31m\nb\\u202e\\rc"


def test_a_long_label_ends_in_an_ellipsis_unless_two_would_then_be_alike():
    assert one_line("momentum sector 12", 10) == "momentum …"
    assert short_names(["momentum sector 12", "k=0"], 10) == ["momentum …", "k=0"]
    assert short_names(["momentum sector 12", "momentum sector 13"], 10) == [
        "moment… 12",
        "moment… 13",
    ]


def test_missing_characters_are_spelled_out():
    spelled = respell("Z₃²⋊Z₄ −ω¹² (1+√5)/2 ± é 中", lambda _: False)
    assert spelled == r"Z3^2:Z4 -omega^12 (1+sqrt5)/2 +/- e \u4e2d"
    assert respell("± ω", lambda c: c == "±") == "± omega"


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text(st.characters(exclude_categories=())))
def test_any_text_becomes_one_printable_ascii_line(text):
    line = respell(one_line(text), lambda _: False)
    assert line.isascii()
    assert line.isprintable()
