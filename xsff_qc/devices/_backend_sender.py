"""Any BackendV2, through its own ``run`` and counts."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import pauli_twirl_2q_gates
from qiskit.circuit.library import XGate
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDynamicalDecoupling

from xsff_qc.devices._backends import is_local_simulator
from xsff_qc.devices._ledger import Job
from xsff_qc.devices._sender import (
    Handle,
    JobFailedError,
    Outcomes,
    Request,
    Sender,
    UnusableResultError,
    in_sent_order,
    label,
)


class BackendSender(Sender):
    """Binds each row to a circuit of its own, and needs no per-shot memory.

    A ``BackendSamplerV2`` gives only its run options: on its own it would return zeros from a
    backend that has no such memory.
    """

    backend: BackendV2

    def __init__(self, backend: BackendV2, sampler: Any = None) -> None:
        super().__init__(backend, sampler)
        self.local = is_local_simulator(backend)
        self.route = "simulator" if self.local else "backend"
        self._options = dict(sampler.options.run_options or {}) if sampler else {}
        self._retrieve = None if self.local else _retriever(backend)
        self.fetchable = self._retrieve is not None

    def prepare(self, request: Request) -> Callable[[], Handle]:
        circuits = [
            pub.circuit.assign_parameters(row) for pub in request.pubs for row in pub.values
        ]
        options = self._options | {"shots": request.pubs[0].shots}
        if self.local:
            options["seed_simulator"] = int(request.rng.integers(2**31))
        else:
            if request.suppression.gate_twirling:
                circuits = [_twirled(c, self.backend.target, request.rng) for c in circuits]
            if request.suppression.dynamical_decoupling:
                circuits = _decoupled(circuits, self.backend.target)
        for k, circuit in enumerate(circuits):
            circuit.name = label(request.tag, k)
        return partial(self.backend.run, circuits, **options)

    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        result = handle.result()
        if not getattr(result, "success", True):
            raise JobFailedError(result.status)
        counts = result.get_counts()
        counts = counts if isinstance(counts, list) else [counts]
        names = [_circuit_name(item) for item in getattr(result, "results", ())]
        return [_expand(tally) for tally in in_sent_order(counts, names, tag, job.circuits)]

    def fetch(self, job_id: str) -> Handle:
        return (self._retrieve or super().fetch)(job_id)


def _retriever(backend: BackendV2) -> Callable[[str], Handle] | None:
    """BackendV2 has no way to fetch a job, but providers agree on a name for it."""
    on_provider = getattr(backend.provider, "retrieve_job", None)
    return getattr(backend, "retrieve_job", on_provider)


def _twirled(circuit: QuantumCircuit, target: Target, rng: np.random.Generator) -> QuantumCircuit:
    return pauli_twirl_2q_gates(circuit, seed=int(rng.integers(2**31)), target=target)


def _decoupled(circuits: list[QuantumCircuit], target: Target) -> list[QuantumCircuit]:
    padding = PadDynamicalDecoupling(target=target, dd_sequence=[XGate(), XGate()])
    passes = PassManager([ALAPScheduleAnalysis(target=target), padding])
    return [passes.run(circuit) for circuit in circuits]


def _circuit_name(schedule: Any) -> str:
    header = getattr(schedule, "header", None)
    return str(header.get("name") if isinstance(header, Mapping) else getattr(header, "name", ""))


def _expand(counts: Mapping[str, float]) -> NDArray[np.uint64]:
    try:
        values = [int(bits, 16 if bits.startswith("0x") else 2) for bits in counts]
        repeats = np.rint(list(counts.values())).astype(np.int64)
        return np.repeat(np.array(values, np.uint64), repeats)
    except (AttributeError, ValueError, OverflowError) as error:
        raise UnusableResultError("its counts are not keyed by bit strings") from error
