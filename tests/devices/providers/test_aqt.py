"""AQT's cloud backend, with its real provider. The network and the login are replaced."""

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
from xsff_qc._base._errors import InputError
from xsff_qc.devices._collect import collect_jobs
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
        httpx = pytest.importorskip("httpx")

        def handle(transport, request):
            url = request.url
            status, content = self.exchange(url.host, request.method, url.path, {}, request.read())
            return httpx.Response(status, content=content)

        monkeypatch.setattr(httpx.HTTPTransport, "handle_request", handle)
        login = pytest.importorskip("aqt_connector._domain.auth_service").AuthService
        monkeypatch.setattr(login, "get_access_token", lambda self: TOKEN)
        monkeypatch.setenv("AQT_ARNICA_URL", "https://arnica.invalid/api")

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
        job = {"job_id": job_id, "resource_id": "ibex", "workspace_id": "ours"}
        finished = {"status": "finished", "result": self.results[job_id]}
        return {"job": job, "response": finished if call.method == "GET" else {"status": "queued"}}

    def _run(self, request):
        job_id = str(uuid.UUID(int=len(self.results)))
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
