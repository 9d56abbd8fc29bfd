import itertools

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import j0

from tests.models.written_out import (
    X,
    Y,
    Z,
    annihilators,
    at,
    hamiltonian,
    kron,
    plus_adjoint,
    term_matrices,
)
from xsff_qc.models import _builtin as builtin
from xsff_qc.models.hilbert._states import basis_states
from xsff_qc.symmetry._check import check_model
from xsff_qc.symmetry._group import resolve_symmetry

OMEGA = np.exp(2j * np.pi / 3)
SHIFT, CLOCK = np.roll(np.eye(3), 1, axis=0), np.diag(OMEGA ** np.arange(3))
CONJUGATION = np.eye(3)[[0, 2, 1]]
RAISE = np.diag([2**0.5, 2**0.5], 1)
SX, SY, SZ = (RAISE + RAISE.T) / 2, (RAISE - RAISE.T) / 2j, np.diag([1.0, 0, -1])


def bonds(sites, left, right, distance=1):
    return sum(at(sites, {j: left, j + distance: right}) for j in range(sites - distance))


def fields(sites, matrix):
    return sum(at(sites, {j: matrix}) for j in range(sites))


def keeps(model, hidden):
    """Whether each term alone commutes with ``hidden``, as a circuit needs."""
    return all(np.allclose(term @ hidden, hidden @ term) for term in term_matrices(model))


def assert_same(model, expected):
    check_model(model)
    np.testing.assert_allclose(hamiltonian(model), expected, atol=1e-13)


def test_obrien_fendley():
    up = (2 * np.eye(3) - OMEGA * SHIFT - OMEGA**2 * SHIFT.T) @ CLOCK.conj() / 3
    down, field = up.conj().T, 0.8 * fields(3, SHIFT + SHIFT.T)
    potts = -1.1 * plus_adjoint(bonds(3, CLOCK.conj(), CLOCK)) - field
    other = 3.3 * plus_adjoint(bonds(3, up, down) - bonds(3, up @ up, down @ down)) + field
    model = builtin.obrien_fendley(3, theta=0.3, J=1.1, h=0.8)
    assert_same(model, np.cos(0.3) * potts + np.sin(0.3) * other)
    assert keeps(model, kron(*[CONJUGATION] * 3))


def test_terms_that_vanish_are_dropped():
    assert {term.family for term in builtin.obrien_fendley(3, theta=np.pi / 4).terms} == {"bond"}
    assert len(builtin.obrien_fendley(3).terms[0].products) == 2
    assert "next-nearest" not in {term.family for term in builtin.ashkin_teller(3, J2=0).terms}


def test_kennedy_tasaki_is_the_transform_of_its_parent():
    parent = 1.1 * (bonds(4, SX, SX) + bonds(4, SY, SY)) + 0.7 * bonds(4, SZ, SZ)
    parent += 0.3 * fields(4, SZ @ SZ) + 0.2 * plus_adjoint(bonds(4, RAISE @ RAISE, RAISE @ RAISE))
    transform = np.eye(81)
    for u, v in itertools.combinations(range(4), 2):
        transform = transform @ expm(1j * np.pi * at(4, {u: SZ, v: SX}))
    model = builtin.kennedy_tasaki(4, J=1.1, Delta=0.7, D=0.3, g=0.2)
    assert_same(model, transform @ parent @ transform)
    quarter_turn = kron(*[expm(0.5j * np.pi * SZ)] * 4)
    assert keeps(model, transform @ quarter_turn @ transform)
    assert not keeps(model, quarter_turn)


def test_ashkin_teller_is_a_potts_chain():
    def potts(distance):
        equal = sum(bonds(3, np.diag(level), np.diag(level), distance) for level in np.eye(4))
        return 4 * equal - (3 - distance) * np.eye(64)

    model = builtin.ashkin_teller(3, J=1.1, J2=0.6, h=0.9)
    assert_same(model, 1.1 * potts(1) + 0.6 * potts(2) + 0.9 * fields(3, 1 - np.eye(4)))
    assert keeps(model, kron(*[np.eye(4)[[1, 2, 3, 0]]] * 3))


