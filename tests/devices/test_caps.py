"""Prices and caps, refusals and results that expire, with no provider's client."""

import json
import math

import pytest
from typer.testing import CliRunner

from tests.devices.network import Kill
from tests.devices.services import CountsBackend, FetchingBackend
from tests.devices.test_other_backends import once
from tests.devices.workloads import assert_shots, let_pass, marked_pubs, never, yes
from xsff_qc._base import InputError, RunError
from xsff_qc._cli._main import app
from xsff_qc.devices import collect_jobs, job_status, locked, read_shots, submit_jobs
from xsff_qc.devices._ledger import has_ledger
from xsff_qc.devices._limits import Limits
from xsff_qc.devices.costs._cost import Quote
from xsff_qc.devices.providers._backend import BackendSender


class Shop(BackendSender):
    """Asks 0.25 a shot and 1 a job, and turns a job down with a PermissionError."""

    def quote(self, job, template):
        return Quote(0.25 * job.executions, "EUR", 1.0)

    def refused(self, error):
        return isinstance(error, PermissionError)


@pytest.fixture
def shop(monkeypatch):
    """A backend on which the Pubs of ``start`` are three jobs, of 5, 4 and 6 EUR."""
    monkeypatch.setattr("xsff_qc.devices._connect.BackendSender", Shop)
    return FetchingBackend()


def start(folder, backend, **options):
    pubs = marked_pubs(backend, shots=(4, 4, 4))[0]
    return submit_jobs(folder, pubs, backend=backend, **{"confirm": yes} | options)


def test_past_a_cap_nothing_is_sent_or_asked(tmp_path, shop):
    for cap in ({"max_price": 14.99}, {"max_price": 0}, {"max_seconds": 5.9}):
        with pytest.raises(InputError, match="Nothing was sent: the run would come to"):
            start(tmp_path, shop, confirm=never, **cap)
    assert not shop.sent and not has_ledger(tmp_path)
    costs = []
    start(tmp_path, shop, max_price=15, max_seconds=6.1, confirm=lambda c: not costs.append(c))
    assert (costs[0].price, costs[0].fees, costs[0].currency) == (12, 3, "EUR")
    assert "15.00 EUR in all" in costs[0].summary()
    assert len(shop.sent) == 3


def test_a_cap_that_cannot_be_checked_sends_nothing(tmp_path):
    backend = CountsBackend()
    with pytest.raises(InputError, match="cannot be checked, because counter gives no price"):
        start(tmp_path, backend, max_price=1e9, confirm=never)
    for properties in backend.target["cx"].values():
        properties.duration = None
    backend.target.update_instruction_properties("cx", (0, 1), backend.target["cx"][0, 1])
    with pytest.raises(InputError, match="gives no QPU time"):
        start(tmp_path, backend, max_seconds=1e9, confirm=never)
    assert not backend.sent


@pytest.mark.parametrize("cap", [-1, math.nan, -math.inf, "10", True])
def test_a_cap_must_be_a_number(tmp_path, shop, cap):
    with pytest.raises(InputError, match="--max-price is"):
        start(tmp_path, shop, max_price=cap, confirm=never)


@pytest.mark.parametrize("lifted", [20, math.inf])
def test_a_cap_is_kept_and_counts_a_job_that_is_paid_for_twice(tmp_path, shop, lifted):
    shop.on_call = once("after run", Kill)
    with pytest.raises(Kill):
        start(tmp_path, shop, max_price=19)
    submit_jobs(tmp_path, backend=shop, confirm=yes)
    with pytest.raises(InputError, match=r"20.00 EUR, of which 15.00 EUR .* cap is 19.00 EUR"):
        submit_jobs(tmp_path, backend=shop, resend=[1], confirm=never)
    submit_jobs(tmp_path, backend=shop, resend=[1], max_price=lifted, confirm=yes)
    assert collect_jobs(tmp_path, backend=shop).complete


@pytest.mark.parametrize("free", [False, True])
def test_a_failed_job_counts_unless_it_is_known_to_be_free(tmp_path, shop, monkeypatch, free):
    monkeypatch.setattr(Shop, "losses_free", free)
    shop.fails = lambda index: index == 1
    start(tmp_path, shop, max_price=15)
    if not free:
        with pytest.raises(InputError, match=r"come to 19\.00 EUR"):
            submit_jobs(tmp_path, backend=shop, confirm=never)
    submit_jobs(tmp_path, backend=shop, max_price=None if free else 19, confirm=yes)
    assert len(shop.sent) == 4


