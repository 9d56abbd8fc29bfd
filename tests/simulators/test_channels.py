"""Composed channels, against Aer's density matrix taken gate by gate."""

import itertools
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter, ParameterVector
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import QubitProperties
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from tests.measurement.cases import case
from tests.simulators.test_noisy import STAR, device
from xsff_qc.circuits import arrange_values
from xsff_qc.circuits._layout import restrict_target
from xsff_qc.circuits._pub import Pub
from xsff_qc.circuits._transpile import assemble
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.measurement._series import select
from xsff_qc.measurement._templates import Templates, parameter_vectors
from xsff_qc.simulators._aer import draw_shots
from xsff_qc.simulators._noisy import simulate_pub
from xsff_qc.simulators._noisy_device import DeviceNoise, _Described

ROUNDING = 1e-10
GATES = get_standard_gate_name_mapping()


def gate_by_gate(circuit, values, model):
    """Return the exact chances by (setting, outcome), from Aer and its noise model alone."""
    read = {
        circuit.find_bit(item.clbits[0]).index: circuit.find_bit(item.qubits[0]).index
        for item in circuit.data
        if item.name == "measure"
    }
    qubits = [read[bit] for bit in sorted(read)]
    bare = circuit.remove_final_measurements(inplace=False)
    bare.save_probabilities(qubits)
    simulator = AerSimulator(method="density_matrix", max_parallel_threads=1, fusion_enable=False)
    result = simulator.run([bare.assign_parameters(row) for row in values], noise_model=model)
    before = np.array([result.result().data(k)["probabilities"] for k in range(len(values))])
    errors = model._local_readout_errors
    flips = [errors[q,].probabilities if (q,) in errors else np.eye(2) for q in reversed(qubits)]
    return before @ reduce(np.kron, flips)


def chances(composed, circuit, values):
    return composed.probabilities([parameter.name for parameter in circuit.parameters], values)


def uneven_target(rng, qubits=4):
    """Return a very noisy device on which no two gates, and no bond's two ways, are alike."""
    times = rng.uniform(1e-6, 3e-6, (qubits, 2))
    target = Target(qubit_properties=[QubitProperties(*pair) for pair in times], dt=1e-9)
    for name in "rz", "rx", "ry", "p", "sx", "u", "cz", "cx", "ecr", "rzz":
        places = itertools.permutations(range(qubits), GATES[name].num_qubits)
        errors = {
            where: InstructionProperties(rng.uniform(0, 5e-8), rng.uniform(0, 0.05))
            for where in places
        }
        target.add_instruction(GATES[name], errors)
    readout = {(qubit,): InstructionProperties() for qubit in range(qubits)}
    for details in readout.values():
        details.prob_meas1_prep0, details.prob_meas0_prep1 = rng.uniform(0, 0.2, 2)
    target.add_instruction(Measure(), readout)
    return target


@pytest.fixture(scope="module")
def uneven():
    return DeviceNoise(uneven_target(np.random.default_rng(0), 3))


@pytest.mark.parametrize(
    ("name", "kind", "backend"),
    [
        ("xyz", "floquet", lambda: device(CouplingMap.from_line(3))),
        ("xyz", "random", lambda: device(CouplingMap.from_line(3))),
        ("potts", "floquet", lambda: device(CouplingMap.from_line(5, False), "ecr")),
        ("z4", "floquet", lambda: device(STAR, "cx")),
    ],
)
def test_every_kind_of_probe_has_the_outcomes_of_its_gates(name, kind, backend):
    backend = backend()
    protocol, symmetry = case(name, times=(3,), realizations=2, settings=12)
    protocol = replace(protocol, evolution=replace(protocol.evolution, kind=kind))
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    templates = Templates(protocol, symmetry, [s.probe for s in schedule.series], backend)
    noise, width = (
        DeviceNoise(restrict_target(backend.target, templates.qubits)),
        len(templates.qubits),
    )
    kinds = {(s.probe.role, s.probe.has_ancilla, s.steps[-1] > 0): s for s in schedule.series}
    assert {role for role, *_ in kinds} == {"readout", "echo", "signal"}
    assert any(ancilla for _, ancilla, _ in kinds) == (name != "xyz")
    for series in kinds.values():
        *_, (_, time, rows) = series.pubs()
        part, bits = select(series, rows[[0, -1]]), series.probe.num_qubits
        recipe = templates.recipe(series.probe, int(series.steps[time]))
        circuit = assemble(recipe, bits, range(width), width)
        values = arrange_values(circuit, parameter_vectors(part, templates.step_values(part)))
        expected = gate_by_gate(circuit, values, noise.model)
        for composed in noise.compose_recipe(recipe, bits), noise.compose_circuit(circuit):
            assert np.abs(chances(composed, circuit, values) - expected).max() < ROUNDING
        assert np.abs(gate_by_gate(circuit, values, NoiseModel()) - expected).max() > 1e-4


