"""Random circuits from a protocol to a verdict, alone and joined to a plateau run."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import xsff_qc as xq
from xsff_qc._cli._main import app
from xsff_qc.storage import default_folder

RANDOM = {"evolution.kind": "random", "search.certify": False}
AER = RANDOM | {"run.method": "aer"}


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("xsff_qc.report.write_report", lambda *_: None)


def run(source, settings, **options):
    return xq.run(xq.make_protocol(source, settings), workers=1, **options)


def first(result):
    return result.solutions[0].kind, result.solutions[0].groups[0].name


def test_the_exact_route_gives_the_limit_and_curves_that_settle_on_it():
    result = run("s3-chain", RANDOM)
    assert (first(result), result.support) == (("linear", "S3"), "counted")
    assert result.plateaus.plateau is None
    assert result.curves.values[0].sum() > 12
    assert result.curves.values[-1].sum() == pytest.approx(6, abs=0.03)


def test_default_shots_see_a_symmetry_that_adds_no_degeneracy():
    result = run("ising-chain", AER)
    assert (result.verdict, first(result)) == ("hidden-symmetry", ("linear", "Z2"))
    np.testing.assert_allclose(result.baseline.gram, [[2]])
    np.testing.assert_allclose(result.curves.trace_stderr, result.curves.stderr[:, 0, 0])


def test_one_layer_of_the_potts_chain_names_no_group():
    result = run("s3-chain", AER | {"evolution.times": [1], "measurement.settings": 600})
    assert result.plateaus.gram[0, 1] > 0.5
    assert result.plateaus.gram_bias[0, 1] == pytest.approx(10 / 9)
    assert result.verdict == "inconclusive"


def test_the_stages_give_what_a_run_gives_and_a_longer_ensemble_adds_to_it(tmp_path):
    small = AER | {"measurement.settings": 40}
    run("ising-chain", small, out=tmp_path)
    longer = xq.make_protocol("ising-chain", small | {"ensemble.realizations": 5})
    extended = xq.run(longer, out=tmp_path, workers=1)
    assert xq.analyze(tmp_path).to_json() == extended.to_json()
    design = xq.design_measurement(longer)
    staged = xq.find_plateaus(xq.estimate_correlators(design, xq.sample(design, workers=1)))
    for name in ("gram", "gram_stderr", "gram_bias"):
        np.testing.assert_array_equal(getattr(staged, name), getattr(extended.plateaus, name))
    with pytest.raises(xq.InputError, match="workers"):
        xq.sample(design, workers=0)


def test_submitted_jobs_give_the_gram_matrix(tmp_path):
    protocol = xq.make_protocol(
        "ising-chain", AER | {"model.sites": 2, "run.backend": "fake_manila"}
    )
    xq.submit(protocol, out=tmp_path)
    result = xq.collect(tmp_path)
    assert first(result) == ("linear", "Z2")
    assert result.uncorrected.gram[0, 0] < result.plateaus.gram[0, 0]


def test_a_term_with_no_coupling_stays_out():
    terms = [xq.term("Z Z"), xq.term("X"), xq.term("Z", coupling=0)]
    result = run(xq.define_model(sites=3, dimension=2, terms=terms), RANDOM)
    assert result.plateaus.gram.tolist() == [[2]]
    assert any("Constant terms" in warning for warning in result.warnings)


def test_a_symmetry_of_a_sum_of_constant_terms_leaves_no_verdict():
    exchange = xq.term([[1, "X", "X"], [1, "Y", "Y"]], coupling={"normal": [1, 0.3]})
    terms = [exchange, xq.term("X X", on=[[0, 1]]), xq.term("Y Y", on=[[0, 1]])]
    result = run(xq.define_model(sites=3, dimension=2, terms=terms), RANDOM)
    assert result.verdict == "inconclusive"
    assert "only in their sum" in " ".join(result.advice)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("xsff_qc.report.write_report", lambda *_: None)
        for name in ("chiral-clock", "s3-chain"):
            few = {"ensemble.realizations": 4, "search.certify": False}
            run(name, few, out=folder / name)
            run(folder / name / "protocol.toml", RANDOM, out=folder / f"{name}-random")
    return folder


@pytest.mark.parametrize(
    ("name", "kind"), [("chiral-clock", "corepresentation"), ("s3-chain", "linear")]
)
def test_a_join_says_whether_the_same_plateaus_are_unitary(runs, name, kind):
    paths = runs / name, runs / f"{name}-random"
    joined = xq.analyze(*paths)
    assert joined.verdict == "hidden-symmetry"
    assert {solution.kind for solution in joined.solutions} == {kind}
    done = CliRunner().invoke(app, ["analyze", *map(str, paths[::-1]), "--json"])
    assert json.loads(done.stdout) == joined.to_json()
    assert joined.random_run.curves.times[0] == 1


def test_a_join_refuses_runs_that_do_not_belong_together(runs, tmp_path):
    run("s3-chain", RANDOM | {"model.sites": 3}, out=tmp_path / "longer")
    run("chiral-clock", RANDOM | {"symmetry.generators": []}, out=tmp_path / "undeclared")
    for one, other, why in [
        ("s3-chain", "chiral-clock", "both plateau runs"),
        ("s3-chain-random", "s3-chain-random", "both random runs"),
        ("s3-chain", "chiral-clock-random", "terms differ"),
        ("s3-chain", tmp_path / "longer", "sites differ"),
        ("chiral-clock", tmp_path / "undeclared", "different N"),
        ("s3-chain", "nowhere", "does not exist"),
    ]:
        with pytest.raises(xq.InputError, match=why):
            xq.analyze(runs / one, runs / other)


def test_a_run_that_the_last_release_stored_is_found_again_and_resumed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = Path("runs/model-aer-0123abcd")
    with zipfile.ZipFile(Path(__file__).parents[1] / "released" / "0.1.0-aer.zip") as archive:
        archive.extractall(folder)
    request = xq.make_protocol(folder / "request.toml")
    assert default_folder("model.toml", request, "aer") == folder
    assert default_folder("model.toml", xq.make_protocol("s3-chain"), "aer") != folder
    pieces = {path: path.stat().st_mtime_ns for path in folder.glob("raw/shots/*.npz")}
    run(request, {"search.certify": False, "search.max_rank": 9}, out=folder)
    assert pieces == {path: path.stat().st_mtime_ns for path in folder.glob("raw/shots/*.npz")}
