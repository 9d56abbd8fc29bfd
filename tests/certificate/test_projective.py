"""Whether a group acts projectively, past the orders that are multiplied out."""

from dataclasses import replace

import numpy as np
import pytest

import xsff_qc as xq
from tests.certificate.reference import dense_unitary
from xsff_qc.certificate.group._irreps import proven_solution
from xsff_qc.certificate.group._projective import acts_projectively
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._products import ProductGroup, ProductSymmetry
from xsff_qc.certificate.terms._invariants import kept_states
from xsff_qc.symmetry._group import resolve_symmetry

ONE, X, Z = np.eye(2) + 0j, np.array([[0, 1], [1, 0j]]), np.diag([1, -1 + 0j])


def qubits(sites):
    return xq.define_model(sites=sites, dimension=2, terms=[xq.term("Z Z")])


def on(sites, site, matrix):
    return ProductOperation(
        tuple(matrix if j == site else ONE for j in range(sites)), (*range(sites),)
    )


@pytest.mark.parametrize(
    ("sites", "matrices", "kind"), [(6, (X, Z), "projective"), (11, (X,), "linear")]
)
def test_the_kind_is_right_above_the_largest_listed_order(sites, matrices, kind):
    model = qubits(sites)
    operators = tuple(on(sites, site, matrix) for site in range(sites) for matrix in matrices)
    group = ProductGroup("", 2 ** len(operators), None)
    found = ProductSymmetry((), "", group, operators, "")
    assert proven_solution(model.space, resolve_symmetry(model), found).kind == kind


@pytest.mark.parametrize("seed", range(12))
def test_a_phase_among_the_commutators_is_found_where_no_generators_commute(seed):
    # The rotations of a cube act projectively on an odd number of spins, and linearly otherwise.
    rng, sites = np.random.default_rng(seed), 2 + seed % 4
    phased = (np.exp(1j * rng.normal()) * m for m in ((X + Z) / 2**0.5, np.diag([1, 1j])))
    operators = [ProductOperation((m,) * sites, (*range(sites),)) for m in phased]
    operators[0] = ProductOperation(operators[0].matrices, (*rng.permutation(sites).tolist(),))
    space = qubits(sites).space
    assert acts_projectively(space, kept_states(space), operators) == bool(sites % 2)


def commutators_hold_a_phase(matrices):
    """Multiply out the group of all commutators, with its phases."""

    def closure(generators):
        found = [np.eye(len(matrices[0]))]
        seen = {(found[0] + 0j).tobytes()}
        for element in found:
            for product in (g @ element for g in generators):
                if (key := (product.round(6) + 0.0).tobytes()) not in seen:
                    seen.add(key)
                    found.append(product)
        return found

    group = closure(matrices)
    commutators = (g @ h @ g.conj().T @ h.conj().T for g in group for h in matrices)
    distinct = {(c.round(6) + 0.0).tobytes(): c for c in commutators}
    return sum(abs(np.trace(c)) > len(c) - 1e-6 for c in closure([*distinct.values()])) > 1


def test_strings_and_moves_act_as_their_dense_matrices_do():
    rng, space, answers = np.random.default_rng(0), qubits(3).space, []
    letters = [ONE, ONE, X, Z, X @ Z]
    for _ in range(30):
        strings = (tuple(letters[k] for k in row) for row in rng.integers(5, size=(2, 3)))
        operators = [ProductOperation(s, (*rng.permutation(3).tolist(),)) for s in strings]
        answers.append(commutators_hold_a_phase([dense_unitary(space, op) for op in operators]))
        assert acts_projectively(space, kept_states(space), operators) == answers[-1]
    assert 5 < sum(answers) < 25


@pytest.mark.parametrize("sites", [3, 8])
def test_moving_fermions_is_linear_until_majorana_operators_join_in(sites):
    space = xq.define_model(sites=sites, statistics="fermion", terms=[xq.term("n")]).space
    swaps = [(1, 0, *range(2, sites)), (*range(1, sites), 0)]
    moves = [ProductOperation((ONE,) * sites, images, space=space) for images in swaps]
    majoranas = [replace(on(sites, site, X), space=space) for site in (0, 1)]
    assert not acts_projectively(space, kept_states(space), moves)
    assert acts_projectively(space, kept_states(space), moves + majoranas)
