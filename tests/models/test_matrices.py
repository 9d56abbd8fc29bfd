import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.symmetry.reference import LOWER, ONE, Z, dense_term, kept_states, kron, product
from xsff_qc._base._errors import InputError
from xsff_qc.models import Factor, Product, Space, Term
from xsff_qc.models._matrices import term_matrix
from xsff_qc.models.hilbert._states import basis_states, space_dimension

SPACES = [
    Space((2, 3, 2)),
    Space((3, 3, 3), "boson", 3),
    Space((2, 4, 2, 2), "fermion"),
    Space((4, 2, 4), "fermion", 2),
]


@pytest.mark.parametrize("space", SPACES)
def test_basis_holds_the_states_with_the_right_number(space):
    assert basis_states(space).tolist() == kept_states(space)
    assert space_dimension(space) == len(kept_states(space))


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.sampled_from(SPACES), st.integers(0, 2**32))
def test_random_terms_match_dense_matrices(space, seed):
    rng = np.random.default_rng(seed)

    def factor():
        sites = tuple(rng.permutation(len(space.dimensions))[: rng.integers(1, 3)].tolist())
        size = math.prod(space.dimensions[site] for site in sites)
        matrix = rng.normal(size=(size, size, 2)) @ [1, 1j]
        return Factor(sites, matrix * (rng.random((size, size)) < 0.7))

    pool = [factor() for _ in range(3)]
    products = (
        Product(rng.normal() + 1j, tuple(pool[k] for k in rng.integers(3, size=length)))
        for length in (0, 1, 2, 3, 3)
    )
    term = Term("random", tuple(products), ONE)
    assert np.allclose(term_matrix(space, term).toarray(), dense_term(space, term))


def test_a_distant_hop_carries_the_jordan_wigner_string():
    term = Term("hop", (product(1, (0, LOWER.T), (2, LOWER)),), ONE)
    matrix = term_matrix(Space((2, 2, 2), "fermion"), term)
    assert np.array_equal(matrix.toarray(), kron(LOWER.T, Z, LOWER))


def test_a_fixed_number_space_is_listed_without_its_product_space():
    assert len(basis_states(Space((10,) * 8, "boson", 9))) == math.comb(16, 7)
    assert len(basis_states(Space((2,) * 60, "fermion", 2))) == math.comb(60, 2)


@pytest.mark.parametrize(
    ("space", "message"),
    [
        (Space((2,) * 40), "limit is 1,048,576"),
        (Space((2,) * 60, "fermion", 30), "limit is 1,048,576"),
        (Space((3,) * 5000), "too many to index"),
        (Space((2, 2), "fermion", 3), "from 0 to 2"),
    ],
)
def test_impossible_spaces_are_refused(space, message):
    with pytest.raises(InputError, match=message):
        basis_states(space)
