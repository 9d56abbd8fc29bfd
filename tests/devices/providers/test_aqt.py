"""AQT's cloud backend, with its real provider. The network and the login are replaced."""

import uuid

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import xsff_qc as xq
from tests.devices.network import TOKEN, Kill, Server, once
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


def run_native(item):
    """Return the state that AQT's gates give. Their angles are in units of π."""
    circuit = QuantumCircuit(item["number_of_qubits"])
    for gate in item["quantum_circuit"][:-1]:
        angles = [np.pi * gate[name] for name in ("theta", "phi") if name in gate]
        getattr(circuit, gate["operation"].lower())(*angles, *gate.get("qubits") or [gate["qubit"]])
    return Statevector(circuit)


class Arnica(Server):
    def __init__(self, monkeypatch, folder):
        super().__init__(monkeypatch)
        self.folder, self.results, self.states, self.shots = folder, {}, [], []
        self.read = set()
        httpx = pytest.importorskip("httpx")

        def handle(transport, request):
            url = request.url
            status, content = self.exchange(url.host, request.method, url.path, {}, request.read())
            return httpx.Response(status, content=content)

        monkeypatch.setattr(httpx.HTTPTransport, "handle_request", handle)
        login = pytest.importorskip("aqt_connector._domain.auth_service").AuthService
        monkeypatch.setattr(login, "get_access_token", lambda self: TOKEN)
        monkeypatch.setenv("AQT_ARNICA_URL", "https://arnica.invalid/api")

    def let_a_day_pass(self):
        for job_id in self.read:
            self.results.pop(job_id, None)

    def device(self):
        from aqt_connector import ArnicaConfig
        from qiskit_aqt_provider._cloud.provider import CloudProvider

        return CloudProvider(ArnicaConfig(self.folder)).fetch_workspaces()[0].get_backend("ibex")

    def answer(self, call):
        resource = {"id": "ibex", "name": "Ibex", "type": "device"}
        if call.path.endswith("/workspaces"):
            return [
                {
                    "id": "ours",
                    "accepting_job_submissions": True,
                    "jobs_being_processed": True,
                    "resources": [resource],
                }
            ]
        if "/resources/" in call.path:
            status = {"status": "online", "status_updated_at": "2026-01-01T00:00:00Z"}
            return resource | status | {"available_qubits": 6}
        job_id = call.path.rpartition("/")[2] if call.method == "GET" else self._run(call.json)
        if call.method == "GET" and job_id not in self.results:
            return 410, "Gone"
        if call.method == "GET":
            self.read.add(job_id)
        job = {"job_id": job_id, "resource_id": "ibex", "workspace_id": "ours"}
        finished = {"status": "finished", "result": self.results[job_id]}
        return {"job": job, "response": finished if call.method == "GET" else {"status": "queued"}}

    def _run(self, request):
        job_id = str(uuid.uuid4())
        self.results[job_id] = {}
        for k, item in enumerate(request["payload"]["circuits"]):
            self.states.append(run_native(item))
            self.shots.append(item["repetitions"])
            self.states[-1].seed(1)
            shots = self.states[-1].sample_memory(item["repetitions"])
            self.results[job_id][k] = [list(map(int, bits[::-1])) for bits in shots]
        return job_id


@pytest.fixture
def arnica(monkeypatch, tmp_path_factory):
    pytest.importorskip("qiskit_aqt_provider")
    return Arnica(monkeypatch, tmp_path_factory.mktemp("aqt"))


def test_an_experiment_has_its_angles_wrapped_and_keeps_its_physics(tmp_path, arnica):
    xq.submit(tiny_protocol(), out=tmp_path, backend=arnica.device(), confirm=yes)
    pubs = xq.build_circuits(xq.design_measurement(tiny_protocol(), backend=arnica.device()))
    widths = [pub.circuit.num_clbits for pub in pubs for _ in pub.values]
    found = [s.probabilities(range(n)) for s, n in zip(arnica.states, widths, strict=True)]
    assert_same_physics(found, tiny_protocol())
    assert collect_jobs(tmp_path / "device", backend=arnica.device()).complete
    assert xq.status(tmp_path).complete


def test_the_shot_limit_is_read_and_a_later_process_collects(tmp_path, arnica):
    device = arnica.device()
    pubs, expected = marked_pubs(device, rows=(2,), shots=(2500,))
    after = submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    assert arnica.shots == [2000, 2000, 500, 500]
    assert [job.state for job in after.jobs] == ["collected", "queued"]
    assert_shots(collect_jobs(tmp_path, backend=arnica.device()).shots, expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"measurement.dynamical_decoupling": True}, "Decoupling needs"),
        ({"measurement.gate_twirling": True}, "rxx gates"),
        ({"evolution.times": [12], "evolution.window": [12, 12]}, "cannot take these circuits"),
    ],
)
def test_what_aqt_cannot_run_is_refused_before_the_question(tmp_path, arnica, change, message):
    with pytest.raises(InputError, match=message):
        xq.submit(tiny_protocol(**change), out=tmp_path, backend=arnica.device(), confirm=never)


@pytest.mark.parametrize("command", [job_status, submit_jobs])
def test_a_result_that_has_been_read_is_stored_before_it_expires(tmp_path, arnica, command):
    device = arnica.device()
    pubs, expected = marked_pubs(device, shots=(4, 5, 6))
    assert not submit_jobs(tmp_path, pubs, backend=device, confirm=yes).complete
    command(tmp_path, backend=arnica.device())
    arnica.let_a_day_pass()
    assert not arnica.results
    assert_shots(collect_jobs(tmp_path, backend=arnica.device()).shots, expected)


def test_an_id_recovers_a_send_that_was_cut_off(tmp_path, arnica):
    device = arnica.device()
    pubs, expected = marked_pubs(device, rows=(4, 4), shots=(4, 5))
    cut = once("POST", "/ibex", arrives=True, then=Kill)
    arnica.fault = lambda call, answer: cut(call, answer) if arnica.results else answer(call)
    with pytest.raises(Kill):
        submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    first, second = arnica.results
    for wrong in (first, str(uuid.uuid4()), "typo"):
        with pytest.raises(InputError, match="Check the id"):
            submit_jobs(tmp_path, backend=device, job_ids={2: wrong})
    assert submit_jobs(tmp_path, backend=arnica.device(), job_ids={2: second}).complete
    assert_shots(collect_jobs(tmp_path).shots, expected)


def test_the_id_of_a_larger_job_gives_no_shots(tmp_path, arnica):
    device = arnica.device()
    arnica.fault = once("POST", "/ibex", arrives=False, then=Kill)
    with pytest.raises(Kill):
        submit_jobs(tmp_path, marked_pubs(device)[0], backend=device, confirm=yes)
    foreign = str(uuid.uuid4())
    arnica.results[foreign] = {k: [[0] * 6] * 6 for k in range(13)}
    (job,) = submit_jobs(tmp_path, backend=device, job_ids={1: foreign}).jobs
    assert (job.state, collect_jobs(tmp_path).executions) == ("unusable", 0)


def test_a_job_that_is_refused_is_unsent(tmp_path, arnica):
    device, arnica.fault = arnica.device(), once("POST", "/ibex", arrives=False, then=422)
    with pytest.raises(RunError, match="refused job 1"):
        submit_jobs(tmp_path, marked_pubs(device)[0], backend=device, confirm=yes)
    assert submit_jobs(tmp_path, backend=device, confirm=yes).complete
