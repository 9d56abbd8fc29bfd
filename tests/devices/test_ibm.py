"""Never paying twice at IBM, with its real client and only the network replaced."""

import copy
from dataclasses import replace

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService, SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

import xsff_qc as xq
from tests.devices.ibm_cloud import IbmCloud
from tests.devices.network import TOKEN, Kill, once, outage
from tests.devices.workloads import assert_shots, let_pass, marked_pubs, tiny_protocol, yes
from xsff_qc._base._errors import InputError, RunError
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._ledger import Suppression, has_ledger
from xsff_qc.devices._limits import Limits
from xsff_qc.devices._shots import read_shots
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs

SMALL = Limits(executions=30)


def start(folder, cloud, device=None, **options):
    device = device or cloud.device()
    pubs, expected = marked_pubs(device)
    submit_jobs(folder, pubs, backend=device, limits=SMALL, **{"confirm": yes} | options)
    return expected


def states(folder):
    return [job.state for job in job_status(folder).jobs]


def stored_text(folder):
    return "".join(path.read_text() for path in folder.rglob("*.json"))


def test_partial_then_whole(tmp_path, cloud):
    expected = start(tmp_path, cloud)
    assert states(tmp_path) == ["queued"] * 3
    assert [batch["accepting_jobs"] for batch in cloud.batches.values()] == [False]
    assert {job.request["session_id"] for job in cloud.jobs.values()} == {"batch0"}
    cloud.finish("Completed", "Running", "Queued")
    assert states(tmp_path) == ["queued", "running", "done"]
    partial = collect_jobs(tmp_path)
    assert_shots(partial.shots, {"set-2": expected["set-2"]})
    assert (partial.missing, partial.executions) == (("set-0", "set-1"), 30)
    assert "1 running" in partial.summary()
    submit_jobs(tmp_path, confirm=yes)
    cloud.finish()
    assert_shots(collect_jobs(tmp_path).shots, expected)
    cloud.fault = lambda call, answer: pytest.fail("stored shots need no service")
    assert_shots(collect_jobs(tmp_path).shots, expected)
    assert_shots(read_shots(tmp_path).shots, expected)
    assert job_status(tmp_path).complete
    assert (len(cloud.jobs), cloud.downloads) == (3, 3)


@pytest.mark.parametrize("ending", ["Failed", "Cancelled"])
def test_only_the_one_job_in_three_that_ended_badly_is_sent_again(tmp_path, cloud, ending):
    expected = start(tmp_path, cloud)
    cloud.finish("Completed", ending, "Completed")
    assert states(tmp_path) == ["done", ending.lower(), "done"]
    costs = []
    submit_jobs(tmp_path, confirm=lambda cost: costs.append(cost) or True)
    assert [(cost.jobs, cost.executions) for cost in costs] == [(1, 18)]
    cloud.finish()
    assert_shots(collect_jobs(tmp_path).shots, expected)
    assert (len(cloud.jobs), cloud.paid()) == (4, 72)
    assert ending.lower() in stored_text(tmp_path)
    assert TOKEN not in stored_text(tmp_path)
    assert "crn:" not in stored_text(tmp_path)


def test_a_cut_off_send_is_found_on_the_backends_instance_not_the_active_one(tmp_path, cloud):
    service = QiskitRuntimeService()
    device = service.backend("ibm_stub", instance="paid")
    service.backend("ibm_stub", instance="free")
    cloud.fault = once("POST", "/jobs", arrives=True, then=Kill)
    with pytest.raises(Kill):
        start(tmp_path, cloud, device)
    let_pass(tmp_path, 24 * 60)
    submit_jobs(tmp_path, confirm=yes)
    assert [job.instance for job in cloud.jobs.values()] == ["paid", "free", "free"]
    cloud.finish()
    assert_shots(collect_jobs(tmp_path).shots, marked_pubs(device)[1])


def test_a_lost_id_is_found_by_tag_behind_many_newer_jobs(tmp_path, cloud):
    cloud.fault = once("POST", "/jobs", arrives=True, then=Kill)
    with pytest.raises(Kill):
        start(tmp_path, cloud)
    for k in range(25):
        other = cloud.jobs[f"other{k}"] = copy.copy(cloud.jobs["job0"])
        other.id, other.request = f"other{k}", {"tags": ["xsff"]}
    found = job_status(tmp_path).jobs
    assert [(job.state, job.job_id) for job in found[:2]] == [("queued", "job0"), ("unsent", None)]


