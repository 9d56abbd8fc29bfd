"""A Qiskit circuit becomes the same matrix, and reads back from its protocol bit for bit."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter, library
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, random_clifford, random_unitary
from qiskit.transpiler import CouplingMap

import xsff_qc as xq
from tests.periods.circuits import disguised, kicked_ring, matrix
from xsff_qc.models import Angle, apply_period, period_unitaries, standard_gates
from xsff_qc.protocol import dump_protocol
from xsff_qc.symmetry import check_model

A, B = Parameter("a"), Parameter("b")


def assert_same(model, circuit):
    values = np.random.default_rng(0).random((1, circuit.num_parameters))
    ours = period_unitaries(model.period, values)[0]
    np.testing.assert_allclose(ours, matrix(circuit, values[0]), atol=1e-9)


def test_every_standard_gate_with_its_phase():
    angles = [2 * A + np.pi, A * B, 0.3, B.sin() / 3]
    for gate in standard_gates().values():
        circuit = QuantumCircuit(gate.num_qubits, global_phase=A / 2)
        circuit.append(
            gate.base_class(*angles[: len(gate.params)]), np.roll(circuit.qubits, 1).tolist()
        )
        assert_same(xq.define_model(circuit=circuit), circuit)


@pytest.mark.parametrize(
    "operation",
    [
        library.UnitaryGate(random_unitary(8, seed=1)),
        library.PermutationGate([1, 2, 0]),
        library.DiagonalGate(np.exp(1j * np.arange(8))),
        library.PauliEvolutionGate(SparsePauliOp(["XYZ", "YXI"], [1, 0.5]), A),
        library.RYGate(A).control(2, ctrl_state=1, annotated=False),
        library.RZZGate(0.4).control(1, annotated=True),
        library.QFTGate(3),
        kicked_ring(3).to_instruction(),
    ],
    ids=lambda operation: operation.name,
)
def test_composite_gates(operation):
    circuit = QuantumCircuit(3)
    circuit.append(operation, [2, 0, 1])
    assert_same(xq.define_model(circuit=circuit), circuit)


def test_a_clifford_is_a_gate():
    circuit = QuantumCircuit(3)
    circuit.id(range(3))
    circuit.append(random_clifford(3, seed=1), [2, 0, 1])
    assert_same(xq.define_model(circuit=circuit), circuit)


def test_a_gate_is_not_known_by_its_name_alone():
    body = QuantumCircuit(1, name="h")
    body.t(0)
    circuit = QuantumCircuit(1)
    circuit.append(body.to_gate(), [0])
    assert [gate.name for gate in xq.define_model(circuit=circuit).period.gates] == ["t"]


def test_fused_gates_act_as_the_circuit():
    circuit = random_circuit(7, 8, max_operands=4, seed=3)
    period = xq.define_model(circuit=circuit).period
    fused = apply_period(period, np.empty((1, 0)), np.eye(128, dtype=complex)[None])[0]
    np.testing.assert_allclose(fused, matrix(circuit), atol=1e-12)


def test_linear_angles_stay_exact():
    circuit = QuantumCircuit(1)
    circuit.rz(2 * B + np.pi - A / 4, 0)
    (gate,) = xq.define_model(circuit=circuit).period.gates
    assert gate.angles == (Angle(np.pi, ((0, -0.25), (1, 2.0))),)


def test_the_protocol_reads_back_bit_for_bit(tmp_path):
    circuit, generators = disguised(1)
    circuit.measure_all()
    protocol = xq.make_protocol(xq.define_model(circuit=circuit, generators=generators))
    (tmp_path / "p.toml").write_text(text := dump_protocol(protocol), encoding="utf-8")
    again = xq.make_protocol(tmp_path / "p.toml")
    values = np.array([[0.3, 1.1]])
    first, second = (period_unitaries(p.model.period, values) for p in (protocol, again))
    assert dump_protocol(again) == text
    assert np.array_equal(first, second)
    assert again.model.notes == ("Dropped from the circuit: 1 barrier, 4 final measurements.",)


def on_a_chip():
    circuit = QuantumCircuit(20)
    circuit.compose(kicked_ring(3, field=0), [11, 4, 17], inplace=True)
    circuit.delay(100, 2)
    circuit.measure_all()
    return circuit


def test_only_active_qubits_are_sites():
    images = list(range(20))
    images[4], images[17] = 17, 4
    string = SparsePauliOp.from_sparse_list([("XXX", [4, 11, 17], 1)], 20)
    model = xq.define_model(
        circuit=on_a_chip(), generators=[string, {"permutation": images}, "XXX"]
    )
    check_model(model)
    assert model.period.qubits == (4, 11, 17)
    assert "4, 11, 17" in model.notes[1]
    assert model.generators[1].permutation == (2, 1, 0)
    with pytest.raises(xq.InputError, match="moves qubit 4 to 5, where the circuit has no gate"):
        xq.define_model(circuit=on_a_chip(), generators=[{"permutation": np.roll(range(20), -1)}])


@pytest.mark.parametrize("level", range(4))
def test_a_transpilers_layout_and_routing_are_undone(level):
    circuit = kicked_ring(4)
    circuit.swap(0, 2)
    circuit.ry(0.3, 1)
    chip = GenericBackendV2(8, coupling_map=CouplingMap.from_line(8), seed=1)
    placed = transpile(
        circuit, chip, initial_layout=[4, 2, 5, 3], optimization_level=level, seed_transpiler=1
    )
    assert_same(xq.define_model(circuit=placed), circuit)


def refused(build):
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    build(circuit)
    with pytest.raises(xq.InputError) as refusal:
        xq.make_protocol(circuit)
    return str(refusal.value)


def test_refusals_give_name_and_position():
    inner = QuantumCircuit(1, name="cool")
    inner.reset(0)
    branch = QuantumCircuit(1)
    branch.x(0)
    assert "Instruction 1, 'reset' on qubit 1: A reset" in refused(lambda c: c.reset(1))
    assert "Instruction 1, 'cool' on qubit 1, holds 'reset'" in refused(
        lambda c: c.append(inner.to_instruction(), [1])
    )
    assert "Instruction 1, 'measure' on qubit 0: This measurement is in the middle" in refused(
        lambda c: (c.measure(0, 0), c.barrier(), c.cx(1, 0))
    )
    assert "Instruction 1, 'if_else' on qubit 1: A period cannot hold control flow" in refused(
        lambda c: c.if_test((0, 1), branch, [1], [])
    )
    assert "Instruction 1, 'magic' on qubits 1, 0: It is opaque" in refused(
        lambda c: c.append(Gate("magic", 2, [A]), [1, 0])
    )
    assert "Cannot read the angle" in refused(lambda c: c.rz(A.arctan(), 0))
    assert "finite real number" in refused(lambda c: c.rz(np.inf, 0))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"evolution.kind": "hamiltonian"}, "one Floquet period"),
        ({"evolution.kind": "random"}, "it has none"),
        ({"evolution.order": 2}, "runs as it is written"),
        ({"model.sites": 4}, "acts on 3 qubits, not 4"),
        ({"model.fixed": {"Z": 1}}, "symmetry.charges"),
        ({"model.circuit.format": "xsff-period/2"}, "xsff-period/2"),
        ({"model.circuit.gates.0": ["rzz", [0, 3], 1]}, "at most 2"),
        ({"model.circuit.gates.0": ["rzz", [0, 1]]}, "2 qubits and 1 angle"),
        ({"model.circuit.gates.0": ["unitary", [0], [[1, 1], [0, 1]]]}, "not unitary"),
    ],
)
def test_keys_that_do_not_fit_a_circuit(changes, words):
    with pytest.raises(xq.InputError, match=words):
        xq.make_protocol(kicked_ring(3, 0.1, 0.2, 0.3), changes)


def test_a_changed_copy_of_the_model_keeps_its_period():
    model = replace(xq.define_model(circuit=kicked_ring(3)), notes=("changed",))
    protocol = xq.make_protocol(xq.Protocol(model), {"symmetry.generators": ["reflection"]})
    assert protocol.evolution.kind == "floquet"
    assert_same(protocol.model, kicked_ring(3))
