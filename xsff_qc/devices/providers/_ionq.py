"""IonQ's own cloud, which returns probabilities in place of counts."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit

from xsff_qc._base import InputError, stream
from xsff_qc.circuits import Pub
from xsff_qc.devices._ledger import Job, RemoteState, Suppression
from xsff_qc.devices._sender import (
    WAITING,
    Handle,
    JobFailedError,
    Outcomes,
    in_sent_order,
    remote_state,
)
from xsff_qc.devices.providers._backend import BackendSender, whole_counts
from xsff_qc.devices.providers._ion_gates import shorten_for_ionq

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
        return _IonqJob(self.backend.run(circuits, **options | ours).job_id())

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


def _state(record: dict[str, Any]) -> RemoteState:
    from qiskit_ionq.constants import APIJobStatus, JobStatusMap

    return remote_state(JobStatusMap[APIJobStatus(record["status"]).name].value)


def _results_url(record: dict[str, Any]) -> str | None:
    return str(record["results"]["probabilities"]["url"]) if _state(record) == "done" else None
