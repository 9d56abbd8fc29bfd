"""IonQ's own cloud, which returns probabilities in place of counts."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from xsff_qc._base import InputError, stream
from xsff_qc.circuits import Pub
from xsff_qc.devices._ledger import Job, RemoteState, Suppression
from xsff_qc.devices._redact import redact
from xsff_qc.devices._sender import (
    WAITING,
    Handle,
    JobFailedError,
    Outcomes,
    in_sent_order,
    is_refusal,
    remote_state,
)
from xsff_qc.devices.costs._cost import Quote, total_quote
from xsff_qc.devices.providers._backend import BackendSender, whole_counts
from xsff_qc.devices.providers._ion_gates import gates_for_ionq, shorten_for_ionq

_POLL_SECONDS = 5


@dataclass(frozen=True)
class _IonqJob:
    id: str

    def job_id(self) -> str:
        return self.id


class IonqSender(BackendSender):
    """Sends native gates, which IonQ does not compile, and reads jobs through the client.

    The provider's job class raises from ``status`` if a job has failed, and rounds each count.
    """

    losses_free = True

    def __init__(self, backend: BackendV2, sampler: Any = None) -> None:
        super().__init__(backend, sampler)
        self._quotes: dict[tuple[int, int], Quote] = {}
        self._quote_fault = ""

    def quote(self, job: Job, template: Callable[[int], QuantumCircuit]) -> Quote:
        quotes = []
        for part in job.parts:
            circuit = template(part.pub)
            if (id(circuit), job.shots) not in self._quotes:
                self._quotes[id(circuit), job.shots] = self._estimate(circuit, job.shots)
            quotes += [self._quotes[id(circuit), job.shots]] * part.rows
        return total_quote(quotes)

    def notes(self, time_limits: Sequence[int | None]) -> list[str]:
        note = "IonQ priced each circuit as a job of its own, with its minimum charge."
        if self._quote_fault:
            note = f"IonQ was asked for its estimate, and gave none ({self._quote_fault})."
        return [note, *super().notes(time_limits)]

    def check(self, pubs: Sequence[Pub], suppression: Suppression) -> None:
        options = dict(self.backend.options) | self._options
        ideal = "simulator" in self.name and options.get("noise_model") == "ideal"
        if self.backend.gateset() != "native" and not ideal:
            raise InputError(
                "IonQ drops barriers, so its compiler may merge the steps and cancel the echoes. "
                'Nothing was sent. Get the backend with gateset="native", which is not compiled, '
                "and submit the protocol to a new folder."
            )
        if options.get("dry_run"):
            raise InputError("The backend's option dry_run gives no shots. Turn it off.")
        super().check(pubs, suppression)

    def refused(self, error: Exception) -> bool:
        # The client wraps the errors after which it would try again.
        return is_refusal(getattr(getattr(error, "_cause", error), "status_code", None))

    def state(self, handle: Handle) -> RemoteState:
        record = self._record(handle.id)
        state = _state(record)
        if state in ("failed", "cancelled") and any(map(_results_url, self._children(record))):
            return "done"
        return state

    def reason(self, handle: Handle) -> str:
        return str((self._record(handle.id).get("failure") or {}).get("error", ""))

    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        from qiskit_ionq.helpers import decompress_metadata_string
        from qiskit_ionq.ionq_job import map_output

        while _state(record := self._record(handle.id)) in WAITING:
            time.sleep(_POLL_SECONDS)
        tables = self._probabilities(record)
        if all(table is None for table in tables):
            raise JobFailedError(self.reason(handle))
        headers: Any = decompress_metadata_string(record["metadata"]["qiskit_header"])
        headers = headers if isinstance(headers, list) else [headers]
        rng = stream(0, "rounding", job.number)
        rows = [
            None
            if table is None
            else whole_counts(map_output(table, h["meas_mapped"], h["n_qubits"]), job.shots, rng)
            for table, h in zip(tables, headers, strict=True)
        ]
        return in_sent_order(rows, [header["name"] for header in headers], tag, job.circuits)

    def fetch(self, job_id: str) -> Handle:
        return _IonqJob(job_id)

    def _native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return shorten_for_ionq(circuit)

    def _rehearse(self, circuits: list[QuantumCircuit]) -> None:
        from qiskit_ionq.helpers import qiskit_to_ionq

        qiskit_to_ionq(circuits, self.backend, {"shots": 1})

    def _run(self, circuits: list[QuantumCircuit], tag: str, options: dict[str, Any]) -> Handle:
        from qiskit_ionq.constants import ErrorMitigation

        # Debiasing moves a circuit between ions, so no readout calibration would apply to it.
        ours = {"name": tag, "error_mitigation": ErrorMitigation.NO_DEBIASING}
        with _sending_once(self.backend.client):
            return _IonqJob(self.backend.run(circuits, **options | ours).job_id())

    def _estimate(self, circuit: QuantumCircuit, shots: int) -> Quote:
        """Ask for the price of one circuit. After one failure, no more is asked."""
        if self._quote_fault:
            return Quote()
        single, pairs = gates_for_ionq(circuit)
        try:
            estimate = self.backend.client.estimate_job(
                backend=self.name.replace("ionq_simulator", "simulator"),
                oneq_gates=single,
                twoq_gates=pairs,
                qubits=circuit.num_qubits,
                shots=shots,
            )
            return read_estimate(estimate.to_dict())
        except Exception as error:
            self._quote_fault = redact(error)
            return Quote()

    def _record(self, job_id: str) -> dict[str, Any]:
        return dict(self.backend.client.retrieve_job(job_id))

    def _children(self, record: dict[str, Any]) -> list[dict[str, Any]]:
        return [self._record(child) for child in record.get("child_job_ids") or ()]

    def _probabilities(self, record: dict[str, Any]) -> list[Any]:
        """Return those of each circuit. A job that failed may have children that did not."""
        read = self.backend.client.get_results
        if _state(record) != "done":
            return [read(url) if url else None for url in map(_results_url, self._children(record))]
        tables = read(_results_url(record))
        if not all(isinstance(table, dict) for table in tables.values()):
            return [tables]
        children = record.get("child_job_ids") or ()
        order = children if tables.keys() <= set(children) else tables
        return [tables.get(child) or None for child in order]


def read_estimate(reply: dict[str, Any]) -> Quote:
    """Read IonQ's estimate in either of its forms. The client knows only the older one."""
    seconds = reply.get("estimated_execution_time")
    if "estimated_total_cost" in reply:
        price, unit = reply["estimated_total_cost"], reply.get("estimated_unit")
        rates, seconds = (reply.get("rate_card") or {}).get("rates"), seconds and seconds / 1000
    else:
        price, unit = reply["estimated_cost"], reply.get("cost_unit")
        rates = [reply.get("rate_information") or {}]
    if not 0 <= price < math.inf:
        raise ValueError(f"its price is {price}")
    least = max((rate.get("job_cost_minimum") or 0 for rate in rates or ()), default=0)
    currency = "USD" if str(unit).lower() == "usd" else str(unit or "")
    return Quote(float(max(price, least)), currency, seconds=float(seconds or 0) or None)


@contextmanager
def _sending_once(client: Any) -> Iterator[None]:
    """Keep the client from repeating a send, which could queue the job twice unseen."""
    once = getattr(type(client).submit_job, "__wrapped__", None)
    if once is None or "submit_job" in vars(client):
        yield
        return
    client.submit_job = partial(once, client)
    try:
        yield
    finally:
        del client.submit_job


def _state(record: dict[str, Any]) -> RemoteState:
    from qiskit_ionq.constants import APIJobStatus, JobStatusMap

    return remote_state(JobStatusMap[APIJobStatus(record["status"]).name].value)


def _results_url(record: dict[str, Any]) -> str | None:
    return str(record["results"]["probabilities"]["url"]) if _state(record) == "done" else None