def test_torus_chain_is_self_dual_only_at_a_quarter_pi():
    zz, xx = (plus_adjoint(bonds(3, u, u.conj().T)) for u in (CLOCK, SHIFT))
    generic = builtin.torus_chain(3, J=1.0)
    assert_same(generic, np.cos(np.pi / 6) * zz + np.sin(np.pi / 6) * xx)
    fourier = kron(*[OMEGA ** np.outer(range(3), range(3)) / 3**0.5] * 3)
    assert keeps(builtin.torus_chain(3, theta=np.pi / 4), fourier)
    assert not keeps(generic, fourier)


def test_xyz_chain():
    model = builtin.xyz_chain(3, Jx=1.0, Jy=0.5, Jz=0.25)
    assert_same(model, bonds(3, X, X) + 0.5 * bonds(3, Y, Y) + 0.25 * bonds(3, Z, Z))
    assert len(builtin.xyz_chain(3, periodic=True).terms) == 9


@pytest.mark.parametrize("periodic", [False, True])
def test_hubbard(periodic):
    c = annihilators(6)
    n = [mode.T @ mode for mode in c]
    hops = sum(c[k].T @ c[(k + 2) % 6] for k in range(6 if periodic else 4))
    pairs = sum(n[k] @ n[k + 1] for k in (0, 2, 4))
    model = builtin.hubbard(3, t=3.0, periodic=periodic)
    assert_same(model, -3 * plus_adjoint(hops) + 4 * pairs - 2 * sum(n))
    eta = sum((-1) ** j * c[2 * j] @ c[2 * j + 1] for j in range(3))
    assert keeps(model, eta) != periodic  # A ring of three sites is not bipartite.


def test_bose_hubbard_is_the_time_average_of_the_driven_ring():
    sites, particles, kappa = 4, 3, 0.9
    model = builtin.bose_hubbard(sites, particles=particles, U=1.0)
    check_model(model)
    lower, kept = np.diag(np.sqrt([1.0, 2, 3]), 1), np.ix_(*[basis_states(model.space)] * 2)
    hop = plus_adjoint(sum(at(4, {j: lower.T, (j + 1) % 4: lower}) for j in range(4)))[kept]
    repulsion = fields(4, np.diag([0.0, 0, 1, 3]))[kept]
    energies, states = np.linalg.eigh(hop)
    average = states.T @ repulsion @ states * j0(kappa * np.subtract.outer(energies, energies))
    np.testing.assert_allclose(
        np.linalg.eigvalsh(hamiltonian(model)), np.linalg.eigvalsh(average), atol=1e-12
    )


@pytest.mark.parametrize(
    ("name", "sites", "labels"),
    [
        ("obrien-fendley", 2, "0 1 2"),
        ("kennedy-tasaki", 3, "00 10 01 11"),
        ("ashkin-teller", 3, "(0,0) (1,0) (0,1) (1,1)"),
        ("torus", 3, "(0,+) (0,-) [0,1] [1,0] [1,1] [1,2]"),
        ("xyz", 3, "even odd"),
        ("bose-hubbard", 5, "(0,+) (0,-) 1 2"),
        ("bose-hubbard", 6, "(0,+) (0,-) 1 2 (3,+) (3,-)"),
    ],
)
def test_sector_labels(name, sites, labels):
    sectors = resolve_symmetry(builtin.BUILTINS[name](sites)).subgroup.sectors
    assert list(sectors) == labels.split()


def test_bose_hubbard_sectors_have_the_published_sizes():
    benchmark = resolve_symmetry(builtin.bose_hubbard(8)).benchmark
    assert benchmark.tolist() == [750, 680, 1430, 1430, 1430, 750, 680]
