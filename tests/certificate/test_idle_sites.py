"""Sites that no term acts on are set aside, and the operators keep their sites' numbers."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import xsff_qc as xq
from tests.certificate.reference import HEISENBERG, dense_terms, disordered, qubits
from xsff_qc.models import term
from xsff_qc.protocol import as_protocol


def chain(places, count):
    bonds = [("ZZ", places[k : k + 2], 1) for k in range(len(places) - 1)]
    return SparsePauliOp.from_sparse_list([*bonds, *(("X", [j], 0.7) for j in places)], count)


def assert_kept(model, certificate):
    for operator in certificate.generators:
        u = operator.to_matrix()
        for h in dense_terms(model):
            assert abs(u @ (h.conj() if operator.antiunitary else h) - h @ u).max() < 1e-7


def test_a_chain_on_a_chip_has_the_symmetry_of_the_chain():
    alone, laid_out = (
        xq.find_symmetries(chain(*at)) for at in (([0, 1, 2, 3], 4), ([60, 3, 17, 100], 127))
    )
    assert (laid_out.name, laid_out.extent, alone.idle_sites) == (alone.name, alone.extent, ())
    assert [op.description for op in laid_out.operators[:2]] == [
        "X3 X17 X60 X100",
        "the permutation (3 17)(60 100) of the sites",
    ]
    assert len(laid_out.to_json()["idle_sites"]) == 123
    assert "sites 0 to 2, 4 to 16, 18 to 59, 61 to 99, 101 to 126." in laid_out.notes[0]


def test_charges_of_every_kind_keep_their_places():
    model = qubits(6, term(HEISENBERG, on=[[1, 2], [2, 4], [4, 5]]), disordered("I"))
    certificate = xq.find_symmetries(model)
    assert certificate.idle_sites == (0, 3) and certificate.algebra == "su(2)"
    assert_kept(model, certificate)


def test_operators_that_are_no_products_keep_their_places():
    sites = [0, 1, 3, 4, 5, 7]
    triples = [[sites[k - 1], sites[k], sites[(k + 1) % 6]] for k in range(6)]
    model = qubits(8, disordered([[1, "I", "X", "I"], [1, "Z", "X", "Z"]], on=triples))
    certificate = xq.find_symmetries(model)
    assert certificate.idle_sites == (2, 6) and certificate.nonproduct
    assert_kept(model, certificate)


def test_a_declared_generator_is_taken_on_the_other_sites():
    terms = disordered("Z Z", on=[[0, 2]]), disordered("X", on=[0, 2])
    model = qubits(3, *terms, generators=[{"name": "flip", "operator": "X"}])
    flip = xq.find_symmetries(model).operators[0]
    assert flip.name == "flip" and np.array_equal(flip.matrices[1], np.eye(2))


def test_a_duality_keeps_its_place():
    sites = [0, 1, 3, 4, 6]
    bonds = [("ZZ", [sites[k - 1], sites[k]], 1) for k in range(5)]
    ring = SparsePauliOp.from_sparse_list([*bonds, *(("X", [j], 1) for j in sites)], 7)
    model = as_protocol(ring).model
    certificate = xq.find_symmetries(model)
    assert "duality" in [operator.kind for operator in certificate.nonproduct]
    assert_kept(model, certificate)


def test_a_near_miss_names_the_users_sites():
    tilt = SparsePauliOp.from_sparse_list([("Z", [7], 1e-4)], 10)
    assert xq.find_symmetries(chain([2, 7, 5, 9], 10) + tilt).approximate.sites == (7,)


def test_the_near_miss_of_a_trotter_step_names_the_users_site():
    bonds = xq.term("Z Z", on=[[2, 3], [3, 4], [4, 5]])
    faint, field = xq.term("Z", on=[[4]], coupling=1e-4), xq.term("X", on=[[2], [3], [4], [5]])
    model = xq.define_model(sites=6, dimension=2, terms=[bonds, faint, field])
    step = xq.make_protocol(model, {"evolution.kind": "trotter", "evolution.step": 0.3})
    assert xq.find_symmetries(step).approximate.sites == (4,)
