"""Clifford symmetries and dualities, against dense matrices and a search of all permutations."""

import itertools
import json
from functools import cache, reduce

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Clifford, Operator, Pauli, SparsePauliOp, random_clifford

from tests.certificate.reference import PAULIS, disordered, pauli_model, qubits, random_labels
from xsff_qc import make_protocol
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.clifford._find import find_cliffords
from xsff_qc.certificate.operators._clifford import CliffordOperation
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.exact import independent_terms
from xsff_qc.models import PauliSum, Space, define_model, hamiltonian_model, term


@cache
def any_products():
    """The search reads only their tolerance."""
    return find_product_symmetry(pauli_model(["XZ"], [1]))


def search(model, clock=Clock()):
    operators, findings = find_cliffords(model, any_products(), clock)
    return operators, [finding.code for finding in findings]


def dense(label):
    return reduce(np.kron, [np.array(PAULIS.get(letter, np.eye(2))) for letter in label])


def ring(count, *terms):
    placed = [(p, (j + np.arange(len(p))) % count, c) for p, c in terms for j in range(count)]
    return hamiltonian_model(SparsePauliOp.from_sparse_list(placed, count))


def assert_commutes(operator, model):
    terms = [matrix.toarray() for matrix in independent_terms(model)]
    matrix = operator.apply(np.eye(len(terms[0])))
    assert np.linalg.norm(matrix, 2) == pytest.approx(operator.norm_bound)
    assert all(np.allclose(matrix @ h, h @ matrix) for h in terms)


def test_the_circuit_of_cz_on_every_bond():
    model = make_protocol("cz-chain").model
    (operator,), findings = search(model)
    assert (operator.kind, operator.description, findings) == ("clifford", "CZ on every bond", [])
    assert dict(operator.circuit.count_ops()) == {"cz": 7}
    assert_commutes(operator, model)
    written = json.loads(json.dumps(operator.to_json()))
    assert written["tableau"]["X1"] == "Z0 X1 Z2"
    assert Clifford(qasm2.loads(written["circuit"])) == Clifford(operator.circuit)


@pytest.mark.parametrize("seed", range(12))
def test_matrix_circuit_and_tableau_agree(seed):
    rng, clifford = np.random.default_rng(seed), random_clifford(3, seed=seed)
    if seed % 2:  # one that only moves states and adds phases
        circuit = Clifford.from_label("III").to_circuit()
        for gate in rng.choice(["cz", "swap", "s", "x"], 12):
            getattr(circuit, gate)(*rng.permutation(3)[: 1 + (len(gate) > 1)].tolist())
        clifford = Clifford(circuit)
    tableau = PauliSum(clifford.x, clifford.z, 1 - 2 * clifford.phase + 0j)
    operator = CliffordOperation(tableau, space=Space((2, 2, 2)))
    assert Clifford(operator.circuit) == clifford
    assert Operator(operator.to_matrix()).reverse_qargs().equiv(clifford.to_operator())


@pytest.mark.parametrize(("count", "field"), [(3, 1), (4, 1), (5, -1), (6, -1)])
def test_kramers_wannier(count, field):
    model = ring(count, ("ZZ", 1), ("X", field))
    (duality,), findings = search(model)
    assert (duality.kind, findings) == ("duality", [])
    assert_commutes(duality, model)
    matrix = duality.to_matrix()
    flip = field**count * dense("X" * count)
    assert np.allclose(matrix.conj().T @ matrix, np.eye(2**count) + flip)
    assert len(duality.exchanges) == 2 * count


def test_kramers_wannier_on_100_qubits():
    (duality,), _ = search(make_protocol("self-dual-ising", {"model.sites": 100}).model)
    assert duality.exchanges["X7"] in ("Z6 Z7", "Z7 Z8")
    assert duality.description.endswith("where the product of X over every site is 1")
    assert duality.residual == 0


@pytest.mark.parametrize(
    "model",
    [
        lambda: ring(8, ("ZZ", 1), ("X", 0.9)),
        lambda: ring(8, ("ZZ", 1), ("X", 1 - 1e-8)),
        lambda: ring(8, ("XX", 1), ("YY", 1), ("ZZ", 0.7), ("ZIZ", 0.4)),
        lambda: ring(8, ("XX", 1), ("YY", 1), ("ZZ", 1)),
        lambda: qubits(6, disordered([[1, "Z", "Z"]]), disordered([[1, "X"]]), periodic=True),
        lambda: make_protocol("s3-chain").model,
        lambda: pauli_model(["II"], [1]),
    ],
)
def test_controls_have_none(model):
    assert search(model()) == ((), [])


