"""AQT and IQM, whose backends need little beyond what any other does."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from xsff_qc._base import InputError
from xsff_qc.circuits import Pub
from xsff_qc.devices._backend_sender import BackendSender
from xsff_qc.devices._ion_gates import wrap_for_aqt
from xsff_qc.devices._ledger import Suppression
from xsff_qc.devices._sender import Handle


class AqtSender(BackendSender):
    """Wraps the bound angles into AQT's ranges, and keeps each job in the provider's job store."""

    def __init__(self, backend: BackendV2, sampler: Any = None) -> None:
        super().__init__(backend, sampler)
        self._retrieve = getattr(backend, "restore_job", None)
        self.fetchable = self._retrieve is not None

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


class IqmSender(BackendSender):
    """Refuses a resonator layout, whose target lists gates that the device does not have."""

    def check(self, pubs: Sequence[Pub], suppression: Suppression) -> None:
        if self.backend.has_resonators():
            raise InputError(
                f"{self.name} couples its qubits through a resonator, and these circuits have no "
                "MOVE gates for it. Nothing was sent. Choose a device with direct couplers, or "
                "use `xsff export` and route the circuits yourself."
            )
        super().check(pubs, suppression)

    def _rehearse(self, circuits: list[QuantumCircuit]) -> None:
        if hasattr(self.backend, "create_circuit_job_definition"):
            self.backend.create_circuit_job_definition(circuits, shots=1)
