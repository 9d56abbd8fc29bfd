"""Few-body charges, reversals and the basis of the charges, against dense matrices."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.stats import unitary_group

import xsff_qc as xq
from tests.chains import HEISENBERG, QUANTUM_GROUP, chain
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.few_body._search import find_few_body_charges
from xsff_qc.models import term_matrix

XXZ = [[1, "X", "X"], [1, "Y", "Y"], [0.7, "Z", "Z"]]
LEVIN_GU = [[1, "I", "X", "I"], [-1, "Z", "X", "Z"]]


def dense_terms(model):
    return [term_matrix(model.space, term).toarray() for term in model.terms]


def charges(certificate):
    return [operator for operator in certificate.nonproduct if operator.kind == "charge"]


def in_span(matrix, others):
    columns = np.array([other.ravel() for other in others]).T
    fit = np.linalg.lstsq(columns, matrix.ravel())[0]
    return np.allclose(columns @ fit, matrix.ravel(), atol=1e-8)


def sum_of(strings, sites):
    return SparsePauliOp.from_sparse_list(strings, sites).to_operator().reverse_qargs().data


def test_a_central_spin_has_gaudins_charges():
    couplings = np.random.default_rng(0).uniform(0.2, 1, 4)
    places = [0, *(-1 / couplings)]

    def gaudin(j):
        pairs = [
            (a * 2, [j, k], 1 / (places[j] - places[k])) for a in "XYZ" for k in range(5) if k != j
        ]
        return [*pairs, ("Z", [j], 0.7)]

    found = charges(xq.find_symmetries(SparsePauliOp.from_sparse_list(gaudin(0), 5)))
    spin = sum_of([("Z", [j], 1) for j in range(5)], 5)
    known = [sum_of(gaudin(0), 5), spin, *(charge.to_matrix() for charge in found)]
    assert len(found) == 3  # the five sum to the total spin, and one is H
    assert all(in_span(sum_of(gaudin(j), 5), known) for j in range(5))


@pytest.mark.parametrize("sites", [7, 30])
def test_xxz_has_its_energy_current_until_a_further_coupling_breaks_it(sites):
    (current,) = charges(xq.find_symmetries(chain(XXZ, sites=sites, coupling=1, periodic=True)))
    assert {len(term.sites) for term in current.terms} == {3} and current.residual < 1e-10
    broken = chain(XXZ, "Z I Z", sites=sites, coupling=1, periodic=True)
    assert not xq.find_symmetries(broken).nonproduct


def few_body_search(model):
    return find_few_body_charges(model, (), Tolerance(), Clock())


@pytest.mark.parametrize("sites", [8, 14, 30])
def test_a_sum_that_vanishes_on_the_kept_states_is_no_charge(sites):
    # The blockade conserves each n n, which is zero there.
    model = xq.make_protocol("pxp-ring", {"model.sites": sites}).model
    found, findings = few_body_search(model)
    assert not found and [f.code for f in findings] == ["few-body-skipped"] * (sites == 30)


def test_a_charge_of_a_large_model_keeps_its_fixed_charge():
    hopping = [xq.term([[1, "X", "X"], [1, "Y", "Y"]])]
    ring = xq.define_model(sites=24, dimension=2, periodic=True, terms=hopping, fixed={"Sz": 0})
    found, _ = few_body_search(ring)
    assert found and all(xq.check_symmetry(chain("Z", sites=24, coupling=1), q) for q in found)


@pytest.mark.parametrize(("sites", "dimension"), [(6, 2), (4, 3)])
def test_the_total_spin_is_written_so_that_it_keeps_the_sector(sites, dimension):
    exchange = [xq.term([[1, s, s] for s in ("Sx", "Sy", "Sz")], coupling={"normal": [1, 0.3]})]
    model = xq.define_model(sites=sites, dimension=dimension, terms=exchange, fixed={"Sz": 0})
    found, _ = few_body_search(model)
    assert found and all(xq.check_symmetry(model, charge) for charge in found)


def test_a_charge_that_may_follow_from_the_products_is_said_to():
    pairs = xq.define_model(sites=6, dimension=2, terms=[xq.term(HEISENBERG, on="pairs")])
    certificate = xq.find_symmetries(pairs)  # each S·S is a swap
    said = "few-body-may-follow" in {finding.code for finding in certificate.findings}
    assert said == bool(charges(certificate))


def test_one_charge_stands_for_all_that_the_products_turn_it_into():
    # One spin, or two, can flip wherever that leaves the number of domain walls as it is.
    model = chain("Z Z", sites=7, coupling=1, periodic=True)
    h, flipped = sum(dense_terms(model)), []
    for q in (charge.to_matrix() for charge in charges(xq.find_symmetries(model))):
        assert np.allclose(h @ q, q @ h)
        flipped.append(np.bitwise_count(np.bitwise_xor(*np.nonzero(abs(q) > 1e-9))).max())
    assert flipped == [1, 2] and len(few_body_search(model)[0]) >= 2 * 7


def test_domain_walls_are_conserved_beside_the_spin_flip():
    model = chain(LEVIN_GU, "Z Z", sites=6, periodic=True)
    certificate = xq.find_symmetries(model)
    (walls,) = charges(certificate)
    assert walls.description == "the two-site charge Σ_j Z_j Z_j+1"
    assert in_span(sum_of([("ZZ", [j, (j + 1) % 6], 1) for j in range(6)], 6), [walls.to_matrix()])
    assert certificate.to_json()["nonproduct"][-1]["terms"][0]["sites"] == [0, 1]


def test_a_bond_sum_of_qutrits_is_found_in_any_basis():
    # Each term changes a site between two different neighbours, and so keeps the count of walls.
    equal = np.diag(np.eye(3).ravel())
    rng, states = np.random.default_rng(0), np.indices((3, 3, 3)).reshape(3, -1)
    walls = (states[0] == states[1]) * 1 + (states[1] == states[2])
    allowed = (walls[:, None] == walls) & (states[[0, 2], :, None] == states[[0, 2], None]).all(0)
    draw = rng.normal(size=(27, 27)) * allowed
    u = unitary_group.rvs(3, random_state=1)
    turn = np.kron(np.kron(u, u), u)
    model = chain(turn @ (draw + draw.T) @ turn.conj().T, sites=4, dimension=3, periodic=True)
    found = [charge.to_matrix() for charge in charges(xq.find_symmetries(model))]
    bond = np.kron(u, u) @ equal @ np.kron(u, u).conj().T
    truth = sum(dense_terms(chain(bond, sites=4, dimension=3, periodic=True)))
    assert in_span(truth, [np.eye(81), *found])
    assert all(np.allclose(q @ h, h @ q) for q in found for h in dense_terms(model))


@pytest.mark.parametrize(
    ("terms", "options", "antiunitary"),
    [
        (["X", "Z Y", "X Z"], {}, False),
        (["X", "Y", "Z"], {}, True),
        ([[[1, "Sx", "Sx"], [1, "Sy", "Sy"]], "Sx Sy"], {"dimension": 3}, False),
        ([HEISENBERG], {}, None),
        (["X", "Z", "Z Z", "Y Y", "Z X"], {}, None),
    ],
)
def test_a_reversal_takes_every_term_to_its_negative(terms, options, antiunitary):
    model = chain(*terms, sites=3, **options)
    reversal = xq.find_symmetries(model).reversal
    assert (reversal and reversal.antiunitary) == antiunitary
    for h in dense_terms(model) if reversal else ():
        u = reversal.to_matrix()
        np.testing.assert_allclose(u @ (h.conj() if antiunitary else h) @ u.conj().T, -h, atol=1e-9)


def test_charges_come_in_their_simplest_basis():
    def described(term, **keys):
        moves = xq.term(term, coupling={"normal": [1, 0.3]}, hermitian_conjugate=True)
        return xq.find_symmetries(xq.define_model(terms=[moves], **keys)).charges

    dipole = described("Sp Sm Sm Sp", sites=20, dimension=2)
    assert [q.description for q in dipole] == ["Σ_j Z_j", "Σ_j (-1)^j Z_j", "Σ_j j Z_j"]
    kinds = {"statistics": ["fermion", "spin"], "periodic": True}
    for law in described("cdag Sp c", sites=20, dimension=2, **kinds):
        assert sum(matrix.any() for matrix in law.matrices) == 3


def test_real_terms_have_plain_conjugation():
    certificate = xq.find_symmetries(chain("X X", "Y Y", "Z Z", "X Z", sites=3))
    assert certificate.operators[-1].description == "complex conjugation"


def test_what_remains_is_described_and_its_bases_are_given():
    model = chain(QUANTUM_GROUP, sites=4)
    certificate = xq.find_symmetries(model)
    assert certificate.remainder.like_su2 and certificate.remainder.dimensions == (1, 3, 5)
    for basis in certificate.block_bases():
        states = basis.reshape(16, -1)
        for h in dense_terms(model):
            np.testing.assert_allclose(states @ states.conj().T @ h @ states, h @ states, atol=1e-8)
    walls = xq.find_symmetries(chain(LEVIN_GU, "Z Z", sites=6, periodic=True)).remainder
    assert not walls.like_su2
    with pytest.raises(xq.InputError, match="one fixed matrix"):
        xq.find_symmetries(chain("Z Z", "X", sites=3, coupling=1)).block_bases()
