"""Circuits in a device's gates, and sampling under its noise."""

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from tests.measurement.cases import case
from tests.simulators.test_aer import SERIAL, same, scores
from xsff_qc._base._errors import InputError
from xsff_qc._base._tasks import Execution, run_tasks
from xsff_qc.circuits._layout import choose_places
from xsff_qc.devices._backends import get_backend
from xsff_qc.measurement._estimate import estimate
from xsff_qc.measurement._pubs import build_pubs
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.measurement._templates import Templates
from xsff_qc.planning._choices import choose_settings
from xsff_qc.simulators._noisy import noisy_tasks, simulate_pub
from xsff_qc.simulators._sampling import sample_aer

STAR = CouplingMap([(0, k) for k in range(1, 6)])


@pytest.fixture(scope="module")
def boston():
    pytest.importorskip("qiskit_ibm_runtime")
    return get_backend("fake_boston")


def device(coupling, gate="cz", **options):
    basis = [gate, "id", "rz", "sx", "x"]
    return GenericBackendV2(coupling.size(), basis, coupling_map=coupling, seed=1, **options)


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        ("potts", lambda: device(CouplingMap.from_line(12, False), "ecr", noise_info=False)),
        ("z4", lambda: device(STAR, "cx", noise_info=False)),
        ("ashkin-teller", lambda: device(STAR, noise_info=False)),
        ("xyz", AerSimulator),
    ],
)
def test_routed_circuits_are_native_and_measure_the_same(name, backend):
    backend = backend()
    protocol, symmetry = case(name, times=(3,), realizations=2, settings=30, shots=500)
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    shots, measured = {}, set()
    for pub in build_pubs(schedule, protocol, symmetry, backend):
        for instruction in pub.circuit.data:
            qubits = tuple(pub.circuit.find_bit(qubit).index for qubit in instruction.qubits)
            assert instruction.name == "barrier" or backend.target.instruction_supported(
                instruction.name, qubits
            )
            if instruction.name == "measure":
                measured.add((qubits[0], pub.circuit.find_bit(instruction.clbits[0]).index))
        shots[pub.key] = simulate_pub(pub, backend, np.random.default_rng(len(shots)))
    assert len(measured) == schedule.num_qubits  # each bit is always read from the same qubit
    assert 0.6 < np.sqrt(np.mean(scores(schedule, protocol, symmetry, shots) ** 2)) < 1.4


def test_calibrations_come_first_and_then_the_window():
    protocol, symmetry = case("xyz", times=(1, 4, 5), window=(4, 5), settings=200)
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    pubs = build_pubs(schedule, protocol, symmetry)
    assert pubs[0].key == "readout-t0"
    assert [pub.key[-2:] for pub in pubs[-9:]] == ["t4"] * 3 + ["t5"] * 3 + ["t1"] * 3
    assert sum(len(pub.values) for pub in pubs) == schedule.settings
    gates = {pub.key: pub.circuit.count_ops() for pub in pubs}
    assert set().union(*gates.values()) <= {"rz", "sx", "x", "cz", "barrier", "measure"}
    assert gates["echo-t2"]["cz"] == gates["c0-0-t4"]["cz"] == 24


def test_the_layout_avoids_broken_bonds_and_refuses_a_small_device():
    target = device(CouplingMap.from_line(7)).target
    for bond in (2, 3), (3, 2):
        target.update_instruction_properties("cz", bond, InstructionProperties(error=1.0))
    assert next(choose_places(target, 4, ancilla=False)) in ((3, 4, 5, 6), (6, 5, 4, 3))
    with pytest.raises(InputError, match="5 connected qubits"):
        next(choose_places(target, 4, ancilla=True))
    with pytest.raises(InputError, match="need 8 qubits"):
        next(choose_places(target, 8, ancilla=False))


