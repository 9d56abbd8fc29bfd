"""The device workflow against a stand-in for IBM's service."""

import itertools
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
import qiskit_ibm_runtime
from qiskit_ibm_runtime import Batch, SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

from tests.devices.services import TOKEN, IbmService, Kill, outage
from tests.devices.workloads import assert_shots, marked_pubs, yes
from xsff_qc._base._errors import InputError, RunError
from xsff_qc.devices import _tracking
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._ledger import Suppression, has_ledger
from xsff_qc.devices._limits import Limits
from xsff_qc.devices._shots import read_shots
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs

SMALL = Limits(executions=30)


@pytest.fixture
def service(monkeypatch):
    """The saved account, so that calls given only a folder find their device by name."""
    service = IbmService(max_executions=30)
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: service)
    return service


def start(folder, service, **options):
    pubs, expected = marked_pubs(service.device)
    submit_jobs(folder, pubs, backend=service.device, limits=SMALL, **{"confirm": yes} | options)
    return expected


def states(folder):
    return [job.state for job in job_status(folder).jobs]


def stored_text(folder):
    return "".join(path.read_text() for path in folder.rglob("*.json"))


def test_partial_then_whole_with_results_out_of_order(tmp_path, service):
    expected = start(tmp_path, service)
    assert states(tmp_path) == ["queued"] * 3
    assert collect_jobs(tmp_path).shots == {}
    service.finish("COMPLETED", "RUNNING", "QUEUED")
    assert states(tmp_path) == ["queued", "running", "done"]
    partial = collect_jobs(tmp_path)
    assert_shots(partial.shots, {"set-2": expected["set-2"]})
    assert (partial.missing, partial.executions) == (("set-0", "set-1"), 30)
    assert not partial.complete
    assert "1 running" in partial.summary()
    submit_jobs(tmp_path, confirm=yes)
    service.finish()
    whole = collect_jobs(tmp_path)
    assert_shots(whole.shots, expected)
    assert whole.complete
    assert not whole.missing
    assert_shots(collect_jobs(tmp_path).shots, expected)
    assert (len(service.records), service.downloads) == (3, 3)


def test_all_jobs_share_one_batch_which_is_then_closed(tmp_path, service, monkeypatch):
    events = []
    run = Batch._run
    monkeypatch.setattr(Batch, "_run", lambda self, **job: events.append(self) or run(self, **job))
    monkeypatch.setattr(Batch, "close", lambda self: events.append(("closed", self)))
    start(tmp_path, service)
    assert events == [events[0]] * 3 + [("closed", events[0])]


def test_stored_shots_need_no_service(tmp_path):
    service = IbmService()
    expected = start(tmp_path, service)
    service.finish()
    collect_jobs(tmp_path, backend=service.device)
    assert_shots(read_shots(tmp_path).shots, expected)
    assert_shots(collect_jobs(tmp_path).shots, expected)
    assert job_status(tmp_path).complete


@pytest.mark.parametrize("ending", ["FAILED", "CANCELLED"])
def test_only_the_one_job_in_three_that_ended_badly_is_sent_again(tmp_path, service, ending):
    expected = start(tmp_path, service)
    service.finish("COMPLETED", ending, "COMPLETED")
    assert states(tmp_path) == ["done", ending.lower(), "done"]
    costs = []
    submit_jobs(tmp_path, confirm=lambda cost: costs.append(cost) or True)
    assert [(cost.jobs, cost.executions) for cost in costs] == [(1, 18)]
    service.finish()
    assert_shots(collect_jobs(tmp_path).shots, expected)
    assert (len(service.records), service.paid()) == (4, 72)
    assert ending.lower() in stored_text(tmp_path)
    assert TOKEN not in stored_text(tmp_path)


def test_a_kill_at_each_step_loses_nothing_and_sends_nothing_twice(tmp_path, service, monkeypatch):
    pubs, expected = marked_pubs(service.device, rows=(4, 3), shots=(6, 6))
    rename = Path.replace

    def workflow(folder):
        submit_jobs(folder, pubs, backend=service.device, limits=SMALL, confirm=yes)
        service.finish()
        return collect_jobs(folder)

    killed_at = set()
    for fatal in itertools.count():
        steps = itertools.count()

        def step(name, steps=steps, fatal=fatal):
            if next(steps) == fatal:
                killed_at.add(name)
                raise Kill

        def write(self, target, step=step):
            step(f"write {target.parent.name if target.name != 'ledger.json' else 'ledger'}")
            return rename(self, target)

        service.records.clear()
        service.on_call = step
        monkeypatch.setattr(Path, "replace", write)
        try:
            workflow(tmp_path / str(fatal))
            break
        except Kill:
            assert_shots(workflow(tmp_path / str(fatal)).shots, expected)
            assert (len(service.records), service.paid()) == (2, 42)
    writes = {f"write {name}" for name in ("values", "templates", "ledger", "jobs", "shots")}
    assert killed_at == writes | {"before run", "after run", "job", "results"}


def test_a_lost_id_is_found_by_tag_behind_many_newer_jobs(tmp_path, service):
    service.on_call = outage("after run")
    with pytest.raises(RunError, match="broke off") as caught:
        start(tmp_path / "run", service)
    assert TOKEN not in str(caught.value)
    assert caught.value.__cause__ is None
    service.on_call = outage()
    for k in range(25):
        service.records[f"other{k}"] = type(service.records["job0"])(
            tags=["xsff"], instance=service.instance
        )
    found = job_status(tmp_path / "run").jobs
    assert [(job.state, job.job_id) for job in found[:2]] == [("queued", "job0"), ("unsent", None)]


