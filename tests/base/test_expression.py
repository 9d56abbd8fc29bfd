import cmath

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xsff_qc._base._errors import InputError
from xsff_qc._base._expression import evaluate

PAULI = {"X": np.array([[0, 1], [1, 0]], complex), "Z": np.diag([1, -1]).astype(complex)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.5-0.25j", 0.5 - 0.25j),
        (" 0.5 − 0.25i ", 0.5 - 0.25j),
        ("(1+2J)", 1 + 2j),
        ("-i", -1j),
        ("1E-3", 1e-3),
        ("pi/4", np.pi / 4),
        ("2π/3", 2 * np.pi / 3),
        ("1/√2", 0.5**0.5),
        ("1/SQRT(2)", 0.5**0.5),
        ("sqrt(-1)", 1j),
        ("exp(2*pi*i/3)", cmath.exp(2j * np.pi / 3)),
        ("e^(i*pi/2)", 1j),
        ("-2^2", -4),
        ("2**-1", 0.5),
        ("2^3^2", 512),
        ("1-2-3", -4),
        ("8/2/2", 2),
    ],
)
def test_numbers(text, value):
    assert evaluate(text) == pytest.approx(value, abs=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,5", "comma"),
        ("1 000", "unexpected"),
        ("1/2i", "denominator"),
        ("e^2i", "exponent"),
        ("nan", "not a finite number"),
        ("J", "not a finite number"),
        ("1/0", "divides by zero"),
        ("9^9^9^9", "no finite value"),
        ("1e999", "no finite value"),
        ("", "ends too soon"),
        ("(" * 200 + "1" + ")" * 200, "nested"),
        ("1+" * 1000, "characters"),
        ("open(1)", "cannot take"),
    ],
)
def test_what_is_unclear_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(text)


def test_matrices():
    x, z = PAULI.values()
    for text, matrix in {
        "X*Z": x @ z,
        "(1 + Z)/2": np.diag([1, 0]),
        "dag(i*X*Z)": 1j * x @ z,
        "exp(i*pi*X/2)": 1j * x,
        "kron(X, Z^3)": np.kron(x, z),
    }.items():
        np.testing.assert_allclose(evaluate(text, PAULI.get), matrix, atol=1e-15)
    for text in ("X Z", "1/X", "X^0.5", "X + kron(X, X)", "kron(" + "X," * 20 + "X)"):
        with pytest.raises(InputError):
            evaluate(text, PAULI.get)


@settings(derandomize=True, deadline=None)
@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_printed_numbers_read_back_exactly(number):
    assert evaluate(repr(number)) == number


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from([*"()+-*/^,0123 .iX√", "1e308", "exp(", "log(", "kron("])))
def test_any_text_gives_a_finite_value_or_an_input_error(tokens):
    try:
        value = evaluate("".join(tokens), lambda name: PAULI["X"])
    except InputError:
        return
    assert np.isfinite(value).all()
