"""A user's period as Qiskit's gates: bound, or in a shape that serves every realisation."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import UnitaryGate

from xsff_qc._base import Complexes, Reals
from xsff_qc.circuits._gate_runs import GateRun, synthesise_gate_run
from xsff_qc.circuits._ops import Op, moved
from xsff_qc.models import (
    Angle,
    Period,
    PeriodGate,
    generator_matrix,
    reversed_qubits,
    standard_gates,
)


def period_circuit(period: Period, values: Reals) -> QuantumCircuit:
    """Return the user's own gates on the sites, with these values for the parameters."""
    circuit = QuantumCircuit(period.sites, global_phase=period.phase.at(values[None])[0])
    for gate in period.gates:
        circuit.append(_bound(gate, values), gate.qubits, copy=False)
    return circuit


def period_shape(period: Period) -> tuple[list[Op], list[tuple[GateRun, list[int]]], list[Angle]]:
    """Return the shape, each run that has parameters with its positions in the angles, and those.

    A gate without parameters stays as it is.
    """
    ops: list[Op] = []
    gate_runs: list[tuple[GateRun, list[int]]] = []
    angles: list[Angle] = []
    known: dict[bytes, GateRun] = {}
    for gates in _runs(period.gates):
        if all(gate.matrix is not None for gate in gates):
            ops += [Op(_bound(gate, np.empty(0)), gate.qubits) for gate in gates]
            continue
        qubits = gates[0].qubits
        terms = np.array([term for gate in gates for term in _generators(gate, qubits)])
        if (key := bytes([len(qubits)]) + terms.tobytes()) not in known:
            known[key] = synthesise_gate_run((2,) * len(qubits), terms, gates[0].name)
        ops += moved(known[key].ops, qubits)
        gate_runs.append((known[key], [*range(len(angles), len(angles) + len(terms))]))
        angles += [rotation.angle for gate in gates for rotation in gate.rotations]
    return ops, gate_runs, angles


def _runs(gates: Sequence[PeriodGate]) -> list[list[PeriodGate]]:
    """Join rotations of one pair that nothing separates, as the transpiler does once bound."""
    runs: list[list[PeriodGate]] = []
    last: dict[int, list[PeriodGate]] = {}
    for gate in gates:
        run = last.get(gate.qubits[0], [])
        follows = len(gate.qubits) == 2 and run is last.get(gate.qubits[1])
        if not (follows and gate.rotations and run[0].rotations):
            runs.append(run := [])
        run.append(gate)
        last |= dict.fromkeys(gate.qubits, run)
    return runs


def _generators(gate: PeriodGate, qubits: tuple[int, ...]) -> list[Complexes]:
    matrices = [generator_matrix(rotation.generator) for rotation in gate.rotations]
    return matrices if gate.qubits == qubits else [reversed_qubits(each) for each in matrices]


def _bound(gate: PeriodGate, values: Reals) -> Gate:
    if gate.name == "unitary" and gate.matrix is not None:
        return UnitaryGate(reversed_qubits(gate.matrix), check_input=False)
    known = standard_gates()[gate.name]
    angles = [float(angle.at(values[None])[0]) for angle in gate.angles]
    return known.base_class(*angles) if angles else known
