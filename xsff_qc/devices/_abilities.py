"""What a backend or a Sampler allows, known before any circuit is built for it."""

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2
from qiskit.providers import BackendV2

from xsff_qc.devices._backends import (
    is_fake_device,
    is_ibm_device,
    is_ibm_sampler,
    is_local_simulator,
    is_simulator,
)
from xsff_qc.devices._limits import copies_that_fit
from xsff_qc.devices._sender import TWIRLED_GATES
from xsff_qc.devices.providers._local import is_local_sampler


def most_copies(
    circuit: QuantumCircuit,
    backend: BackendV2,
    sampler: BaseSamplerV2 | None = None,
    *,
    twirled: bool = False,
) -> float:
    """Return how many copies of a circuit the provider's limits allow side by side.

    That is one for a simulator that would hold the state of them all at once.
    """
    apart = is_fake_device(backend) and not _drives_its_backend(sampler)
    if is_local_sampler(sampler) or (is_simulator(backend) and not apart):
        return 1
    return copies_that_fit(circuit, backend, twirled)


def allows_twirling(backend: BackendV2, sampler: BaseSamplerV2 | None = None) -> bool:
    """Say whether all of a device's two-qubit gates can be twirled as they are sent.

    The snapshot of an IBM device gets its device's answer, so that both are given the same jobs.
    """
    if sampler is not None and (is_local_simulator(backend) or not _drives_its_backend(sampler)):
        return False
    if is_simulator(backend) and not is_fake_device(backend):
        return False
    target = backend.target
    gates = {name: target.operation_from_name(name) for name in target.operation_names}
    pairs = {name for name, gate in gates.items() if isinstance(gate, Gate) and gate.num_qubits > 1}
    fractional = (is_ibm_device(backend) or is_fake_device(backend)) and "rx" in gates
    return bool(pairs) and pairs <= TWIRLED_GATES and not fractional


def _drives_its_backend(sampler: BaseSamplerV2 | None) -> bool:
    return isinstance(sampler, BackendSamplerV2) or is_ibm_sampler(sampler)
