"""The exact mean over random circuits, against dense superoperators and drawn circuits."""

import numpy as np
import pytest
from scipy.linalg import expm

import xsff_qc as xq
from tests.measurement.cases import MODELS
from xsff_qc.analysis import to_sectors
from xsff_qc.exact import random_mean
from xsff_qc.models import Distribution, angle_distributions, draw_angles, layer_terms, term_matrix
from xsff_qc.workflow._setup import set_up


def prepared(source, **settings):
    setup = set_up(xq.make_protocol(source, {"evolution.kind": "random"} | settings))
    return setup.protocol.model, setup.symmetry


def by_quadrature(model, symmetry, low, high, depth):
    """Return K_ab from the mean of U ⊗ U*, each gate's integrated over uniform angles."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    layer = np.eye(symmetry.dimension**2)
    for index in layer_terms(model):
        term = term_matrix(model.space, model.terms[index]).toarray()
        gates = [expm(-1j * (low + (high - low) * (node + 1) / 2) * term) for node in nodes]
        layer = np.tensordot(weights / 2, [np.kron(g, g.conj()) for g in gates], 1) @ layer
    power = np.linalg.matrix_power(layer, depth)
    matrices = [
        symmetry.elements[members[0]].matrix(model.space).toarray() for members in symmetry.classes
    ]
    correlators = [[np.trace(np.kron(n, m.conj()) @ power) for m in matrices] for n in matrices]
    return to_sectors(symmetry.subgroup, np.array(correlators))


@pytest.mark.parametrize("name", ["potts", "s3", "pauli", "bosons", "no symmetry"])
def test_the_mean_at_each_depth_is_the_trace_of_the_mean_superoperator(name):
    model, symmetry = prepared(MODELS[name]())
    mean = random_mean(model, symmetry, Distribution("uniform", (0.2, 1.7)))
    expected = [by_quadrature(model, symmetry, 0.2, 1.7, depth) for depth in (0, 1, 3)]
    np.testing.assert_allclose(mean.layer.at(np.array([0, 1, 3])), expected, atol=1e-7)


@pytest.mark.parametrize("name", ["potts", "s3", "hubbard", "xyz"])
def test_the_mean_tends_to_the_gram_matrix_of_the_blocks(name):
    mean = random_mean(*prepared(MODELS[name]()), None)
    np.testing.assert_allclose(mean.layer.at(np.array([500]))[0], mean.gram, atol=1e-6)
    np.testing.assert_array_equal(mean.layer.limit(), mean.gram)


def test_one_layer_is_enough_for_pauli_terms_and_invents_symmetry_for_potts():
    xyz = random_mean(*prepared("xyz-chain", **{"model.sites": 4}), None)
    np.testing.assert_allclose(xyz.layer.at(np.array([1]))[0], 2 * np.eye(2), atol=1e-9)
    potts = random_mean(*prepared("s3-chain"), None)
    first = potts.layer.at(np.array([1]))[0]
    np.testing.assert_allclose(first[[0, 0, 1], [0, 1, 2]], np.array([25, 10, 15]) / 9)
    np.testing.assert_array_equal(potts.gram, [[2, 0, 0], [0, 1, 1], [0, 1, 1]])


def test_past_the_size_limit_only_pauli_terms_keep_their_curves(monkeypatch):
    monkeypatch.setattr("xsff_qc.exact._random_mean._MOST_STATES", 2)
    xyz = random_mean(*prepared("xyz-chain", **{"model.sites": 3}), None)
    np.testing.assert_array_equal(xyz.layer.at(np.array([1])), np.ones((1, 2, 2)))
    potts = xq.run(xq.make_protocol("s3-chain", {"evolution.kind": "random"}))
    assert (potts.curves, potts.solutions[0].order) == (None, 6)
    assert any("only its limit" in warning for warning in potts.warnings)


def test_the_chosen_angles_dephase_a_term_with_a_small_gap():
    terms = [xq.term(np.diag([0, 1e-3, 1])), xq.term(np.ones((3, 3)))]
    model, symmetry = prepared(xq.define_model(sites=1, dimension=3, terms=terms))
    wide, narrow = (
        random_mean(model, symmetry, angles).layer.at(np.array([12]))[0, 0, 0]
        for angles in (None, Distribution("uniform", (0, 2 * np.pi)))
    )
    assert wide == pytest.approx(1, abs=0.01)
    assert narrow > 1.9


def test_a_circuits_angles_depend_on_its_number_alone():
    distributions = angle_distributions(prepared("s3-chain")[0], None)
    many = draw_angles(distributions, 5, "probe", np.arange(600), 4)
    some = draw_angles(distributions, 5, "probe", np.array([599, 3]), 2)
    np.testing.assert_array_equal(some, many[:2, [599, 3]])
    assert len(np.unique(many)) == many.size
