"""Naming a backend, and keeping credentials out of messages."""

import socket
import sys

import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

from tests.devices.network import TOKEN, BlockedSocket, outage
from tests.devices.services import CountsBackend
from xsff_qc._base._errors import InputError, RunError
from xsff_qc.devices._backends import get_backend, is_local_simulator
from xsff_qc.devices._redact import redact


def test_no_test_here_can_connect_even_to_its_own_socket():
    with socket.socket() as server, socket.socket() as client:
        server.bind(("127.0.0.1", 0))
        server.listen()
        with pytest.raises(BlockedSocket):
            client.connect(server.getsockname())


def raising(error):
    def call(*arguments):
        raise error

    return call


def test_fake_names_are_forgiving_but_never_guessed():
    assert get_backend(" Fake-Manila").name == "fake_manila"
    with pytest.raises(InputError, match="Did you mean 'fake_boston'"):
        get_backend("fake_bostn")


def test_only_known_simulators_count_as_local(cloud):
    assert is_local_simulator(get_backend("fake_manila"))
    assert is_local_simulator(AerSimulator())
    assert is_local_simulator(GenericBackendV2(2))
    assert not is_local_simulator(type("Remote", (GenericBackendV2,), {"run": raising(None)})(2))
    assert not is_local_simulator(cloud.device())
    assert not is_local_simulator(CountsBackend())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    with pytest.raises(InputError, match=r'pip install "\.\[ibm\]"'):
        get_backend("fake_boston")


def test_a_device_that_cannot_be_had_is_an_error_and_no_simulator(cloud, monkeypatch, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'ibm_stub'"):
        get_backend("ibm_stob")
    cloud.fault = outage("GET", "/properties")
    with pytest.raises(RunError, match=r"Cannot reach.*\[hidden\]") as caught:
        get_backend("ibm_stub")
    assert TOKEN not in str(caught.value)
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    saved = "qiskit_ibm_runtime.accounts.management._DEFAULT_ACCOUNT_CONFIG_JSON_FILE"
    monkeypatch.setattr(saved, str(tmp_path / "account.json"))
    with pytest.raises(InputError, match="none is saved"):
        get_backend("ibm_stub")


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