@pytest.mark.parametrize("doubt", ["outage", "recent", "account"])
def test_a_search_that_proves_nothing_is_no_leave_to_resend(tmp_path, service, monkeypatch, doubt):
    service.on_call = outage("before run")
    with pytest.raises(RunError):
        start(tmp_path, service)
    service.on_call = outage("jobs" if doubt == "outage" else None)
    if doubt == "recent":
        monkeypatch.setattr(_tracking, "_SETTLING_TIME", timedelta(hours=1))
    if doubt == "account":
        service.instance = "crn:v1:second"
    after = submit_jobs(tmp_path, confirm=yes)
    assert [job.state for job in after.jobs] == ["unknown", "queued", "queued"]
    assert "--resend" in after.summary()
    assert TOKEN not in after.summary()
    assert "crn:" not in stored_text(tmp_path)
    assert len(service.records) == 2


def test_a_failed_download_is_not_a_failed_job(tmp_path, service):
    expected = start(tmp_path, service)
    service.finish()
    service.on_call = outage("results")
    assert "503" in collect_jobs(tmp_path).summary()
    service.on_call = outage()
    submit_jobs(tmp_path, confirm=yes)
    assert_shots(collect_jobs(tmp_path).shots, expected)
    assert len(service.records) == 3


def test_a_result_that_will_not_download_can_be_paid_for_again(tmp_path, service):
    start(tmp_path, service)
    service.finish()
    with pytest.raises(InputError, match="Job 2 is done"):
        submit_jobs(tmp_path, resend=[2], confirm=yes)
    service.on_call = outage("results")
    collect_jobs(tmp_path)
    submit_jobs(tmp_path, resend=[2], confirm=yes)
    assert states(tmp_path) == ["done", "queued", "done"]


def test_nothing_is_sent_unconfirmed(tmp_path, service):
    with pytest.raises(InputError, match=r"3 jobs for ibm_stub.*72 executions.*QPU time"):
        start(tmp_path, service, confirm=None)
    with pytest.raises(RunError, match="nothing was sent"):
        start(tmp_path, service, confirm=lambda cost: False)
    assert not service.records
    assert not has_ledger(tmp_path)


def test_a_second_submit_cannot_run_beside_the_first(tmp_path, service):
    def meanwhile(cost):
        with pytest.raises(RunError, match="Another xsff process"):
            start(tmp_path, service)
        return True

    start(tmp_path, service, confirm=meanwhile)
    assert len(service.records) == 3


def test_other_circuits_options_or_devices_are_refused(tmp_path, service):
    start(tmp_path, service)
    pubs, _ = marked_pubs(service.device)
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
    assert len(service.records) == 3


def test_a_circuit_off_the_target_is_refused_before_any_is_sent(tmp_path, service):
    pubs, _ = marked_pubs(service.device)
    unrouted = pubs[2].circuit.copy()
    unrouted.cx(0, 4)
    pubs[2] = replace(pubs[2], circuit=unrouted)
    with pytest.raises(InputError, match=r"set-2 needs cx on qubits \[0, 4\]"):
        submit_jobs(tmp_path, pubs, backend=service.device, confirm=yes)
    assert not service.records


def test_bit_order_after_routing_past_eight_qubits(tmp_path):
    service = IbmService(FakeGuadalupeV2)
    pubs, expected = marked_pubs(service.device, bits=10)
    assert pubs[0].circuit.count_ops()["cx"] > 1
    submit_jobs(tmp_path, pubs, backend=service.device, confirm=yes)
    service.finish()
    assert_shots(collect_jobs(tmp_path, backend=service.device).shots, expected)
    assert len(service.records) == 1


@pytest.mark.parametrize("shots", [100, 192])
def test_decoupling_and_twirling_keep_outcomes_and_shot_count(tmp_path, shots):
    service = IbmService()
    pubs, expected = marked_pubs(service.device, rows=(3,), shots=(shots,))
    submit_jobs(
        tmp_path, pubs, backend=service.device, suppression=Suppression(True, True), confirm=yes
    )
    service.finish()
    assert_shots(collect_jobs(tmp_path, backend=service.device).shots, expected)
    (item,) = service.records["job0"].program.items
    assert item.samplex is not None
    assert "delay" in item.circuit.count_ops()
    assert service.paid() == 3 * shots


def test_a_callers_runtime_sampler_keeps_its_options_and_is_tracked(tmp_path, service):
    pubs, expected = marked_pubs(service.device)
    sampler = SamplerV2(service.device, {"environment": {"job_tags": ["mine"]}})
    submit_jobs(tmp_path, pubs, sampler=sampler, limits=SMALL, confirm=yes)
    assert all("mine" in record.tags for record in service.records.values())
    assert sampler.options.environment.job_tags == ["mine"]
    service.finish("FAILED", "COMPLETED")
    with pytest.raises(InputError, match="same way"):
        submit_jobs(tmp_path, confirm=yes)
    submit_jobs(tmp_path, sampler=sampler, confirm=yes)
    service.finish()
    assert_shots(collect_jobs(tmp_path).shots, expected)
