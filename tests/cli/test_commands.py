"""The commands, their output and their exit status."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from qiskit import qasm3
from qiskit_aer import AerSimulator

from tests.command import ROOT, best_groups, xsff, xsff_json

S3_OVER_Z2 = {
    "format": "xsff-plateaus/1",
    "subgroup": {"class_sizes": [1, 1], "characters": [[[1, 0], [1, 0]], [[1, 0], [-1, 0]]]},
    "sectors": ["even", "odd"],
    "benchmark": [41, 40],
    "plateau": [[41, 27], [27, 40]],
}
TINY = [
    *("--set", "model.sites=2", "--set", "evolution.times=[1, 2]"),
    *("--set", "evolution.window=[1, 2]", "--set", "evolution.layers=1"),
    *("--set", "ensemble.realizations=3", "--set", "measurement.settings=4"),
    *("--set", "measurement.shots=64", "--set", "measurement.copies=1"),
]


@pytest.fixture
def plateau_file(tmp_path):
    (tmp_path / "plateaus.json").write_text(json.dumps(S3_OVER_Z2))
    return tmp_path / "plateaus.json"


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("xsff_qc.report.write_report", lambda *_: None)


def test_init_run_and_bootstrap_from_another_folder(tmp_path, xsff_here):
    xsff_here("init", "mine")
    assert "exists" in xsff_here("init", "mine", status=2).stderr
    assert "D4" in xsff("run", "mine.toml", cwd=tmp_path).stdout
    [folder] = (tmp_path / "runs").iterdir()
    for name in (
        "protocol.toml",
        "run.json",
        "report.html",
        "figures/xsff.png",
        "figures/xsff.pdf",
    ):
        assert (folder / name).stat().st_size
    stored = json.loads((folder / "result.json").read_text())
    assert stored["provenance"]["versions"]["numpy"] == np.__version__
    again = json.loads(xsff_here("bootstrap", folder / "plateaus.json", "--json").stdout)
    assert best_groups(again) == best_groups(stored) == [(8, 3)]


def test_list_shows_every_shipped_protocol(tmp_path):
    listed = xsff("list", cwd=tmp_path).stdout.split()
    assert {path.stem for path in (ROOT / "protocols").glob("*.toml")} <= set(listed)


def test_bootstrap_gives_the_minimal_or_the_asked_rank(plateau_file, xsff_here):
    result = json.loads(xsff_here("bootstrap", plateau_file, "--json").stdout)
    assert (result["format"], result["verdict"]) == ("xsff-result/1", "hidden-symmetry")
    assert result["solutions"][0]["branching"] == [[1, 0, 1], [0, 1, 1]]
    larger = json.loads(xsff_here("bootstrap", plateau_file, "--rank", 6, "--json").stdout)
    assert {len(solution["dimensions"]) for solution in larger["solutions"]} == {6}
    cut = json.loads(xsff_here("bootstrap", plateau_file, "--max-rank", 2, "--json").stdout)
    assert (cut["verdict"], cut["search"]["complete"]) == ("inconclusive", False)


def test_bootstrap_prints_its_solutions_and_on_request_their_tables(plateau_file, xsff_here):
    brief = xsff_here("bootstrap", plateau_file).stdout
    assert "S3" in brief and "Extent: " in brief and "Character table" not in brief
    assert brief.endswith("Tables: add --details\n")
    whole = xsff_here("bootstrap", plateau_file, "--details").stdout
    assert "Branching matrix" in whole and "Character table" in whole


def test_a_report_never_replaces_the_users_plateau_file(plateau_file):
    done = xsff("bootstrap", plateau_file, "--out", ".", cwd=plateau_file.parent, status=2)
    assert "would overwrite" in done.stderr
    assert json.loads(plateau_file.read_text()) == S3_OVER_Z2


@pytest.mark.parametrize(
    ("arguments", "spared"), [(["--help"], {"scipy"}), (["bootstrap", "plateaus.json"], set())]
)
def test_quick_commands_import_nothing_slow(arguments, spared, plateau_file):
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    log = xsff(*arguments, cwd=plateau_file.parent, env=env).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"qiskit", "matplotlib", "networkx", "jinja2", *spared}


def test_the_exact_route_never_imports_qiskit():
    program = "import sys, xsff_qc as x; x.run(x.make_protocol('s3-chain')); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "scipy" in modules
    assert "qiskit" not in modules


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "s3-chian"], "s3-chain"),
        (["run", "s3-chain", "--set", "ensemble.realisation=2"], "realizations"),
        (["run", "s3-chain", "--method", "magic"], "exact"),
        (["run", "s3-chain", "--backend", "fake_bostn"], "fake_boston"),
        (["run", "paper-s3-chain", "--set", "model.sites=12"], "GiB"),
        (["run", "paper-s3-chain", "--method", "aer"], "fewer sites"),
        (["bootstrap", "missing.json"], "missing.json"),
        (["analyze", "."], "run.json"),
        (["status", "."], "run.json"),
        (["submit", "s3-chain"], "--backend"),
    ],
)
def test_bad_input_exits_2_names_the_fix_and_writes_nothing(
    arguments, message, tmp_path, xsff_here
):
    done = xsff_here(*arguments, status=2)
    assert message in done.stderr
    assert not done.stdout
    assert not list(tmp_path.iterdir())


def test_submit_status_and_collect_on_a_fake_device(tmp_path, xsff_here, no_figures):
    xsff_here("submit", "xyz-chain", *TINY, "--backend", "fake_manila", "--out", "run")
    stored = {path: path.read_bytes() for path in tmp_path.glob("run/device/*/*")}
    assert "collected" in xsff_here("status", "run").stdout
    xsff_here("submit", "run")
    assert {path: path.read_bytes() for path in tmp_path.glob("run/device/*/*")} == stored
    result = xsff_json("collect", "run", cwd=tmp_path)
    assert result["verdict"] == "inconclusive"
    assert {"plateaus", "uncorrected", "baseline"} <= set(result)
    assert json.loads(xsff_here("analyze", "run", "--json").stdout) == result


def test_a_real_backend_gets_nothing_without_a_yes(tmp_path):
    backend = "tests.devices.services:CountsBackend"
    command = ["submit", "xyz-chain", *TINY, "--backend", backend, "--out", "run"]
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    declined = xsff(*command, cwd=tmp_path, env=env, status=1, stdin=subprocess.DEVNULL)
    assert "executions" in declined.stdout
    assert "nothing was sent" in declined.stderr
    assert not (tmp_path / "run/device/ledger.json").exists()
    xsff(*command, cwd=tmp_path, env=env, input="y\n")
    assert (tmp_path / "run/device/ledger.json").exists()


def test_export_import_and_collect(tmp_path, xsff_here, no_figures):
    xsff_here("export", "xyz-chain", *TINY, "--bound", "--out", "run")
    assert "Too few shots" in xsff_here("collect", "run", status=1).stderr
    counts = {}
    for seed, path in enumerate(sorted(tmp_path.glob("run/device/export/bound/*/*.qasm"))):
        job = AerSimulator().run(qasm3.loads(path.read_text()), shots=64, seed_simulator=99 * seed)
        counts[path.stem] = job.result().get_counts()
    content = {"format": "xsff-counts/1", "bit_order": "c0-last", "counts": counts}
    (tmp_path / "counts.json").write_text(json.dumps(content))
    xsff_here("import", "run", "counts.json")
    result = json.loads(xsff_here("collect", "run", "--json").stdout)
    assert result["diagnostics"]["shots"] == 64 * len(counts)
    assert not any("partial" in warning for warning in result["warnings"])
