"""IQM's devices."""

from collections.abc import Sequence
from contextlib import suppress

from qiskit import QuantumCircuit

from xsff_qc._base import InputError
from xsff_qc.circuits import Pub
from xsff_qc.devices._ledger import Suppression
from xsff_qc.devices._sender import is_refusal
from xsff_qc.devices.providers._backend import BackendSender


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

    def refused(self, error: Exception) -> bool:
        with suppress(ImportError):
            from iqm.station_control.interface.errors import map_from_error_to_status_code

            return is_refusal(map_from_error_to_status_code(error))
        return False

    def _rehearse(self, circuits: list[QuantumCircuit]) -> None:
        if hasattr(self.backend, "create_circuit_job_definition"):
            self.backend.create_circuit_job_definition(circuits, shots=1)
