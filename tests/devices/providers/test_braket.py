"""Amazon Braket, with the real provider, SDK and boto3, and only the network replaced."""

import json
import re
from functools import partial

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
from xsff_qc.devices._limits import Limits
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs

pytestmark = pytest.mark.slow
DEVICE = "arn:aws:braket:eu-north-1::device/qpu/iqm/Stub"
PROGRAM, PROGRAM_SET = "braket.ir.openqasm.program", "braket.ir.openqasm.program_set"


def schema(name, **fields):
    return {"braketSchemaHeader": {"name": f"braket.{name}", "version": "1"}, **fields}


def run_qasm(source):
    """Return the probabilities of a program in native gates, and the qubits that it measures."""
    circuit = QuantumCircuit(7)
    for name, angles, qubits in re.findall(r"^(\w+)(?:\((.*)\))? ((?:\$|q\[).*);", source, re.M):
        places = map(int, re.findall(r"\d+", qubits))
        gate = {
            "prx": circuit.r,
            "cz": circuit.cz,
            "gpi": partial(circuit.r, np.pi),
            "gpi2": partial(circuit.r, np.pi / 2),
            "zz": circuit.rzz,
        }[name]
        gate(*map(float, filter(None, angles.split(","))), *places)
    read = [int(qubit) for qubit in re.findall(r"= measure \D+(\d+)", source)]
    return Statevector(circuit).probabilities(read), read


