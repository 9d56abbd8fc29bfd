"""No test here may reach IBM, or wait for a clock."""

from datetime import timedelta

import pytest
import qiskit_ibm_runtime

from xsff_qc.devices import _submit, _tracking


@pytest.fixture(autouse=True)
def no_real_service(monkeypatch):
    def refuse():
        pytest.fail("a test tried to construct the real service")

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", refuse)
    monkeypatch.setattr(_submit, "_RETRY_PAUSES", (0, 0))
    monkeypatch.setattr(_tracking, "_SETTLING_TIME", timedelta(0))
