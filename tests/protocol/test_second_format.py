"""xsff-protocol/2, which reads 0.9999 as 1 and both 0.666 and 0.667 as 2/3, keeps that meaning."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import xsff_qc as xq
from tests.command import ROOT
from xsff_qc._base._errors import InputError
from xsff_qc.protocol._dump import dump_protocol
from xsff_qc.storage._run_directory import RunDirectory, default_folder

SECOND = 'format = "xsff-protocol/2"\n'


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("xsff_qc.report.write_report", lambda *_: None)
    with zipfile.ZipFile(ROOT / "tests" / "released" / "0.2.0-rounded.zip") as archive:
        archive.extractall(folder := Path("runs", "xxz-exact-0123abcd"))
    return folder


def written(text):
    Path("xxz.toml").write_text(text, encoding="utf-8")
    return xq.make_protocol("xxz.toml")


def numbers(protocol):
    return {product.coefficient for term in protocol.model.terms for product in term.products}


def test_a_stored_run_keeps_its_numbers_and_resumes_twice(run):
    then = json.loads((run / "result.json").read_text())["plateaus"]["plateau"]
    for count in (4, 5):
        request = RunDirectory.open(run).request()
        assert numbers(request) == {1, 2 / 3} and "snap = true" in request.model.notes[-1]
        more = xq.make_protocol(request, {"ensemble.realizations": count})
        result = xq.run(more, out=run, workers=1)
        np.testing.assert_allclose(result.to_json()["plateaus"]["plateau"], then, atol=1e-6)


def test_the_same_text_without_a_format_is_another_model(run):
    new = written((run / "request.toml").read_text().removeprefix(SECOND))
    assert numbers(new) == {1, 0.9999, 0.666, 0.667}
    assert default_folder("xxz.toml", new, "exact") != run
    with pytest.raises(InputError, match="different protocol"):
        RunDirectory.open(run).earlier_choices(new)


def test_a_run_whose_numbers_read_alike_is_still_found(run):
    text = (run / "request.toml").read_text().replace("0.9999", "1").replace("0.666", "0.667")
    (run / "request.toml").write_text(text)
    new = written(text.removeprefix(SECOND))
    assert numbers(new) == {1, 2 / 3} and "snap" not in dump_protocol(new)
    assert default_folder("xxz.toml", new, "exact") == run
    assert RunDirectory.open(run).earlier_choices(new)


def test_the_run_of_a_pauli_sum_is_still_found(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "released" / "python" / "0.2.0-pauli-sum.zip") as archive:
        archive.extractall(tmp_path)
    labels = ["XXI", "IXX", "ZIY", "IIZ", "III", "XXI", "YYI"]
    h = SparsePauliOp(labels, [1, 0.987, 0.5, -1, 2, 0.25, 0])
    assert RunDirectory.open(tmp_path).earlier_choices(xq.make_protocol(h))
