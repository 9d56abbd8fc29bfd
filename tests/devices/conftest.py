"""No test here can open a connection, read a saved account or wait for a clock."""

import os
import time

import pytest

from tests.devices.network import block_sockets

_ACCOUNTS = ("QISKIT_IBM_", "QISKIT_IONQ_", "IONQ_", "AWS_", "AMZN_", "AQT_", "IQM_")


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path_factory):
    block_sockets(monkeypatch)
    for name in list(os.environ):
        if name.startswith(_ACCOUNTS) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    home = tmp_path_factory.getbasetemp() / "home"
    for name in ("HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(name, str(home))
    sleep = time.sleep
    monkeypatch.setattr(time, "sleep", lambda seconds: sleep(min(seconds, 0.001)))


@pytest.fixture
def cloud(monkeypatch):
    """IBM's servers, with an account that the real client finds in the environment."""
    pytest.importorskip("qiskit_ibm_runtime")
    from tests.devices.ibm_cloud import IbmCloud

    return IbmCloud(monkeypatch)