@pytest.mark.parametrize("seed", range(6))
def test_any_circuit_has_the_outcomes_of_its_gates(uneven, seed):
    rng, angles = np.random.default_rng(seed), ParameterVector("angle", 12)
    bits = 1 + seed % 3
    circuit, segment = QuantumCircuit(3, bits), QuantumCircuit(3)
    for name in rng.choice(["rz", "rx", "ry", "p", "sx", "u", "cz", "cx", "ecr", "rzz"], 50):
        gate = GATES[name]
        free = name in ("rz", "rx", "ry", "p") and rng.random() < 0.8
        given = [angles[int(rng.integers(12))]] if free else rng.normal(size=len(gate.params))
        segment.append(gate.base_class(*given), rng.permutation(3)[: gate.num_qubits].tolist())
    for _ in range(1 + seed % 2):
        circuit.compose(segment, inplace=True)
        circuit.barrier()
    circuit.measure(rng.permutation(3)[:bits].tolist(), rng.permutation(bits).tolist())
    values = rng.uniform(-7, 7, (300, circuit.num_parameters))
    found = chances(uneven.compose_circuit(circuit), circuit, values)
    ends = [0, -1]  # in different batches
    assert np.abs(found[ends] - gate_by_gate(circuit, values[ends], uneven.model)).max() < ROUNDING


@pytest.mark.parametrize(
    "middle",
    [
        lambda circuit, angle: circuit.rx(2 * angle, 1),
        lambda circuit, angle: circuit.rzz(angle, 0, 1),
        lambda circuit, angle: (circuit.delay(1000, 0), circuit.rx(angle, 1)),
        lambda circuit, angle: (circuit.rx(angle, 1), circuit.ccx(0, 1, 2)),
    ],
)
def test_what_cannot_be_composed_runs_gate_by_gate(uneven, middle):
    circuit = QuantumCircuit(3, 3)
    circuit.sx([0, 1, 2])
    middle(circuit, Parameter("angle"))
    circuit.sx([0, 1, 2])
    circuit.measure(range(3), range(3))
    assert uneven.compose_circuit(circuit) is None
    pub = Pub("pub", circuit, np.array([[0.4], [2.0]]), 8000)
    taken = simulate_pub(pub, _Described(uneven._target), np.random.default_rng(0))
    found = [np.bincount(row.astype(int), minlength=8) / pub.shots for row in taken]
    assert np.abs(found - gate_by_gate(circuit, pub.values, uneven.model)).max() < 0.02


def test_aer_draws_each_settings_shots_from_its_own_chances_and_its_own_stream():
    rng, shots = np.random.default_rng(0), 3000
    probabilities = np.repeat(rng.dirichlet(np.ones(7), 2), 30, axis=0)
    taken = draw_shots(np.pad(probabilities, [(0, 0), (0, 1)]), shots, rng)
    counts = np.array([np.bincount(row.astype(int), minlength=7) for row in taken])
    assert counts.shape == probabilities.shape  # the impossible outcome never came
    scores = (counts - shots * probabilities) / np.sqrt(shots * probabilities * (1 - probabilities))
    assert 0.85 < scores.std() < 1.15
    assert abs(np.mean(scores[1:] * scores[:-1])) < 0.15
