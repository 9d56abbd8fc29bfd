"""exp(−iθH) = W exp(−iθD) W†, with the cheapest constant W that makes the term H diagonal."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from xsff_qc._base import Complexes, Reals, stream
from xsff_qc.circuits._diagonal import diagonal_ops
from xsff_qc.circuits._encoding import pad, qubits_for, used_indices
from xsff_qc.circuits._ops import TOLERANCE, Op, count_cz, inverted, is_diagonal, moved, op
from xsff_qc.circuits._unitary import MAX_DENSE_QUBITS, rephased_ops, require_width

_Frame = tuple[list[Op], Reals]
"""The sequence W†, and D in Kronecker order."""


def exponential_ops(
    dimensions: Sequence[int], term: Complexes, name: str
) -> tuple[list[Op], Reals]:
    """Synthesise exp(−iθH) on adjacent registers, in the form that `diagonal_ops` returns."""
    frames = [*_clifford_frame(dimensions, term), *_local_frame(dimensions, term)]
    if not frames:
        require_width(name, qubits_for(*dimensions), MAX_DENSE_QUBITS)
        energies, states = np.linalg.eigh(term)
        frames = [(rephased_ops(pad(dimensions, states.conj().T))[0], energies)]
    options = []
    for enter, energies in frames:
        phases, weights = diagonal_ops(dimensions, energies[None])
        options.append(([*enter, *phases, *inverted(enter)], weights))
    return min(options, key=lambda option: count_cz(option[0]))


def _clifford_frame(dimensions: Sequence[int], term: Complexes) -> Iterator[_Frame]:
    """Yield a Clifford frame if every level is used and the term's Pauli strings commute."""
    width = qubits_for(*dimensions)
    if len(term) != 2**width:
        return
    scale = np.abs(term).max()
    strings = SparsePauliOp.from_operator(pad(dimensions, term / scale), atol=TOLERANCE, rtol=0)
    paulis = strings.paulis
    if len(paulis) > len(term) or not all(paulis.commutes(pauli).all() for pauli in paulis):
        return
    ops: list[Op] = []

    def apply(name: str, *qubits: int) -> None:
        nonlocal paulis
        ops.append(op(name, *qubits))
        paulis = paulis.evolve(ops[-1].gate, qargs=list(qubits), frame="s")

    # Qubits that show one letter throughout need no two-qubit gate.
    for qubit in range(width):
        x, z = paulis.x[:, qubit], paulis.z[:, qubit]
        if x.any() and (not z.any() or np.array_equal(x, z)):
            apply("sx" if z.any() else "h", qubit)
    # A string with one X or Y left commutes with no diagonal string that touches that qubit.
    while paulis.x.any():
        flips = paulis.x.sum(axis=1)
        row = int(np.where(flips > 0, flips, width + 1).argmin())
        qubits = np.flatnonzero(paulis.x[row]).tolist()
        for k in range(len(qubits) - 1, 0, -1):
            apply("cx", qubits[k - 1], qubits[k])
        apply("sx" if paulis.z[row, qubits[0]] else "h", qubits[0])
    diagonal = SparsePauliOp(paulis, strings.coeffs).to_matrix(sparse=True).diagonal()
    yield ops, scale * diagonal.real[used_indices(dimensions)]


def _local_frame(dimensions: Sequence[int], term: Complexes) -> Iterator[_Frame]:
    """Yield a frame that turns each register alone, if there is one."""
    if qubits_for(max(dimensions)) > MAX_DENSE_QUBITS:
        return
    rng = stream(0, "frame")
    bases = []
    for axis, count in enumerate(dimensions):
        tensor = np.moveaxis(
            term.reshape(*dimensions, *dimensions), (axis, axis + len(dimensions)), (0, 1)
        )
        # If the term's factors on this register commute, a random sum has their eigenvectors.
        factors = tensor.reshape(count, count, -1)
        mixed = factors @ (rng.normal(size=(factors.shape[2], 2)) @ np.array([1, 1j]))
        mixed += mixed.conj().T
        bases.append(
            np.eye(count, dtype=complex) if is_diagonal(mixed) else np.linalg.eigh(mixed)[1]
        )
    basis = reduce(np.kron, bases)
    turned = basis.conj().T @ term @ basis
    if is_diagonal(turned):
        ops: list[Op] = []
        for k, count in enumerate(dimensions):
            qubits = range(qubits_for(*dimensions[:k]), qubits_for(*dimensions))
            ops += moved(rephased_ops(pad([count], bases[k].conj().T))[0], qubits)
        yield ops, turned.diagonal().real
