"""The parts of a probe's circuit on either side of U(t), and their parameter values."""

from collections.abc import Sequence

from qiskit import QuantumCircuit

from xsff_qc._types import Ints, Reals
from xsff_qc.circuits._encoding import Encoding
from xsff_qc.circuits._insertion import operation_circuit
from xsff_qc.circuits._preparation import preparation_circuit, preparation_values
from xsff_qc.measurement._blocks import measured_states, prepared_states
from xsff_qc.measurement._probes import Probe
from xsff_qc.models._model import Operation


def shape(probe: Probe) -> tuple[tuple[int, int, str], ...]:
    """Return all that the preparation and the change of basis depend on."""
    return tuple((b.first, b.levels, b.axis if b.kind == "ancilla" else "") for b in probe.blocks)


def preparation(probe: Probe) -> QuantumCircuit:
    """Return V."""
    circuit = QuantumCircuit(probe.num_qubits)
    for block in probe.system:
        part = preparation_circuit(block.levels, f"prepare{block.first}")
        circuit.compose(part, block.qubits, inplace=True)
    return circuit


def insertion(probe: Probe, encoding: Encoding, elements: Sequence[Operation]) -> QuantumCircuit:
    """Return U_m and then, on ancilla 1, U_n U_m⁻¹. The ancilla is still to be put in |+⟩."""
    circuit = QuantumCircuit(probe.num_qubits)
    if probe.inserted:
        circuit.compose(operation_circuit(encoding, elements[probe.inserted]), inplace=True)
    if probe.controlled:
        controlled = operation_circuit(encoding, elements[probe.controlled], controlled=True)
        circuit.compose(controlled, inplace=True)
    return circuit


def ancilla_start(probe: Probe) -> QuantumCircuit:
    """Return the gate that puts the ancilla in |+⟩. It comes after U(t), to spare its coherence."""
    circuit = QuantumCircuit(probe.num_qubits)
    if probe.has_ancilla:
        circuit.h(probe.blocks[-1].first)
    return circuit


def basis_change(probe: Probe) -> QuantumCircuit:
    """Return V†, and the turn of the ancilla's axis to Z."""
    circuit = QuantumCircuit(probe.num_qubits)
    for block in probe.blocks:
        if block.kind == "ancilla":
            if block.axis == "Y":
                circuit.sdg(block.first)
            circuit.h(block.first)
        elif block.kind != "bit":
            part = preparation_circuit(block.levels, f"unprepare{block.first}", inverse=True)
            circuit.compose(part, block.qubits, inplace=True)
    return circuit


def setting_values(probe: Probe, choices: Ints) -> dict[str, Reals]:
    """Return the values of the parameter vectors of V and V†, by (setting, element)."""
    values = {}
    for block, column in zip(probe.system, choices.T, strict=False):
        before, after = prepared_states(block, column), measured_states(block, column)
        values[f"prepare{block.first}"] = preparation_values(block.levels, before)
        values[f"unprepare{block.first}"] = preparation_values(block.levels, after, inverse=True)
    return values
