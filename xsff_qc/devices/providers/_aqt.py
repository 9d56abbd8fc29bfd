"""AQT's ion traps."""

from contextlib import suppress
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from xsff_qc.devices._sender import Handle
from xsff_qc.devices.providers._backend import BackendSender
from xsff_qc.devices.providers._ion_gates import wrap_for_aqt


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
