"""Splitting into jobs, and what they cost."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit_aer import AerSimulator

from xsff_qc._base._errors import InputError
from xsff_qc.devices._backends import get_backend
from xsff_qc.devices._limits import Demand, Limits, split_jobs
from xsff_qc.devices.costs._cost import estimate_cost


def template(gates=1, parameters=1):
    circuit = QuantumCircuit(2, 1)
    for angle in ParameterVector("angle", parameters):
        circuit.rz(angle, 0)
    for _ in range(gates):
        circuit.cx(0, 1)
    circuit.measure(0, 0)
    return circuit


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    sizes=st.lists(st.tuples(st.integers(1, 12), st.integers(1, 9)), min_size=1, max_size=5),
    circuits=st.integers(1, 20),
    executions=st.integers(1, 100),
    shots=st.integers(1, 10),
)
def test_jobs_keep_the_limits_and_hold_each_shot_once(sizes, circuits, executions, shots):
    demands = [Demand(template(), *size) for size in sizes]
    jobs = split_jobs(demands, None, Limits(circuits=circuits, executions=executions, shots=shots))
    covered = [np.zeros(size, int) for size in sizes]
    for job in jobs:
        assert job.circuits <= circuits
        assert job.executions <= executions
        assert job.shots <= shots
        for p in job.parts:
            covered[p.pub][p.start : p.stop, p.first_shot : p.first_shot + job.shots] += 1
    assert all((times == 1).all() for times in covered)
    pieces = Counter(part.pub for job in jobs for part in job.parts)
    for pub, (rows, each) in enumerate(sizes):
        fits = rows <= circuits and rows * each <= executions and each <= shots
        assert (pieces[pub] == 1) == fits


@pytest.mark.parametrize(
    ("demand", "jobs"),
    [
        (Demand(template(), 10_000, 100), 1),
        (Demand(template(), 100_000, 100), 9),
        (Demand(template(gates=120), 100_000, 1), 3),
        (Demand(template(parameters=40), 100_000, 1), 2),
    ],
)
def test_ibm_limits_on_time_gates_and_payload(demand, jobs):
    assert estimate_cost([demand], get_backend("fake_manila")).jobs == jobs


def test_qpu_time_follows_the_calibrated_durations():
    backend = get_backend("fake_manila")
    durations = backend.properties()
    shot = 250e-6 + 3 * durations.gate_length("cx", [0, 1]) + durations.readout_length(0)
    cost = estimate_cost([Demand(template(3), 1000, 64), Demand(template(3), 2, 500)], backend)
    assert (cost.jobs, cost.circuits, cost.executions) == (2, 1002, 65_000)
    assert cost.qpu_seconds == pytest.approx(2 * 2 + 65_000 * shot)
    assert estimate_cost([Demand(template(), 1, 1)], AerSimulator()).qpu_seconds is None


def test_what_no_split_can_fit_is_refused():
    with pytest.raises(InputError, match="One circuit alone has 9 two qubit gates"):
        split_jobs([Demand(template(9), 1, 1)], None, Limits(two_qubit_gates=8))
    with pytest.raises(InputError, match="more than 100,000 jobs"):
        split_jobs([Demand(template(), 10**9, 1)], None, Limits(circuits=300))


@pytest.mark.parametrize("shares", [[1 / 3] * 3, [0.0031, 0.4969, 0.5], [0.0078, 0.4922, 0.5]])
def test_probabilities_become_whole_shots_without_bias(shares):
    from xsff_qc.devices.providers._backend import whole_counts

    rng = np.random.default_rng(1)
    counts = np.array(
        [
            np.bincount(whole_counts(dict(enumerate(shares)), 128, rng).astype(int))
            for _ in range(400)
        ]
    )
    assert (counts.sum(axis=1) == 128).all()
    assert abs(counts - 128 * np.array(shares)).max() < 1
    np.testing.assert_allclose(counts.mean(axis=0), 128 * np.array(shares), atol=0.08)
