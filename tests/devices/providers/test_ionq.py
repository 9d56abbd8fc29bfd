"""IonQ, with its real provider and only the network replaced."""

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
from xsff_qc._base._errors import InputError
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*optimization_level")]


def protocol():
    return tiny_protocol("xyz-chain", **{"model.sites": 3, "measurement.settings": 4})


def run_native(gates, qubits):
    """Return the probabilities of IonQ's native gates, whose angles are in turns."""
    circuit, turn = QuantumCircuit(qubits), 2 * np.pi
    for gate in gates:
        assert all(abs(phase) <= 1 for phase in gate.get("phases", [gate.get("phase", 0)]))
        if gate["gate"] == "zz":
            circuit.rzz(turn * gate["angle"], *gate["targets"])
        elif gate["gate"] == "ms":
            axes = list(zip(gate["phases"], gate["targets"], strict=True))
            for phase, qubit in axes:
                circuit.rz(-turn * phase, qubit)
            circuit.rxx(turn * gate["angle"], *gate["targets"])
            for phase, qubit in axes:
                circuit.rz(turn * phase, qubit)
        else:
            angle = {"gpi": np.pi, "gpi2": np.pi / 2}[gate["gate"]]
            circuit.r(angle, turn * gate["phase"], gate["target"])
    return Statevector(circuit)


class Ionq(Server):
    """Each circuit is a child job. ``failing`` holds those, by arrival, that fail."""

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch)
        self.requests, self.states, self.records, self.tables = [], [], {}, {}
        self.failing, self.shares = set(), None
        monkeypatch.setenv("QISKIT_IONQ_API_URL", "https://ionq.invalid/v0.4")
        monkeypatch.setenv("IONQ_API_URL", "https://ionq.invalid/v0.4")

    def device(self, name="qpu.aria-1", gateset="native"):
        provider = pytest.importorskip("qiskit_ionq").IonQProvider(TOKEN)
        return provider.get_backend(name, gateset=gateset)

    def answer(self, call):
        if "/backends/" in call.path:
            return {"qubits": 6}
        if call.method == "POST":
            return {"id": self._run(call.json)}
        job_id = call.path.split("/")[3]
        return (self.tables if "results" in call.path else self.records)[job_id]

    def _run(self, request):
        name, children = f"job{len(self.requests)}", []
        self.requests.append(request)
        for item in request["input"]["circuits"]:
            children.append(f"child{len(self.states)}")
            self.states.append(run_native(item["circuit"], request["input"]["qubits"]))
            chances = enumerate(self.states[-1].probabilities().round(6))
            table = self.shares or {str(k): chance for k, chance in chances if chance}
            self._record(children[-1], None if len(self.states) - 1 in self.failing else table)
        tables = {child: self.tables[child] for child in children}
        self._record(name, tables if all(tables.values()) else None)
        self.records[name] |= {"metadata": request["metadata"], "child_job_ids": children}
        return name

    def _record(self, name, table):
        self.tables[name] = table
        results = {"probabilities": {"url": f"/v0.4/jobs/{name}/results/probabilities"}}
        failed = {
            "status": "failed",
            "failure": {"code": "SystemCancel", "error": "An ion was lost"},
        }
        self.records[name] = {"status": "completed", "results": results} if table else failed


@pytest.fixture
def ionq(monkeypatch):
    return Ionq(monkeypatch)


@pytest.mark.parametrize("name", ["qpu.aria-1", "qpu.forte-1"])
def test_an_experiment_goes_in_native_gates_and_can_be_resumed(tmp_path, ionq, name):
    ionq.fault = once("GET", "/probabilities", arrives=False, then=Kill)
    ionq.failing = {5}
    with pytest.raises(Kill):
        xq.submit(protocol(), out=tmp_path, backend=ionq.device(name), confirm=yes)
    pubs = xq.build_circuits(xq.design_measurement(protocol(), backend=ionq.device(name)))
    widths = [pub.circuit.num_clbits for pub in pubs for _ in pub.values]
    found = [s.probabilities(range(n)) for s, n in zip(ionq.states, widths, strict=True)]
    assert_same_physics(found, protocol())
    longest = max((c["circuit"] for c in ionq.requests[0]["input"]["circuits"]), key=len)
    assert len(longest) < 12 * sum("targets" in gate for gate in longest)
    assert ionq.requests[0]["input"]["gateset"] == "native"
    assert ionq.requests[0]["settings"]["error_mitigation"] == {"debiasing": False}
    collect_jobs(tmp_path / "device", backend=ionq.device(name))
    xq.submit(out=tmp_path, backend=ionq.device(name), confirm=yes)
    (again,) = ionq.states[len(widths) :]
    assert again.equiv(ionq.states[5])
    assert collect_jobs(tmp_path / "device", backend=ionq.device(name)).complete
    assert xq.status(tmp_path).complete


def test_gates_that_ionq_would_compile_are_refused(tmp_path, ionq):
    with pytest.raises(InputError, match='gateset="native"'):
        xq.submit(protocol(), out=tmp_path, backend=ionq.device(gateset="qis"), confirm=never)


def test_a_failed_job_is_failed_and_is_sent_again(tmp_path, ionq):
    device, ionq.failing = ionq.device(), set(range(12))
    pubs, expected = marked_pubs(device)
    submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    (job,) = job_status(tmp_path, backend=device).jobs
    assert job.state == "failed"
    assert "An ion was lost" in job.message
    submit_jobs(tmp_path, backend=device, confirm=yes)
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)


def test_a_job_that_fails_after_submit_has_returned(tmp_path, ionq):
    device, ionq.failing = ionq.device(), {2, 3}
    submit_jobs(
        tmp_path, marked_pubs(device, rows=(2, 2), shots=(4, 5))[0], backend=device, confirm=yes
    )
    assert job_status(tmp_path, backend=device).jobs[1].state == "failed"


def test_rounded_probabilities_give_exactly_the_shots(tmp_path, ionq):
    device, ionq.shares = ionq.device(), {"0": 0.3333, "1": 0.3333, "7": 0.3334}
    submit_jobs(
        tmp_path, marked_pubs(device, rows=(2,), shots=(128,))[0], backend=device, confirm=yes
    )
    theirs = device.retrieve_job("job0").result().get_counts(0)
    assert sum(theirs.values()) == 129
    for row in collect_jobs(tmp_path, backend=device).shots["set-0"]:
        outcomes, counts = np.unique(row, return_counts=True)
        assert set(outcomes) == {int(bits, 2) for bits in theirs}
        assert sorted(counts) == [42, 43, 43]


@pytest.mark.parametrize(
    ("name", "shots"), [("qpu.aria-1", [10_000, 500]), ("simulator", [10_500])]
)
def test_the_shot_limit_is_read(tmp_path, ionq, name, shots):
    device = ionq.device(name)
    submit_jobs(
        tmp_path, marked_pubs(device, rows=(2,), shots=(10_500,))[0], backend=device, confirm=yes
    )
    assert [request["shots"] for request in ionq.requests] == shots
