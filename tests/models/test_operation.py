import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import unitary_group

from tests.symmetry.reference import dense_operation
from xsff_qc.models import Operation, Space


def random_operation(space, rng):
    """For fermions, each local matrix is even or odd at random."""

    def local(q):
        if space.statistics != "fermion":
            return unitary_group.rvs(q, random_state=rng)
        matrix = np.zeros((4, 4), dtype=complex)
        for levels in ([0, 3], [1, 2]):
            matrix[np.ix_(levels, levels)] = unitary_group.rvs(2, random_state=rng)
        return matrix[[1, 0, 3, 2]] if rng.integers(2) else matrix

    permutation = tuple(rng.permutation(len(space.dimensions)).tolist())
    return Operation("U", tuple(map(local, space.dimensions)), permutation)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.sampled_from([Space((3,) * 3), Space((4,) * 3, "fermion")]), st.integers(0, 2**32))
def test_matrices_products_and_traces_match_dense_ones(space, seed):
    rng = np.random.default_rng(seed)
    left, right = random_operation(space, rng), random_operation(space, rng)
    first, second = dense_operation(space, left), dense_operation(space, right)
    assert np.allclose(left.matrix(space).toarray(), first)
    assert np.allclose(left.action(space)(second), first @ second)
    assert np.allclose(dense_operation(space, left.compose(space, right)), first @ second)
    assert np.isclose(left.trace(space), first.trace())
    assert np.allclose(dense_operation(space, left.conjugate()), first.conj())
    assert np.allclose(dense_operation(space, left.times(1j)), 1j * first)


def test_a_site_moves_to_its_image():
    shift = Operation("T", (np.eye(2) + 0j,) * 3, (1, 2, 0))
    assert shift.matrix(Space((2,) * 3))[0b010, 0b100] == 1
    assert shift.matrix(Space((2,) * 3, "fermion"))[0b110, 0b101] == -1
