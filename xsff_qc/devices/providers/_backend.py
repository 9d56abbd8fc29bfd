"""Any BackendV2, through its own ``run`` and counts."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import pauli_twirl_2q_gates
from qiskit.circuit.library import XGate
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDynamicalDecoupling

from xsff_qc._base import InputError, Reals, stream
from xsff_qc.circuits import Pub, Shots, shots_from_integers
from xsff_qc.devices._backends import error_rates_hint, is_local_simulator, is_simulator
from xsff_qc.devices._ledger import Job, RemoteState, Suppression
from xsff_qc.devices._limits import Demand, shot_range, shot_seconds
from xsff_qc.devices._sender import (
    TWIRLED_GATES,
    Handle,
    JobFailedError,
    Outcomes,
    Request,
    Sender,
    UnusableResultError,
    in_sent_order,
    label,
    refusing,
)
from xsff_qc.devices._stored_circuits import check_target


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

    def check(self, pubs: Sequence[Pub], suppression: Suppression) -> None:
        super().check(pubs, suppression)
        if self.local:
            return
        samples = [
            replace(p, values=p.values[:1]) for p in {id(p.circuit): p for p in pubs}.values()
        ]
        self._check_suppression(samples, suppression)
        with refusing(self.name):
            circuits = self._circuits(Request("xsff-0", samples, suppression, stream(0, "check")))
            final = [
                Pub(pub.key, circuit, np.zeros((1, 0)), pub.shots)
                for pub, circuit in zip(samples, circuits, strict=True)
            ]
            check_target(final, self.backend.target, self.name)
            self._rehearse(circuits)

    def check_jobs(self, jobs: Sequence[Job]) -> None:
        least, most = shot_range(self.backend)
        if (shots := min(job.shots for job in jobs)) < least:
            whole = f", and a multiple of {most:,} if it is more than that" * (most < np.inf)
            raise InputError(
                f"A job would have {shots} shots a circuit, and {self.name} takes at least "
                f"{least}. Nothing was sent. Make measurement.shots at least {least}{whole}."
            )

    def notes(self, time_limits: Sequence[int | None]) -> list[str]:
        target = self.backend.target
        rates = (p and p.error for name in target.operation_names for p in target[name].values())
        if is_simulator(self.backend) or any(rates):
            return []
        return [
            f"{self.name} gives no error rates, so its qubits were chosen without them, and a "
            f"plan for it allows for no noise. {error_rates_hint(self.backend)}".strip()
        ]

    def prepare(self, request: Request) -> Callable[[], Handle]:
        options = self._options | {"shots": request.pubs[0].shots}
        if self.local:
            options["seed_simulator"] = int(request.rng.integers(2**31))
        return partial(self._run, self._circuits(request), request.tag, options)

    def state(self, handle: Handle) -> RemoteState:
        state = super().state(handle)
        if state == "failed":
            with suppress(Exception):
                if any(map(_succeeded, handle.result().results)):
                    return "done"
        return state

    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        result = handle.result()
        items = list(getattr(result, "results", None) or ())
        if not any(map(_succeeded, items)) and (items or not getattr(result, "success", True)):
            raise JobFailedError(result.status)
        if all(map(_succeeded, items)):
            counts = result.get_counts()
            counts = counts if isinstance(counts, list) else [counts]
        else:
            counts = [result.get_counts(k) if _succeeded(r) else None for k, r in enumerate(items)]
        counts = in_sent_order(counts, list(map(_circuit_name, items)), tag, job.circuits)
        return [None if tally is None else _expand(tally) for tally in counts]

    def fetch(self, job_id: str) -> Handle:
        return (self._retrieve or super().fetch)(job_id)

    def _native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Return a bound circuit as the provider wants it."""
        return circuit

    def _rehearse(self, circuits: list[QuantumCircuit]) -> None:
        """Put circuits through the provider's own checks, and send nothing."""

    def _run(self, circuits: list[QuantumCircuit], tag: str, options: dict[str, Any]) -> Handle:
        return self.backend.run(circuits, **options)

    def _circuits(self, request: Request) -> list[QuantumCircuit]:
        circuits = [
            pub.circuit.assign_parameters(row) for pub in request.pubs for row in pub.values
        ]
        if request.suppression.gate_twirling and not self.local:
            circuits = [_twirled(c, self.backend.target, request.rng) for c in circuits]
        if request.suppression.dynamical_decoupling and not self.local:
            circuits = _decoupled(circuits, self.backend.target)
        circuits = list(map(self._native, circuits))
        for k, circuit in enumerate(circuits):
            circuit.name = label(request.tag, k)
        return circuits

    def _check_suppression(self, pubs: Sequence[Pub], suppression: Suppression) -> None:
        if suppression.dynamical_decoupling and (
            not {"x", "delay"} <= set(self.backend.operation_names)
            or None in shot_seconds([Demand(pub.circuit, 1, 1) for pub in pubs], self.backend)
        ):
            raise InputError(
                f"Decoupling needs X gates, delays and gate durations, and {self.name} does not "
                "give them all. Nothing was sent. Turn off measurement.dynamical_decoupling."
            )
        if suppression.gate_twirling:
            pairs = {i.name for pub in pubs for i in pub.circuit.data if len(i.qubits) == 2}
            if others := sorted(pairs - TWIRLED_GATES - {"barrier"}):
                raise InputError(
                    f"The {others[0]} gates of {self.name} cannot be twirled. Nothing was sent. "
                    "Turn off measurement.gate_twirling."
                )


def whole_counts(probabilities: Mapping[int, float], shots: int, rng: np.random.Generator) -> Shots:
    """Return exactly ``shots`` outcomes, from their shares of the shots.

    Shares that are whole numbers of shots give those. Others are rounded up or down at random,
    with no bias and the right total.
    """
    expected = shots * np.array(list(probabilities.values()), float)
    # A provider may drop or round the shares, but not by more than a hundredth in all.
    if not (abs(expected.sum() - shots) <= max(0.5, 0.01 * shots) and (expected >= 0).all()):
        raise UnusableResultError(f"its probabilities add up to {expected.sum() / shots:.3g}")
    counts = np.rint(expected)
    if counts.sum() != shots or abs(counts - expected).max() > 0.05:
        edges = np.floor(np.cumsum(expected)[:-1] * shots / expected.sum() + rng.random())
        counts = np.diff([0, *np.minimum(edges, shots), shots])
    return _repeated(list(probabilities), counts)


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


def _succeeded(item: Any) -> bool:
    return item is not None and bool(getattr(item, "success", True))


def _circuit_name(item: Any) -> str:
    header = getattr(item, "header", None)
    return str(header.get("name") if isinstance(header, Mapping) else getattr(header, "name", ""))


def _expand(counts: Mapping[str, float]) -> Shots:
    try:
        values = [int(k.replace(" ", ""), 16 if k.startswith("0x") else 2) for k in counts]
        return _repeated(values, np.rint(list(counts.values())))
    except (AttributeError, ValueError, OverflowError) as error:
        raise UnusableResultError("its counts are not keyed by bit strings") from error


def _repeated(outcomes: list[int], counts: Reals) -> Shots:
    bits = max(outcomes, default=0).bit_length() or 1
    return np.repeat(shots_from_integers(outcomes, bits), counts.astype(np.int64), axis=0)
