"""Choosing qubits, and what a device's target says about them."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import RZZGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, InstructionProperties

from xsff_qc.circuits._layout import choose_places, restrict_target
from xsff_qc.circuits._transpile import transpile_in_place


def test_angles_are_wrapped_into_aqts_ranges():
    from xsff_qc.devices.providers._ion_gates import wrap_for_aqt

    angles = [*np.random.default_rng(1).uniform(-9, 9, 30), *np.arange(-8, 9) * np.pi / 2]
    for theta, phi in zip(angles, angles[::-1], strict=True):
        circuit = QuantumCircuit(2)
        circuit.r(theta, phi, 0)
        circuit.rxx(theta, 0, 1)
        wrapped = wrap_for_aqt(circuit)
        assert Operator(wrapped).equiv(circuit)
        for item in wrapped.data:
            most = {"r": [1, 2], "rxx": [0.5], "rz": [1]}[item.name]
            assert all(0 <= a / np.pi <= m for a, m in zip(item.params, most, strict=True))


def test_runs_of_ionqs_pulses_are_merged_but_not_across_a_barrier():
    from xsff_qc.devices.providers._ion_gates import shorten_for_ionq

    def operator(circuit):
        plain = QuantumCircuit(1)
        for item in circuit.data:
            if item.name != "barrier":
                plain.r({"gpi": np.pi, "gpi2": np.pi / 2}[item.name], 2 * np.pi * item.params[0], 0)
        return Operator(plain)

    rng, circuit = np.random.default_rng(1), QuantumCircuit(1)
    for length in (9, 2, 4):
        for name in rng.choice(["gpi", "gpi2"], length):
            circuit.append(Gate(str(name), 1, [rng.uniform(-3, 3)]), [0])
        circuit.barrier()
    short = shorten_for_ionq(circuit)
    assert operator(short).equiv(operator(circuit))
    assert [k for k, item in enumerate(short.data) if item.name == "barrier"] == [3, 6, 10]
    assert all(0 <= phase <= 1 for item in short.data for phase in item.params)


def even_target(coupling):
    """Return a target on which every gate and readout has the same error."""
    gates = ["rz", "sx", "x", "cz"]
    target = GenericBackendV2(coupling.size(), gates, coupling_map=coupling, seed=1).target
    for name in ("sx", "x", "cz", "measure"):
        set_error(target, name, list(target[name]), 0.001)
    return target


def set_error(target, name, places, error):
    for where in places:
        target.update_instruction_properties(name, where, InstructionProperties(1e-7, error))


@pytest.mark.parametrize(
    ("name", "places"), [("cz", [(0, 1), (1, 0)]), ("measure", [(0,)]), ("sx", [(0,)])]
)
def test_a_missing_error_is_not_taken_for_a_perfect_one(name, places):
    target = even_target(CouplingMap.from_line(4))
    set_error(target, name, places, None)
    assert set(next(choose_places(target, 3, ancilla=False))) == {1, 2, 3}


def test_a_dead_bond_between_chosen_qubits_is_routed_around():
    target = even_target(CouplingMap.from_ring(3))
    set_error(target, "cz", [(0, 2), (2, 0)], 1)
    circuit = QuantumCircuit(3)
    circuit.cz(0, 2)
    routed = transpile_in_place(circuit, restrict_target(target, [0, 1, 2]))
    assert Operator(routed).equiv(circuit)
    assert not any({routed.find_bit(q).index for q in i.qubits} == {0, 2} for i in routed.data)


@pytest.mark.parametrize("angle", [0.4, -0.4, 2.5, Parameter("free")], ids=str)
def test_bounded_gates_get_only_angles_within_their_bounds(angle):
    pytest.importorskip("qiskit_ibm_runtime")  # which tells Qiskit how to fold an rzz
    target = even_target(CouplingMap.from_line(2))
    bonds = dict.fromkeys(target["cz"], InstructionProperties(1e-7, 1e-4))
    target.add_instruction(RZZGate(Parameter("a")), bonds, angle_bounds=[(0, math.pi / 2)])
    circuit = QuantumCircuit(2)
    circuit.rzz(angle, 0, 1)
    values = np.full(circuit.num_parameters, -2.0)
    native = transpile_in_place(circuit, restrict_target(target, [0, 1])).assign_parameters(values)
    assert Operator(native).equiv(circuit.assign_parameters(values))
    angles = [item.params[0] for item in native.data if item.name == "rzz"]
    assert all(0 <= found <= math.pi / 2 for found in angles)
    assert len(angles) == 1 - circuit.num_parameters
