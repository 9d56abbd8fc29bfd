"""Noisy gates composed into channels on one or two qubits.

A channel is a real matrix in the Pauli basis. That of a rotation by θ is linear in 1, cos θ and
sin θ, so a channel is composed once, as a table of coefficients, and then serves any angles.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import PTM
from qiskit.transpiler import Target
from qiskit_aer.noise import QuantumError
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from xsff_qc._base import Reals

_STANDARD = get_standard_gate_name_mapping()
_ROTATIONS = {"rx", "ry", "rz", "p", "u1"}
_TABLE_ANGLES = 3  # a table triples with each angle; beyond three, a product of two is quicker
_POPULATIONS = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2  # of 0 and 1, from ⟨I⟩, ⟨X⟩, ⟨Y⟩, ⟨Z⟩


class NativeGate(NamedTuple):
    """A standard gate. Its angles are None if it rotates by a parameter."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] | None


NativeGates = tuple[tuple[NativeGate, str | None], ...]
"""Gates in order, each with the name of its parameter, if it has one."""


@dataclass(frozen=True, eq=False)
class Channel:
    """Consecutive noisy gates on one or two qubits, the first of which is the more significant.

    Attributes:
        tables: The factors, in the order in which they act. Each is by (1, cos θ or sin θ of its
            first angle, …, of its last angle, row, column).
        parameters: The names of all those angles, in order.
    """

    qubits: tuple[int, ...]
    tables: tuple[Reals, ...]
    parameters: tuple[str, ...]


def native_gates(
    circuit: QuantumCircuit, instructions: Iterable[CircuitInstruction]
) -> NativeGates | None:
    """Return these instructions of the circuit, or None unless all of them can be composed."""
    places = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    gates: list[tuple[NativeGate, str | None]] = []
    for item in instructions:
        name, qubits = item.name, tuple(places[qubit] for qubit in item.qubits)
        # Aer finds the error of a labelled gate by its label.
        if not item.is_standard_gate() or item.label or len(qubits) not in (1, 2):
            return None
        if not item.is_parameterized():
            gates.append((NativeGate(name, qubits, tuple(map(float, item.params))), None))
        elif name in _ROTATIONS and isinstance(item.params[0], Parameter):
            gates.append((NativeGate(name, qubits, None), item.params[0].name))
        else:
            return None
    return tuple(gates)


class Composer:
    """Composes gates with the errors that Aer's model of a device gives them."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._matrices: dict[tuple[NativeGate, tuple[int, ...]], Reals] = {}
        self._noise: dict[tuple[str, tuple[int, ...]], list[Reals]] = {}
        self._tables: dict[tuple[NativeGate, ...], tuple[Reals, ...]] = {}

    def channels(self, gates: NativeGates) -> list[Channel]:
        """Return channels that, applied in order, equal the noisy gates."""
        channels = []
        for qubits, members in _gather([gate.qubits for gate, _ in gates]):
            shape, names = zip(*(gates[k] for k in members), strict=True)
            if shape not in self._tables:
                self._tables[shape] = self._compose(shape, qubits)
            channels.append(Channel(qubits, self._tables[shape], tuple(filter(None, names))))
        return channels

    @cached_property
    def readout(self) -> list[Reals]:
        """For each qubit, the chance of reading each bit, by (bit, Pauli expectation value)."""
        matrices = [_POPULATIONS] * self._target.num_qubits
        for (qubit,), error in basic_device_readout_errors(target=self._target):
            matrices[qubit] = error.probabilities.T @ _POPULATIONS
        return matrices

    def _errors(self, name: str, qubits: tuple[int, ...]) -> list[QuantumError]:
        """Return the error of one gate, if it has one. Aer is slow to make those of all gates."""
        whole = self._target
        if name not in whole or (details := whole[name].get(qubits)) is None:
            return []
        alone = Target(num_qubits=whole.num_qubits, qubit_properties=whole.qubit_properties)
        alone.add_instruction(whole.operation_from_name(name), {qubits: details}, name)
        return [error for *_, error in basic_device_gate_errors(target=alone)]

    def _compose(self, gates: Iterable[NativeGate], qubits: tuple[int, ...]) -> tuple[Reals, ...]:
        tables = [np.eye(4 ** len(qubits))]
        for gate in gates:
            if (gate, qubits) not in self._matrices:
                self._matrices[gate, qubits] = _widen(self._noisy(gate), gate.qubits, qubits)
            matrix = self._matrices[gate, qubits]
            if gate.angles is not None:
                tables[-1] = matrix @ tables[-1]
            elif tables[-1].ndim - 2 < _TABLE_ANGLES:
                tables[-1] = matrix @ tables[-1][..., None, :, :]
            else:
                tables.append(matrix)
        return tuple(tables)

    def _noisy(self, gate: NativeGate) -> Reals:
        """Return the gate followed by its error."""
        key = gate.name, gate.qubits
        if key not in self._noise:
            self._noise[key] = list(map(_error_matrix, self._errors(*key)))
        ideal = _ideal(gate.name, gate.angles)
        return self._noise[key][0] @ ideal if self._noise[key] else ideal


@lru_cache(maxsize=1024)
def _ideal(name: str, angles: tuple[float, ...] | None) -> Reals:
    """Return the gate's matrix or, for a free rotation, its coefficients of 1, cos θ and sin θ."""

    def matrix(*values: float) -> Reals:
        return np.asarray(PTM(_STANDARD[name].base_class(*values)).data.real)

    if angles is not None:
        return matrix(*angles)
    none, quarter, half = matrix(0), matrix(np.pi / 2), matrix(np.pi)
    mean = (none + half) / 2
    return np.array([mean, none - mean, quarter - mean])


def _error_matrix(error: QuantumError) -> Reals:
    """Return an error's channel. Aer's own conversion takes seconds for a whole chip."""
    qubits = tuple(reversed(range(error.num_qubits)))
    total, known = np.zeros((4 ** len(qubits),) * 2), {}
    for circuit, chance in zip(error.circuits, error.probabilities, strict=True):
        matrix = np.eye(len(total))
        for item in circuit.data:
            own = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
            key = item.name, own, tuple(np.asarray(value).tobytes() for value in item.params)
            if key not in known:
                known[key] = _widen(PTM(item.operation).data.real, own, qubits)
            matrix = known[key] @ matrix
        total += chance * matrix
    return total


def _widen(matrix: Reals, own: tuple[int, ...], qubits: tuple[int, ...]) -> Reals:
    """Return a gate's matrix on a channel's qubits. In Qiskit, the first is least significant."""
    if own == qubits[::-1]:
        return matrix
    if len(own) == 2:
        return matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)
    factors = (matrix, np.eye(4)) if own[0] == qubits[0] else (np.eye(4), matrix)
    return np.asarray(np.kron(*factors), dtype=float)


def _gather(supports: list[tuple[int, ...]]) -> list[tuple[tuple[int, ...], list[int]]]:
    """Return the qubits of each channel, and the positions of its gates."""
    groups: list[tuple[tuple[int, ...], list[int]]] = []
    latest: dict[int, int] = {}  # the last group on each qubit
    for position, support in enumerate(supports):
        homes = [latest.get(qubit) for qubit in support]
        if homes[0] is not None and homes[0] == homes[-1]:
            groups[homes[0]][1].append(position)
            continue
        members = []
        for home in homes:
            if home is not None and len(groups[home][0]) == 1:
                members += groups[home][1]
                groups[home][1].clear()
        latest |= dict.fromkeys(support, len(groups))
        groups.append((tuple(sorted(support)), [*members, position]))
    return [group for group in groups if group[1]]
