"""Choosing the sender for a backend or a Sampler, and finding a run's sender again."""

from typing import Any

from qiskit.primitives import BackendSamplerV2, BaseSamplerV2
from qiskit.providers import BackendV2

from xsff_qc._base import InputError
from xsff_qc.devices._backends import (
    get_backend,
    is_fake_device,
    is_ibm_device,
    is_ibm_sampler,
    is_local_simulator,
    provider_of,
)
from xsff_qc.devices._ledger import Ledger
from xsff_qc.devices._sender import Sender
from xsff_qc.devices.providers._aqt import AqtSender
from xsff_qc.devices.providers._backend import BackendSender
from xsff_qc.devices.providers._braket import BraketSender
from xsff_qc.devices.providers._ionq import IonqSender
from xsff_qc.devices.providers._iqm import IqmSender
from xsff_qc.devices.providers._local import LocalSender, is_local_sampler
from xsff_qc.devices.providers._sampler import SamplerSender


def make_sender(backend: BackendV2 | None, sampler: BaseSamplerV2 | None) -> Sender:
    """Return the sender. With a Sampler, the backend serves to check circuits and set limits."""
    if sampler is None:
        if not isinstance(backend, BackendV2):
            raise InputError("Name the backend to send to with --backend, or give a Sampler.")
        if is_ibm_device(backend):
            return _ibm_sender(backend, None)
        return LocalSender(backend) if is_fake_device(backend) else _backend_sender(backend, None)
    if isinstance(sampler, BackendSamplerV2):
        return _backend_sender(_agreed(sampler.backend, backend), sampler)
    if is_ibm_sampler(sampler):
        backend = _agreed(sampler.backend(), backend)
        if is_ibm_device(backend):
            return _ibm_sender(backend, sampler)
        if not is_local_simulator(backend):
            raise InputError(
                f"IBM's Sampler would only simulate {backend.name}. "
                "Give the backend alone, with no Sampler, to run on it."
            )
        return LocalSender(backend, sampler)
    if provider_of(sampler) == "qiskit_braket_provider":
        raise InputError(
            "Braket's Sampler may let the device's compiler cancel the echoes. Give the backend "
            "alone, with no Sampler, and the circuits are sent verbatim."
        )
    return (LocalSender if is_local_sampler(sampler) else SamplerSender)(backend, sampler)


def reconnect(
    ledger: Ledger, backend: BackendV2 | None, sampler: BaseSamplerV2 | None = None
) -> Sender:
    """Return the sender of a recorded run, and refuse any other device."""
    if backend is None and sampler is None:
        fake = ledger.route == "simulator" and ledger.backend.startswith("fake_")
        if ledger.route != "ibm" and not fake:
            raise InputError(
                f"This run uses {ledger.backend}, which cannot be found by its name. "
                "Give it again with --backend package.module:factory, or from Python."
            )
        backend = get_backend(ledger.backend)
    sender = make_sender(backend, sampler)
    if (sender.route, sender.name) != (ledger.route, ledger.backend):
        raise InputError(
            f"This run uses {ledger.backend} ({ledger.route}), not {sender.name} ({sender.route}). "
            "Shots of two devices cannot be mixed: choose a new --out folder."
        )
    return sender


def _agreed(of_sampler: BackendV2, given: BackendV2 | None) -> BackendV2:
    if given is not None and given.name != of_sampler.name:
        raise InputError(f"The Sampler runs on {of_sampler.name}, not on {given.name}.")
    return of_sampler


def _backend_sender(backend: BackendV2, sampler: Any) -> Sender:
    provider = provider_of(backend)
    # Braket's local simulators have no tasks to fetch, and need nothing special.
    if provider == "qiskit_braket_provider" and hasattr(backend, "retrieve_job"):
        return BraketSender(backend, sampler)
    kinds = {"qiskit_ionq": IonqSender, "qiskit_aqt_provider": AqtSender, "iqm": IqmSender}
    return kinds.get(provider or "", BackendSender)(backend, sampler)


def _ibm_sender(backend: BackendV2, sampler: Any) -> Sender:
    from xsff_qc.devices.providers._ibm import IbmSender  # Needs the ibm extra.

    return IbmSender(backend, sampler)
