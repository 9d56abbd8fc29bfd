"""The blocks, against the commutant found by brute force."""

import numpy as np
import pytest

import xsff_qc as xq
from tests.chains import HEISENBERG, XX, chain, clock, closure, planted
from xsff_qc.exact._blocks import find_blocks
from xsff_qc.exact._eigenspaces import independent_terms
from xsff_qc.symmetry._group import resolve_symmetry


def blocks_of(model):
    return find_blocks(model, resolve_symmetry(model))


def intertwiners(model, *, conjugate=False):
    """The dimension of {X : X h = h X}, or with h* on the left, from the dense equations."""
    total = 0
    for term in independent_terms(model):
        h, unit = term.toarray(), np.eye(term.shape[0])
        equation = np.kron(unit, (h.conj() if conjugate else h).T) - np.kron(h, unit)
        total = total + equation.conj().T @ equation
    return int((np.linalg.eigvalsh(total) < 1e-9).sum())


@pytest.mark.parametrize("seed", range(12))
def test_random_pauli_terms_have_the_commutant_of_the_dense_equations(seed):
    rng = np.random.default_rng(seed)
    strings = [" ".join(rng.choice(list("IXYZ"), 4)) for _ in range(rng.integers(2, 9))]
    model = chain(*strings, sites=4)
    found = blocks_of(model)
    assert found.dimension == intertwiners(model)
    assert found.antiunitary == (intertwiners(model, conjugate=True) == found.dimension)
    assert sum(b.count * d for b, d in zip(found.blocks, found.dimensions, strict=True)) == 16


@pytest.mark.parametrize(
    ("model", "dimensions"),
    [
        (lambda n: xq.builtin_model("obrien-fendley", sites=n - 2), [6, 6, 6]),
        (lambda n: xq.builtin_model("ashkin-teller", sites=n - 2), [35, 24, 24]),
        (lambda n: xq.builtin_model("torus", sites=n - 1, theta="pi/6"), [27, 18, 18]),
        (lambda n: xq.builtin_model("torus", sites=n - 1, theta="pi/4"), [35, 36, 36]),
        (lambda n: chain(XX, "Z Z", sites=n), [10, 12, 14]),
        (lambda n: chain(HEISENBERG, sites=n, charges=["Sz"]), [35, 56, 84]),
    ],
)
def test_the_commutant_at_three_sizes(model, dimensions):
    assert [blocks_of(model(n)).dimension for n in (4, 5, 6)] == dimensions


def test_each_multiplet_is_kept_by_the_commutant_of_a_planted_group():
    group = closure([np.eye(3)[:, [1, 0, 2]], np.eye(3)[:, [1, 2, 0]]])
    found = blocks_of(planted(group, group[1:2], sites=3, seed=0))
    assert found.dimensions == (1, 1, 2) and found.gram.tolist() == [[2, 1], [1, 2]]
    for states in found.multiplets:
        for g in group:
            moved = np.kron(np.kron(g, g), g) @ states
            np.testing.assert_allclose(states @ (states.conj().T @ moved), moved, atol=1e-9)


def test_the_three_wigner_types():
    paired = blocks_of(clock()).blocks
    assert [(b.wigner_type, b.partner) for b in paired] == [("a", None), ("c", 2), ("c", 1)]
    # Three spins with only bilinear terms have Kramers degeneracy and no unitary symmetry.
    kramers = blocks_of(chain(*(f"{a} {b}" for a in "XYZ" for b in "XYZ"), sites=3))
    assert [(b.wigner_type, b.count) for b in kramers.blocks] == [("b", 8)]
    assert not blocks_of(chain("X", "Y", "Z", "Z Z", sites=3)).antiunitary


def test_free_particles_leave_no_accident_in_the_blocks():
    assert blocks_of(chain(XX, sites=6)).dimension == 14


def test_a_symmetry_broken_by_a_millionth_is_not_counted():
    assert blocks_of(chain("Z Z", "X")).dimension == 2
    assert blocks_of(chain("Z Z", [[1, "X"], [1e-6, "Z"]])).dimension == 1


def test_one_term_and_too_many_states_give_none():
    assert blocks_of(chain("Z Z", "X", coupling=1)) is None
    assert blocks_of(chain("Z Z", "X", sites=11)) is None