def test_a_request_that_the_client_repeats_leaves_one_live_job(tmp_path, cloud):
    cloud.fault = once("POST", "/jobs", arrives=True, then=502)
    expected = start(tmp_path, cloud)
    assert [job.state for job in cloud.jobs.values()] == ["Cancelled", *["Queued"] * 3]
    assert "duplicate, job0, which was cancelled" in job_status(tmp_path).summary()
    cloud.finish()
    assert_shots(collect_jobs(tmp_path).shots, expected)
    assert cloud.paid() == 72


def test_of_two_jobs_the_one_further_on_is_kept_and_a_second_bill_is_reported(tmp_path, cloud):
    repeat, refuse = once("POST", "/jobs", arrives=True, then=502), outage("POST", "/cancel")
    cloud.fault = lambda call, answer: repeat(call, lambda call: refuse(call, answer))
    for folder in ("running", "done"):
        repeat, twin = once("POST", "/jobs", arrives=True, then=502), f"job{len(cloud.jobs)}"
        start(tmp_path / folder, cloud)
        assert f"{twin}, which is still live" in job_status(tmp_path / folder).summary()
    cloud.mend()
    cloud.jobs["job0"].state = "Running"
    collect_jobs(tmp_path / "running")
    assert (cloud.jobs["job0"].state, cloud.jobs["job1"].state) == ("Running", "Cancelled")
    cloud.finish()
    assert "job4, which ran too, and was billed" in collect_jobs(tmp_path / "done").summary()


@pytest.mark.parametrize("end", [Kill, ConnectionResetError])
def test_the_wait_for_a_lost_request_starts_when_its_send_stops(tmp_path, cloud, end):
    cloud.fault = once("POST", "/jobs", arrives=False, then=end)
    with pytest.raises((Kill, RunError)):
        start(tmp_path, cloud)
    # A kill leaves no record of its time, and the send may have twirled for half an hour.
    let_pass(tmp_path, 30 if end is Kill else 0)
    for _ in range(2):
        after = submit_jobs(tmp_path, confirm=yes)
        assert [job.state for job in after.jobs] == ["unknown", "queued", "queued"]
        assert "may yet arrive" in after.summary()
        let_pass(tmp_path, 14)
    assert states(tmp_path)[0] == "unsent"
    submit_jobs(tmp_path, confirm=yes)
    assert len(cloud.jobs) == 3


def test_a_request_that_arrives_after_it_was_sent_again_is_cancelled(tmp_path, cloud):
    held = []

    def hold(call, answer):
        if call.is_("POST", "/jobs"):
            held.append(call)
            raise ConnectionResetError(f"apikey={TOKEN}")
        return answer(call)

    cloud.fault = hold
    with pytest.raises(RunError, match="broke off") as caught:
        start(tmp_path, cloud)
    assert TOKEN not in str(caught.value)
    assert caught.value.__cause__ is None
    cloud.mend()
    submit_jobs(tmp_path, resend=[1], confirm=yes)
    cloud.answer(held[0])
    collect_jobs(tmp_path)
    assert [job.state for job in cloud.jobs.values()] == [*["Queued"] * 3, "Cancelled"]


@pytest.mark.parametrize("doubt", ["outage", "account"])
def test_a_search_that_proves_nothing_is_no_leave_to_resend(tmp_path, cloud, doubt):
    cloud.fault = once("POST", "/jobs", arrives=False, then=Kill)
    with pytest.raises(Kill):
        start(tmp_path, cloud)
    let_pass(tmp_path, 24 * 60)
    if doubt == "outage":
        cloud.fault = lambda call, answer: (
            outage("GET", "/jobs")(call, answer) if "xsff-1-" in str(call.query) else answer(call)
        )
    else:
        cloud.instances = ["another"]
    after = submit_jobs(tmp_path, confirm=yes)
    assert [job.state for job in after.jobs] == ["unknown", "queued", "queued"]
    assert "--resend" in after.summary()
    assert TOKEN not in after.summary()
    assert len(cloud.jobs) == 2


def test_a_failed_download_is_not_a_failed_job_but_can_be_paid_for_again(tmp_path, cloud):
    expected = start(tmp_path, cloud)
    cloud.finish()
    with pytest.raises(InputError, match="Job 2 is done"):
        submit_jobs(tmp_path, resend=[2], confirm=yes)
    cloud.fault = outage("GET", "/results")
    assert "403" in collect_jobs(tmp_path).summary()
    submit_jobs(tmp_path, resend=[2], confirm=yes)
    assert states(tmp_path) == ["done", "queued", "done"]
    cloud.mend()
    cloud.finish()
    assert_shots(collect_jobs(tmp_path).shots, expected)
    assert len(cloud.jobs) == 4


