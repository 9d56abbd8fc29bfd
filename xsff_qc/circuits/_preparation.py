"""A unitary V of a fixed shape with any wanted V|0⟩, which maps used levels to used levels."""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit

from xsff_qc._base import Complexes, Reals
from xsff_qc.circuits._diagonal import diagonal_ops, parity_signs
from xsff_qc.circuits._encoding import qubits_for
from xsff_qc.circuits._ops import Op, inverted, inverted_values, op, to_circuit
from xsff_qc.circuits._small import HADAMARD, euler_ops, euler_values, ry_ops
from xsff_qc.circuits._unitary import MAX_QUBITS, require_width


def preparation_circuit(dimension: int, name: str, *, inverse: bool = False) -> QuantumCircuit:
    """Return V or V† on a register, with the parameter vector ``name``.

    It has no CZ for 2 levels, two for 3, one for 4, and about 2ⁿ⁺¹ on n qubits.
    """
    width = qubits_for(dimension)
    require_width(f"A register of {dimension:,} levels", width, MAX_QUBITS)
    if dimension == 2:
        ops = euler_ops(0)[1:]
    elif dimension == 4:
        ops = [*ry_ops(0), op("h", 1), op("cz", 0, 1), *euler_ops(0), *euler_ops(1)]
    else:
        ops = []
        for target, controls in _stages(dimension):
            ops += ry_ops(target)
            for k in range(1, 2 ** len(controls)):
                # The control whose bit changes between neighbours in the Gray code.
                ops += [op("cz", controls[(k & -k).bit_length() - 1], target), *ry_ops(target)]
        ops += _phases(dimension)[0]
    return to_circuit(inverted(ops) if inverse else ops, width, name)


def preparation_values(dimension: int, states: Complexes, *, inverse: bool = False) -> Reals:
    """Return the parameter vector for each row of ``states``, which V|0⟩ equals up to a phase."""
    if dimension == 2:
        partners = states[:, ::-1].conj() * [-1, 1]
        values = euler_values(np.stack([states, partners], axis=-1))[:, 1:]
    elif dimension == 4:
        high, weights, low = np.linalg.svd(states.reshape(-1, 2, 2))
        schmidt = 2 * np.arctan2(weights[:, 1:], weights[:, :1])
        turns = euler_values(low.swapaxes(1, 2)), euler_values(high @ HADAMARD)
        values = np.hstack([schmidt, *turns])
    else:
        values = _tree_values(dimension, states)
    return inverted_values(values) if inverse else values


def _stages(dimension: int) -> list[tuple[int, list[int]]]:
    """Return each qubit, highest first, with the controls of the Ry that shares out its weight.

    Those are the higher qubits, and as many lower ones as keep the rotation off unused levels.
    """
    width, stages = qubits_for(dimension), []
    for target in reversed(range(width)):
        rest = dimension % 2**target
        lowest = rest.bit_length() - 1 if rest and dimension >> target & 1 else target
        stages.append((target, [qubit for qubit in range(lowest, width) if qubit != target]))
    return stages


@cache
def _phases(dimension: int) -> tuple[list[Op], Reals]:
    return diagonal_ops([dimension], -np.eye(dimension))


def _tree_values(dimension: int, states: Complexes) -> Reals:
    """Return the rotations that set the magnitudes, then the diagonal that sets the phases."""
    weights = np.zeros((len(states), 2 ** qubits_for(dimension)))
    weights[:, :dimension] = np.abs(states) ** 2
    phases, level, parts = np.angle(states), np.arange(dimension), []
    for target, controls in _stages(dimension):
        norms = np.sqrt(weights.reshape(len(states), -1, 2, 2**target).sum(axis=3))
        cases = np.arange(2 ** len(controls))
        wanted = np.zeros((len(states), len(cases)))
        lower = sum(control < target for control in controls)
        wanted[:, :: 2**lower] = 2 * np.arctan2(norms[..., 1], norms[..., 0])
        parts.append(wanted @ parity_signs(cases, cases ^ cases >> 1) / len(cases))
        # The CZ that would close the Gray code is left out, and its sign made up for here.
        if len(controls) > lower:
            phases = phases + np.pi * (level >> target & level >> controls[-1] & 1)
    return np.hstack([*parts, phases @ _phases(dimension)[1]])
