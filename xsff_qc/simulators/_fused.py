"""Noiseless sampling on Aer, with U(t) fused.

U(t) = W exp(iφt) W† is two dense gates around phase gates whose angles are parameters. One
circuit then serves all the times and settings of a probe in a realisation, however late they are.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterVector
from qiskit.circuit.library import UnitaryGate
from scipy.linalg import block_diag

from xsff_qc._base import Arrays, Complexes, Reals, Task, stream
from xsff_qc.circuits import arrange_values, embed, encode, operation_circuit, step_unitaries
from xsff_qc.measurement import (
    Probe,
    Schedule,
    SeriesRows,
    ancilla_segment,
    basis_segment,
    prepare_segment,
    segment_shape,
    select,
    setting_values,
)
from xsff_qc.models import Operation
from xsff_qc.protocol import Protocol
from xsff_qc.simulators._aer import simulate
from xsff_qc.simulators._numpy_sampler import step_spectrum
from xsff_qc.simulators._pieces import piece_key, to_piece
from xsff_qc.symmetry import Symmetry

_PIECE_SETTINGS = 4096
_DENSE_ENTRIES = 2**21  # of the dense gates in one call to Aer, which copies each
_GATE_ENTRIES = 100  # a small gate takes Aer as long as this many entries of a dense one
_SMALL_SITE = 8  # levels; the gates of a larger site are too many to be worth synthesising


def fused_seconds(qubits: int, shots: int) -> float:
    """Return a rough time on one core."""
    return 2e-4 + 1.5e-6 * shots + 8e-9 * 4.0**qubits


def fused_tasks(schedule: Schedule, protocol: Protocol, symmetry: Symmetry) -> list[Task]:
    """Return the tasks. Each holds settings of one realisation."""
    encoding = encode(protocol.model.space)
    each = fused_seconds(schedule.num_qubits, schedule.shots)
    tasks = []
    for k in range(schedule.realizations):
        for number, parts in enumerate(_chunks(schedule, k)):
            rows = sum(len(part.rows) for part in parts)
            arguments = (protocol, symmetry.elements, parts, schedule.shots, k, number)
            memory = 2**28 + 200 * 4**encoding.num_qubits
            key = piece_key(f"r{k}-{number}", parts)
            tasks.append(Task(key, _sample, arguments, rows * each, memory))
    return tasks


def _chunks(schedule: Schedule, realization: int) -> Iterator[list[SeriesRows]]:
    """Cut a realisation's settings into pieces of about equal size."""
    spans = [(series, series.rows_of(realization)) for series in schedule.series]
    owners = np.concatenate([np.full(len(rows), k) for k, (_, rows) in enumerate(spans)])
    every = np.concatenate([rows for _, rows in spans])
    for chunk in np.array_split(np.arange(len(every)), -(-len(every) // _PIECE_SETTINGS)):
        rows, owner = every[chunk], owners[chunk]
        yield [select(spans[k][0], rows[owner == k]) for k in np.unique(owner)]


def _sample(
    protocol: Protocol,
    elements: Sequence[Operation],
    parts: Sequence[SeriesRows],
    shots: int,
    realization: int,
    number: int,
) -> Arrays:
    circuits = _Circuits(protocol, elements, realization)
    rng = stream(protocol.ensemble.seed, "shots", realization, number)
    size = max(1, _DENSE_ENTRIES // 4 ** max(part.probe.num_qubits for part in parts))
    taken = [
        simulate(
            list(map(circuits.template, parts[k : k + size])), shots, rng, method="statevector"
        )
        for k in range(0, len(parts), size)
    ]
    return to_piece(parts, np.concatenate(taken))


class _Circuits:
    """The fused circuits of one realisation."""

    def __init__(self, protocol: Protocol, elements: Sequence[Operation], realization: int) -> None:
        self.parts, seed = FusedParts(protocol, elements), protocol.ensemble.seed
        step = step_unitaries(protocol.model, protocol.evolution, seed, [realization])[0]
        self.phases, basis = step_spectrum(step)
        # Eigenstate j sits on Qiskit's basis state j, so that only D phases matter.
        self.basis = embed(self.parts.encoding, basis)[:, self.parts.order]
        self.ends: dict[object, tuple[QuantumCircuit, QuantumCircuit]] = {}

    def template(self, part: SeriesRows) -> tuple[QuantumCircuit, Reals]:
        """Return the part's circuit and its parameter values."""
        probe = part.probe
        head, tail = self._ends(probe)
        circuit = head.copy()
        self.parts.append_insertions(circuit, probe, self.basis)
        circuit.compose(tail, inplace=True, copy=False)
        values = setting_values(probe, part.choices)
        steps = part.steps * (probe.role == "signal")
        values["time"] = np.outer(steps, subset_angles(self.phases)[1:]) % (2 * np.pi)
        return circuit, arrange_values(circuit, values)

    def _ends(self, probe: Probe) -> tuple[QuantumCircuit, QuantumCircuit]:
        """Return the circuit up to exp(iφt), and from V† on."""
        key = segment_shape(probe), probe.role == "readout"
        if key not in self.ends:
            head, system = self.parts.head(probe), range(self.parts.encoding.num_qubits)
            head.append(UnitaryGate(self.basis.conj().T, check_input=False), system)
            append_phases(head, "time", len(self.phases))
            self.ends[key] = head, self.parts.tail(probe)
        return self.ends[key]


class FusedParts:
    """The parts of a fused circuit on either side of U(t).

    Attributes:
        order: Qiskit's index of each state of the space, and then of the unused ones.
    """

    def __init__(self, protocol: Protocol, elements: Sequence[Operation]) -> None:
        self.encoding, self.elements = encode(protocol.model.space), elements
        unused = np.setdiff1d(np.arange(2**self.encoding.num_qubits), self.encoding.indices)
        self.order = np.concatenate([self.encoding.indices, unused])
        self.matrices: dict[int, Complexes] = {}
        self.controlled: dict[int, QuantumCircuit] = {}

    def head(self, probe: Probe) -> QuantumCircuit:
        """Return V, and the ancilla's preparation."""
        head = QuantumCircuit(probe.num_qubits, probe.num_qubits)
        head.compose(_with_ry(prepare_segment(probe)), inplace=True)
        head.compose(ancilla_segment(probe), inplace=True)
        return head

    def tail(self, probe: Probe) -> QuantumCircuit:
        """Return V† and the measurement."""
        tail = QuantumCircuit(probe.num_qubits, probe.num_qubits)
        tail.compose(_with_ry(basis_segment(probe)), inplace=True)
        tail.measure(tail.qubits, tail.clbits)
        return tail

    def append_insertions(self, circuit: QuantumCircuit, probe: Probe, before: Complexes) -> None:
        """Append a matrix and then the insertions. Without noise, an echo undoes those exactly."""
        signal, system = probe.role == "signal", range(self.encoding.num_qubits)
        matrix = self._matrix(probe.inserted * signal) @ before
        circuit.append(UnitaryGate(matrix, check_input=False), system, copy=False)
        if signal and probe.has_ancilla:
            circuit.compose(self._controlled(probe.controlled), inplace=True, copy=False)

    def _controlled(self, element: int) -> QuantumCircuit:
        """Return a controlled element as its gates or, where that is quicker, as a dense one."""
        if element not in self.controlled:
            dense = QuantumCircuit(self.encoding.num_qubits + 1)
            both = block_diag(np.eye(len(self.order)), self._matrix(element))
            dense.append(UnitaryGate(both, check_input=False), dense.qubits, copy=False)
            self.controlled[element] = dense
            if max(register.dimension for register in self.encoding.registers) <= _SMALL_SITE:
                gates = operation_circuit(self.encoding, self.elements[element], controlled=True)
                if len(gates) * _GATE_ENTRIES < both.size:
                    self.controlled[element] = gates
        return self.controlled[element]

    def _matrix(self, element: int) -> Complexes:
        if element not in self.matrices:
            matrix = self.elements[element].matrix(self.encoding.space)
            self.matrices[element] = embed(self.encoding, matrix.toarray())
        return self.matrices[element]


def _with_ry(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write each √X Rz √X† as the Ry that it is, which Aer applies several times faster."""
    gates, shorter, position = circuit.data, circuit.copy_empty_like(), 0
    while position < len(gates):
        triple = gates[position : position + 3]
        if [g.name for g in triple] == ["sx", "rz", "sxdg"] and len(
            {g.qubits for g in triple}
        ) == 1:
            shorter.ry(triple[1].params[0], triple[1].qubits[0])
            position += 3
        else:
            shorter.append(gates[position], copy=False)
            position += 1
    return shorter


def append_phases(circuit: QuantumCircuit, name: str, size: int) -> None:
    """Append any phases on the first basis states. Their values are ``subset_angles`` from 1 on."""
    for subset, angle in enumerate(ParameterVector(name, size - 1), 1):
        qubits = [k for k in range(subset.bit_length()) if subset >> k & 1]
        # Not MCPhaseGate, whose parameter Aer would silently leave unbound.
        circuit.append(Gate("mcphase", len(qubits), [angle]), qubits, copy=False)


def subset_angles(phases: Reals) -> Reals:
    """Return θ_s such that φ_j, on the last axis, sums θ_s over the subsets s of j's bits."""
    angles, index = phases.copy(), np.arange(phases.shape[-1])
    for bit in 2 ** np.arange(len(index).bit_length()):
        chosen = index[index & bit > 0]
        angles[..., chosen] -= angles[..., chosen ^ bit]
    return angles
