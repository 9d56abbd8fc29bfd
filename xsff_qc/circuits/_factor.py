"""One register's factor of a symmetry operation, in the cheapest form that fits it."""

import itertools
from collections.abc import Iterator

import numpy as np
from qiskit.circuit.library import CPhaseGate, PhaseGate, RYGate
from scipy.linalg import schur

from xsff_qc._base import Complexes
from xsff_qc.circuits._diagonal import diagonal_ops
from xsff_qc.circuits._encoding import pad, qubits_for
from xsff_qc.circuits._ops import TOLERANCE, Op, count_cz, filled, inverted, is_diagonal, op
from xsff_qc.circuits._permutation import permutation_ops
from xsff_qc.circuits._small import pair_ops, pair_values
from xsff_qc.circuits._unitary import MAX_DENSE_QUBITS, rephased_ops, require_width


def factor_ops(matrix: Complexes, name: str, *, controlled: bool) -> list[Op]:
    """Synthesise a unitary of one register. A control is the qubit after the register's."""
    dimension, width = len(matrix), qubits_for(len(matrix))
    synthesise = _controlled_ops if controlled else _plain_ops
    if width <= 2 or is_diagonal(matrix):
        return synthesise(matrix)
    images = np.abs(pad([dimension], matrix)).argmax(axis=0)
    diagonal = matrix[images[:dimension]]
    if is_diagonal(diagonal):
        ops, phases = permutation_ops(images, controlled=controlled)
        return synthesise(diagonal / phases[:dimension]) + ops
    require_width(name, width, MAX_DENSE_QUBITS)
    return synthesise(matrix)


def _phase_ops(dimensions: list[int], phases: Complexes) -> list[Op]:
    """Synthesise a constant diagonal."""
    ops, weights = diagonal_ops(dimensions, -np.angle(phases / phases[0])[None])
    return filled(ops, weights[0])


def _qubit_phases(phases: Complexes) -> Complexes | None:
    """Return p if phases[k] = phases[0] Π_b p_b^(bit b of k), as for every U(1) on modes."""
    bits = np.arange(len(phases))[:, None] >> np.arange((len(phases) - 1).bit_length()) & 1
    factors = phases[1 << np.arange(bits.shape[1])] / phases[0]
    error = phases[0] * np.prod(factors**bits, axis=1) - phases
    return factors if np.abs(error).max() < TOLERANCE else None


def _plain_ops(matrix: Complexes) -> list[Op]:
    dimension = len(matrix)
    ops, phases = rephased_ops(pad([dimension], matrix))
    phases = phases[:dimension].conj()
    factors = _qubit_phases(phases)
    if factors is not None:
        turns = enumerate(np.angle(factors))
        return ops + [Op(PhaseGate(turn), (k,)) for k, turn in turns if abs(turn) > TOLERANCE]
    if dimension == 4 and ops:
        return filled(pair_ops(3), pair_values(matrix[None], 3)[0])
    return ops + _phase_ops([dimension], phases)


def _controlled_ops(matrix: Complexes) -> list[Op]:
    """Synthesise W (controlled D) W†, the control on the qubit after the register's."""
    dimension = len(matrix)
    if is_diagonal(matrix):
        return _controlled_phase_ops(matrix.diagonal())
    triangle, states = schur(matrix, output="complex")
    orders = map(
        list, itertools.permutations(range(dimension)) if dimension <= 4 else [range(dimension)]
    )
    cores = [(_controlled_phase_ops(triangle.diagonal()[order]), order) for order in orders]
    core, order = min(cores, key=lambda option: count_cz(option[0]))
    enter = rephased_ops(pad([dimension], states[:, order].conj().T))[0]
    return min([[*enter, *core, *inverted(enter)], *_controlled_cycle(matrix)], key=count_cz)


def _controlled_phase_ops(phases: Complexes) -> list[Op]:
    control, factors = qubits_for(len(phases)), _qubit_phases(phases)
    if factors is None:
        both = np.column_stack([np.ones(len(phases)), phases])
        return _phase_ops([len(phases), 2], both.ravel())
    ops = []
    if abs(phases[0] - 1) > TOLERANCE:
        ops.append(Op(PhaseGate(np.angle(phases[0])), (control,)))
    for qubit, factor in enumerate(factors):
        if abs(factor + 1) < TOLERANCE:
            ops.append(op("cz", control, qubit))
        elif abs(factor - 1) > TOLERANCE:
            ops.append(Op(CPhaseGate(np.angle(factor)), (control, qubit)))
    return ops


def _controlled_cycle(matrix: Complexes) -> Iterator[list[Op]]:
    """Yield a qutrit's shift, if the matrix is one times a diagonal, as two exchanges of levels.

    Each is a Toffoli gate in three CX, whose one wrong sign falls on the unused level.
    """
    for shift in (1, 2) if len(matrix) == 3 else ():
        phases = np.roll(matrix, -shift, axis=0)
        if is_diagonal(phases):
            ops = _controlled_phase_ops(phases.diagonal())
            for target in (shift - 1, 2 - shift):
                other, turn = 1 - target, Op(RYGate(np.pi / 4), (target,))
                half = [op("x", other), turn, op("cx", other, target), turn]
                ops += [*half, op("cx", 2, target), *inverted(half)]
            yield ops
