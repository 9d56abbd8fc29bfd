"""Small models that between them use every kind of manifest symmetry."""

from dataclasses import replace

import numpy as np
from scipy.linalg import expm

from tests.symmetry.reference import (
    HADAMARD,
    LOWER,
    ONE,
    RANDOM,
    X,
    Y,
    Z,
    bonds,
    charge,
    fermion_ring,
    on_site,
    product,
    reflection,
    translation,
    xxz,
)
from xsff_qc.models import Charge, Model, Operation, Space, Term
from xsff_qc.models import _builtin as builtin

SPIN = (0.5, -0.5)


def _particle_hole(sites):
    return Operation("C", (X,) * sites, tuple(range(sites)))


def _spin_one_pairs():
    """(S⁺)² on each site keeps Sᶻ only modulo 2."""
    up, sz = np.sqrt(2) * np.eye(3, k=1), np.diag([1.0, 0, -1])
    terms = [
        Term("pair", (product(1, (j, up), (j, up)), product(1, (j, up.T), (j, up.T))), RANDOM)
        for j in range(3)
    ] + [
        Term("hop", (product(1, (i, up), (j, up.T)), product(1, (i, up.T), (j, up))), RANDOM)
        for i, j in bonds(3)
    ]
    generators = (on_site("Rz", expm(1j * np.pi * sz), 3), on_site("F", np.eye(3)[::-1], 3))
    return Model(Space((3,) * 3), tuple(terms), generators)


def _mixed_spins():
    ups = [LOWER, np.sqrt(2) * np.eye(3, k=1)] * 2
    terms = tuple(
        Term(
            "hop",
            (product(1j, (i, ups[i]), (j, ups[j].T)), product(-1j, (i, ups[i].T), (j, ups[j]))),
            RANDOM,
        )
        for i, j in [*bonds(4), (0, 2)]
    )
    return Model(Space((2, 3, 2, 3)), terms, charges=(Charge("Sz", (SPIN, (1, 0, -1)) * 2),))


def _rotation(angle, axis):
    return expm(-0.5j * angle * np.tensordot(axis, [X, Y, Z], 1) / np.linalg.norm(axis))


def _hubbard_ring():
    model = builtin.hubbard(3, t=1.0, periodic=True)
    flip = np.diag([1, 1, 1, -1])[[0, 2, 1, 3]]
    return replace(model, generators=(translation(3, 4), on_site("F", flip, 3)))


def _rotated_hubbard():
    rotation = np.eye(4, dtype=complex)
    rotation[1:3, 1:3] = _rotation(2 * np.pi / 3, [1, 1, 1])
    model = builtin.hubbard(3)
    space = replace(model.space, particles=3)
    return replace(model, space=space, charges=(), generators=(on_site("C3", rotation, 3),))


CASES = {
    "trivial": xxz(3),
    "z3": builtin.obrien_fendley(3, theta=0.3),
    "v4": builtin.kennedy_tasaki(3),
    "torus": builtin.torus_chain(3),
    "torus-with-phases": builtin.torus_chain(4),
    "anticommuting": xxz(5, generators=(on_site("X", X, 5), on_site("Z", Z, 5))),
    "quaternions": xxz(3, generators=(on_site("iX", 1j * X, 3), on_site("iZ", 1j * Z, 3))),
    "dihedral": xxz(6, coupling=ONE, ring=True, generators=(translation(6), reflection(6))),
    "empty-momenta": replace(
        xxz(4, coupling=ONE, ring=True, generators=(translation(4),)),
        space=Space((2,) * 4, particles=0),
    ),
    "flip-and-charge": xxz(5, generators=(on_site("X", X, 5),), charges=(charge("Sz", SPIN, 5),)),
    "fermion-ring": fermion_ring(6, 2, generators=(translation(6), reflection(6))),
    "particle-hole": fermion_ring(
        4, generators=(translation(4), _particle_hole(4)), charges=(charge("N", (0, 1), 4),)
    ),
    "hubbard": builtin.hubbard(3),
    "hubbard-ring": _hubbard_ring(),
    "rotated-hubbard": _rotated_hubbard(),
    "bosons": builtin.bose_hubbard(4, particles=2),
    "spin-one-pairs": _spin_one_pairs(),
    "mixed-spins": _mixed_spins(),
    "hadamard": xxz(4, 1.0, generators=(on_site("H", HADAMARD, 4),)),
    "triangle": xxz(
        4,
        1.0,
        generators=(on_site("r", _rotation(4 * np.pi / 3, [0, 1, 0]), 4), on_site("s", Z, 4)),
    ),
    "binary-tetrahedral": xxz(
        5,
        1.0,
        generators=(
            on_site("C3", _rotation(2 * np.pi / 3, [1, 1, 1]), 5),
            on_site("C2", 1j * Z, 5),
        ),
    ),
}
