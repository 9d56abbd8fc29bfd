import numpy as np
import pytest

from xsff_qc._base._errors import InputError
from xsff_qc.models.tables._define import builtin_model, define_model, term
from xsff_qc.models.tables._rounding import Rounding

FOURIER = np.exp(2j * np.pi * np.outer(range(3), range(3)) / 3) / 3**0.5


def restored(entries):
    rounding = Rounding()
    return rounding.restore(np.array(entries, complex), "here"), rounding


@pytest.mark.parametrize("decimals", range(3, 14))
@pytest.mark.parametrize(
    "exact", [[0.5**0.5, -(0.5**0.5)], [-0.5 + 0.75**0.5 * 1j], [1 / 3, 2 / 3, 0.7], FOURIER]
)
def test_simple_values_are_restored_with_a_note(exact, decimals):
    entries, rounding = restored(np.round(exact, decimals))
    np.testing.assert_allclose(entries, exact, atol=1e-15, rtol=0)
    assert "read the rounded" in rounding.notes[0]
    assert rounding.error == 0


def test_a_value_that_was_cut_off():
    assert restored([0.6666])[0][0] == 2 / 3


@pytest.mark.parametrize(
    "entries",
    [
        [0.25, 0.7, 0.125, 0.0625, 1.35, 0.001, 1e-9, 1e20, 125],
        np.random.default_rng(1).random(10**5),
    ],
)
def test_deliberate_numbers_pass_untouched(entries):
    result, rounding = restored(entries)
    np.testing.assert_array_equal(result, entries)
    assert not rounding.notes


@pytest.mark.parametrize("decimals", [3, 4, 6, 9, 12])
def test_a_rounded_random_matrix_is_kept_with_its_precision(decimals):
    for seed in range(20):
        matrix = np.round(np.random.default_rng(seed).normal(size=(3, 3)), decimals)
        result, rounding = restored(matrix)
        np.testing.assert_array_equal(result, matrix)
        assert f"{decimals} decimals" in rounding.notes[0]
        assert rounding.error == pytest.approx(0.5 * 10.0**-decimals / np.abs(matrix).max())


def test_two_digits_are_too_few_to_restore_but_not_to_doubt():
    entries, rounding = restored([0.71])
    assert entries[0] == 0.71
    assert "taken as written" in rounding.notes[0]


def test_single_precision_is_noticed():
    matrix = np.random.default_rng(0).normal(size=(2, 2)).astype(np.float32)
    assert 0 < define_model(sites=2, dimension=2, terms=[term(matrix)]).rounding < 1e-6


def test_a_rounded_generator_is_restored_or_refused():
    def build(generator):
        return define_model(sites=2, dimension=3, terms=[term("I")], generators=[generator])

    model = build(np.round(FOURIER, 4))
    np.testing.assert_allclose(model.generators[0].local[0], FOURIER, atol=1e-15)
    assert model.notes
    assert build("exp(3.1416*i*Sz)").generators[0].local[0][0, 0] == -1
    unitary = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q
    with pytest.raises(InputError, match=r"differs from 1 by \d\.\de-0[67].*rounded"):
        build(np.round(unitary, 6))


def test_a_rounded_angle_finds_the_self_dual_point():
    model = builtin_model("torus", sites=3, theta=0.7854)
    first, second = (product.coefficient for product in model.terms[0].products[:2])
    assert first == pytest.approx(second, abs=1e-15)
    assert "pi/4" in model.notes[0]
    assert not builtin_model("torus", sites=3, theta=0.3).notes