class Braket(Server):
    """A line of qubits numbered from 1. ``failing`` holds the circuits, by arrival, that fail."""

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch)
        self.tasks, self.sources, self.failing = [], [], set()
        self.gates, self.cost = ["prx", "cz"], {"price": 0.03, "unit": "shot"}
        self.program_sets, self.pragmas, self.shares = False, ["verbatim"], None
        for name, value in {
            "AWS_ACCESS_KEY_ID": "MADEUP",
            "AWS_SECRET_ACCESS_KEY": TOKEN,
            "AWS_DEFAULT_REGION": "eu-north-1",
            "AWS_ENDPOINT_URL": "https://aws.invalid",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AMZN_BRAKET_TASK_RESULTS_S3_URI": "s3://amazon-braket-stub/tasks",
        }.items():
            monkeypatch.setenv(name, value)

    def device(self):
        return pytest.importorskip("qiskit_braket_provider").BraketAwsBackend(DEVICE)

    def answer(self, call):
        if call.path.startswith("/device/"):
            about = {"deviceName": "Stub", "deviceStatus": "ONLINE", "deviceType": "QPU"}
            return about | {"deviceCapabilities": json.dumps(self._capabilities())}
        if call.is_("POST", "/quantum-task"):
            return 201, {"quantumTaskArn": self._run(call.json)}
        task = self.tasks[int(re.search(r"/task(\d+)", call.path)[1])]
        return task["result"] if call.path.endswith("results.json") else task["metadata"]

    def _capabilities(self):
        gates = {"supportedOperations": self.gates, "supportedPragmas": self.pragmas}
        actions = {PROGRAM: {"version": ["1"], "actionType": PROGRAM} | gates}
        if self.program_sets:
            limits = {"maximumExecutables": 10, "maximumTotalShots": 1000}
            actions[PROGRAM_SET] = {"version": ["1"], "actionType": PROGRAM_SET} | limits
        line = {str(q): [str(r) for r in (q - 1, q + 1) if 1 <= r <= 6] for q in range(1, 7)}
        return schema(
            "device_schema.iqm.iqm_device_capabilities",
            service={
                "executionWindows": [],
                "shotsRange": [2, 200],
                "getTaskPollIntervalMillis": 1,
                "deviceCost": self.cost,
            },
            action=actions,
            deviceParameters={},
            paradigm={
                "qubitCount": 6,
                "nativeGateSet": self.gates,
                "connectivity": {"fullyConnected": False, "connectivityGraph": line},
            },
        )

    def _measure(self, program, shots):
        self.sources.append(program["source"])
        if len(self.sources) - 1 in self.failing:
            return None
        chances, read = run_qasm(program["source"])
        if self.shares:
            return {"measurementProbabilities": self.shares, "measuredQubits": read}
        outcomes = np.random.default_rng(1).choice(len(chances), shots, p=chances)
        bits = outcomes[:, None] >> np.arange(len(read)) & 1
        return {"measurements": bits.tolist(), "measuredQubits": read}

    def _run(self, request):
        action, shots = json.loads(request["action"]), request["shots"]
        task = {"request": request, "first": len(self.sources)}
        name = f"task{len(self.tasks)}"
        arn = f"arn:aws:braket:eu-north-1:000000000000:quantum-task/{name}"
        programs = action.get("programs", [action])
        found = [self._measure(program, shots // len(programs)) for program in programs]
        about = {"id": arn, "deviceId": DEVICE}
        if "programs" in action:
            task["result"] = self._set_result(programs, found, about | {"requestedShots": shots})
        else:
            task["result"] = schema(
                "task_result.gate_model_task_result",
                taskMetadata=about | {"shots": shots},
                additionalMetadata={"action": action},
                **found[0] or {},
            )
        task["metadata"] = {
            "quantumTaskArn": arn,
            "status": "COMPLETED" if all(found) else "FAILED",
            "outputS3Bucket": "amazon-braket-stub",
            "outputS3Directory": name,
            "tags": request.get("tags", {}),
            "actionMetadata": {"actionType": action["braketSchemaHeader"]["name"]},
        }
        self.tasks.append(task)
        return arn

    def _set_result(self, programs, found, about):
        why = {"failureReason": "Device fault", "retryable": True, "category": "DEVICE"}
        failure = schema("task_result.program_set_executable_failure", failureMetadata=why)
        success = schema("task_result.program_set_executable_result")
        results = [
            {
                "executableResults": [(success | data if data else failure) | {"inputsIndex": 0}],
                "source": program,
                "additionalMetadata": {},
            }
            for program, data in zip(programs, found, strict=True)
        ]
        about |= {"successfulShots": 0, "totalFailedExecutables": found.count(None)}
        about["programMetadata"] = [{"executables": [{}]} for _ in programs]
        return schema(
            "task_result.program_set_task_result", programResults=results, taskMetadata=about
        )


@pytest.fixture
def braket(monkeypatch):
    """Braket's servers. The SDK creates tasks in threads, which are here made to take turns."""
    batch = pytest.importorskip("braket.aws.aws_quantum_task_batch")
    pool = batch.ThreadPoolExecutor
    monkeypatch.setattr(batch, "ThreadPoolExecutor", lambda max_workers: pool(1))
    return Braket(monkeypatch)


def test_an_experiment_goes_verbatim_on_the_devices_own_qubits(tmp_path, braket):
    braket.program_sets = True
    xq.submit(tiny_protocol(), out=tmp_path, backend=braket.device(), confirm=yes)
    assert all("#pragma braket verbatim" in source for source in braket.sources)
    assert not any("$0" in source for source in braket.sources)
    assert_same_physics([run_qasm(source)[0] for source in braket.sources], tiny_protocol())
    assert collect_jobs(tmp_path / "device", backend=braket.device()).complete
    assert xq.status(tmp_path).complete


def test_an_experiment_in_ionqs_gates_is_sent_again_from_its_stored_circuits(tmp_path, braket):
    braket.gates, braket.failing = ["gpi", "gpi2", "zz"], {3}
    protocol = tiny_protocol("xyz-chain", **{"model.sites": 3, "measurement.settings": 4})
    xq.submit(protocol, out=tmp_path, backend=braket.device(), confirm=yes)
    assert_same_physics([run_qasm(source)[0] for source in braket.sources], protocol)
    xq.submit(out=tmp_path, backend=braket.device(), confirm=yes)
    np.testing.assert_allclose(*(run_qasm(braket.sources[k])[0] for k in (3, -1)), atol=1e-9)


def test_a_device_with_no_verbatim_mode_is_refused(tmp_path, braket):
    braket.pragmas = []
    with pytest.raises(InputError, match="cancel the echoes"):
        xq.submit(tiny_protocol(), out=tmp_path, backend=braket.device(), confirm=never)


def test_program_sets_keep_the_devices_limits(tmp_path, braket):
    braket.program_sets = True
    device = braket.device()
    pubs, _ = marked_pubs(device, rows=(25, 8), shots=(4, 300))
    submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    assert np.diff([task["first"] for task in braket.tasks] + [len(braket.sources)]).max() == 10
    assert max(task["request"]["shots"] for task in braket.tasks) == 1000


def test_program_sets_are_collected_by_a_later_process(tmp_path, braket):
    braket.program_sets = True
    device = braket.device()
    pubs, expected = marked_pubs(device, rows=(8, 8, 8))
    after = submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    assert_shots(collect_jobs(tmp_path, backend=braket.device()).shots, expected)
    assert [job.state for job in after.jobs] == ["collected", "queued", "queued"]
    assert braket.tasks[0]["request"]["tags"] == {"xsff": after.jobs[0].tag}


@pytest.mark.parametrize("program_sets", [False, True])
def test_one_failed_circuit_does_not_lose_the_other_fifteen(tmp_path, braket, program_sets):
    braket.program_sets, braket.failing = program_sets, {13}
    device = braket.device()
    pubs, expected = marked_pubs(device, rows=(8, 8), shots=(6, 6))
    submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    assert collect_jobs(tmp_path, backend=device).executions == 15 * 6
    submit_jobs(tmp_path, backend=device, confirm=yes)
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)
    assert len(braket.sources) == 17
    assert job_status(tmp_path).complete


@pytest.mark.parametrize("program_sets", [False, True])
def test_probabilities_become_the_right_number_of_shots(tmp_path, braket, program_sets):
    braket.program_sets, braket.shares = program_sets, {"100": 1 / 3, "110": 1 / 3, "001": 1 / 3}
    device = braket.device()
    submit_jobs(
        tmp_path, marked_pubs(device, rows=(2,), shots=(128,))[0], backend=device, confirm=yes
    )
    for row in collect_jobs(tmp_path, backend=device).shots["set-0"]:
        assert sorted(np.bincount(row.astype(int))[[1, 3, 4]]) == [42, 43, 43]


def at_task(braket, number, fault):
    """Let a fault strike once so many tasks less one exist."""
    braket.fault = lambda call, answer: (
        fault(call, answer) if len(braket.tasks) == number - 1 else answer(call)
    )


def test_if_the_last_of_twelve_tasks_is_refused_the_others_are_not_paid_for_again(tmp_path, braket):
    device = braket.device()
    pubs, expected = marked_pubs(device)
    at_task(braket, 12, once("POST", "/quantum-task", arrives=False, then=400))
    with pytest.raises(RunError):
        submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    doubtful = [job.number for job in job_status(tmp_path, backend=device).jobs if job.in_doubt]
    submit_jobs(tmp_path, backend=device, resend=doubtful, confirm=yes)
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)
    assert (len(braket.tasks), doubtful) == (12, [])