def test_the_echoes_find_the_fidelity_that_the_gate_errors_predict(boston):
    protocol, symmetry = case("potts", times=(4,), realizations=10, layers=2, settings=9, shots=512)
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    found = estimate(schedule, sample_aer(schedule, protocol, symmetry, boston, SERIAL))
    probes = [series.probe for series in schedule.signals]
    templates = Templates(protocol, symmetry, probes, boston)
    predicted = np.mean([templates.fidelity(probe, 4) for probe in probes])
    assert predicted < 0.9
    assert found.diagnostics["mean_fidelity_in_window"] == pytest.approx(predicted, abs=0.05)
    assert 0.01 < found.diagnostics["leakage"] < 0.15
    assert choose_settings(protocol, symmetry, boston) > choose_settings(protocol, symmetry)


def test_the_cut_down_noise_is_that_of_the_whole_device():
    backend = device(CouplingMap.from_line(5))
    protocol, symmetry = case("xyz", times=(6,), settings=3, shots=20_000)
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    pub = next(p for p in build_pubs(schedule, protocol, symmetry, backend) if p.key == "echo-t3")
    whole = AerSimulator.from_backend(backend, method="density_matrix", max_parallel_threads=1)
    bound = pub.circuit.assign_parameters(pub.values[0])
    counts = whole.run(bound, shots=pub.shots, seed_simulator=0).result().get_counts()
    expected = np.array([counts.get(f"{k:03b}", 0) for k in range(8)]) / pub.shots
    assert expected[0] < 0.95
    for taken in (
        simulate_pub(pub, backend, np.random.default_rng(0)),
        sample_aer(schedule, protocol, symmetry, backend, SERIAL)[pub.key],
    ):
        found = np.bincount(taken[0].astype(int), minlength=8) / pub.shots
        assert np.abs(found - expected).max() < 0.015


def test_a_longer_noisy_ensemble_extends_a_shorter_one_on_any_workers():
    backend, runs = device(CouplingMap.from_line(3)), []
    for realizations, workers in (2, 1), (3, 2):
        protocol, symmetry = case(
            "xyz", times=(2,), realizations=realizations, settings=6, shots=16
        )
        schedule = draw_schedule(protocol, symmetry, calibrate=True)
        runs.append(sample_aer(schedule, protocol, symmetry, backend, Execution(workers=workers)))
    assert same(runs[0], {key: runs[1][key][: len(value)] for key, value in runs[0].items()})


def test_a_run_begun_gate_by_gate_resumes_from_its_stored_pieces(tmp_path):
    backend, execution = device(CouplingMap.from_line(3)), Execution(tmp_path, workers=1)
    protocol, symmetry = case("xyz", times=(1,), settings=1000, shots=4)
    schedule = draw_schedule(protocol, symmetry)
    tasks = noisy_tasks(schedule, protocol, symmetry, backend, compose=False)
    assert tasks[-1].key.startswith("c1-1-t1-512-")  # as release 0.1.0 cut and named it
    (begun,) = run_tasks("", tasks[-1:], execution)
    shots = sample_aer(schedule, protocol, symmetry, backend, execution)
    assert np.array_equal(shots["c1-1-t1"][512:], begun["shots"])
    assert len(list(tmp_path.iterdir())) == len(tasks)


def test_a_device_whose_gates_cannot_be_composed_measures_the_same():
    line = CouplingMap.from_line(3)
    backend = GenericBackendV2(3, ["cz", "r"], coupling_map=line, noise_info=False)
    protocol, symmetry = case("xyz", times=(1, 2), realizations=2, settings=60, shots=200)
    schedule = draw_schedule(protocol, symmetry)
    tasks = noisy_tasks(schedule, protocol, symmetry, backend)
    assert all(isinstance(task.arguments[3][0], NoiseModel) for task in tasks)
    shots = sample_aer(schedule, protocol, symmetry, backend, SERIAL)
    assert 0.6 < np.sqrt(np.mean(scores(schedule, protocol, symmetry, shots) ** 2)) < 1.4


def test_circuits_too_deep_are_refused_before_they_are_built():
    backend = device(CouplingMap.from_line(3))
    protocol, symmetry = case("xyz", times=(10**7,), settings=10_000)
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    with pytest.raises(InputError, match="core-hours"):
        sample_aer(schedule, protocol, symmetry, backend)
    with pytest.raises(InputError, match="gates"):
        build_pubs(schedule, protocol, symmetry, backend)
