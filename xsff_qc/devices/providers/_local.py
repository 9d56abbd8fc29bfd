"""Fake devices and Samplers that simulate in this process."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.primitives import StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer.primitives import SamplerV2 as AerSampler

from xsff_qc._base import InputError
from xsff_qc.circuits import Pub, Shots
from xsff_qc.devices._ledger import Job, Suppression
from xsff_qc.devices._limits import SIMULATED_SHOTS, Limits
from xsff_qc.devices._sender import Handle, Outcomes, Request, Sender
from xsff_qc.devices.providers._sampler import pub_shots
from xsff_qc.simulators import MAX_QUBITS, simulate_pub, simulated_qubits


class LocalSender(Sender):
    """Simulates each Pub with a seed of its own.

    A Sampler's own seed is set aside: it would restart one stream for every Pub or row, and the
    correlated shots would make the error bars wrong.
    """

    route = "simulator"
    local = True

    def __init__(self, backend: BackendV2 | None, sampler: Any = None) -> None:
        super().__init__(backend, sampler)
        self._sampler = sampler

    def limits(self) -> Limits:
        limits = super().limits()
        return limits if self._sampler is None else replace(limits, shots=SIMULATED_SHOTS)

    def check(self, pubs: Sequence[Pub], suppression: Suppression) -> None:
        super().check(pubs, suppression)
        if self._sampler is not None:
            return
        circuits = {id(pub.circuit): pub.circuit for pub in pubs}.values()
        qubits = max(simulated_qubits(circuit, self.backend) for circuit in circuits)
        if qubits > MAX_QUBITS:
            raise InputError(
                f"Simulating {qubits} qubits under the noise of {self.name} needs matrices of "
                f"{16 * 4**qubits / 2**30:,.0f} GiB; the limit is {MAX_QUBITS} qubits. "
                "Rehearse with fewer sites."
            )

    def prepare(self, request: Request) -> Callable[[], Handle]:
        return lambda: request

    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        rows: Outcomes = []
        for pub in handle.pubs:
            rows.extend(self._simulate(pub, handle.rng))
            if handle.progress:
                handle.progress(f"Simulating job {job.number}", len(rows), job.circuits)
        return rows

    def _simulate(self, pub: Pub, rng: np.random.Generator) -> Shots:
        if self._sampler is None:
            return simulate_pub(pub, self.backend, rng)
        sampler = _reseeded(self._sampler, rng)
        return pub_shots(sampler.run([(pub.circuit, pub.values)], shots=pub.shots).result()[0])


def is_local_sampler(sampler: Any) -> bool:
    return isinstance(sampler, (StatevectorSampler, AerSampler))


def _reseeded(sampler: Any, rng: np.random.Generator) -> Any:
    if isinstance(sampler, StatevectorSampler):
        return StatevectorSampler(seed=rng)
    seed = int(rng.integers(1, 2**31))
    if isinstance(sampler, AerSampler):
        fresh = copy.copy(sampler)
        fresh._seed = seed  # It has no setter, and a new one would lose the simulator.
        return fresh
    fresh = type(sampler)(sampler.backend(), copy.deepcopy(sampler.options))
    fresh.options.simulator.seed_simulator = seed
    return fresh
