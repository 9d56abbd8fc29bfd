"""Noiseless sampling of random circuits on Aer, with V and the layers fused.

Each setting has a circuit of its own, so no dense gate serves two of them. Their products U V|0⟩
are worked out in NumPy, and Aer prepares each with one parameterised circuit. It then applies the
insertions and V†, and measures.
"""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterVector

from xsff_qc._base import Arrays, Complexes, Reals, Task, stream
from xsff_qc.circuits import arrange_values
from xsff_qc.measurement import Schedule, SeriesRows, ancilla_segment, select, setting_values
from xsff_qc.protocol import Protocol
from xsff_qc.simulators._aer import simulate
from xsff_qc.simulators._fused import (
    FusedParts,
    append_phases,
    fused_seconds,
    subset_angles,
)
from xsff_qc.simulators._numpy_sampler import Simulator
from xsff_qc.simulators._pieces import piece_key, to_piece
from xsff_qc.symmetry import Symmetry

_DENSE_ENTRIES = 2**23  # in one call to Aer, which copies the dense gates for every setting
_PIECE_SETTINGS = 4096


def fused_random_seconds(qubits: int, shots: int, layers: float) -> float:
    """Return a rough time on one core."""
    return fused_seconds(qubits, shots) + 2.0**qubits * (2e-6 + 2e-7 * layers)


def fused_random_tasks(schedule: Schedule, protocol: Protocol, symmetry: Symmetry) -> list[Task]:
    """Return the tasks. Each holds a probe's next settings, so a longer ensemble adds some."""
    each = fused_random_seconds(schedule.num_qubits, schedule.shots, schedule.times[-1])
    tasks = []
    for index, series in enumerate(schedule.series):
        for start in range(0, len(series.choices), _PIECE_SETTINGS):
            stop = min(start + _PIECE_SETTINGS, len(series.choices))
            part = select(series, np.arange(start, stop))
            arguments = (protocol, symmetry, part, schedule.shots, index, start)
            key = piece_key(f"{series.probe.name}-{start}", [part])
            memory = 2**29 + 200 * 4**schedule.num_qubits
            tasks.append(Task(key, _sample, arguments, (stop - start) * each, memory))
    return tasks


def _sample(
    protocol: Protocol, symmetry: Symmetry, part: SeriesRows, shots: int, index: int, start: int
) -> Arrays:
    probe, rng = part.probe, stream(protocol.ensemble.seed, "shots", index, start)
    parts = FusedParts(protocol, symmetry.elements)
    values = setting_values(probe, part.choices)
    if probe.role == "readout":
        circuit = parts.head(probe)
    else:
        states = Simulator(protocol, symmetry).evolved(part)[:, 0]
        circuit = _preparation(probe.num_qubits, states.shape[1])
        circuit.compose(ancilla_segment(probe), inplace=True)
        values |= _preparation_values(states)
        # State j of the space was prepared on Qiskit's basis state j.
        parts.append_insertions(
            circuit, probe, np.eye(len(parts.order), dtype=complex)[:, parts.order]
        )
    circuit.compose(parts.tail(probe), inplace=True, copy=False)
    table, size = arrange_values(circuit, values), max(1, _DENSE_ENTRIES // 4**probe.num_qubits)
    taken = [
        simulate([(circuit, table[k : k + size])], shots, rng, method="statevector")
        for k in range(0, len(table), size)
    ]
    return to_piece([part], np.concatenate(taken))


def _preparation(qubits: int, size: int) -> QuantumCircuit:
    """Return a circuit that prepares any vector on the first ``size`` basis states."""
    circuit, width = QuantumCircuit(qubits, qubits), (size - 1).bit_length()
    for target in reversed(range(width)):
        cases = -(-size // 2 ** (target + 1))
        for subset, angle in enumerate(ParameterVector(f"share{target}", cases)):
            controls = [target + 1 + k for k in range(subset.bit_length()) if subset >> k & 1]
            gate = Gate("mcry", len(controls) + 1, [angle])
            circuit.append(gate, [*controls, target], copy=False)
    append_phases(circuit, "phase", size)
    return circuit


def _preparation_values(states: Complexes) -> dict[str, Reals]:
    size = states.shape[1]
    width = (size - 1).bit_length()
    weights = np.pad(np.abs(states) ** 2, ((0, 0), (0, 2**width - size)))
    values = {"phase": subset_angles(np.angle(states))[:, 1:]}
    for target in range(width):
        norms = np.sqrt(weights.reshape(len(states), -1, 2, 2**target).sum(axis=3))
        values[f"share{target}"] = subset_angles(2 * np.arctan2(norms[..., 1], norms[..., 0]))
    return values
