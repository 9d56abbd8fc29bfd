"""AQT's ion traps."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from xsff_qc.devices._ledger import Job
from xsff_qc.devices._sender import Handle, Outcomes, Request, UnusableResultError, is_refusal
from xsff_qc.devices.providers._backend import BackendSender
from xsff_qc.devices.providers._ion_gates import wrap_for_aqt


class AqtSender(BackendSender):
    """Wraps the bound angles into AQT's ranges, and keeps each job in the provider's job store.

    AQT deletes a result 24 hours after it is first read, and asking for a job's state reads it.
    """

    anonymous = True

    def __init__(self, backend: BackendV2, sampler: Any = None) -> None:
        super().__init__(backend, sampler)
        self._retrieve = getattr(backend, "restore_job", None)
        self.fetchable = self.expires = self._retrieve is not None

    def refused(self, error: Exception) -> bool:
        status = getattr(getattr(error, "http_response", None), "status_code", None)
        # With direct access, the circuits go one by one.
        return hasattr(self.backend, "workspace_id") and is_refusal(status)

    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        # The provider reads as many circuits as it was told of, whatever an adopted job holds.
        if hasattr(handle, "_latest_state"):
            handle.wait_for_final_state()
            results = getattr(handle._latest_state, "result", None)
            if results is not None and len(results) != job.circuits:
                raise UnusableResultError(
                    f"it has results for {len(results)} circuits in place of {job.circuits}"
                )
        return super().outcomes(handle, job, tag)

    def adopt(self, job_id: str, job: Job, request: Request) -> str:
        """Enter the job in the store, which a send that was cut off never did."""
        from qiskit_aqt_provider import persistence

        job_id = str(UUID(job_id))
        with suppress(persistence.JobNotFoundError):
            return super().adopt(job_id, job, request)
        circuits = self._circuits(request)
        snapshot = persistence.JobSnapshot(
            UUID(job_id), "cloud", self.name, job.shots, False, circuits
        )
        persistence.persist_job(snapshot)
        try:
            return super().adopt(job_id, job, request)
        except Exception:
            persistence.delete_job(job_id)
            raise

    def _native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return wrap_for_aqt(circuit)

    def _rehearse(self, circuits: list[QuantumCircuit]) -> None:
        with suppress(ImportError):  # the module is private, and may move
            from qiskit_aqt_provider._transformers import circuits_to_aqt_job

            for circuit in circuits:
                circuits_to_aqt_job([circuit], 1)

    def _run(self, circuits: list[QuantumCircuit], tag: str, options: dict[str, Any]) -> Handle:
        handle = super()._run(circuits, tag, options)
        if self.fetchable:
            with suppress(Exception):  # the job is then not found by its id, and is waited for
                handle.persist()
        return handle
