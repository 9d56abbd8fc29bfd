"""Sites with too many states for a search from random starts."""

import math

import numpy as np
import pytest

from tests.certificate.reference import DISORDER, checked, disordered
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.models import define_model, term


def su4_hubbard(sites, potential, **keys):
    hops = [[-1, f"cdag{k}", f"c{k}"] for k in range(4)]
    terms = [term(hops, coupling=DISORDER, hermitian_conjugate=True), disordered("U")]
    keys |= {"statistics": "fermion", "operators": {"U": potential}}
    return define_model(sites=sites, dimension=16, terms=terms, **keys)


def test_particles_and_holes_are_exchanged():
    found = checked(su4_hubbard(2, "(n-2*I)^2"))
    assert found.name == "U(4) ⋊ Z2"
    assert abs(found.operators[0].matrices[0][15, 0]) == pytest.approx(1)


@pytest.mark.parametrize(("potential", "keys"), [("n^3", {}), ("(n-2*I)^2", {"periodic": True})])
def test_a_lopsided_potential_or_an_odd_ring_forbids_that(potential, keys):
    found = find_product_symmetry(su4_hubbard(3, potential, **keys))
    assert found.finished and found.name == "U(4)"


def test_a_potts_model_of_many_colours_has_all_their_permutations():
    terms = [disordered(np.diag(np.eye(10).ravel())), disordered(np.ones((10, 10)))]
    model = define_model(sites=2, dimension=10, terms=terms)
    assert checked(model).group.order == math.factorial(10)
