"""The symmetry operations U_n as circuits, plain or controlled, with their exact phases."""

import itertools
from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from xsff_qc._base import Complexes
from xsff_qc.circuits._encoding import Encoding, Register, pad
from xsff_qc.circuits._factor import factor_ops
from xsff_qc.circuits._ops import TOLERANCE, Op, inverted, missing_phase, moved, op, to_circuit
from xsff_qc.circuits._unitary import MAX_QUBITS, require_width
from xsff_qc.models import Operation, crossings


def operation_circuit(
    encoding: Encoding, operation: Operation, *, controlled: bool = False
) -> QuantumCircuit:
    """Return U_n. If controlled, it acts where one more qubit, the last, is 1."""
    control = (encoding.num_qubits,) if controlled else ()
    ops, phase = [], 0.0
    for register, whole in _factors(encoding, operation):
        for qubits, matrix in _split(register, whole):
            local = factor_ops(matrix, f"The operation {operation.name!r}", controlled=controlled)
            # With the control at 0, the first column is that of the identity.
            exact = (
                np.eye(2 << len(qubits), dtype=complex)
                if controlled
                else pad([len(matrix)], matrix)
            )
            phase += missing_phase(local, exact)
            ops += moved(local, (*qubits, *control))
    if encoding.space.is_product:
        ops += _exchange_ops(encoding, operation.factored()[1], control)
    circuit = to_circuit(ops, encoding.num_qubits + controlled)
    circuit.global_phase = phase
    return circuit


def as_pauli(encoding: Encoding, operation: Operation) -> tuple[str, complex] | None:
    """Return (letters, phase) if U_n = phase × P, where P has ``letters[k]`` on qubit k.

    A register with unused levels must carry the identity.
    """
    if operation.moves_sites and encoding.space.is_product:
        return None
    letters, phase = "", 1 + 0j
    for register, matrix in _factors(encoding, operation):
        if not register.full:
            if np.abs(matrix - matrix[0, 0] * np.eye(len(matrix))).max() > TOLERANCE:
                return None
            matrix = matrix[0, 0] * np.eye(2 ** len(register.qubits))
        strings = SparsePauliOp.from_operator(matrix, atol=TOLERANCE, rtol=0)
        if len(strings) > 1:
            return None
        letters += strings.paulis[0].to_label()[::-1]
        phase *= complex(strings.coeffs[0])
    return letters, phase


def _factors(encoding: Encoding, operation: Operation) -> list[tuple[Register, Complexes]]:
    """Return each register with the matrix that acts on it before any sites move."""
    for register in encoding.registers:
        require_width(f"The operation {operation.name!r}", len(register.qubits), MAX_QUBITS)
    matrices = operation.factored()[0]
    if not encoding.space.is_product:
        matrices = (operation.matrix(encoding.space).toarray(),)
    return [(r, m.astype(complex)) for r, m in zip(encoding.registers, matrices, strict=True)]


def _split(register: Register, matrix: Complexes) -> Iterator[tuple[tuple[int, ...], Complexes]]:
    """Peel one-qubit Kronecker factors off a matrix, so that Pauli strings stay cheap."""
    qubits = register.qubits
    while register.full and len(qubits) > 1:
        half = len(matrix) // 2
        tensor = matrix.reshape(half, 2, half, 2).transpose(0, 2, 1, 3).reshape(-1, 4)
        high, weights, low = np.linalg.svd(tensor, full_matrices=False)
        if weights[1] > TOLERANCE:
            break
        yield qubits[:1], low[0].reshape(2, 2) * np.sqrt(2)
        qubits, matrix = qubits[1:], high[:, 0].reshape(half, half) * np.sqrt(half)
    yield qubits, matrix


def _exchange_ops(
    encoding: Encoding, permutation: tuple[int, ...], control: tuple[int, ...]
) -> list[Op]:
    """Move the sites. Two fermion sites that pass each other give −1 if both are odd."""
    sites = [register.qubits for register in encoding.registers]
    prefix, ops = "c" * len(control), []
    if encoding.space.has_fermions:
        kinds = encoding.space.site_statistics
        crossed = [(i, j) for i, j in crossings(permutation) if kinds[i] == kinds[j] == "fermion"]
        parities = [
            op("cx", *pair)
            for site in sorted({*itertools.chain(*crossed)})
            for pair in itertools.pairwise(sites[site])
        ]
        signs = [op(f"{prefix}cz", *control, sites[i][-1], sites[j][-1]) for i, j in crossed]
        ops = [*parities, *signs, *inverted(parities)]
    bound_for = list(permutation)
    for site in range(len(sites)):
        while (other := bound_for[site]) != site:
            qubit_pairs = zip(sites[site], sites[other], strict=True)
            ops += [op(f"{prefix}swap", *control, *pair) for pair in qubit_pairs]
            bound_for[site], bound_for[other] = bound_for[other], other
    return ops
