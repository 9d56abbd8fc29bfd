"""Naming a backend, and keeping credentials out of messages."""

import sys
from types import SimpleNamespace

import pytest
import qiskit_ibm_runtime
from qiskit.providers import QiskitBackendNotFoundError
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.accounts import AccountNotFoundError

from tests.devices.services import TOKEN, CountsBackend, IbmService
from xsff_qc._base._errors import InputError, RunError
from xsff_qc.devices._backends import get_backend, is_local_simulator
from xsff_qc.devices._redact import redact


def raising(error):
    def call(*arguments):
        raise error

    return call


def test_fake_names_are_forgiving_but_never_guessed():
    assert get_backend(" Fake-Manila").name == "fake_manila"
    with pytest.raises(InputError, match="Did you mean 'fake_boston'"):
        get_backend("fake_bostn")


def test_only_known_simulators_count_as_local():
    assert is_local_simulator(get_backend("fake_manila"))
    assert is_local_simulator(AerSimulator())
    assert is_local_simulator(GenericBackendV2(2))
    assert not is_local_simulator(type("Remote", (GenericBackendV2,), {"run": raising(None)})(2))
    assert not is_local_simulator(IbmService().device)
    assert not is_local_simulator(CountsBackend())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    with pytest.raises(InputError, match=r'pip install "\.\[ibm\]"'):
        get_backend("fake_boston")


def test_a_device_that_cannot_be_had_is_an_error_and_no_simulator(monkeypatch):
    account = SimpleNamespace(
        backend=raising(QiskitBackendNotFoundError()),
        backends=lambda: [SimpleNamespace(name="ibm_boston"), SimpleNamespace(name="ibm_fez")],
    )
    for service, error, message in [
        (raising(AccountNotFoundError("none")), InputError, "none is saved"),
        (raising(ValueError(f"bad key {TOKEN}")), RunError, r"bad key \[hidden\]"),
        (lambda: account, InputError, "Did you mean 'ibm_boston'"),
    ]:
        monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", service)
        with pytest.raises(error, match=message):
            get_backend("ibm_bostn")


def test_a_factory_runs_only_when_allowed():
    name = "tests.devices.services:CountsBackend"
    with pytest.raises(InputError, match="never run"):
        get_backend(name)
    assert get_backend(name, allow_import=True).name == "counter"
    with pytest.raises(InputError, match="must give a BackendV2"):
        get_backend("builtins:dict", allow_import=True)
    with pytest.raises(InputError, match="PYTHONPATH"):
        get_backend("no_such_module:make", allow_import=True)


@pytest.mark.parametrize(
    "text",
    [
        "Authorization: Bearer hunter2",
        "GET /jobs?access_token=hunter2&page=2",
        "{'api_key': 'my hunter2'}",
        '{"password":"hunter2"}',
        "https://me:hunter2@host.invalid/",
        "instance crn:v1:hunter2::",
        f"rejected {TOKEN}hunter2",
    ],
)
def test_credentials_are_hidden(text):
    assert "hunter2" not in redact(ValueError(f"401 {text}"))


def test_an_ordinary_message_stays_readable():
    text = "Job d3k9a8c7b6e5f4g3h2i1 failed: Error code 1520; max_execution_time was exceeded."
    assert redact(text) == text
