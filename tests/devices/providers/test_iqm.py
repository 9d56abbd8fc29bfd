"""IQM, with its real client and only the network replaced."""

import uuid

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import xsff_qc as xq
from tests.devices.network import TOKEN, Server
from tests.devices.workloads import (
    assert_same_physics,
    assert_shots,
    marked_pubs,
    never,
    tiny_protocol,
    yes,
)
from xsff_qc._base._errors import InputError, RunError
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs

pytestmark = pytest.mark.slow
QUBITS = [f"QB{k}" for k in range(1, 7)]


def gate(loci):
    implementations = {"only": {"loci": loci}}
    defaults = {"default_implementation": "only", "override_default_implementation": {}}
    return {"implementations": implementations} | defaults


def run_native(instructions):
    """Return the probabilities of IQM's gates, and the key of each measured bit."""
    circuit, read = QuantumCircuit(len(QUBITS)), {}
    for item in instructions:
        places, given = [QUBITS.index(qubit) for qubit in item["locus"]], item["args"]
        if item["name"] == "prx":
            circuit.r(given["angle"], given["phase"], *places)
        elif item["name"] == "measure":
            read[given["key"]] = places[0]
        else:
            {"cz": circuit.cz, "barrier": circuit.barrier}[item["name"]](*places)
    return Statevector(circuit).probabilities([read[key] for key in sorted(read)]), sorted(read)


class Resonance(Server):
    """A line of qubits, or with ``star`` set, qubits around a resonator."""

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch)
        self.star, self.jobs, self.chances = False, {}, []

    def device(self):
        provider = pytest.importorskip("iqm.qiskit_iqm").IQMProvider
        return provider("https://iqm.invalid", token=TOKEN).get_backend()

    def answer(self, call):
        if call.path.endswith("/quantum-computers"):
            computer = {"id": str(uuid.UUID(int=1)), "alias": "stub", "display_name": "Stub"}
            return {"quantum_computers": [computer]}
        if "calibration-sets" in call.path:
            return self._architecture()
        job_id = self._run(call.json) if call.method == "POST" else call.path.split("/")[4]
        if (last := call.path.rpartition("/")[2]) in self.jobs[job_id]:
            return self.jobs[job_id][last]
        return {"id": job_id, "type": "circuit", "status": "completed"}

    def _architecture(self):
        each = gate([[qubit] for qubit in QUBITS])
        bonds = gate(
            [[q, "CR1"] for q in QUBITS] if self.star else [QUBITS[k : k + 2] for k in range(5)]
        )
        return {
            "calibration_set_id": str(uuid.UUID(int=2)),
            "qubits": QUBITS,
            "computational_resonators": ["CR1"] * self.star,
            "gates": {"prx": each, "measure": each, "cz": bonds}
            | ({"move": bonds} if self.star else {}),
        }

    def _run(self, request):
        job_id, results = str(uuid.uuid4()), []
        for circuit in request["circuits"]:
            chances, keys = run_native(circuit["instructions"])
            self.chances.append(chances)
            shots = np.random.default_rng(1).choice(len(chances), (request["shots"], 1), p=chances)
            results.append({key: (shots >> k & 1).tolist() for k, key in enumerate(keys)})
        self.jobs[job_id] = {"payload": request, "measurements": results}
        return job_id


@pytest.fixture
def resonance(monkeypatch):
    return Resonance(monkeypatch)


def test_an_experiment_keeps_its_barriers_and_its_physics(tmp_path, resonance):
    protocol = tiny_protocol(**{"measurement.gate_twirling": True})
    xq.submit(protocol, out=tmp_path, backend=resonance.device(), confirm=yes)
    assert_same_physics(resonance.chances, protocol)
    assert all("barrier" in str(job["payload"]) for job in resonance.jobs.values())
    assert collect_jobs(tmp_path / "device", backend=resonance.device()).complete


def test_a_later_process_collects(tmp_path, resonance):
    device = resonance.device()
    pubs, expected = marked_pubs(device, shots=(4, 5, 6))
    after = submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    assert [job.state for job in after.jobs] == ["collected", "queued", "queued"]
    assert_shots(collect_jobs(tmp_path, backend=resonance.device()).shots, expected)


def test_a_resonator_layout_is_refused_before_the_question(tmp_path, resonance):
    resonance.star = True
    with pytest.raises(InputError, match="through a resonator"):
        xq.submit(tiny_protocol(), out=tmp_path, backend=resonance.device(), confirm=never)


def test_decoupling_with_no_durations_is_refused_before_the_question(tmp_path, resonance):
    protocol = tiny_protocol(**{"measurement.dynamical_decoupling": True})
    with pytest.raises(InputError, match="Decoupling needs"):
        xq.submit(protocol, out=tmp_path, backend=resonance.device(), confirm=never)


def test_the_question_says_how_to_get_error_rates(tmp_path, resonance):
    device, costs = resonance.device(), []
    with pytest.raises(RunError, match="Not confirmed"):
        submit_jobs(tmp_path, marked_pubs(device)[0], backend=device, confirm=costs.append)
    assert "use_metrics=True" in costs[0].summary()
    assert "Price unknown" in costs[0].summary()


@pytest.mark.parametrize(("status", "state"), [(400, "unsent"), (502, "unknown")])
def test_only_a_job_that_is_refused_is_unsent(tmp_path, resonance, status, state):
    device = resonance.device()
    reply = status, {"message": "No"}
    resonance.fault = lambda call, answer: reply if call.method == "POST" else answer(call)
    with pytest.raises(RunError):
        submit_jobs(tmp_path, marked_pubs(device)[0], backend=device, confirm=yes)
    assert job_status(tmp_path, backend=device).jobs[0].state == state
