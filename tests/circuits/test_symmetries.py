"""Transpiled steps keep the hidden symmetries, and the circuits that should lose them do."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Operator
from scipy.linalg import expm

from tests.circuits.reference import (
    PAULI,
    distance,
    exact_step,
    kron,
    on_used_levels,
    transpiled_steps,
)
from xsff_qc.circuits._dense import step_unitaries
from xsff_qc.circuits._encoding import encode
from xsff_qc.circuits._step import bound_circuit
from xsff_qc.models import Factor, Operation, Product
from xsff_qc.models import _builtin as builtin
from xsff_qc.models.dynamics._evolution import Evolution
from xsff_qc.models.hilbert._operators import site_operators
from xsff_qc.models.hilbert._states import basis_states

FLOQUET = Evolution("floquet")
CONJUGATION = np.eye(3)[[0, 2, 1]]
FOURIER = np.exp(2j * np.pi * np.outer(range(3), range(3)) / 3) / np.sqrt(3)
SPIN_Z = np.diag([1.0, 0, -1])


def string_rotation(sites):
    """Kennedy-Tasaki's Z₄: exp(iπ/2 Σ_j Π_{k<j} exp(iπ S_k^z) S_j^z)."""
    turn = np.diag([-1.0, 1, -1])
    strings = [kron([turn] * j + [SPIN_Z] + [np.eye(3)] * (sites - j - 1)) for j in range(sites)]
    return expm(0.5j * np.pi * sum(strings))


def pairing(sites):
    """η⁺ = Σ_j (−1)^j c†_j↑ c†_j↓, which needs no string."""
    pair, one = np.outer(np.eye(4)[3], np.eye(4)[0]), np.eye(4)
    return sum((-1) ** j * kron([one] * j + [pair] + [one] * (sites - j - 1)) for j in range(sites))


def pi_reflection(model):
    """a_k → a_{π−k}, for modes in momentum order."""
    shape = model.space.dimensions
    states, sites = basis_states(model.space), len(shape)
    levels = np.array(np.unravel_index(states, shape))
    images = np.ravel_multi_index(tuple(levels[(sites // 2 - np.arange(sites)) % sites]), shape)
    return (states[:, None] == images).astype(float)


def commutator(first, second):
    return np.abs(first @ second - second @ first).max()


BOSONS = builtin.bose_hubbard(4, particles=2)
HIDDEN = {
    "s3": (builtin.obrien_fendley(3), [kron([CONJUGATION] * 3)]),
    "s3 at any angle": (builtin.obrien_fendley(2, theta=0.3), [kron([CONJUGATION] * 2)]),
    "kennedy-tasaki": (builtin.kennedy_tasaki(2), [string_rotation(2)]),
    "ashkin-teller": (
        builtin.ashkin_teller(3),
        [kron([np.eye(4)[order]] * 3) for order in ([0, 2, 1, 3], [0, 1, 3, 2])],
    ),
    "self-dual torus": (builtin.torus_chain(2, theta=np.pi / 4), [kron([FOURIER] * 2)]),
    "xyz": (builtin.xyz_chain(5, periodic=True), [kron([PAULI["X"]] * 5)]),
    "hubbard": (builtin.hubbard(3), [pairing(3)]),
    "bose-hubbard": (BOSONS, [pi_reflection(BOSONS)]),
}


@pytest.mark.parametrize("routed", [False, True])
@pytest.mark.parametrize("name", HIDDEN)
def test_every_symmetry_survives_transpiling(name, routed):
    model, hidden = HIDDEN[name]
    evolution = Evolution("trotter", order=2, step=0.5) if routed else FLOQUET
    (unitary,) = transpiled_steps(model, evolution, [2], routed=routed)
    manifest = [each.matrix(model.space).toarray() for each in model.generators]
    assert max(commutator(unitary, symmetry) for symmetry in manifest + hidden) < 1e-8
    assert distance(unitary, exact_step(model, evolution, realization=2)) < 1e-8
    assert distance(unitary, np.eye(len(unitary))) > 0.1


def test_the_string_symmetry_is_lost_when_terms_are_split():
    model = builtin.kennedy_tasaki(3)
    (whole,) = transpiled_steps(model, FLOQUET)
    assert commutator(whole, string_rotation(3)) < 1e-8
    parts = [replace(term, products=(part,)) for term in model.terms for part in term.products]
    (split,) = transpiled_steps(replace(model, terms=tuple(parts)), Evolution("trotter"))
    assert commutator(split, string_rotation(3)) > 0.01


def test_pairing_is_lost_with_next_nearest_hopping():
    model, site = builtin.hubbard(3), site_operators(4, "fermion")
    hops = tuple(
        Product(1, (Factor((i,), site[f"cdag_{spin}"]), Factor((2 - i,), site[f"c_{spin}"])))
        for spin in ("up", "dn")
        for i in (0, 2)
    )
    model = replace(model, terms=(*model.terms, replace(model.terms[0], products=hops)))
    (unitary,) = transpiled_steps(model, FLOQUET)
    assert distance(unitary, exact_step(model, FLOQUET)) < 1e-8
    assert commutator(unitary, pairing(3)) > 0.1


def anti_unitary_splitting(unitary, sites):
    """Compare tr U in the charges (Z, X) = (ω, ω) and (ω², ω), which no element of N relates."""
    omega = np.exp(2j * np.pi / 3)
    clock, shift = np.diag(omega ** np.arange(3)), np.roll(np.eye(3), 1, axis=0)

    def projector(local, charge):
        return sum(
            kron([np.linalg.matrix_power(local, k)] * sites) / omega ** (k * charge) / 3
            for k in range(3)
        )

    difference = (projector(clock, 1) - projector(clock, 2)).diagonal()[:, None]
    return abs(np.sum(difference * projector(shift, 1) * unitary.T))


def test_a_transpiled_palindrome_keeps_time_reversal():
    model = builtin.torus_chain(3)
    (palindrome,) = transpiled_steps(model, Evolution("floquet", order=2), routed=True)
    (plain,) = transpiled_steps(model, FLOQUET)
    assert np.abs(palindrome - palindrome.T).max() < 1e-8 < 0.1 < np.abs(plain - plain.T).max()
    assert anti_unitary_splitting(plain, 3) < 1e-8


@pytest.mark.parametrize(("layers", "order", "kept"), [(1, 1, True), (2, 1, False), (2, 2, True)])
def test_the_anti_unitary_degeneracy_needs_a_palindrome_or_two_sublayers(layers, order, kept):
    # Three sites cannot lose it: a reflection swaps their two bonds, which makes each sector real.
    evolution = Evolution("floquet", order, layers=layers)
    (unitary,) = step_unitaries(builtin.torus_chain(6), evolution, 0, [0])
    splitting = anti_unitary_splitting(unitary, 6)
    assert splitting < 1e-8 if kept else splitting > 0.05


def test_a_users_circuit_keeps_a_translation_that_no_single_bond_has():
    ring = builtin.xyz_chain(3, Jx=1.0, Jy=0.7, Jz=0.4, periodic=True)
    translation = Operation("T", Operation.identity(ring.space).local, (1, 2, 0))
    circuit = bound_circuit(replace(ring, generators=(translation,)), Evolution("trotter"), 1)
    unitary = on_used_levels(Operator(circuit).data, encode(ring.space).indices)
    assert commutator(unitary, translation.matrix(ring.space).toarray()) < 1e-8
    assert distance(unitary, np.eye(8)) > 0.1
