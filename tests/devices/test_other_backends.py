"""Providers other than IBM, Samplers, and simulators."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

from tests.devices.network import TOKEN, Kill
from tests.devices.services import CountsBackend, FetchingBackend
from tests.devices.workloads import assert_shots, coin_pubs, marked_pubs, never, yes
from xsff_qc._base._errors import InputError, RunError
from xsff_qc._base._files import load_arrays
from xsff_qc.devices._backends import get_backend
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._ledger import Suppression
from xsff_qc.devices._limits import Limits
from xsff_qc.devices._shots import read_shots
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs


def RuntimeSampler(*arguments):
    return pytest.importorskip("qiskit_ibm_runtime").SamplerV2(*arguments)


def fake(name):
    pytest.importorskip("qiskit_ibm_runtime")
    return get_backend(name)


def failing(call):
    def on_call(name):
        if name == call:
            raise ConnectionError(f"Authorization: Bearer {TOKEN}")

    return on_call


class OpaqueSampler(BaseSamplerV2):
    def run(self, pubs, *, shots=None):
        return StatevectorSampler().run(pubs[::-1], shots=shots)


def once(call, error):
    pending = [error]

    def on_call(name):
        if name == call and pending:
            raise pending.pop()

    return on_call


@pytest.mark.parametrize("kind", [CountsBackend, FetchingBackend])
def test_counts_alone_small_limits_and_one_failure_in_three(tmp_path, kind):
    backend = kind(10)
    backend.fails = lambda index: index % 3 == 1
    pubs, expected = marked_pubs(backend, bits=10, rows=(7, 2, 3), shots=(6, 6, 3))
    submit_jobs(tmp_path, pubs, backend=backend, confirm=yes)
    assert not collect_jobs(tmp_path, backend=backend).complete
    for _ in range(3):
        submit_jobs(tmp_path, backend=backend, confirm=yes)
    assert_shots(collect_jobs(tmp_path, backend=backend).shots, expected)
    assert backend.paid() == 63
    assert not any(TOKEN in path.read_text() for path in tmp_path.rglob("*.json"))


@pytest.mark.parametrize("call", ["before run", "after run", "results"])
def test_a_job_that_cannot_be_traced_is_resent_only_on_request(tmp_path, call):
    backend = CountsBackend()
    pubs, expected = marked_pubs(backend, shots=(4, 4, 4))
    backend.on_call = once(call, Kill)
    with pytest.raises(Kill):
        submit_jobs(tmp_path, pubs, backend=backend, confirm=yes)
    before = len(backend.sent)
    after = submit_jobs(tmp_path, backend=backend, confirm=yes)
    assert [job.state for job in after.jobs] == ["unknown", "collected", "collected"]
    assert len(backend.sent) == before + 2
    assert after.jobs[0].tag in after.summary()
    assert submit_jobs(tmp_path, backend=backend, resend=[1], confirm=yes).complete
    assert_shots(read_shots(tmp_path).shots, expected)


def test_an_id_from_the_user_recovers_a_job_and_a_wrong_id_does_not(tmp_path):
    backend = FetchingBackend()
    pubs, expected = marked_pubs(backend, rows=(4, 4), shots=(4, 4))
    backend.on_call = once("after run", Kill)
    with pytest.raises(Kill):
        submit_jobs(tmp_path, pubs, backend=backend, confirm=yes)
    with pytest.raises(InputError, match="Cannot fetch 'typo'"):
        submit_jobs(tmp_path, backend=backend, job_ids={1: "typo"}, confirm=yes)
    submit_jobs(tmp_path, backend=backend, confirm=yes)
    submit_jobs(tmp_path, backend=backend, job_ids={1: "id1"})
    assert "other circuits" in collect_jobs(tmp_path, backend=backend).summary()
    submit_jobs(tmp_path, backend=backend, job_ids={1: "id0"})
    assert_shots(collect_jobs(tmp_path, backend=backend).shots, expected)
    assert len(backend.sent) == 2


def test_a_result_that_only_this_process_can_fetch_is_tried_again(tmp_path):
    backend = CountsBackend()
    pubs, _ = marked_pubs(backend, shots=(4, 4, 4))
    backend.on_call = once("results", ConnectionError())
    assert submit_jobs(tmp_path / "blip", pubs, backend=backend, confirm=yes).complete
    backend.on_call = failing("results")
    with pytest.raises(RunError, match="No more jobs were sent"):
        submit_jobs(tmp_path / "down", pubs, backend=backend, confirm=yes)
    assert len(backend.sent) == 3 + 1


def test_the_rest_go_unwaited_only_once_a_job_was_read_by_its_id(tmp_path):
    backend, calls = FetchingBackend(), []
    backend.on_call = calls.append
    pubs, expected = marked_pubs(backend, shots=(4, 4, 4))
    after = submit_jobs(tmp_path, pubs, backend=backend, confirm=yes)
    assert calls[: calls.index("fetched results")].count("after run") == 1
    assert [job.state for job in after.jobs] == ["collected", "queued", "queued"]
    assert_shots(collect_jobs(tmp_path, backend=backend).shots, expected)


def test_jobs_that_cannot_be_read_by_their_ids_are_all_waited_for(tmp_path):
    backend = FetchingBackend()
    backend.on_call = failing("fetched results")
    pubs, expected = marked_pubs(backend, shots=(4, 4, 4))
    after = submit_jobs(tmp_path, pubs, backend=backend, confirm=yes)
    assert_shots(read_shots(tmp_path).shots, expected)
    assert "cannot be read by its id" in after.jobs[0].message
    assert TOKEN not in after.jobs[0].message


def test_a_first_job_that_cannot_be_waited_for_holds_back_the_rest(tmp_path, monkeypatch):
    backend = FetchingBackend()
    pubs, expected = marked_pubs(backend, shots=(4, 4, 4))
    with monkeypatch.context() as patch:
        patch.setattr("tests.devices.services._CountsJob.status", lambda job: "QUEUED")
        backend.on_call = failing("results")
        for _ in range(2):
            with pytest.raises(RunError, match="Job 1 is queued"):
                submit_jobs(tmp_path, pubs, backend=backend, confirm=yes)
    assert len(backend.sent) == 1
    backend.on_call = failing(None)
    submit_jobs(tmp_path, backend=backend, confirm=yes)
    assert_shots(collect_jobs(tmp_path, backend=backend).shots, expected)


def test_a_wait_that_was_cut_off_is_taken_up_before_more_is_sent(tmp_path):
    backend, calls = FetchingBackend(), []
    backend.on_call = once("results", Kill)
    with pytest.raises(Kill):
        submit_jobs(
            tmp_path, marked_pubs(backend, shots=(4, 4, 4))[0], backend=backend, confirm=yes
        )
    backend.on_call = calls.append
    after = submit_jobs(tmp_path, backend=backend, confirm=yes)
    assert calls.index("fetched results") < calls.index("before run")
    assert [job.state for job in after.jobs] == ["collected", "queued", "queued"]


@pytest.mark.parametrize("kind", [CountsBackend, FetchingBackend])
def test_only_the_circuits_that_failed_are_paid_for_again(tmp_path, kind):
    backend = kind()
    backend.lost_circuits = {2: (1, 3), 3: (0,)}
    pubs, expected = marked_pubs(backend, shots=(4, 4, 4))
    submit_jobs(tmp_path, pubs, backend=backend, confirm=yes)
    for missing in (2, 1):
        partial = collect_jobs(tmp_path, backend=backend)
        assert partial.executions == 48 - 4 * missing
        assert "1 partial" in partial.summary()
        submit_jobs(tmp_path, backend=backend, confirm=yes)
        assert len(backend.sent[-1].circuits) == missing
    assert_shots(collect_jobs(tmp_path, backend=backend).shots, expected)
    assert job_status(tmp_path).complete
    assert backend.paid() == 48


def without_durations(backend):
    for where in backend.target["cx"]:
        backend.target.update_instruction_properties("cx", where, InstructionProperties())
    return Suppression(dynamical_decoupling=True)


def with_a_dead_bond(backend):
    for where in backend.target["cx"]:
        backend.target.update_instruction_properties("cx", where, InstructionProperties(1e-7, 1))
    return Suppression()


def with_a_floor_on_shots(backend):
    backend.options.set_validator("shots", (3, 4))
    return Suppression()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (without_durations, "Turn off measurement.dynamical_decoupling"),
        (with_a_dead_bond, "reports as broken"),
        (with_a_floor_on_shots, "2 shots a circuit.*at least 3"),
    ],
)
def test_what_can_be_seen_to_fail_does_so_before_the_question(tmp_path, change, message):
    backend = CountsBackend()
    pubs, _ = marked_pubs(backend)
    with pytest.raises(InputError, match=message):
        submit_jobs(tmp_path, pubs, backend=backend, suppression=change(backend), confirm=never)


def test_gates_that_qiskit_would_leave_untwirled_are_refused(tmp_path):
    backend = CountsBackend()
    backend._target = Target.from_configuration(["rx", "rz", "rxx", "measure"], 3)
    twirling = Suppression(gate_twirling=True)
    with pytest.raises(InputError, match="rxx gates of counter cannot be twirled"):
        submit_jobs(
            tmp_path, marked_pubs(backend)[0], backend=backend, suppression=twirling, confirm=never
        )


def test_a_short_result_is_kept_but_not_used(tmp_path):
    backend = CountsBackend()
    backend.lost_shots = 1
    pubs, expected = marked_pubs(backend, shots=(4, 4, 4))
    with pytest.raises(RunError, match="3 shots in place of 4"):
        submit_jobs(tmp_path, pubs, backend=backend, confirm=yes)
    assert [job.state for job in job_status(tmp_path).jobs] == ["unusable", "unsent", "unsent"]
    assert read_shots(tmp_path).executions == 0
    (kept,) = (tmp_path / "unusable").iterdir()
    np.testing.assert_array_equal(load_arrays(kept)["circuit_1"], expected["set-0"][1, :3])


def test_decoupling_and_twirling_change_the_gates_but_not_the_outcomes(tmp_path):
    backend = CountsBackend(4)
    pubs, expected = marked_pubs(backend, bits=4, rows=(5,), shots=(4,))
    submit_jobs(tmp_path, pubs, backend=backend, suppression=Suppression(True, True), confirm=yes)
    assert_shots(read_shots(tmp_path).shots, expected)
    circuits = backend.sent[0].circuits
    assert all("delay" in circuit.count_ops() for circuit in circuits)
    assert len({circuit.size() for circuit in circuits}) > 1
    assert {name for c in circuits for name in c.count_ops()} <= set(backend.operation_names)


def test_a_backend_that_has_no_known_name_must_be_given_again(tmp_path):
    backend = FetchingBackend()
    backend.name = "fake_manila"
    submit_jobs(tmp_path, marked_pubs(backend)[0], backend=backend, confirm=yes)
    with pytest.raises(InputError, match="--backend"):
        submit_jobs(tmp_path, confirm=yes)


def test_samplers_that_would_give_zeros_or_simulate_silently(tmp_path):
    backend = CountsBackend()
    pubs, expected = marked_pubs(backend)
    with pytest.raises(InputError, match="would only simulate counter"):
        submit_jobs(tmp_path, pubs, sampler=RuntimeSampler(backend), confirm=yes)
    submit_jobs(tmp_path, pubs, sampler=BackendSamplerV2(backend=backend), confirm=yes)
    assert_shots(collect_jobs(tmp_path).shots, expected)


@pytest.mark.parametrize("sampler", [OpaqueSampler, StatevectorSampler, AerSampler])
def test_any_sampler_past_eight_bits(tmp_path, sampler):
    pubs, expected = marked_pubs(bits=9)
    submit_jobs(tmp_path, pubs, sampler=sampler(), confirm=yes)
    assert_shots(collect_jobs(tmp_path).shots, expected)


def test_suppression_that_a_sampler_cannot_apply_is_refused(tmp_path):
    with pytest.raises(InputError, match="own options"):
        submit_jobs(tmp_path, coin_pubs(), sampler=OpaqueSampler(), suppression=Suppression(True))


@pytest.mark.parametrize("through_runtime", [False, True])
def test_a_fake_device_is_noisy_and_keeps_bit_order(tmp_path, through_runtime):
    backend = fake("fake_guadalupe")
    pubs, expected = marked_pubs(backend, bits=9 if through_runtime else 5, rows=(3,), shots=(24,))
    sampler = RuntimeSampler(backend) if through_runtime else None
    assert submit_jobs(tmp_path, pubs, backend=backend, sampler=sampler).complete
    collected = collect_jobs(tmp_path)
    right = collected.shots["set-0"] == expected["set-0"]
    assert right.mean(axis=1).min() > 0.3
    assert not right.all()
    assert "simulation" in collected.warnings[0]


@pytest.mark.parametrize(
    "where",
    [
        lambda: {"backend": fake("fake_manila")},
        lambda: {"backend": AerSimulator(seed_simulator=1)},
        lambda: {"sampler": StatevectorSampler(seed=1)},
        lambda: {"sampler": AerSampler(seed=1)},
        lambda: {"sampler": RuntimeSampler(AerSimulator(), {"simulator": {"seed_simulator": 1}})},
    ],
)
def test_simulated_rows_are_independent_and_follow_the_runs_seed(tmp_path, where):
    def run(name, seed):
        pubs = coin_pubs(rows=2, shots=2000, sets=3)
        submit_jobs(tmp_path / name, pubs, seed=seed, limits=Limits(circuits=4), **where())
        return np.sort(np.concatenate(list(read_shots(tmp_path / name).shots.values())))

    first, again, other = run("first", 1), run("again", 1), run("other", 2)
    np.testing.assert_array_equal(first, again)
    assert len(np.unique(np.concatenate([first, other]), axis=0)) == 12


def test_a_fake_device_refuses_what_is_too_wide_to_simulate(tmp_path):
    backend = fake("fake_guadalupe")
    with pytest.raises(InputError, match="Simulating 15 qubits"):
        submit_jobs(tmp_path, marked_pubs(backend, bits=15)[0], backend=backend)


KILLED = """
import os, pathlib, signal, sys
from qiskit.primitives import StatevectorSampler
from tests.devices.workloads import coin_pubs
from xsff_qc.devices._limits import Limits
from xsff_qc.devices._submit import submit_jobs
def progress(stage, done, total):
    if (stage, done) == ("Sending jobs", 1):
        os.kill(os.getpid(), signal.SIGTERM)
submit_jobs(pathlib.Path(sys.argv[1]), coin_pubs(), sampler=StatevectorSampler(),
       limits=Limits(circuits=3), progress=progress)
"""


def test_a_killed_process_leaves_no_lock_and_resumes_to_the_same_shots(tmp_path, pytestconfig):
    command = [sys.executable, "-c", KILLED, str(tmp_path / "killed")]
    assert subprocess.run(command, cwd=pytestconfig.rootpath, check=False).returncode != 0
    assert read_shots(tmp_path / "killed").missing == ("coins-1",)
    submit_jobs(tmp_path / "killed", sampler=StatevectorSampler())
    submit_jobs(
        tmp_path / "whole", coin_pubs(), sampler=StatevectorSampler(), limits=Limits(circuits=3)
    )
    assert_shots(read_shots(tmp_path / "killed").shots, read_shots(tmp_path / "whole").shots)
