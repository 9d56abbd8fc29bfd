"""Runs that a release left unfinished are carried on."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import xsff_qc as xq
from tests.devices.network import Call
from tests.devices.test_export import as_json, ids
from tests.devices.workloads import assert_shots, let_pass, yes
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._shots import read_shots
from xsff_qc.devices.exports._counts import store_counts

RELEASED = Path(__file__).parents[1] / "released"


def unpack(name, folder):
    with zipfile.ZipFile(RELEASED / f"{name}.zip") as archive:
        archive.extractall(folder)
    return folder / "device"


@pytest.mark.parametrize("name", ["0.1.0-interrupted", "0.2.0-interrupted"])
def test_a_run_that_was_cut_off_at_ibm_pays_for_each_shot_once(tmp_path, cloud, name):
    """Its first job ran too long, and its last arrived unrecorded on the instance ``paid``."""
    from tests.devices.ibm_cloud import crn

    jobs = unpack(f"ledgers/{name}", tmp_path)
    for sent in json.loads((tmp_path / "server.json").read_text()):
        headers = {"Service-CRN": crn(sent["instance"])}
        cloud.answer(Call("POST", "/jobs", {}, headers, json.dumps(sent["request"])))
    cloud.stop_for_running_too_long(cloud.jobs["job0"], 9)
    let_pass(jobs, 24 * 60)
    before = xq.status(tmp_path)
    assert "job2" in [job.job_id for job in before.jobs]
    assert "running too long" in before.summary()
    xq.submit(out=tmp_path, confirm=yes)
    cloud.finish()
    collected = collect_jobs(jobs)
    assert collected.complete
    assert cloud.paid() == collected.planned_executions
    assert xq.status(tmp_path).complete


def test_a_released_simulation_runs_its_missing_jobs(tmp_path):
    pytest.importorskip("qiskit_ibm_runtime")
    jobs = unpack("0.1.0-device", tmp_path)
    ledger = (jobs / "ledger.json").read_bytes()
    shutil.rmtree(jobs / "shots")
    assert not xq.status(tmp_path).complete
    assert xq.submit(out=tmp_path).complete
    assert (jobs / "ledger.json").read_bytes() == ledger


def test_a_run_that_was_interrupted_ends_as_its_release_ended_it(tmp_path):
    """The sample lacks its last job. ``finished.json`` is what the release then gave."""
    pytest.importorskip("qiskit_ibm_runtime")
    jobs = unpack("0.2.0-unfinished", tmp_path)
    stored = {path: path.read_bytes() for path in (jobs / "ledger.json", *jobs.glob("shots/*"))}
    costs = []
    assert xq.submit(out=tmp_path, max_seconds=30, confirm=lambda c: not costs.append(c)).complete
    assert (costs[0].jobs, costs[0].executions) == (1, 20_480 - 16_800)
    assert all(path.read_bytes() == content for path, content in stored.items())
    then, now = json.loads((tmp_path / "finished.json").read_text()), xq.collect(tmp_path).to_json()
    assert now["verdict"] == then["verdict"]
    for key in ("plateau", "stderr"):
        np.testing.assert_allclose(now["plateaus"][key], then["plateaus"][key], atol=1e-6)


def test_a_released_export_takes_its_counts(tmp_path):
    jobs = unpack("0.1.0-export", tmp_path)
    expected, manifest = read_shots(jobs).shots, jobs / "export" / "manifest.json"
    shutil.rmtree(jobs / "shots")
    counts = {
        name: [hex(outcome) for outcome in row]
        for key, rows in expected.items()
        for name, row in zip(ids(manifest, key), rows, strict=True)
    }
    (tmp_path / "counts.json").write_text(as_json(counts))
    assert_shots(store_counts(jobs, tmp_path / "counts.json").shots, expected)