def arns(braket, numbers):
    return ";".join(braket.tasks[k]["metadata"]["quantumTaskArn"] for k in numbers)


def test_the_id_of_another_jobs_task_is_refused(tmp_path, braket):
    device = braket.device()
    pubs, expected = marked_pubs(device)
    at_task(braket, 12, once("POST", "/quantum-task", arrives=True, then=Kill))
    with pytest.raises(Kill):
        submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    with pytest.raises(InputError, match="its tag is xsff-11-"):
        submit_jobs(tmp_path, backend=device, job_ids={12: arns(braket, [10])})
    submit_jobs(tmp_path, backend=device, job_ids={12: arns(braket, [11])})
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)


@pytest.mark.parametrize("arrived", [12, 11])
def test_the_tasks_of_one_job_are_matched_to_their_circuits(tmp_path, braket, arrived):
    """Release 0.2.0 made such jobs. Their ids are given backwards, and one may be lacking."""
    device = braket.device()
    pubs, expected = marked_pubs(device)
    at_task(braket, 12, once("POST", "/quantum-task", arrives=arrived == 12, then=Kill))
    with pytest.raises(Kill):
        submit_jobs(tmp_path, pubs, backend=device, limits=Limits(circuits=300), confirm=yes)
    backwards = arns(braket, reversed(range(arrived)))
    submit_jobs(tmp_path, backend=device, job_ids={1: backwards})
    collect_jobs(tmp_path, backend=device)
    submit_jobs(tmp_path, backend=device, confirm=yes)
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)
    assert len(braket.tasks) == 12


