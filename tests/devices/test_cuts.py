"""Submit and collect, broken at random points: never two live jobs, and no finished shot lost."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tests.devices.ibm_cloud import LIVE
from tests.devices.network import Kill
from tests.devices.workloads import assert_shots, let_pass, marked_pubs, yes
from xsff_qc._base._errors import RunError
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._ledger import has_ledger
from xsff_qc.devices._limits import Limits
from xsff_qc.devices._submit import submit_jobs

FAULTS = ("kill before", "kill after", "cut before", "cut after", "repeat", "late")


def circuits_of(job):
    """Name each circuit of a job by its values, which all differ."""
    return {tuple(row) for item in job.program.items for row in item.circuit_arguments}


class Saboteur:
    """Breaks requests and writes, and checks each new job against those that the server has.

    A killed process does nothing more, and a cut connection stays cut, until the next command.
    """

    def __init__(self, cloud, monkeypatch):
        self.cloud, self.counts = cloud, Counter()
        self.on_the_way, self.rng = [], np.random.default_rng(0)
        self.restart(0)
        cloud.fault, rename = self.request, Path.replace

        def write(path, target):
            if self.dead or self.strikes(0.1, ["kill at a write"]):
                self.dead = True
                raise Kill
            return rename(path, target)

        monkeypatch.setattr(Path, "replace", write)

    def restart(self, rate):
        self.rate, self.dead, self.cut = rate, False, False

    def strikes(self, chance, faults):
        if self.rng.random() >= self.rate * chance:
            return None
        fault = faults[self.rng.integers(len(faults))]
        self.counts[fault] += 1
        return fault

    def request(self, call, answer):
        if self.dead or self.cut:
            raise Kill if self.dead else ConnectionResetError
        sending = call.is_("POST", "/jobs")
        fault = self.strikes(0.5, FAULTS) if sending else self.strikes(0.04, FAULTS[:4])
        if fault == "late":
            self.on_the_way.append(call)
        elif fault not in ("kill before", "cut before"):
            reply = self.deliver(call) if sending else answer(call)
        if fault in (None, "repeat"):
            return (502, "Bad gateway") if fault else reply
        self.dead = fault.startswith("kill") or (fault == "late" and self.rng.random() < 0.5)
        self.cut = True
        raise Kill if self.dead else ConnectionResetError

    def deliver(self, call):
        """Only the client's own repeat, with the same tag, may meet a job that could give data."""
        reply = self.cloud.answer(call)
        new = self.cloud.jobs[reply["id"]]
        for job in self.cloud.jobs.values():
            if job.state in (*LIVE, "Completed") and circuits_of(job) & circuits_of(new):
                assert job.request["tags"] == new.request["tags"], "a job was sent twice"
        return reply


def break_one_run(folder, cloud, saboteur, device, rng):
    """Alternate broken commands with the server's progress, and then finish in peace."""
    (pub,), expected = marked_pubs(device, rows=(6,), shots=(4,))

    def command(rate):
        saboteur.restart(rate)
        if has_ledger(folder) and rng.random() < 0.4:
            return collect_jobs(folder, backend=device)
        return submit_jobs(folder, [pub], backend=device, limits=Limits(circuits=3), confirm=yes)

    def wait(minutes):
        # A request that is on its way arrives within the 900 s that the client allows it.
        if minutes >= 15 or rng.random() < 0.3:
            while saboteur.on_the_way:
                saboteur.deliver(saboteur.on_the_way.pop())
        let_pass(folder, minutes)

    for _ in range(5):
        before = saboteur.counts.total()
        try:
            command(1)
        except (Kill, RunError):
            assert saboteur.counts.total() > before
        if saboteur.counts.total() == before:
            live = Counter(row for job in cloud.live() for row in circuits_of(job))
            assert max(live.values(), default=1) == 1, "two live jobs outlasted a whole command"
        wait(int(rng.choice([0, 2, 20, 600])))
        for job in cloud.live():
            job.state = rng.choice(
                [job.state, "Running", "Completed", "Failed"], p=[0.5, 0.2, 0.15, 0.15]
            )
    saboteur.restart(0)
    for _ in range(2):
        wait(20)
        submit_jobs(folder, [pub], backend=device, limits=Limits(circuits=3), confirm=yes)
    assert len(cloud.live()) <= 2
    cloud.finish()
    collected = collect_jobs(folder, backend=device)
    assert_shots(collected.shots, expected)
    # Only a repeat that finished before any command could cancel it is billed, and it is reported.
    assert cloud.paid() == 24 + 12 * collected.summary().count("ran too, and was billed")


@pytest.mark.parametrize("cuts", [25, pytest.param(600, marks=pytest.mark.slow)])
def test_random_cuts_never_send_twice_or_lose_a_shot(tmp_path, cloud, monkeypatch, cuts):
    device = cloud.device()
    saboteur, runs = Saboteur(cloud, monkeypatch), 0
    while saboteur.counts.total() < cuts:
        cloud.jobs.clear()
        saboteur.rng = np.random.default_rng([cuts, runs])
        break_one_run(tmp_path / str(runs), cloud, saboteur, device, saboteur.rng)
        runs += 1
    print(f"{runs} runs: {dict(saboteur.counts)}")
    assert len(saboteur.counts) >= (len(FAULTS) + 1 if cuts > 100 else 5)
