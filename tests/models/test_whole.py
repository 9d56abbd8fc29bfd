"""Whole Hamiltonians as models, against dense matrices and, if installed, their own libraries."""

import itertools

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.sparse import coo_matrix, csr_array, eye_array

import xsff_qc as xq
from tests.models import stand_ins as other
from tests.models.written_out import X, Y, Z, annihilators, at, hamiltonian, kron, plus_adjoint
from tests.protocol.values import contents
from xsff_qc.protocol._dump import dump_protocol

LABELS = {"ZIX": 0.5, "IYI": -1.25, "III": 2.0}
DENSE = at(3, {0: X / 2, 2: Z}) - 1.25 * at(3, {1: Y}) + 2 * np.eye(8)
Q = [other.LineQubit(k) for k in range(3)]
FORMS = {
    "labels": LABELS,
    "re, im": {label: [value, 0] for label, value in LABELS.items()},
    "indexed": {"X0 Z2": 0.5, "Y1": -1.25, "": 2},
    "sparse list": [("XZ", [0, 2], 0.5), ("Y", [1], -1.25), ("", [], 2)],
    "array": DENSE,
    "rows": DENSE.tolist(),
    "csr": csr_array(DENSE),
    "coo": coo_matrix(DENSE),
    "Operator": Operator(SparsePauliOp.from_list(LABELS.items())),
    "PennyLane": other.PennyLaneSum((0.5, {2: "Z", 0: "X"}), (-1.25, {1: "Y"}), (2, {})),
    "wires": other.PennyLaneSum((0.5, {"c": "Z", "a": "X"}), (-1.25, {"b": "Y"}), (2, {})),
    "from 1": other.PennyLaneSum((0.5, {3: "Z", 1: "X"}), (-1.25, {2: "Y"}), (2, {})),
    "Cirq": other.PauliSum(
        other.PauliString(0.5, {Q[2]: "Z", Q[0]: "X"}),
        other.PauliString(-1.25, {Q[1]: "Y"}),
        other.PauliString(2, {}),
    ),
}


def assert_same(model, expected):
    np.testing.assert_allclose(hamiltonian(model), expected, atol=1e-12)


def assert_stored(model, folder):
    """The tables, which are written beside the terms, must build the very same model."""
    protocol = xq.make_protocol(model)
    (folder / "p.toml").write_text(text := dump_protocol(protocol), encoding="utf-8")
    stored = xq.make_protocol(folder / "p.toml")
    assert contents(stored) == contents(protocol) and dump_protocol(stored) == text


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_the_same_model(form, tmp_path):
    model = xq.make_protocol(FORMS[form]).model
    assert_same(model, DENSE)
    assert {term.sites for term in model.terms} == {(0, 2), (1,), (0,)}
    assert_stored(model, tmp_path)
    more = xq.define_model(FORMS[form], terms=[xq.term("Z", on=[2])], generators=["IYI"])
    assert_same(more, DENSE + at(3, {2: Z}))
    assert len(more.generators) == 1 and more.notes == model.notes
    for known in (
        xq.define_model(FORMS[form], generators=["IYI"]),
        xq.make_protocol(
            FORMS[form], {"symmetry.generators": [{"operators": ["I", "Y", "I"]}]}
        ).model,
    ):
        np.testing.assert_array_equal(kron(*known.generators[0].local), at(3, {1: Y}))
        assert_stored(known, tmp_path)


@pytest.mark.parametrize("form", ["labels", "re, im", "indexed", "PennyLane", "Cirq"])
def test_a_sum_is_a_term_too(form):
    assert_same(xq.define_model(sites=3, dimension=2, terms=[xq.term(FORMS[form])]), DENSE)


@pytest.mark.parametrize("dimensions", [[3, 3, 3], [2, 3, 2, 3], [4, 4]])
def test_a_matrix_on_other_sites_becomes_local(dimensions, tmp_path):
    rng, size = np.random.default_rng(0), dimensions[0] * dimensions[1]
    matrix = 0
    for j in range(len(dimensions) - 1):
        bond = plus_adjoint(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))
        sides = (np.eye(int(np.prod(part))) for part in (dimensions[:j], dimensions[j + 2 :]))
        matrix = matrix + kron(next(sides), bond, next(sides))
    model = xq.define_model(matrix, dimension=dimensions[:2] if 2 in dimensions else dimensions[0])
    assert_same(model, matrix)
    assert max(np.ptp(term.sites) for term in model.terms) == 1
    assert "site 0 leftmost" in model.notes[-1]
    assert_stored(model, tmp_path)
    qiskit = Operator(matrix, dimensions[::-1], dimensions[::-1]).reverse_qargs()
    assert_same(xq.define_model(qiskit), matrix)


def test_a_matrix_that_is_not_local_stays_whole(tmp_path):
    matrix = plus_adjoint(np.random.default_rng(0).normal(size=(128, 128)))
    np.testing.assert_array_equal(hamiltonian(xq.define_model(matrix)), matrix)
    assert_same(xq.define_model(Operator(matrix).reverse_qargs()), matrix)
    assert_stored(xq.define_model(matrix), tmp_path)