def test_a_task_with_no_tag_is_known_by_its_circuit(tmp_path, braket):
    braket.program_sets = True
    device = braket.device()
    pubs, expected = marked_pubs(device, rows=(8, 8), shots=(6, 6))
    at_task(braket, 2, once("POST", "/quantum-task", arrives=True, then=Kill))
    with pytest.raises(Kill):
        submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    for task in braket.tasks:
        del task["metadata"]["tags"]
    with pytest.raises(InputError, match="ran none of the circuits"):
        submit_jobs(tmp_path, backend=device, job_ids={2: arns(braket, [0])})
    submit_jobs(tmp_path, backend=device, job_ids={2: arns(braket, [1])})
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)


@pytest.mark.parametrize(("program_sets", "tasks"), [(False, 12), (True, 2)])
def test_the_price_is_stated_and_capped_with_its_fees(tmp_path, braket, program_sets, tasks):
    braket.program_sets, costs = program_sets, []
    device = braket.device()
    pubs, total = marked_pubs(device)[0], 72 * 0.03 + tasks * 0.3
    with pytest.raises(RunError, match="Not confirmed"):
        submit_jobs(tmp_path, pubs, backend=device, confirm=costs.append)
    assert "about 2.16 USD" in costs[0].summary()
    assert costs[0].price == pytest.approx(2.16)
    with pytest.raises(InputError, match=f"would come to {total:.2f} USD"):
        submit_jobs(tmp_path, pubs, backend=device, max_price=total - 0.01, confirm=never)
    with pytest.raises(InputError, match="gives no QPU time"):
        submit_jobs(tmp_path, pubs, backend=device, max_seconds=1e6, confirm=never)
    submit_jobs(tmp_path, pubs, backend=device, max_price=total, confirm=yes)
    assert len(braket.tasks) == tasks


def test_a_plan_states_the_price(braket):
    protocol = tiny_protocol("xyz-chain", **{"model.sites": 2})
    cost = xq.plan(protocol, backend=braket.device()).to_json()["as_written"]["cost"]
    assert cost["price"] == pytest.approx(0.03 * cost["executions"])
    assert cost["fees"] == pytest.approx(0.3 * cost["circuits"])


@pytest.mark.parametrize("cost", [None, {"price": 0.075, "unit": "minute"}])
def test_no_price_is_made_up(tmp_path, braket, cost):
    braket.cost = cost
    device = braket.device()
    with pytest.raises(InputError, match="gives no price"):
        submit_jobs(tmp_path, marked_pubs(device)[0], backend=device, max_price=1e9, confirm=never)


def test_the_providers_sampler_is_refused(tmp_path, braket):
    device = braket.device()
    sampler = pytest.importorskip("qiskit_braket_provider").BraketSampler
    braket.program_sets = True
    with pytest.raises(InputError, match="Give the backend alone"):
        submit_jobs(
            tmp_path, marked_pubs(device)[0], sampler=sampler(braket.device()), confirm=never
        )
