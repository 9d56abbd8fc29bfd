"""xsff-protocol/1, whose generators are plain Kronecker products, keeps that meaning."""

import json
import zipfile

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.command import ROOT
from tests.models.written_out import X, kron
from xsff_qc._base._errors import InputError
from xsff_qc._cli._main import app
from xsff_qc.protocol._dump import dump_protocol
from xsff_qc.protocol._load import load_protocol, make_protocol
from xsff_qc.storage._run_directory import RunDirectory
from xsff_qc.symmetry._check import check_model

FIRST = 'format = "xsff-protocol/1"\n'


@pytest.fixture
def run(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "released" / "0.1.0-odd-generator.zip") as archive:
        archive.extractall(tmp_path / "run")
    return tmp_path / "run"


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return load_protocol(path)


def is_plain(protocol):
    return np.array_equal(kron(*protocol.model.generators[0].local), kron(*[X] * 6))


def test_the_meaning_survives_dumps_and_changes(run, tmp_path):
    stored = RunDirectory.open(run).protocol()
    text = dump_protocol(stored)
    again = written(tmp_path / "again.toml", text)
    assert text.startswith('format = "xsff-protocol/3"') and dump_protocol(again) == text
    assert is_plain(stored) and is_plain(again)
    assert is_plain(make_protocol(stored, {"model.terms.0.coupling": 2}))
    assert "plain Kronecker product" in again.model.notes[0]


def test_a_file_without_a_format_has_the_strings(run, tmp_path):
    new = written(tmp_path / "new.toml", (run / "request.toml").read_text().removeprefix(FIRST))
    assert not is_plain(new)
    with pytest.raises(InputError, match="does not commute"):
        check_model(new.model)
    with pytest.raises(InputError, match="different protocol"):
        RunDirectory.open(run).earlier_choices(new)


def test_generators_without_strings_read_alike_in_both_formats(run, tmp_path):
    text = (run / "request.toml").read_text().replace("c + cdag", "parity")
    old, new = (written(tmp_path / "p.toml", t) for t in (text, text.removeprefix(FIRST)))
    assert dump_protocol(old) == dump_protocol(new) and not old.model.notes


def test_a_stored_run_resumes_twice(run, monkeypatch):
    monkeypatch.setattr("xsff_qc.report.write_report", lambda *_: None)
    then = json.loads((run / "result.json").read_text())["plateaus"]
    for count in (4, 5):
        more = ["--set", f"ensemble.realizations={count}", "--set", "search.time_limit=5"]
        arguments = ["run", str(run / "request.toml"), "--out", str(run), "--workers", "1", *more]
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
        now = json.loads((run / "result.json").read_text())["plateaus"]
        np.testing.assert_allclose(now["plateau"], then["plateau"], atol=1e-6)
        assert is_plain(RunDirectory.open(run).protocol())


def test_the_particle_hole_model_of_the_literature():
    path = ROOT.parent / "shared" / "data" / "models" / "particle-hole.toml"
    if not path.exists():
        pytest.skip("../shared/data is absent")
    check_model(load_protocol(path).model)
