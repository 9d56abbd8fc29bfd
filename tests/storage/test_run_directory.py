"""Run directories: resuming, extending and refusing, here, in parallel and on Dask."""

import json
import subprocess
import time
from functools import cache

import pytest

import xsff_qc as xq
from tests.command import XSFF, xsff_json

EXACT = {"model.sites": 7, "ensemble.realizations": 10, "search.certify": False}
SAMPLED = {"run.method": "aer", "ensemble.realizations": 24, "measurement.settings": 60}
CASES = {"exact": ("paper-s3-chain", EXACT), "aer": ("s3-chain", SAMPLED)}
CASES["random"] = "s3-chain", SAMPLED | {"evolution.kind": "random"}


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """Figures take most of a small run's time, and have tests of their own."""
    monkeypatch.setattr("xsff_qc.report.write_report", lambda *_: None)


def cases(*quick):
    """Run a test on every case: on these always, and on the others with the slow tests."""
    marked = [pytest.param(key, marks=() if key in quick else pytest.mark.slow) for key in CASES]
    return pytest.mark.parametrize("case", marked)


@cache
def serial_run(case):
    name, settings = CASES[case]
    return name, settings, xq.run(xq.make_protocol(name, settings), workers=1).to_json()


def pieces(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("raw/*/[!.]*.npz")}


@cases("aer")
def test_parallel_and_reanalysed_runs_give_the_same_result(case, tmp_path):
    name, settings, serial = serial_run(case)
    assert xq.run(xq.make_protocol(name, settings), out=tmp_path, workers=2).to_json() == serial
    assert json.loads((tmp_path / "result.json").read_text()) == serial
    assert xq.analyze(tmp_path).to_json() == serial


@cases("exact")
def test_a_killed_run_resumes_to_the_same_result(case, tmp_path):
    name, settings, serial = serial_run(case)
    changes = [f"--set={key}={value}" for key, value in settings.items()]
    command = ["run", name, *changes, "--out", "run", "--workers", "1"]
    with subprocess.Popen([XSFF, *command], cwd=tmp_path) as process:
        while not pieces(tmp_path / "run") and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    kept = pieces(tmp_path / "run")
    assert kept
    assert not (tmp_path / "run" / "result.json").exists()
    assert xsff_json(*command, cwd=tmp_path) == serial
    assert kept.items() < pieces(tmp_path / "run").items()


@cases("exact")
def test_dask_survives_a_worker_killed_midway(case):
    distributed = pytest.importorskip("distributed")
    name, settings, serial = serial_run(case)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        victims = [next(iter(cluster.workers.values())).process.process]
        killed_at = []

        def kill_once(stage, done, total):
            if done and victims:
                victims.pop().kill()
                killed_at.append(done / total)

        protocol = xq.make_protocol(name, settings)
        result = xq.run(protocol, scheduler=cluster.scheduler_address, progress=kill_once)
    assert killed_at[0] < 1
    assert result.to_json() == serial


@cases("exact", "aer")
def test_a_longer_ensemble_extends_a_shorter_one(case, tmp_path):
    name, settings, serial = serial_run(case)
    half = settings | {"ensemble.realizations": settings["ensemble.realizations"] // 2}
    xq.run(xq.make_protocol(name, half), out=tmp_path)
    kept = pieces(tmp_path)
    assert xq.run(xq.make_protocol(name, settings), out=tmp_path).to_json() == serial
    assert kept.items() < pieces(tmp_path).items()
    assert xq.analyze(tmp_path).to_json() == serial


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ensemble.seed": 9}, "different protocol"),
        ({"model.theta": 0.1}, "different protocol"),
        ({"run.method": "aer"}, "different protocol or method"),
        ({"ensemble.realizations": 2}, "run of 3 realisations"),
    ],
)
def test_another_protocols_directory_is_refused_untouched(change, message, tmp_path):
    protocol = xq.make_protocol("s3-chain", {"ensemble.realizations": 3})
    xq.run(protocol, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(xq.InputError, match=message):
        xq.run(xq.make_protocol(protocol, change), out=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_folder_of_other_files_is_refused(tmp_path):
    (tmp_path / "protocol.toml").write_text("mine")
    with pytest.raises(xq.InputError, match="holds other files"):
        xq.run(xq.make_protocol("s3-chain"), out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["protocol.toml"]


def test_a_model_built_in_python_is_stored_whole(tmp_path):
    terms = [xq.term(f"{p} {p}", coupling={"normal": [1, 0.4]}) for p in "XYZ"]
    model = xq.define_model(sites=5, dimension=2, terms=terms, generators=["Z"])
    first = xq.run(xq.make_protocol(model), out=tmp_path).to_json()
    assert xq.run(xq.make_protocol(tmp_path / "protocol.toml")).to_json() == first


def test_a_reanalysis_still_says_that_aer_skipped_error_suppression(tmp_path):
    settings = SAMPLED | {"ensemble.realizations": 2, "measurement.gate_twirling": True}
    first = xq.run(xq.make_protocol("s3-chain", settings), out=tmp_path)
    assert "Aer ran without" in first.warnings[0]
    assert xq.analyze(tmp_path).warnings == first.warnings


def test_a_newer_run_format_is_refused(tmp_path):
    (tmp_path / "run.json").write_text('{"format": "xsff-run/2"}')
    with pytest.raises(xq.InputError, match="Upgrade"):
        xq.analyze(tmp_path)
