"""A program written against release 0.1.0 keeps working.

tests/released/*-api.json hold the signatures and the flags, as read from each release itself.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
import typer
from matplotlib.figure import Figure
from qiskit.providers.fake_provider import GenericBackendV2

import xsff_qc as xq
from xsff_qc._cli._main import app

RELEASES = sorted((Path(__file__).parent / "released").glob("*-api.json"))
SETTINGS = {"evolution.times": [8, 11], "evolution.window": [8, 11], "ensemble.realizations": 2}


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_every_name_and_argument_is_still_there(released):
    assert set(released["names"]) <= set(xq.__all__)
    for name, parameters in released["functions"].items():
        now = inspect.signature(getattr(xq, name)).parameters
        for position, (key, kind, default) in enumerate(parameters):
            assert now[key].kind.name == kind, (name, key)
            assert kind != "POSITIONAL_OR_KEYWORD" or list(now).index(key) == position
            assert default in (None, repr(now[key].default)), (name, key)
        added = (now[key] for key in now.keys() - {key for key, _, _ in parameters})
        assert all(p.default is not p.empty or p.kind.name.startswith("VAR") for p in added), name


def test_every_command_and_flag_is_still_there(released):
    commands = typer.main.get_command(app).commands
    for name, then in released["commands"].items():
        parameters = commands[name].params
        arguments = [p for p in parameters if p.param_type_name == "argument"]
        assert set(then["flags"]) <= {flag for p in parameters for flag in p.opts}, name
        assert sum(p.required for p in parameters) <= then["arguments"] <= len(arguments), name


def test_a_model_to_its_result(tmp_path):
    disorder = {"normal": [1, 0.25]}
    bond = xq.term("Z Zdag", hermitian_conjugate=True, coupling=disorder, name="bond")
    field = xq.term("X", hermitian_conjugate=True, coupling=disorder)
    model = xq.define_model(sites=4, dimension=3, terms=[bond, field], generators=["X"])
    protocol = xq.make_protocol(model, {"ensemble.seed": 2})
    result = xq.run(protocol, workers=1, progress=lambda stage, done, total: None)
    assert isinstance(model, xq.Model) and isinstance(protocol, xq.Protocol)
    assert isinstance(xq.builtin_model("obrien-fendley", sites=3, theta=0.3), xq.Model)
    assert isinstance(result, xq.Result) and isinstance(result.plateaus, xq.Plateaus)
    assert result.verdict == "hidden-symmetry" and "S3" in result.summary
    assert all(isinstance(x, str) for x in (*result.advice, *result.warnings, *result.caveats))
    assert result.baseline is result.uncorrected is result.plateaus.stderr is None
    assert result.plateaus.subgroup.sectors == ("0", "1", "2")
    np.testing.assert_allclose(result.plateaus.plateau[1], [0, 27, 27])
    np.testing.assert_allclose(result.plateaus.benchmark, 27)

    best, written = result.solutions[0], result.to_json()["solutions"][0]
    assert (best.kind, best.order, best.status, best.kramers) == ("linear", 6, "named", 1)
    assert (best.groups[0].name, tuple(best.groups[0].small_group_id)) == ("S3", (6, 1))
    assert sorted(best.dimensions) == [1, 1, 2] and sorted(best.class_sizes) == [1, 2, 3]
    assert best.branching.shape == best.characters.shape == best.fusion.shape[1:] == (3, 3)
    assert {"character_text", "assumptions"} <= set(written)
    assert all(hasattr(best, key) for key in written)

    for plot in (xq.plot_xsff, xq.plot_plateaus, xq.plot_quotient_graph, xq.plot_branching):
        ax = Figure().subplots()
        assert plot(result, ax=ax) is ax
    xq.save_report(result, tmp_path)
    plateaus = xq.read_plateaus(tmp_path / "plateaus.json")
    again = xq.solve(plateaus, rank=3, max_rank=5, max_multiplicity=2, time_limit=20)
    assert again.solutions[0].groups[0].name == "S3"


def test_stage_by_stage():
    protocol = xq.make_protocol("s3-chain", SETTINGS | {"measurement.settings": 20})
    design = xq.design_measurement(protocol)
    shots = xq.sample(design)
    for pub in xq.build_circuits(design):
        assert pub.values.shape[1] == pub.circuit.num_parameters
        assert shots[pub.key].shape == (len(pub.values), pub.shots)
    measured, exact = xq.estimate_correlators(design, shots), xq.exact_correlators(design.protocol)
    assert isinstance(design, xq.Design) and isinstance(exact, xq.Correlators)
    assert measured.values.shape == exact.values.shape == (2, 3, 3)
    assert list(measured.times) == list(measured.window) == [8, 11]
    assert xq.find_plateaus(measured).stderr.shape == (3, 3)
    assert xq.evolution_circuit(protocol, 2, realization=1).num_qubits == 4


def test_a_plan():
    plan = xq.plan(xq.make_protocol("xyz-chain", {"model.sites": 2}), significance=3)
    assert isinstance(plan, xq.Plan) and plan.summary == plan.to_json()["summary"]
    assert plan.recommended is None or isinstance(plan.recommended, xq.Protocol)


def test_a_device(tmp_path):
    def confirm(cost):
        assert cost.simulated and cost.executions > cost.circuits >= cost.jobs >= 1
        assert cost.summary() and (cost.qpu_seconds is None or cost.qpu_seconds > 0)
        return True

    times = {"evolution.times": [1, 2], "evolution.window": [1, 2], "measurement.settings": 20}
    protocol = xq.make_protocol("xyz-chain", SETTINGS | times | {"model.sites": 2})
    backend = GenericBackendV2(3, seed=1)
    sent = xq.submit(protocol, out=tmp_path, backend=backend, confirm=confirm)
    assert sent.summary() and xq.status(tmp_path, backend=backend).complete
    result = xq.collect(tmp_path, backend=backend)
    assert result.baseline.plateau.shape == result.uncorrected.plateau.shape == (2, 2)
    assert xq.analyze(tmp_path).verdict == result.verdict


def test_the_errors():
    assert issubclass(xq.RunError, xq.XsffError) and issubclass(xq.RunError, RuntimeError)
    with pytest.raises(xq.XsffError) as raised:
        xq.run("no-such-protocol")
    assert isinstance(raised.value, xq.InputError) and isinstance(raised.value, ValueError)