def test_a_job_that_was_refused_is_unsent_and_costs_nothing(tmp_path, shop):
    shop.on_call = once("before run", PermissionError("over quota"))
    with pytest.raises(RunError, match=r"refused job 1 .*over quota"):
        start(tmp_path, shop, max_price=15)
    assert [job.state for job in job_status(tmp_path).jobs] == ["unsent"] * 3
    submit_jobs(tmp_path, backend=shop, confirm=yes)
    assert len(shop.sent) == 3


def test_at_ibm_a_cap_counts_the_larger_estimate_and_what_was_billed(tmp_path, cloud):
    device = cloud.device()
    pubs = marked_pubs(device, rows=(100,), shots=(1000,))[0]  # 28 s by ours, and 37 s by IBM's
    with pytest.raises(InputError, match=r"(?s)about 28 s.*come to 37.0 s"):
        submit_jobs(tmp_path, pubs, backend=device, max_seconds=36, confirm=never)
    submit_jobs(tmp_path, pubs, backend=device, max_seconds=40, confirm=yes)
    cloud.finish("Failed")
    submit_jobs(tmp_path, confirm=yes)
    cloud.finish("Cancelled")
    cloud.jobs["job1"].billed = 4
    with pytest.raises(InputError, match=r"41.0 s, of which 4.0 s"):
        submit_jobs(tmp_path, confirm=never)


def test_a_send_that_never_arrived_does_not_count(tmp_path, cloud):
    from tests.devices.network import once

    device = cloud.device()
    cloud.fault = once("POST", "/jobs", arrives=False, then=Kill)
    with pytest.raises(Kill):
        submit_jobs(tmp_path, marked_pubs(device)[0], backend=device, max_seconds=3, confirm=yes)
    let_pass(tmp_path, 24 * 60)
    submit_jobs(tmp_path, confirm=yes)
    cloud.finish("Failed")
    submit_jobs(tmp_path, confirm=yes)
    assert len(cloud.jobs) == 2


def test_status_stores_a_result_that_asking_makes_expire(tmp_path, shop, monkeypatch):
    start(tmp_path, shop)
    assert not job_status(tmp_path, backend=shop).complete
    monkeypatch.setattr(Shop, "expires", True)
    with locked(tmp_path), pytest.raises(RunError, match="is not asked"):
        job_status(tmp_path, backend=shop)
    assert job_status(tmp_path, backend=shop).complete
    assert_shots(read_shots(tmp_path).shots, marked_pubs(shop, shots=(4, 4, 4))[1])


def test_duplicates_in_an_earlier_record_are_still_reported(tmp_path, shop):
    start(tmp_path, shop)
    path = tmp_path / "jobs" / "00001.json"
    (attempt,) = json.loads(path.read_text())["attempts"]
    old = {key: attempt[key] for key in ("tag", "time", "state")} | {"copies": {"twin": "done"}}
    path.write_text(json.dumps({"format": "xsff-attempts/2", "attempts": [old]}))
    assert "twin, which ran too" in job_status(tmp_path, backend=shop).summary()


def test_a_long_list_of_jobs_is_folded(tmp_path, shop):
    shop.on_call = once("before run", PermissionError())
    with pytest.raises(RunError):
        pubs = marked_pubs(shop, rows=(150,), shots=(4,))[0]
        submit_jobs(tmp_path, pubs, backend=shop, limits=Limits(circuits=1), confirm=yes)
    assert [(row[0], row[4]) for row in job_status(tmp_path).table()[1]] == [
        ("1", "4"),
        ("2 to 150", "596"),
    ]


def test_the_command_takes_caps_and_names_its_folder(tmp_path, cloud):
    out = tmp_path / "my DIR"
    small = ["ensemble.realizations=2", "measurement.settings=4", "measurement.gate_twirling=false"]
    small += ["model.sites=2", "evolution.times=[1, 2]", "evolution.window=[1, 2]"]
    small = [f"--set={change}" for change in small]
    command = [
        "submit",
        "first-device",
        "--backend",
        "ibm_stub",
        "--out",
        str(out),
        *small,
        "--yes",
    ]
    for cap, why in (("--max-price", "gives no price"), ("--max-seconds", "its cap is 1.0 s")):
        assert why in str(CliRunner().invoke(app, [*command, cap, "1"]).exception)
    assert not cloud.jobs
    done = CliRunner().invoke(app, [*command, "--max-seconds", "60"], env={"COLUMNS": "500"})
    assert f"`xsff status '{out}'`" in done.output
