"""The parts of a probe's circuit on either side of U(t), and their parameter values."""

from collections.abc import Sequence

from qiskit import QuantumCircuit

from xsff_qc._base import Ints, Reals
from xsff_qc.circuits import Encoding, operation_circuit, preparation_circuit, preparation_values
from xsff_qc.measurement._patches import measured_states, prepared_states
from xsff_qc.measurement._probes import Probe
from xsff_qc.models import Operation


def segment_shape(probe: Probe) -> tuple[tuple[int, int, str], ...]:
    """Return all that the preparation and the change of basis depend on."""
    return tuple(
        (b.first, b.dimension, b.axis if b.kind == "ancilla" else "") for b in probe.patches
    )


def prepare_segment(probe: Probe) -> QuantumCircuit:
    """Return V."""
    circuit = QuantumCircuit(probe.num_qubits)
    for patch in probe.system:
        part = preparation_circuit(patch.dimension, f"prepare{patch.first}")
        circuit.compose(part, patch.qubits, inplace=True)
    return circuit


def insert_segment(
    probe: Probe, encoding: Encoding, elements: Sequence[Operation]
) -> QuantumCircuit:
    """Return U_m and then, on ancilla 1, U_n U_m⁻¹. The ancilla is still to be put in |+⟩."""
    circuit = QuantumCircuit(probe.num_qubits)
    if probe.inserted:
        circuit.compose(operation_circuit(encoding, elements[probe.inserted]), inplace=True)
    if probe.controlled:
        controlled = operation_circuit(encoding, elements[probe.controlled], controlled=True)
        circuit.compose(controlled, inplace=True)
    return circuit


def ancilla_segment(probe: Probe) -> QuantumCircuit:
    """Return the gate that puts the ancilla in |+⟩. It comes after U(t), to spare its coherence."""
    circuit = QuantumCircuit(probe.num_qubits)
    if probe.has_ancilla:
        circuit.h(probe.patches[-1].first)
    return circuit


def basis_segment(probe: Probe) -> QuantumCircuit:
    """Return V†, and the turn of the ancilla's axis to Z."""
    circuit = QuantumCircuit(probe.num_qubits)
    for patch in probe.patches:
        if patch.kind == "ancilla":
            if patch.axis == "Y":
                circuit.sdg(patch.first)
            circuit.h(patch.first)
        elif patch.kind != "bit":
            part = preparation_circuit(patch.dimension, f"unprepare{patch.first}", inverse=True)
            circuit.compose(part, patch.qubits, inplace=True)
    return circuit


def setting_values(probe: Probe, choices: Ints) -> dict[str, Reals]:
    """Return the values of the parameter vectors of V and V†, by (setting, element)."""
    values = {}
    for patch, column in zip(probe.system, choices.T, strict=False):
        before, after = prepared_states(patch, column), measured_states(patch, column)
        values[f"prepare{patch.first}"] = preparation_values(patch.dimension, before)
        values[f"unprepare{patch.first}"] = preparation_values(patch.dimension, after, inverse=True)
    return values