def test_the_symmetry_of_a_matrix_is_found():
    sz, up = np.diag([1, 0, -1]), np.diag([2**0.5] * 2, 1)
    bond = kron(sz, sz) + plus_adjoint(kron(up, up.T)) / 2
    matrix = (
        kron(bond, np.eye(9)) + kron(np.eye(3), 2 * bond, np.eye(3)) + kron(np.eye(9), 3 * bond)
    )
    protocol = xq.make_protocol(matrix, {"model.dimension": 3})
    assert len(xq.find_symmetries(protocol).charges) == 3


def test_openfermion_tensors(tmp_path):
    rng, c = np.random.default_rng(0), annihilators(4)
    one, pairs = (rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4)) for _ in range(2))
    one, two = plus_adjoint(one), rng.normal(size=(4,) * 4)
    two = two + two.transpose(3, 2, 1, 0)
    for operator in (
        other.InteractionOperator({(): 0.5, (1, 0): one, (1, 1, 0, 0): two}),
        other.QuadraticHamiltonian({(1, 0): one, (1, 1): pairs, (0, 0): pairs.conj().T}),
    ):
        expected = 0
        for key, tensor in operator.n_body_tensors.items():
            for modes in itertools.product(range(4), repeat=len(key)):
                factors = [c[j].T if dagger else c[j] for j, dagger in zip(modes, key, strict=True)]
                product = np.linalg.multi_dot([np.eye(16), np.eye(16), *factors])
                expected = expected + np.asarray(tensor)[modes] * product
        for spinful in (False, True):
            assert_same(model := xq.define_model(operator, spinful=spinful), expected)
            assert_stored(model, tmp_path)
    odd = xq.define_model(other.MajoranaOperator({(0,): 1, (1, 2): 1j}))
    assert "odd in fermion parity" in odd.notes[0]
    assert_stored(odd, tmp_path)
    ising = other.IsingOperator({((0, "Z"), (1, "Z")): 2})
    assert_same(xq.define_model(ising), 2 * kron(Z, Z))


def hubbard(down):
    terms = {((2 * j, 1), (2 * j, 0), (2 * j + 1, 1), (2 * j + 1, 0)): 4 + j for j in range(3)}
    for j in range(4):
        terms[(j, 1), (j + 2, 0)] = terms[(j + 2, 1), (j, 0)] = -down if j % 2 else -1
    return other.FermionOperator(terms)


def test_spinful_sites_are_offered_only_where_they_show_more():
    assert "spinful=True" in xq.define_model(hubbard(1)).notes[0]
    assert not xq.define_model(hubbard(0.5)).notes
    spinful = xq.define_model(hubbard(1), spinful=True)
    assert spinful.space.dimensions == (4, 4, 4) and not spinful.notes
    assert len(xq.find_symmetries(spinful).charges) == 4
    assert contents(xq.make_protocol(hubbard(1), {"model.spinful": True}).model) == contents(
        spinful
    )


def with_imaginary_part(size):
    c = annihilators(2)
    hop = {((0, 1), (1, 0)): 1 + 1j * size, ((1, 1), (0, 0)): 1 + 1j * size}
    return [
        (SparsePauliOp(["XX", "ZI"], [1, 1j * size]), kron(X, X), {}),
        (other.FermionOperator(hop), plus_adjoint(c[0].T @ c[1]), {"statistics": "fermion"}),
        (other.MajoranaOperator({(0, 1): size + 1j}), -kron(Z), {"statistics": "fermion"}),
        (kron(X, X) + 1j * size * np.eye(4), kron(X, X), None),
    ]


def test_imaginary_noise_is_dropped_with_a_note():
    for operator, expected, keys in with_imaginary_part(1e-8):
        models = [xq.define_model(operator)]
        if keys is not None:
            sites = len(models[0].space.dimensions)
            models += [xq.define_model(sites=sites, dimension=2, terms=[xq.term(operator)], **keys)]
        for model in models:
            assert_same(model, expected)
            assert any("up to 1.0e-08" in note for note in model.notes)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_a_single_term_loses_its_imaginary_noise_too(as_matrix):
    def certificate(noise):
        products = [[1 + noise * 1j, "X", "X"], [0.5, "Z", "Z"]]
        matrix = (1 + noise * 1j) * np.kron(X, X) + np.diag([0.5, -0.5, -0.5, 0.5])
        terms = [xq.term(matrix if as_matrix else products)]
        return xq.find_symmetries(xq.define_model(sites=3, dimension=2, terms=terms))

    clean, noisy = certificate(0), certificate(1e-8)
    (note,) = set(noisy.notes) - set(clean.notes)
    assert noisy.name == clean.name and "imaginary parts of up to 1.0e-08" in note
    with pytest.raises(xq.InputError, match="not Hermitian"):
        certificate(1e-4)


def test_a_real_imaginary_part_is_refused_while_reading():
    large = SparsePauliOp(["I" * 200, "X" * 200, "Z" * 200], [1e6, 1, 1e-4j])
    for operator in (large, *(case[0] for case in with_imaginary_part(1e-4))):
        with pytest.raises(xq.InputError, match=r"not Hermitian.*1\.0e-04"):
            xq.define_model(operator)
    cancelling = SparsePauliOp(["X", "Z", "Z"], [1, 1j, -1j])
    assert not xq.define_model(cancelling).notes


