"""The symmetry operations U_n as circuits, plain or controlled, with their exact phases."""

import itertools
from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import CPhaseGate, PhaseGate, RYGate
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import schur

from xsff_qc._types import Complexes
from xsff_qc.circuits._diagonal import diagonal_ops
from xsff_qc.circuits._encoding import Encoding, Register, pad, qubits_for
from xsff_qc.circuits._ops import (
    TOLERANCE,
    Op,
    count_cz,
    filled,
    inverted,
    is_diagonal,
    missing_phase,
    moved,
    op,
    to_circuit,
)
from xsff_qc.circuits._small import pair_ops, pair_values
from xsff_qc.circuits._unitary import MAX_DENSE_QUBITS, MAX_QUBITS, rephased_ops, require_width
from xsff_qc.models._model import Operation
from xsff_qc.symmetry._action import operation_matrix


def operation_circuit(
    encoding: Encoding, operation: Operation, *, controlled: bool = False
) -> QuantumCircuit:
    """Return U_n. If controlled, it acts where one more qubit, the last, is 1."""
    control = (encoding.num_qubits,) if controlled else ()
    ops, phase = [], 0.0
    for register, whole in _factors(encoding, operation):
        for qubits, matrix in _split(register, whole):
            if not is_diagonal(matrix):
                require_width(f"The operation {operation.name!r}", len(qubits), MAX_DENSE_QUBITS)
            local = _controlled_ops(matrix) if controlled else _plain_ops(matrix)
            # With the control at 0, the first column is that of the identity.
            exact = np.eye(2 ** (len(qubits) + 1)) if controlled else pad([len(matrix)], matrix)
            phase += missing_phase(local, exact)
            ops += moved(local, (*qubits, *control))
    if encoding.space.particles is None:
        ops += _exchange_ops(encoding, operation.permutation, control)
    circuit = to_circuit(ops, encoding.num_qubits + controlled)
    circuit.global_phase = phase
    return circuit


def as_pauli(encoding: Encoding, operation: Operation) -> tuple[str, complex] | None:
    """Return (letters, phase) if U_n = phase × P, where P has ``letters[k]`` on qubit k.

    A register with unused levels must carry the identity.
    """
    moves = operation.permutation != tuple(range(len(operation.permutation)))
    if moves and encoding.space.particles is None:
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
    matrices = operation.local
    if encoding.space.particles is not None:
        matrices = (operation_matrix(encoding.space, operation).toarray(),)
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


def _phase_ops(levels: list[int], phases: Complexes) -> list[Op]:
    """Synthesise a constant diagonal."""
    ops, weights = diagonal_ops(levels, -np.angle(phases / phases[0])[None])
    return filled(ops, weights[0])


def _qubit_phases(phases: Complexes) -> Complexes | None:
    """Return p if phases[k] = phases[0] Π_b p_b^(bit b of k), as for every U(1) on modes."""
    bits = np.arange(len(phases))[:, None] >> np.arange((len(phases) - 1).bit_length()) & 1
    factors = phases[1 << np.arange(bits.shape[1])] / phases[0]
    error = phases[0] * np.prod(factors**bits, axis=1) - phases
    return factors if np.abs(error).max() < TOLERANCE else None


def _plain_ops(matrix: Complexes) -> list[Op]:
    levels = len(matrix)
    ops, phases = rephased_ops(pad([levels], matrix))
    phases = phases[:levels].conj()
    factors = _qubit_phases(phases)
    if factors is not None:
        turns = enumerate(np.angle(factors))
        return ops + [Op(PhaseGate(turn), (k,)) for k, turn in turns if abs(turn) > TOLERANCE]
    if levels == 4 and ops:
        return filled(pair_ops(3), pair_values(matrix[None], 3)[0])
    return ops + _phase_ops([levels], phases)


def _controlled_ops(matrix: Complexes) -> list[Op]:
    """Synthesise W (controlled D) W†, the control on the qubit after the register's."""
    levels = len(matrix)
    if is_diagonal(matrix):
        return _controlled_phase_ops(matrix.diagonal())
    triangle, states = schur(matrix, output="complex")
    orders = map(list, itertools.permutations(range(levels)) if levels <= 4 else [range(levels)])
    cores = [(_controlled_phase_ops(triangle.diagonal()[order]), order) for order in orders]
    core, order = min(cores, key=lambda option: count_cz(option[0]))
    enter = rephased_ops(pad([levels], states[:, order].conj().T))[0]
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


def _exchange_ops(
    encoding: Encoding, permutation: tuple[int, ...], control: tuple[int, ...]
) -> list[Op]:
    """Move the sites. Two fermion sites that pass each other give −1 if both are odd."""
    sites = [register.qubits for register in encoding.registers]
    prefix, ops = "c" * len(control), []
    if encoding.space.statistics == "fermion":
        pairs = itertools.combinations(range(len(sites)), 2)
        crossed = [(i, j) for i, j in pairs if permutation[i] > permutation[j]]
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
