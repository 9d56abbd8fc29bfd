"""Simple operators and their rules, against dense matrices."""

import itertools
import json
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import unitary_group

from tests.certificate.reference import DISORDER, disordered, qubits
from xsff_qc import make_protocol
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.fusion._split import split_commutant
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.exact import independent_terms
from xsff_qc.models import Distribution, Factor, Model, Product, Space, Term, basis_states, term
from xsff_qc.symmetry import resolve_symmetry

RESEARCH = Path(__file__).parents[2].parent / "shared" / "data" / "research"
GOLDEN = (1 + 5**0.5) / 2
X, Z = np.eye(2)[::-1], np.diag([1, -1])


def split(model, clock=Clock()):
    """Also check every operator against the dense terms."""
    result = split_commutant(model, resolve_symmetry(model), find_product_symmetry(model), clock)
    kept = np.ix_(*[basis_states(model.space)] * 2)
    for operator in result.operators:
        matrix = operator.to_matrix()[kept]
        assert np.allclose(matrix, operator.apply(np.eye(len(matrix))))
        assert np.linalg.norm(matrix, 2) == pytest.approx(operator.dimension)
        assert all(np.allclose(matrix @ h.toarray(), h @ matrix) for h in independent_terms(model))
    return result


def codes(result):
    return [finding.code for finding in result.findings]


def test_the_fibonacci_operator_obeys_its_rule():
    model = make_protocol("fibonacci-chain", {"model.sites": 6}).model
    result = split(model)
    (operator,), fusion = result.operators, result.fusion
    assert (fusion.name, operator.bond_dimension, result.whole) == ("Fibonacci", 3, True)
    assert fusion.dimensions == pytest.approx((1, GOLDEN))
    assert operator.description == "the non-invertible W, with W² = 1 + W"
    matrix, unit = operator.to_matrix(), np.isin(np.arange(64), basis_states(model.space))
    assert np.allclose(matrix @ matrix, np.diag(unit) + matrix)
    assert (result.solution.kind, result.solution.groups) == ("fusion", ())
    assert json.loads(json.dumps(fusion.to_json()))["rules"] == [[[1, 0], [0, 1]], [[0, 1], [1, 1]]]
    assert json.loads(json.dumps(operator.to_json()))["kind"] == "matrix-product"


@pytest.mark.parametrize("coupling", [{"coupling": -1}, {"coupling": DISORDER, "shared": True}])
def test_uniform_couplings_are_split_by_their_copies(coupling):
    changes = {f"model.terms[0].{key}": value for key, value in coupling.items()}
    changes |= {"model.sites": 7, "symmetry.generators": ["translation"]}
    result = split(make_protocol("fibonacci-chain", changes).model)
    assert (result.fusion.name, result.whole, result.solution) == ("Fibonacci", False, None)
    assert "split-of-copies" in codes(result)


def test_two_blocks_can_also_be_a_group():
    result = split(make_protocol("cz-chain", {"model.sites": 6}).model)
    (operator,) = result.operators
    assert (result.fusion.name, operator.description) == ("Z2", "CZ on every bond")
    assert (operator.dimension, operator.bond_dimension) == (1, 2)
    assert result.solution.groups[0].small_group_id == (2, 1)


def hidden_behind_gates(generators, seed, ring=False):
    """Three cells of two qubits, with generic terms that a group keeps; and the group."""
    rng = np.random.default_rng(seed)
    cells = [unitary_group.rvs(4, random_state=rng) for _ in range(3)]
    terms = []
    for pair, _ in itertools.product([(0, 1), (1, 2), (2, 0)][: 2 + ring], range(3)):
        h = rng.normal(size=(16, 16, 2)) @ [1, 1j]
        h = sum(np.kron(u, u) @ (h + h.conj().T) @ np.kron(u, u).conj().T for u in generators)
        frame, sites = np.kron(*(cells[k] for k in pair)), [2 * k + j for k in pair for j in (0, 1)]
        factor = Factor(tuple(sites), frame @ h @ frame.conj().T)
        terms.append(Term("h", (Product(1, (factor,)),), Distribution("normal", (1, 1))))
    group = [reduce(np.kron, [c @ u @ c.conj().T for c in cells]) for u in generators]
    return Model(Space((2,) * 6), tuple(terms)), group


