"""Unitaries of one and two qubits in shapes that do not depend on the unitary."""

import numpy as np
from qiskit.circuit.library import HGate, RXGate
from qiskit.synthesis import TwoQubitWeylDecomposition

from xsff_qc._base import Complexes, Reals
from xsff_qc.circuits._ops import TOLERANCE, Op, op, slot

HADAMARD: Complexes = HGate().to_matrix()
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_Y_TO_Z = RXGate(np.pi / 2).to_matrix()


def euler_ops(qubit: int) -> list[Op]:
    """Return the shape of any one-qubit unitary."""
    return [slot(qubit), op("sx", qubit), slot(qubit), op("sx", qubit), slot(qubit)]


def euler_values(unitaries: Complexes) -> Reals:
    """Return the values of `euler_ops`, from U = Rz(φ) Ry(θ) Rz(λ)."""
    special = unitaries / np.sqrt(np.linalg.det(unitaries).astype(complex))[..., None, None]
    cosine, sine = special[..., 1, 1], special[..., 1, 0]
    theta = 2 * np.arctan2(np.abs(sine), np.abs(cosine))
    mean, half_difference = np.angle(cosine), np.angle(sine)
    return np.stack([mean - half_difference, theta + np.pi, mean + half_difference + np.pi], -1)


def ry_ops(qubit: int) -> list[Op]:
    """Return Ry, its angle the one value."""
    return [op("sx", qubit), slot(qubit), op("sxdg", qubit)]


def exchange_ops() -> list[Op]:
    """Return exp(−i(α XX + β YY + γ ZZ)) in three CZ gates. Its values are (2γ, −2α, 2β)."""
    cz, h0, h1 = op("cz", 0, 1), op("h", 0), op("h", 1)
    first = [h0, slot(0), op("s", 0), op("sx", 1), slot(1), op("sdg", 1), op("sxdg", 1), h1]
    second = [h0, h1, op("sx", 1), slot(1), op("s", 1), op("sxdg", 1)]
    return [h0, op("sdg", 1), cz, *first, cz, *second, cz, h0, op("s", 0)]


def exchange_weights(terms: Complexes) -> Reals | None:
    """Return the values of `exchange_ops` per unit angle, if each term is αXX + βYY + γZZ."""
    pairs = np.array([np.kron(pauli, pauli) for pauli in _PAULIS])
    parts = np.einsum("kij,mji->mk", pairs, terms).real / 4
    error = np.abs(terms - np.tensordot(parts, pairs, 1)).max(axis=(1, 2))
    if (error > TOLERANCE * np.abs(parts).max(axis=1)).any():
        return None
    return parts[:, [2, 0, 1]] * [2, -2, 2]


def pair_ops(cz_gates: int) -> list[Op]:
    """Return the shape of a two-qubit unitary with 2 or 3 CZ gates."""
    cz, h0, h1 = op("cz", 0, 1), op("h", 0), op("h", 1)
    core = [cz, h0, slot(0), h0, h1, slot(1), h1, cz] if cz_gates == 2 else exchange_ops()
    return [*euler_ops(0), *euler_ops(1), *core, *euler_ops(0), *euler_ops(1)]


def pair_values(unitaries: Complexes, cz_gates: int) -> Reals:
    """Return the values of `pair_ops`. Two CZ gates need c = 0 in `weyl_decomposition`."""
    (a, b, c), first, last = weyl_decomposition(unitaries)
    core = [-2 * c, 2 * a, -2 * b]
    if cz_gates == 2:
        # That core is exp(i(a XZ + b ZX)).
        core = [-2 * a, -2 * b]
        turn = np.array([_Y_TO_Z, HADAMARD @ _Y_TO_Z])
        first, last = turn @ first, last @ turn.conj().swapaxes(1, 2)
    outer = [euler_values(local).reshape(-1, 6) for local in (first, last)]
    return np.column_stack([outer[0], *core, outer[1]])


def weyl_decomposition(unitaries: Complexes) -> tuple[Reals, Complexes, Complexes]:
    """Write each U as (last₁ ⊗ last₀) exp(i(a XX + b YY + c ZZ)) (first₁ ⊗ first₀).

    Returns:
        (a, b, c) by coordinate and unitary; ``first`` and ``last`` by unitary and qubit.
    """
    # Qiskit's default fidelity would round small angles to zero.
    parts = [TwoQubitWeylDecomposition(unitary, fidelity=None) for unitary in unitaries]
    return (
        np.reshape([(part.a, part.b, part.c) for part in parts], (-1, 3)).T,
        np.reshape([(part.K2r, part.K2l) for part in parts], (-1, 2, 2, 2)),
        np.reshape([(part.K1r, part.K1l) for part in parts], (-1, 2, 2, 2)),
    )


def with_free_phase(unitaries: Complexes) -> Complexes:
    """Return diag(1, 1, 1, e^{4iφ}) U, with the φ for which two CZ gates suffice.

    That factor is locally exp(iφ ZZ), and c vanishes where the trace of U YY Uᵀ YY is real.
    The trace is taken from the Weyl coordinates, which keeps φ accurate for small angles.
    """
    coordinates, _, last = weyl_decomposition(unitaries)
    turned = last.conj().swapaxes(-1, -2) @ _PAULIS[2] @ last
    axes = np.einsum("kij,rqji->qkr", _PAULIS, turned).real / 2
    sines, cosines = np.sin(2 * coordinates), np.cos(2 * coordinates)
    slope = axes[0] * axes[1] * cosines * np.roll(sines, 1, axis=0) * np.roll(sines, 2, axis=0)
    shifted = unitaries.astype(np.complex128)
    shifted[:, 3] *= np.exp(2j * np.arctan2(-sines.prod(axis=0), slope.sum(axis=0)))[:, None]
    return shifted
