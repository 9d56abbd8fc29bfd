"""Constant unitaries of any width, up to the phases of their rows."""

import numpy as np
from qiskit.quantum_info import Statevector
from qiskit.synthesis import qs_decomposition

from xsff_qc._base import ROUNDING, Complexes, InputError, RunError, stream
from xsff_qc.circuits._ops import Op, filled, is_diagonal
from xsff_qc.circuits._small import euler_ops, euler_values, pair_ops, pair_values, with_free_phase

MAX_DENSE_QUBITS = 8
"""The widest unitary without structure that is synthesised."""

MAX_QUBITS = 10
"""The widest term or register of any kind that is synthesised."""

_ATTEMPTS = 8


def require_width(what: str, width: int, limit: int) -> None:
    """Refuse a unitary on too many qubits. A general one takes about 4ⁿ/2 two-qubit gates."""
    if width > limit:
        raise InputError(
            f"{what} acts on {width} qubits and could take about 10^{(2 * width - 1) * 0.301:.0f} "
            f"two-qubit gates; the limit is {limit} qubits. Use fewer sites or particles, split "
            "it into narrower terms, or use the exact method."
        )


def rephased_ops(unitary: Complexes) -> tuple[list[Op], Complexes]:
    """Synthesise diag(phases) U on qubits, and return the phases, which are chosen here."""
    size = len(unitary)
    if is_diagonal(unitary):
        return [], unitary.diagonal().conj()
    if size == 2:
        return filled(euler_ops(0), euler_values(unitary)), np.ones(2, dtype=np.complex128)
    if size == 4:
        shifted = with_free_phase(unitary[None])
        ops = filled(pair_ops(2), pair_values(shifted, 2)[0])
        return ops, (shifted[0] @ unitary.conj().T).diagonal()
    # Qiskit rounds two-qubit blocks that lie near special ones. Random phases move them away.
    rng = stream(0, "synthesis")
    probe = Statevector(np.exp(2j * np.pi * rng.random(size)) / np.sqrt(size))
    for _ in range(_ATTEMPTS):
        phases = np.exp(2j * np.pi * rng.random(size))
        target = phases[:, None] * unitary
        circuit = qs_decomposition(target)
        # Qiskit 2.1 applies a circuit's global phase to the state in place.
        if np.linalg.norm(probe.copy().evolve(circuit).data - target @ probe.data) < ROUNDING:
            index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
            ops = [Op(item.operation, tuple(index[q] for q in item.qubits)) for item in circuit]
            return ops, phases
    raise RunError(
        f"Qiskit could not synthesise a {size} × {size} unitary to within {ROUNDING:g}, and a "
        "rounded circuit could break a symmetry. Use the exact method or another Qiskit release."
    )