S3 = [block_diag(u, np.linalg.det(u)) for u in np.eye(3)[list(itertools.permutations(range(3)))]]
PAULI_GROUP = [np.kron(u, np.eye(2)) for u in (np.eye(2), X, Z, X @ Z)]


@pytest.mark.parametrize(
    ("elements", "ring", "title", "irreps"),
    [
        (S3, False, "S3", (1, 1, 2)),
        (S3, True, "S3", (1, 1, 2)),
        (PAULI_GROUP, True, "Z2 × Z2, acting projectively", (2,)),
    ],
)
def test_a_group_behind_two_site_gates(elements, ring, title, irreps):
    model, group = hidden_behind_gates(elements, 1, ring)
    result = split(model)
    assert (result.fusion.title, result.solution.dimensions) == (title, irreps)
    matrices = [np.eye(64), *(operator.to_matrix() for operator in result.operators)]
    overlaps = abs(np.einsum("aij,bij->ab", np.conj(group), matrices)) / 64
    assert np.allclose(overlaps.max(axis=0), 1) and np.allclose(overlaps.max(axis=1), 1)
    for a, b in itertools.product(range(len(group)), repeat=2):
        expected = matrices[result.fusion.rules[a, b].argmax()]
        overlap = np.vdot(expected, matrices[a] @ matrices[b]) / 64
        assert (abs(overlap) if result.fusion.projective else overlap) == pytest.approx(1)


def test_products_take_their_place_in_the_rules_and_n_in_the_branching():
    fields = disordered([[1, "I", "X", "I"], [1, "Z", "I", "Z"]]), disordered([[1, "Z", "X", "Z"]])
    more = disordered([[1, "I", "X", "X", "I"], [1, "Z", "Z", "Z", "Z"]])
    chiral = disordered([[1, "I", "X", "Z", "I", "Z"], [1, "Z", "I", "Z", "X", "I"]])
    flip = [{"name": "flip", "operator": "X"}]
    result = split(qubits(6, *fields, more, chiral, periodic=True, generators=flip))
    assert (result.fusion.name, result.fusion.labels) == ("Rep(D4)", ("1", "g1", "g2", "g3", "W"))
    assert "Rep(Q8)" in result.fusion.shared_with
    assert "X on the even sites" in result.fusion.descriptions
    assert sorted(result.solution.branching.sum(axis=1)) == [2, 3]


def test_a_charge_is_not_mistaken_for_fusion_rules():
    walls = disordered([[1, "I", "X", "I"], [-1, "Z", "X", "Z"]]), disordered([[1, "Z", "Z"]])
    result = split(qubits(6, *walls, periodic=True))
    assert (result.fusion, result.operators, codes(result)) == (None, (), ["split-failed"])


@pytest.mark.parametrize(
    "model",
    [
        lambda: qubits(6, term([[1, "Z", "Z"]]), term([[0.9, "X"]]), periodic=True),
        lambda: make_protocol("xxz-chain", {"model.sites": 5}).model,
        lambda: make_protocol("s3-chain", {"model.sites": 3}).model,
        lambda: make_protocol("pxp-ring", {"model.sites": 7}).model,
    ],
)
def test_controls_have_none(model):
    result = split(model())
    assert (result.fusion, result.operators, result.findings) == (None, (), ())


def test_the_time_limit_reports_nothing():
    result = split(make_protocol("fibonacci-chain", {"model.sites": 6}).model, Clock(0))
    assert (result.fusion, codes(result)) == (None, ["time-limit"])


@pytest.mark.skipif(not RESEARCH.is_dir(), reason="needs ../shared/data")
@pytest.mark.parametrize(
    ("name", "sites", "rules"),
    [("rep-s3", 3, "Rep(S3)"), ("cluster-duality", 7, "Ising"), ("golden-uniform", 7, "Fibonacci")],
)
def test_research_models(name, sites, rules):
    model = make_protocol(RESEARCH / f"{name}.toml", {"model.sites": sites}).model
    assert split(model).fusion.name == rules
