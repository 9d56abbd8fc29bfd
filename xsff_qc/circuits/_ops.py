"""Gate sequences of a fixed shape, whose only free parameters are the angles of Rz gates.

A bare Rz parameter survives transpiling, where any other would become a symbolic expression.
Sequences are exact up to a global phase, which `missing_phase` recovers.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, ParameterVector
from qiskit.circuit.library import RZGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Statevector

from xsff_qc._base import FINE_ROUNDING, Complexes, Reals

TOLERANCE = 10 * FINE_ROUNDING
"""Below this, relative to the matrix, an entry counts as zero."""

_STANDARD = get_standard_gate_name_mapping()
_CZ_COST = {"cp": 2, "swap": 3, "ccz": 6, "cswap": 8}


class Op(NamedTuple):
    """A gate on qubits. Without a gate it is a slot: an Rz by the sequence's next value."""

    gate: Gate | None
    qubits: tuple[int, ...]


def op(name: str, *qubits: int) -> Op:
    """Return the standard gate of this name, which takes no angle."""
    return Op(_STANDARD[name], qubits)


def slot(qubit: int) -> Op:
    """Return an Rz whose angle is given later."""
    return Op(None, (qubit,))


def count_cz(ops: Iterable[Op]) -> int:
    """Return the cost in CZ gates before routing."""
    return sum(_CZ_COST.get(gate.name, 1) for gate, qubits in ops if gate and len(qubits) > 1)


def moved(ops: Iterable[Op], qubits: Sequence[int]) -> list[Op]:
    """Return the sequence with qubit k replaced by ``qubits[k]``."""
    return [Op(gate, tuple(qubits[k] for k in local)) for gate, local in ops]


def inverted(ops: Sequence[Op]) -> list[Op]:
    """Return the inverse sequence, which takes `inverted_values`."""
    return [Op(gate and gate.inverse(), qubits) for gate, qubits in reversed(ops)]


def inverted_values(values: Reals) -> Reals:
    """Return the values of the inverse sequence."""
    return -values[..., ::-1]


def filled(ops: Iterable[Op], values: Iterable[float | Parameter]) -> list[Op]:
    """Return the sequence with these angles in its slots."""
    angles = iter(values)
    return [Op(gate or RZGate(next(angles)), qubits) for gate, qubits in ops]


def to_circuit(ops: Sequence[Op], num_qubits: int, name: str = "angle") -> QuantumCircuit:
    """Return the sequence as a circuit, its slots the elements of the vector ``name``."""
    circuit = QuantumCircuit(num_qubits)
    for gate, qubits in filled(ops, ParameterVector(name, sum(gate is None for gate, _ in ops))):
        circuit.append(gate, qubits, copy=False)
    return circuit


def missing_phase(ops: Sequence[Op], unitary: Complexes) -> float:
    """Return the global phase that makes a sequence without slots this matrix of qubits."""
    state = Statevector(to_circuit(ops, len(unitary).bit_length() - 1))
    return float(np.angle(np.vdot(state.data, unitary[:, 0])))


def is_diagonal(matrix: Complexes) -> bool:
    """Tell whether the matrix is diagonal up to rounding."""
    size = np.abs(matrix)
    return bool((size - np.diag(size.diagonal())).max() <= TOLERANCE * size.max())