@pytest.mark.parametrize(
    ("operator", "keys", "cause"),
    [
        (np.eye(9), {}, "dimension=3"),
        (np.ones((2, 3)), {}, "square"),
        ([[1, 2], [3]], {}, "rows of one length"),
        (np.diag([1, np.nan]), {}, "NaN"),
        (np.zeros((4, 4)), {}, "zero"),
        (eye_array(2**25), {}, "limit"),
        (csr_array(([1], ([0], [0])), (2**20, 2**20)), {}, "far from local"),
        ({"XX": 1, "Z": 1}, {}, "Pad them"),
        ({"XX": 1, "Z0": 1}, {}, "number their qubits"),
        ({"X0 Z0": 1}, {}, "distinct sites"),
        ({"X5000": 1}, {}, "limit is 1,024"),
        ({"XX": None}, {}, "no number"),
        ({"XQ": 1}, {}, "Expected a Pauli sum"),
        (SparsePauliOp("X", np.nan), {}, "finite"),
        ({"XX": 1}, {"dimension": 3}, "on qubits"),
        ({"XX": 1}, {"spinful": True}, "fermion operators"),
        ({"XX": 1}, {"statistics": "boson"}, "as a term"),
        (other.BosonOperator({((0, 1), (0, 0)): 1}), {}, "dimension"),
    ],
)
def test_refusals(operator, keys, cause):
    with pytest.raises(xq.InputError, match=cause):
        xq.define_model(operator, **keys)


@pytest.mark.slow
def test_openfermion_itself():
    of = pytest.importorskip("openfermion")
    interaction = of.random_interaction_operator(4, real=False, seed=1)
    quadratic = of.random_quadratic_hamiltonian(4, seed=1)
    quadratic.add_chemical_potential(0.3)
    for operator in (interaction, quadratic, of.fermi_hubbard(3, 1, 1.0, 4.0)):
        for spinful in (False, True):
            model = xq.define_model(operator, spinful=spinful)
            assert_same(model, of.get_sparse_operator(operator).toarray())
    assert "spinful" in xq.define_model(of.fermi_hubbard(3, 1, 1.0, 4.0)).notes[0]
    assert_same(xq.define_model(of.IsingOperator("2 [Z0 Z1] + []")), 2 * kron(Z, Z) + np.eye(4))
    bosons = of.bose_hubbard(3, 1, 1.0, 2.0)
    expected = of.get_sparse_operator(bosons, trunc=3).toarray()
    assert_same(xq.define_model(bosons, dimension=3), expected)


@pytest.mark.slow
def test_pennylane_itself():
    qml = pytest.importorskip("pennylane")
    for a, b, c in ((0, 1, 2), (1, 2, 3), "abc"):
        words = [qml.Z(c) @ qml.X(a), qml.Y(b), qml.Identity(a)]
        total = qml.dot([0.5, -1.25, 2], words)
        for operator in (total, total.pauli_rep, qml.Hamiltonian([0.5, -1.25, 2], words)):
            assert_same(xq.define_model(operator), DENSE)
    np.testing.assert_allclose(qml.matrix(total, wire_order=list("abc")), DENSE)
    model = xq.define_model(
        sites=3,
        dimension=2,
        terms=[xq.term(qml.Z(0) @ qml.Z(2) + qml.X(1))],
        generators=[qml.X(0) @ qml.X(2)],
        charges=qml.Z(0) + qml.Z(2),
    )
    assert_same(model, kron(Z, np.eye(2), Z) + at(3, {1: X}))
    np.testing.assert_allclose(kron(*model.generators[0].local), at(3, {0: X, 2: X}))
    with pytest.raises(xq.InputError, match="pauli_decompose"):
        xq.define_model(qml.Hermitian(X, 0))


@pytest.mark.slow
def test_cirq_itself():
    cirq = pytest.importorskip("cirq")
    for a, b, c in (cirq.LineQubit.range(3), cirq.LineQubit.range(1, 4), cirq.GridQubit.rect(3, 1)):
        total = 0.5 * cirq.Z(c) * cirq.X(a) - 1.25 * cirq.Y(b) + 2
        np.testing.assert_allclose(total.matrix(), DENSE)
        assert_same(xq.define_model(total), DENSE)
    assert_same(xq.define_model(cirq.X(a)), X)
    bond = xq.term(cirq.X(a) * cirq.Z(c))
    graph = pytest.importorskip("networkx").path_graph([a, b, c])
    assert_same(xq.define_model(lattice=graph, dimension=2, terms=[bond]), at(3, {0: X, 2: Z}))
    a, b = cirq.LineQubit.range(2)
    keys = {"generators": cirq.X(a) * cirq.X(b), "charges": cirq.Z(a) + cirq.Z(b)}
    model = xq.define_model(cirq.Z(a) * cirq.Z(b), **keys)
    assert (len(model.generators), len(model.charges)) == (1, 1)
