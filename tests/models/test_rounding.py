import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.sparse import csr_array

from tests.models.written_out import X, Z, hamiltonian, kron
from tests.protocol.values import contents
from xsff_qc._base._errors import InputError
from xsff_qc.models.tables._define import builtin_model, define_model, term
from xsff_qc.models.tables._resize import resized
from xsff_qc.models.tables._rounding import Rounding
from xsff_qc.protocol._dump import dump_protocol
from xsff_qc.protocol._load import load_protocol, make_protocol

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
    model = define_model(sites=1, dimension=2, terms=[term(matrix)])
    assert 0 < model.rounding < 1e-6
    np.testing.assert_array_equal(hamiltonian(model), matrix)


def test_a_rounded_generator_is_restored_or_refused():
    def build(generator):
        return define_model(sites=2, dimension=3, terms=[term("I")], generators=[generator])

    model = build(np.round(FOURIER, 4).tolist())
    np.testing.assert_allclose(model.generators[0].local[0], FOURIER, atol=1e-15)
    assert model.notes
    assert build("exp(3.1416*i*Sz)").generators[0].local[0][0, 0] == -1
    with pytest.raises(InputError, match="look rounded"):
        build(np.round(FOURIER, 4))
    unitary = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q
    with pytest.raises(InputError, match=r"differs from 1 by \d\.\de-0[67].*rounded"):
        build(np.round(unitary, 6))


def test_a_rounded_angle_finds_the_self_dual_point():
    model = builtin_model("torus", sites=3, theta=0.7854)
    first, second = (product.coefficient for product in model.terms[0].products[:2])
    assert first == pytest.approx(second, abs=1e-15)
    assert "pi/4" in model.notes[0]
    assert not builtin_model("torus", sites=3, theta=0.3).notes


def pair(*terms, **keys):
    return define_model(sites=2, dimension=2, terms=terms, **keys)


ZZ, XX = kron(Z, Z).real, kron(X, X).real
UNTYPED = {
    "whole": lambda c: SparsePauliOp("ZZ", c),
    "sum": lambda c: pair(term(SparsePauliOp("ZZ", c))),
    "labels": lambda c: pair(term([("ZZ", c)])),
    "static": lambda c: pair(term([["zz", [[c, 0, 1]]]])),
    "array": lambda c: pair(term(c * ZZ)),
    "sparse": lambda c: pair(term(csr_array(c * ZZ))),
    "Operator": lambda c: pair(term(Operator(c * ZZ))),
    "named": lambda c: pair(term("A"), operators={"A": c * ZZ}),
    "couplings": lambda c: pair(term("Z Z", coupling=np.array([c]))),
    "scan": lambda c: pair(term("Z Z", coupling=np.array([c])[0])),
    "function": lambda c: pair(term("Z Z", coupling=lambda r: c / r)),
    "setting": lambda c: make_protocol(
        pair(term("A"), operators={"A": XX}), {"operators.A": c * ZZ}
    ),
}


@pytest.mark.parametrize("number", [0.9999, 0.666, 0.7071])
@pytest.mark.parametrize("build", UNTYPED.values(), ids=UNTYPED)
def test_numbers_that_were_not_typed_stay_even_when_stored(build, number, tmp_path):
    protocol = make_protocol(build(number))
    (tmp_path / "p.toml").write_text(text := dump_protocol(protocol), encoding="utf-8")
    stored = load_protocol(tmp_path / "p.toml")
    assert contents(stored) == contents(protocol) and dump_protocol(stored) == text
    for each in (protocol, make_protocol(protocol, {"symmetry.charges": ["Z"]})):
        np.testing.assert_array_equal(hamiltonian(each.model), number * ZZ)


def test_an_array_stays_at_another_size():
    model = resized(pair(term(0.7071 * ZZ)), 3)
    assert np.abs(hamiltonian(model)).max() == 2 * 0.7071


@pytest.mark.parametrize(
    ("first", "second", "value"),
    [(0.9999, 1, 1), (0.4999, 0.5, 0.5), (0.666, 0.667, 0.667), (0.666, "2/3", 2 / 3)],
)
def test_different_numbers_stay_different_across_the_model(first, second, value):
    others = [
        (term([[second, "X", "X"]]), {}),
        (term("X X", coupling=second), {}),
        (term("X X", coupling=f"{second}/r"), {}),
        (term("A X"), {"A": [[0, second], [second, 0]]}),
        (term("A X"), {"A": f"{second}*X"}),
    ]
    for other, operators in others:
        model = pair(term([[first, "Z", "Z"]]), other, operators=operators)
        np.testing.assert_array_equal(hamiltonian(model), first * ZZ + value * XX)
        assert not any("read the rounded" in note for note in model.notes)


def test_equal_numbers_stay_equal():
    both = pair(term("Z Z", coupling=0.333), term([[0.333, "X", "X"]]))
    np.testing.assert_array_equal(hamiltonian(both), (ZZ + XX) / 3)
    beside = pair(term("Z Z", coupling=0.333), term([[0.333, "X", "X"], [0.123, "I", "I"]]))
    assert hamiltonian(beside)[0, 0] == 0.333 + 0.123


def test_a_typed_generator_is_restored_whatever_the_terms_hold():
    hadamard = [[0.7071, 0.7071], [0.7071, -0.7071]]
    model = pair(term((X + Z) / 2**0.5), generators=[hadamard])
    assert model.generators[0].local[0][0, 0] == pytest.approx(0.5**0.5, abs=1e-15)
