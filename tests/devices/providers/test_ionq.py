"""IonQ, with its real provider and only the network replaced."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import xsff_qc as xq
from tests.devices.network import TOKEN, Kill, Server, once, outage
from tests.devices.workloads import (
    assert_same_physics,
    assert_shots,
    marked_pubs,
    never,
    tiny_protocol,
    yes,
)
from xsff_qc._base._errors import InputError, RunError
from xsff_qc.circuits._pub import Pub
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*optimization_level")]
RATES = 0.0002, 0.001  # made up, for a gate on one qubit and on two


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
        self.minimum, self.rate_card = 0, True
        monkeypatch.setenv("QISKIT_IONQ_API_URL", "https://ionq.invalid/v0.4")
        monkeypatch.setenv("IONQ_API_URL", "https://ionq.invalid/v0.4")

    def device(self, name="qpu.aria-1", gateset="native"):
        provider = pytest.importorskip("qiskit_ionq").IonQProvider(TOKEN)
        return provider.get_backend(name, gateset=gateset)

    def answer(self, call):
        if "/backends/" in call.path:
            return {"qubits": 6}
        if call.path.endswith("/estimate"):
            return self._estimate(
                *(int(call.query[key][0]) for key in ("1q_gates", "2q_gates", "shots"))
            )
        if call.method == "POST":
            gates = sum(len(item["circuit"]) for item in call.json["input"]["circuits"])
            if gates > 150_000 or len(call.body) > 10_000_000:
                return 400, {"statusCode": 400, "message": "The job is too large"}
            return {"id": self._run(call.json)}
        job_id = call.path.split("/")[3]
        return (self.tables if "results" in call.path else self.records)[job_id]

    def _estimate(self, single, pairs, shots):
        price, rates = (
            shots * (RATES[0] * single + RATES[1] * pairs),
            {"job_cost_minimum": self.minimum},
        )
        if self.rate_card:
            figures = {"estimated_total_cost": price, "estimated_execution_time": 500 * shots}
            return figures | {"estimated_unit": "usd", "rate_card": {"rates": [rates]}}
        figures = {"estimated_cost": price, "estimated_execution_time": 0.5 * shots}
        return figures | {"cost_unit": "usd", "rate_information": rates}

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


def test_jobs_keep_the_limits_on_gates_and_bytes(tmp_path, ionq, monkeypatch):
    monkeypatch.setattr(f"{__name__}.run_native", lambda gates, n: Statevector.from_int(0, 2**n))
    device = ionq.device()
    pub = max(
        xq.build_circuits(xq.design_measurement(protocol(), backend=device)),
        key=lambda pub: len(pub.circuit.data),
    )
    body = pub.circuit.remove_final_measurements(inplace=False)
    deep = pub.circuit.copy()
    for _ in range(5):
        deep.compose(body, front=True, inplace=True)
    values = np.random.default_rng(1).uniform(0, 6, (300, deep.num_parameters))
    submit_jobs(tmp_path, [Pub("deep", deep, values, 4)], backend=device, confirm=yes)
    gates = [sum(len(c["circuit"]) for c in r["input"]["circuits"]) for r in ionq.requests]
    assert sum(gates) > 150_000 > max(gates) > 100_000


@pytest.mark.parametrize("status", [400, 429])
def test_a_job_that_is_refused_is_unsent(tmp_path, ionq, status):
    device = ionq.device()
    pubs, expected = marked_pubs(device)
    ionq.fault = lambda call, answer: (status, "No") if call.method == "POST" else answer(call)
    with pytest.raises(RunError):
        submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    assert [job.state for job in job_status(tmp_path, backend=device).jobs] == ["unsent"]
    ionq.mend()
    submit_jobs(tmp_path, backend=device, confirm=yes)
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)


def test_a_send_is_not_repeated_after_a_server_error(tmp_path, ionq):
    device = ionq.device()
    pubs, expected = marked_pubs(device)
    ionq.fault = once("POST", "/jobs", arrives=True, then=502)
    with pytest.raises(RunError, match="broke off"):
        submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    assert submit_jobs(tmp_path, backend=device, confirm=never).jobs[0].state == "unknown"
    submit_jobs(tmp_path, backend=device, job_ids={1: "job0"})
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)
    assert len(ionq.requests) == 1


@pytest.mark.parametrize(("rate_card", "minimum"), [(True, 0), (True, 8), (False, 8)])
def test_the_price_is_that_of_the_gates_that_arrive(tmp_path, ionq, rate_card, minimum):
    ionq.rate_card, ionq.minimum, costs = rate_card, minimum, []
    xq.submit(
        protocol(), out=tmp_path, backend=ionq.device(), confirm=lambda c: not costs.append(c)
    )
    prices = [
        request["shots"] * sum(RATES["targets" in gate] for gate in item["circuit"])
        for request in ionq.requests
        for item in request["input"]["circuits"]
    ]
    assert min(prices) < 8
    assert costs[0].price == pytest.approx(np.maximum(prices, minimum).sum())
    assert costs[0].qpu_seconds == pytest.approx(0.5 * costs[0].executions)
    assert f"{costs[0].price:,.2f} USD" in costs[0].summary()


def test_with_no_estimate_only_a_cap_stops_the_run(tmp_path, ionq):
    device, ionq.fault = ionq.device(), outage("GET", "/estimate")
    pubs, _ = marked_pubs(device)
    with pytest.raises(InputError, match=r"(?s)gave none.*cannot be checked") as caught:
        submit_jobs(tmp_path, pubs, backend=device, max_price=1e9, confirm=never)
    assert TOKEN not in str(caught.value)
    assert submit_jobs(tmp_path, pubs, backend=device, confirm=yes).complete
