"""Outcomes of more than 64 bits, and what a backend allows side by side."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

from tests.devices.services import CountsBackend
from tests.devices.workloads import assert_shots, marked_pubs, yes
from xsff_qc.circuits import Pub
from xsff_qc.devices import (
    allows_twirling,
    collect_jobs,
    get_backend,
    most_copies,
    submit_jobs,
)

PRODUCT_STATES = {"method": "matrix_product_state"}


class WideSampler(BaseSamplerV2):
    def run(self, pubs, *, shots=None):
        return AerSampler(options={"backend_options": PRODUCT_STATES}).run(pubs, shots=shots)


def flips(bits):
    """Return a Pub and its outcomes. The first has only bit 0, so its counts look narrow."""
    circuit = QuantumCircuit(bits, bits)
    for qubit, angle in enumerate(ParameterVector("angle", bits)):
        circuit.rx(angle, qubit)
    circuit.measure(range(bits), range(bits))
    numbers = [1, 1 << bits - 1, (2**bits - 1) // 7]
    values = np.pi * np.array([[n >> k & 1 for k in range(bits)] for n in numbers])
    words = [[n >> 64 * k & 2**64 - 1 for k in range(-(-bits // 64))] for n in numbers]
    expected = np.repeat(np.array(words, np.uint64)[:, None], 6, axis=1)
    return Pub("wide", circuit, values, 6), expected[..., 0] if bits <= 64 else expected


@pytest.mark.parametrize("bits", [64, 65, 130])
@pytest.mark.parametrize("route", ["counts", "sampler"])
def test_wide_outcomes_are_stored_bit_for_bit(tmp_path, monkeypatch, bits, route):
    pub, expected = flips(bits)
    backend = CountsBackend()
    backend._target = Target.from_configuration(["rx", "measure"], bits)
    monkeypatch.setattr(
        "tests.devices.services.AerSimulator", lambda: AerSimulator(**PRODUCT_STATES)
    )
    where = {"backend": backend} if route == "counts" else {"sampler": WideSampler()}
    submit_jobs(tmp_path, [pub], confirm=yes, **where)
    collected = collect_jobs(tmp_path)
    assert_shots(collected.shots, {"wide": expected})
    assert collected.executions == 18


def test_a_simulator_that_would_hold_all_copies_gets_one():
    pytest.importorskip("qiskit_ibm_runtime")
    fake, other = get_backend("fake_manila"), CountsBackend()
    circuit = marked_pubs()[0][0].circuit
    assert most_copies(circuit, other) == np.inf
    assert most_copies(circuit, fake, WideSampler()) == most_copies(circuit, fake)
    assert 100 < most_copies(circuit, fake, twirled=True) < most_copies(circuit, fake)
    assert most_copies(circuit, AerSimulator()) == 1
    assert most_copies(circuit, other, StatevectorSampler()) == 1
    assert most_copies(circuit, fake, BackendSamplerV2(backend=fake)) == 1


def test_twirling_is_allowed_only_where_it_is_applied(cloud):
    other = CountsBackend()
    assert allows_twirling(other) and allows_twirling(other, BackendSamplerV2(backend=other))
    assert allows_twirling(cloud.device()) and allows_twirling(get_backend("fake_manila"))
    assert not allows_twirling(other, WideSampler()) and not allows_twirling(AerSimulator())
    other._target = Target.from_configuration(["rx", "rz", "rxx", "measure"], 3)
    cloud.add_fractional_gates()
    assert not allows_twirling(other)
    assert not allows_twirling(cloud.device(use_fractional_gates=True))