def test_nothing_is_sent_unconfirmed(tmp_path, cloud):
    with pytest.raises(InputError, match=r"3 jobs for ibm_stub.*72 executions.*QPU time"):
        start(tmp_path, cloud, confirm=None)
    with pytest.raises(RunError, match="nothing was sent"):
        start(tmp_path, cloud, confirm=lambda cost: False)
    assert not cloud.jobs
    assert not cloud.batches
    assert not has_ledger(tmp_path)


def test_a_second_submit_cannot_run_beside_the_first(tmp_path, cloud):
    def meanwhile(cost):
        with pytest.raises(RunError, match="Another xsff process"):
            start(tmp_path, cloud)
        return True

    start(tmp_path, cloud, confirm=meanwhile)
    assert len(cloud.jobs) == 3


def test_other_circuits_options_or_devices_are_refused(tmp_path, cloud):
    start(tmp_path, cloud)
    pubs, _ = marked_pubs(cloud.device())
    moved = pubs[0].circuit.copy()
    moved.x(4)
    for change in ({"circuit": moved}, {"values": pubs[0].values + 1e-9}, {"shots": 5}):
        with pytest.raises(InputError, match="set-0 differs"):
            submit_jobs(tmp_path, [replace(pubs[0], **change), *pubs[1:]], confirm=yes)
    with pytest.raises(InputError, match="twirling"):
        submit_jobs(tmp_path, pubs, suppression=Suppression(gate_twirling=True), confirm=yes)
    with pytest.raises(InputError, match="two devices"):
        submit_jobs(tmp_path, backend=FakeGuadalupeV2(), confirm=yes)
    with pytest.raises(InputError, match="Job 1 is queued"):
        submit_jobs(tmp_path, resend=[1], confirm=yes)
    assert len(cloud.jobs) == 3


def test_bit_order_after_routing_past_eight_qubits(tmp_path, monkeypatch):
    cloud = IbmCloud(monkeypatch, "guadalupe")
    device = cloud.device()
    pubs, expected = marked_pubs(device, bits=10)
    assert pubs[0].circuit.count_ops()["cx"] > 1
    submit_jobs(tmp_path, pubs, backend=device, confirm=yes)
    cloud.finish()
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)
    assert len(cloud.jobs) == 1


@pytest.mark.parametrize("shots", [100, 192])
def test_decoupling_and_twirling_keep_outcomes_and_shot_count(tmp_path, cloud, shots):
    device = cloud.device()
    pubs, expected = marked_pubs(device, rows=(3,), shots=(shots,))
    submit_jobs(tmp_path, pubs, backend=device, suppression=Suppression(True, True), confirm=yes)
    cloud.finish()
    assert_shots(collect_jobs(tmp_path, backend=device).shots, expected)
    (item,) = cloud.jobs["job0"].program.items
    assert item.samplex is not None
    assert "delay" in item.circuit.count_ops()
    assert cloud.paid() == 3 * shots


@pytest.mark.parametrize("twirled", [False, True])
def test_decoupling_pulses_only_the_qubits_in_use(tmp_path, monkeypatch, twirled):
    cloud = IbmCloud(monkeypatch, "guadalupe")
    device = cloud.device()
    protocol = tiny_protocol("xyz-chain", **{"model.sites": 3})
    pubs = xq.build_circuits(xq.design_measurement(protocol, backend=device))
    pub = max(pubs, key=lambda pub: len(pub.circuit.data))
    submit_jobs(
        tmp_path, [pub], backend=device, suppression=Suppression(True, twirled), confirm=yes
    )
    (item,) = cloud.jobs["job0"].program.items

    def driven(circuit):
        gates = (i for i in circuit.data if i.name not in ("delay", "barrier"))
        return {circuit.find_bit(qubit).index for gate in gates for qubit in gate.qubits}

    assert item.circuit.count_ops()["x"] > pub.circuit.count_ops().get("x", 0)
    assert driven(item.circuit) == driven(pub.circuit)
    assert len(driven(pub.circuit)) < device.num_qubits


def test_a_callers_runtime_sampler_keeps_its_options_and_is_tracked(tmp_path, cloud):
    device = cloud.device()
    pubs, expected = marked_pubs(device)
    sampler = SamplerV2(device, {"environment": {"job_tags": ["mine"]}})
    submit_jobs(tmp_path, pubs, sampler=sampler, limits=SMALL, confirm=yes)
    assert all("mine" in job.request["tags"] for job in cloud.jobs.values())
    assert sampler.options.environment.job_tags == ["mine"]
    cloud.finish("Failed", "Completed")
    with pytest.raises(InputError, match="same way"):
        submit_jobs(tmp_path, confirm=yes)
    submit_jobs(tmp_path, sampler=sampler, confirm=yes)
    cloud.finish()
    assert_shots(collect_jobs(tmp_path).shots, expected)