def test_lattice_symmetries_are_new_only_in_the_jordan_wigner_form():
    bonds = [(j, (j + 1) % 5) for j in range(5)]
    hops = [
        (p + "Z" * (b - a - 1) + p, range(a, b + 1), 1) for a, b in map(sorted, bonds) for p in "XY"
    ]
    spins = hamiltonian_model(
        SparsePauliOp.from_sparse_list([*hops, *(("ZZ", b, 0.7) for b in bonds)], 5)
    )
    operators, _ = search(spins)
    moves = {(4, 3, 2, 1, 0)}  # the one that is a product
    for operator in operators:
        assert_commutes(operator, spins)
        moves.add(tuple(operator.tableau.z[5:].argmax(axis=1)))
    assert len(generated(moves, 5)) == 10
    terms = [term([[1, "cdag", "c"]], hermitian_conjugate=True), term([[0.7, "n", "n"]])]
    fermions = define_model(sites=5, dimension=2, statistics="fermion", periodic=True, terms=terms)
    assert search(fermions) == ((), [])


def test_a_fixed_charge_is_kept():
    hop = [[1, "X", "X"], [1, "Y", "Y"]]
    closing = term([[1, p, "Z", "Z", "Z", "Z", p] for p in "XY"], on=[list(range(6))])
    repulsion = term([[0.7, "Z", "Z"]], on=[[j, (j + 1) % 6] for j in range(6)])
    model = qubits(6, term(hop), closing, repulsion, fixed=[{"operator": "n", "value": 2}])
    operators, _ = search(model)
    assert operators
    for operator in operators:
        assert_commutes(operator, model)


def test_what_is_left_is_said():
    assert search(make_protocol("pxp-ring").model) == ((), ["cliffords-skipped"])
    assert search(make_protocol("cz-chain").model, Clock(0)) == ((), ["time-limit"])
    # Each of ten pairs of equal bonds can be exchanged, and only eight operators are listed.
    bonds = ["I" * j + "ZZ" + "I" * (19 - j) for j in range(20)]
    operators, findings = search(pauli_model(bonds, 1 + np.arange(20) // 2))
    assert (len(operators), findings) == (8, ["cliffords-partial"])


def generated(generators, size):
    found = [tuple(range(size))]
    for element in found:
        found += {tuple(element[k] for k in g) for g in generators} - set(found)
    return set(found)


def intertwiner_rank(strings, images):
    """The largest rank of a D with D P = P' D for every string: 0, or that of its sector."""
    matrix = np.random.default_rng(0).normal(size=strings[0].shape) + 0j
    for string, image in zip(strings, images, strict=True):
        matrix = (matrix + image @ matrix @ string) / 2
    kept = all(np.allclose(matrix @ p, q @ matrix) for p, q in zip(strings, images, strict=True))
    return np.linalg.matrix_rank(matrix, 1e-9) if kept else 0


def renamings(labels):
    """The permutations of some strings that come from renaming sites and their letters."""
    letters = [dict(zip("IXYZ", ("I", *p), strict=True)) for p in itertools.permutations("XYZ")]
    for sites in itertools.permutations(range(3)):
        for names in itertools.product(letters, repeat=3):
            images = ["".join(names[j][label[j]] for j in sites) for label in labels]
            if set(images) == set(labels):
                yield tuple(map(labels.index, images))


@pytest.mark.parametrize("seed", range(16))
def test_all_that_permutes_random_strings_is_generated(seed):
    rng = np.random.default_rng(seed)
    labels = random_labels(rng, 3, size := int(rng.integers(4, 7)), 3)
    signs = rng.choice([-1, 1], size)
    strings = [sign * dense(label) for sign, label in zip(signs, labels, strict=True)]
    crossing = np.array([[Pauli(a).anticommutes(Pauli(b)) for b in labels] for a in labels])
    alike = (
        p for p in itertools.permutations(range(size)) if (crossing[np.ix_(p, p)] == crossing).all()
    )
    ranks = {p: intertwiner_rank(strings, [strings[k] for k in p]) for p in alike}
    unitary = {p for p, rank in ranks.items() if rank == 8}
    known = unitary.intersection(renamings(labels))
    model = pauli_model(labels, signs)
    operators, findings = search(model)
    for operator in operators:
        assert_commutes(operator, model)
        matrix = operator.to_matrix()
        (images,) = (
            p
            for p in ranks
            if all(
                np.allclose(matrix @ s, strings[k] @ matrix)
                for s, k in zip(strings, p, strict=True)
            )
        )
        assert (operator.kind == "clifford") == (images in unitary)
        assert images not in generated(known, size)
        known.add(images)
    assert set(findings) <= {"dualities-skipped"}
    has_twins = len(np.unique(crossing, axis=0)) < size
    assert generated(known, size) >= (unitary if has_twins else {p for p in ranks if ranks[p]})
