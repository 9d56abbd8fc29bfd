"""Fake devices and Samplers that simulate in this process."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.primitives import StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer.primitives import SamplerV2 as AerSampler

from xsff_qc.measurement._workload import Pub, Shots
from xsff_qc.measurement.devices._ledger import Job
from xsff_qc.measurement.devices._limits import SIMULATED_SHOTS, Limits
from xsff_qc.measurement.devices._sampler_sender import pub_shots
from xsff_qc.measurement.devices._sender import Handle, Outcomes, Request, Sender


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

    def prepare(self, request: Request) -> Callable[[], Handle]:
        return lambda: request

    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        return [row for pub in handle.pubs for row in self._simulate(pub, handle.rng)]

    def _simulate(self, pub: Pub, rng: np.random.Generator) -> Shots:
        sampler = _reseeded(self._sampler or AerSampler.from_backend(self.backend), rng)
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
