"""From a name to a backend, and what kind of backend it is."""

import pkgutil
import sys
from functools import cache
from types import ModuleType

from qiskit.providers import BackendV2, QiskitBackendNotFoundError

from xsff_qc._base import InputError, RunError, suggestion
from xsff_qc.devices._redact import redact

_FAKE_DEVICE_MODULE = "qiskit_ibm_runtime.fake_provider."
_SIMULATOR_MODULES = (
    _FAKE_DEVICE_MODULE,
    "qiskit_aer.",
    "qiskit.providers.basic_provider.",
    "qiskit.providers.fake_provider.",
)
_PROVIDERS = ("qiskit_braket_provider", "qiskit_ionq", "qiskit_aqt_provider", "iqm")


def get_backend(name: str, *, allow_import: bool = False) -> BackendV2:
    """Return the backend of that name. No other is ever put in its place.

    Args:
        name: ``fake_*`` for a simulated snapshot of an IBM device, ``ibm_*`` for a device of the
            saved IBM account, or ``package.module:factory`` for any other ``BackendV2``.
        allow_import: Accept the last form, which runs code. Pass True only for a name that the
            user typed, never for one read from a file.
    """
    if ":" in name:
        if not allow_import:
            raise InputError(
                f"The backend {name!r} names Python code, which is never run on the word of a "
                "file. If you trust it, give it on the command line with --backend."
            )
        return _imported_backend(name.strip())
    plain = name.strip().lower().replace("-", "_")
    if plain.startswith("ibm"):
        return _ibm_backend(plain)
    fakes = _fake_classes()
    if plain not in fakes:
        raise InputError(
            f"There is no backend {name!r}. {suggestion(plain, fakes)} Use fake_NAME for a "
            "simulated IBM device, ibm_NAME for a real one, or package.module:factory for another."
        )
    return _instance(fakes[plain])


def is_local_simulator(backend: BackendV2) -> bool:
    """Say whether a backend is known to run in this process, at no cost."""
    return _run_module(backend).startswith(_SIMULATOR_MODULES)


def is_simulator(backend: BackendV2) -> bool:
    """Say whether a backend is known to be a simulator, here or at a provider."""
    provider = provider_of(backend)
    if provider == "qiskit_braket_provider":
        return getattr(backend._device, "type", None) != "QPU"
    if provider:
        name = f"{backend.name} {type(backend).__name__}".lower()
        return any(word in name for word in ("simulator", "fake", "facade"))
    return is_local_simulator(backend)


def is_fake_device(backend: BackendV2) -> bool:
    """Say whether a backend is the simulated snapshot of an IBM device."""
    return _run_module(backend).startswith(_FAKE_DEVICE_MODULE)


def is_ibm_device(backend: BackendV2) -> bool:
    """Say whether a backend is reached through IBM's service."""
    # A class that was never imported has no instances, so the optional package need not be loaded.
    return isinstance(backend, getattr(sys.modules.get("qiskit_ibm_runtime"), "IBMBackend", ()))


def is_ibm_sampler(sampler: object) -> bool:
    return any(kind.__module__.startswith("qiskit_ibm_runtime.") for kind in type(sampler).__mro__)


def provider_of(backend: object) -> str | None:
    """Return the package of a backend or Sampler, if it is one that needs special care."""
    packages = (kind.__module__.partition(".")[0] for kind in type(backend).__mro__)
    return next((name for name in packages if name in _PROVIDERS), None)


def error_rates_hint(backend: BackendV2) -> str:
    """Say how to get the error rates of a backend that gives none, if a way is known."""
    hint = "IQM's backend has them only if you get it with use_metrics=True."
    return hint if provider_of(backend) == "iqm" else ""


def _run_module(backend: BackendV2) -> str:
    """Say whose code runs the circuits: a subclass of a simulator may send them anywhere."""
    return str(getattr(backend.run, "__module__", ""))


def _runtime() -> ModuleType:
    try:
        import qiskit_ibm_runtime
    except ImportError as error:
        raise InputError(
            "IBM devices and their fake_* snapshots need qiskit-ibm-runtime. "
            'Install the ibm extra, in a clone of xsff-qc: pip install ".[ibm]".'
        ) from error
    return qiskit_ibm_runtime


def _fake_classes() -> dict[str, type]:
    members = vars(_runtime().fake_provider).values()
    return {c.backend_name: c for c in members if isinstance(getattr(c, "backend_name", 0), str)}


@cache
def _instance(fake: type) -> BackendV2:
    return fake()


def _ibm_backend(name: str) -> BackendV2:
    runtime = _runtime()
    try:
        service = runtime.QiskitRuntimeService()
        try:
            device = service.backend(name)
            device.properties()  # Fetched here, where a failure is reported without credentials.
            return device
        except QiskitBackendNotFoundError:
            known = sorted(backend.name for backend in service.backends())
    except runtime.accounts.AccountNotFoundError:
        raise InputError(
            f"{name} needs an IBM Quantum account, and none is saved. Save yours once with "
            "qiskit_ibm_runtime.QiskitRuntimeService.save_account(), or rehearse on a simulated "
            "device such as fake_boston."
        ) from None
    except Exception as error:
        raise RunError(
            f"Cannot reach {name} ({redact(error)}). Check the connection and the saved account."
        ) from None
    raise InputError(f"Your IBM account has no device {name!r}. {suggestion(name, known)}")


def _imported_backend(name: str) -> BackendV2:
    try:
        found = pkgutil.resolve_name(name)
        backend = found if isinstance(found, BackendV2) else found()
    except Exception as error:
        raise InputError(
            f"Cannot make a backend from {name!r} ({redact(error)}). It must read "
            "package.module:factory, with the module installed or on PYTHONPATH and a factory "
            "that takes no arguments."
        ) from None
    if not isinstance(backend, BackendV2):
        raise InputError(f"{name} gave a {type(backend).__name__}; it must give a BackendV2.")
    return backend
