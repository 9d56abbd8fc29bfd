"""Never paying for nothing at IBM: what is sent can run, fits the account, and can be read."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit_ibm_runtime import Batch, SamplerV2, Session
from qiskit_ibm_runtime.server_side.sampler import SamplerV2 as ServerSideSampler

import xsff_qc as xq
from tests.devices.ibm_cloud import qpu_seconds
from tests.devices.workloads import assert_shots, marked_pubs, never, tiny_protocol, yes
from xsff_qc._base._errors import InputError
from xsff_qc.circuits._pub import Pub
from xsff_qc.devices._backends import get_backend
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._ledger import Suppression
from xsff_qc.devices._limits import Limits
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs


def long_pubs(device):
    """Return PUBs of 3.9 million executions, which take about 1,000 s."""
    return marked_pubs(device, rows=(200, 200, 575), shots=(4000,) * 3)[0]


def send(folder, pubs=None, **options):
    """Submit, and return the cost that was shown."""
    costs = []
    submit_jobs(folder, pubs, confirm=lambda cost: costs.append(cost) or True, **options)
    return costs[0]


def test_a_circuit_off_the_target_is_refused_before_any_is_sent(tmp_path, cloud):
    device = cloud.device()
    pubs, _ = marked_pubs(device)
    unrouted = pubs[2].circuit.copy()
    unrouted.cx(0, 4)
    pubs[2] = replace(pubs[2], circuit=unrouted)
    with pytest.raises(InputError, match=r"set-2 needs cx on qubits \[0, 4\]"):
        submit_jobs(tmp_path, pubs, backend=device, confirm=never)


def test_a_resumed_run_is_not_sent_onto_a_bond_that_has_died(tmp_path, cloud):
    device = cloud.device()
    send(tmp_path, marked_pubs(device)[0], backend=device)
    cloud.finish("Failed")
    cloud.break_bond(0, 1)
    for backend in (None, device):
        with pytest.raises(InputError, match=r"cx on qubits \[[01], [01]\].*broken"):
            submit_jobs(tmp_path, backend=backend, confirm=never)


def test_fractional_gates_keep_their_bounds_and_the_run_resumes_by_name(tmp_path, cloud):
    cloud.add_fractional_gates()
    device = cloud.device(use_fractional_gates=True)
    xq.submit(tiny_protocol(), out=tmp_path, backend=device, confirm=yes)
    circuits = [item.circuit for job in cloud.jobs.values() for item in job.program.items]
    angles = [float(i.params[0]) for c in circuits for i in c.data if i.name == "rzz"]
    assert 0 <= min(angles) <= max(angles) <= math.pi / 2
    cloud.finish("Failed")
    xq.submit(out=tmp_path, confirm=yes)
    assert len(cloud.live()) == 1


@pytest.mark.parametrize(
    ("angle", "suppression", "message"),
    [
        (-0.1, Suppression(), "rzz gates with angles"),
        (0.1, Suppression(False, True), "cannot take"),
    ],
)
def test_an_rzz_that_cannot_run_is_refused(tmp_path, cloud, angle, suppression, message):
    cloud.add_fractional_gates()
    circuit = QuantumCircuit(2, 2)
    circuit.rzz(2 * Parameter("angle"), 0, 1)
    circuit.measure([0, 1], [0, 1])
    pubs = [Pub("set", circuit, np.array([[0.3], [angle]]), 4)]
    device = cloud.device(use_fractional_gates=True)
    with pytest.raises(InputError, match=message):
        submit_jobs(tmp_path, pubs, backend=device, suppression=suppression, confirm=never)


@pytest.mark.parametrize(("lifetime", "batches"), [(600, 4), (8 * 3600, 1)])
def test_every_batch_outlives_its_jobs(tmp_path, cloud, lifetime, batches):
    device, cloud.batch_lifetime = cloud.device(), lifetime
    cost = send(tmp_path, long_pubs(device), backend=device)
    seconds = defaultdict(float)
    for job in cloud.jobs.values():
        seconds[job.request["session_id"]] += qpu_seconds(job, device.target)
    assert max(seconds.values()) < lifetime
    assert len(seconds) <= batches
    assert sum(seconds.values()) == pytest.approx(cost.qpu_seconds)
    assert not any(batch["accepting_jobs"] for batch in cloud.batches.values())


def test_the_instance_and_its_time_are_shown_and_only_what_fits_is_sent(tmp_path, cloud):
    device = cloud.device()
    cloud.limits = {"free": 150, "paid": 9000}
    device.service.backend("ibm_stub", instance="paid")
    summary = send(tmp_path, long_pubs(device), backend=device).summary()
    assert "'free' (open plan), which has 150 s of QPU time left" in summary
    assert "must wait" in summary
    assert 100 < sum(2 + 0.35e-3 * job.executions for job in cloud.live()) <= 150 / 1.2
    with pytest.raises(InputError, match="150 s left, and the waiting jobs need"):
        submit_jobs(tmp_path, confirm=never)
    cloud.finish()
    cloud.limits["free"] = 0
    with pytest.raises(InputError, match="has 0 s left"):
        submit_jobs(tmp_path, confirm=never)
    assert (
        "'paid' (premium plan)" in send(tmp_path, backend=cloud.device(instance="paid")).summary()
    )
    assert sum(job.executions for job in cloud.jobs.values()) == 3_900_000


def test_a_job_stopped_for_running_too_long_is_reported_as_billed_and_cut_up(tmp_path, cloud):
    device = cloud.device()
    pubs, expected = marked_pubs(device)
    send(tmp_path, pubs, backend=device)
    cloud.stop_for_running_too_long(cloud.jobs["job0"], 17)
    assert "billed for 17 s" in job_status(tmp_path).summary()
    assert "billed for 17 s" in send(tmp_path).summary()
    assert max(job.executions for job in cloud.live()) <= 36
    cloud.finish()
    assert_shots(collect_jobs(tmp_path).shots, expected)
    assert cloud.paid() == 72
    assert job_status(tmp_path).complete


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", [SamplerV2, ServerSideSampler])
def test_a_callers_rep_delay_is_priced(tmp_path, cloud, kind):
    device, costs = cloud.device(), []
    for options in ({}, {"execution": {"rep_delay": 500e-6}}):
        with pytest.raises(xq.RunError, match="Not confirmed"):
            submit_jobs(
                tmp_path, long_pubs(device), sampler=kind(device, options), confirm=costs.append
            )
    busy = [cost.qpu_seconds - 2 * cost.jobs for cost in costs]
    assert busy[1] - busy[0] == pytest.approx(3_900_000 * 250e-6)


def test_jobs_fit_a_callers_max_execution_time(tmp_path, cloud):
    device = cloud.device()
    send(tmp_path, long_pubs(device), sampler=SamplerV2(device, {"max_execution_time": 200}))
    assert all(qpu_seconds(job, device.target) < job.request["cost"] for job in cloud.live())
    assert sum(job.executions for job in cloud.live()) == 3_900_000


def test_a_callers_batch_gets_only_what_it_will_live_to_run(tmp_path, cloud):
    device = cloud.device()
    batch = Batch(device, max_time=400)
    send(tmp_path, long_pubs(device), sampler=SamplerV2(batch))
    assert 200 < sum(qpu_seconds(job, device.target) for job in cloud.live()) < 400
    assert cloud.batches["batch0"]["accepting_jobs"]
    batch.close()
    with pytest.raises(InputError, match="is closed"):
        submit_jobs(tmp_path, sampler=SamplerV2(batch), confirm=never)
    assert "wall time" in send(tmp_path, sampler=SamplerV2(Session(device, 3600))).summary()


@pytest.mark.parametrize(
    ("group", "name", "value"),
    [
        ("execution", "meas_type", "kerneled"),
        ("execution", "init_qubits", False),
        ("execution", "rep_delay", 1.0),
        ("environment", "private", True),
    ],
)
def test_options_that_would_spoil_or_risk_the_shots_are_refused(
    tmp_path, cloud, group, name, value
):
    device = cloud.device()
    sampler = SamplerV2(device, {group: {name: value}})
    with pytest.raises(InputError, match=name):
        submit_jobs(tmp_path, marked_pubs(device)[0], sampler=sampler, confirm=never)


@pytest.mark.parametrize(
    "limits",
    [Limits(payload_bytes=250_000), Limits(gates_on_one_qubit=600), Limits(two_qubit_gates=100)],
    ids=["payload", "gates", "two-qubit gates"],
)
def test_twirled_requests_keep_the_limits(tmp_path, cloud, limits):
    device = cloud.device()
    protocol = tiny_protocol("xyz-chain", **{"model.sites": 3})
    pubs = xq.build_circuits(xq.design_measurement(protocol, backend=device))[-4:]
    send(tmp_path, pubs, backend=device, suppression=Suppression(False, True), limits=limits)
    for job in cloud.jobs.values():
        busiest = pairs = 0
        for item in job.program.items:
            gates = [i.qubits for i in item.circuit.data if i.name != "barrier"]
            busiest += item.size() * max(Counter(q for qubits in gates for q in qubits).values())
            pairs += item.size() * sum(len(qubits) == 2 for qubits in gates)
        assert job.bytes <= limits.payload_bytes
        assert busiest <= limits.gates_on_one_qubit
        assert pairs <= limits.two_qubit_gates


def test_each_job_has_a_time_limit_with_room_to_spare(tmp_path, cloud):
    device = cloud.device()
    summary = send(tmp_path, long_pubs(device), backend=device).summary()
    for job in cloud.live():
        expected = max(qpu_seconds(job, device.target), 2 + 0.35e-3 * job.executions)
        assert 1.5 * expected < job.request["cost"] < 3 * expected
    assert f"add up to {sum(job.request['cost'] for job in cloud.live()):,} s" in summary
    assert "Price unknown" in summary


def test_the_pieces_of_a_job_that_ran_too_long_get_no_less_time(tmp_path, cloud):
    device = cloud.device()
    send(tmp_path, marked_pubs(device, rows=(100,), shots=(4000,))[0], backend=device)
    limit = cloud.jobs["job0"].request["cost"]
    cloud.stop_for_running_too_long(cloud.jobs["job0"], limit)
    send(tmp_path)
    assert len(cloud.live()) >= 2
    assert min(job.request["cost"] for job in cloud.live()) >= limit


@pytest.mark.parametrize("ending", ["Failed", "Cancelled"])
def test_the_bill_of_a_job_that_gave_no_data_is_reported_once_it_is_settled(
    tmp_path, cloud, ending
):
    device = cloud.device()
    send(tmp_path, marked_pubs(device)[0], backend=device)
    cloud.finish(ending)
    assert "was not billed" in job_status(tmp_path).summary()
    cloud.jobs["job0"].billed = None
    assert "not yet said" in collect_jobs(tmp_path).summary()
    cloud.jobs["job0"].billed = 23
    assert "billed for 23 s" in job_status(tmp_path).summary()
    assert "billed for 23 s" in send(tmp_path).summary()
    cloud.finish()
    collected = collect_jobs(tmp_path)
    assert collected.complete
    assert "billed for 23 s" in collected.summary()


@pytest.mark.slow
@pytest.mark.parametrize(("device", "seconds"), [("fake_fez", 15), ("fake_miami", 145)])
def test_the_first_experiment_needs_the_time_that_its_page_gives(tmp_path, device, seconds):
    costs = []
    with pytest.raises(xq.RunError, match="Not confirmed"):
        xq.submit("first-device", out=tmp_path, backend=get_backend(device), confirm=costs.append)
    assert 0.7 * seconds < costs[0].qpu_seconds <= costs[0].counted_seconds < seconds


@pytest.mark.slow
def test_the_first_experiment_finds_the_hidden_symmetry_on_a_fake_device(tmp_path):
    xq.submit(xq.make_protocol("first-device", {"run.backend": "fake_fez"}), out=tmp_path)
    assert xq.collect(tmp_path).verdict == "hidden-symmetry"
