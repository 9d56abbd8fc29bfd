"""The depth and the budget of random circuits."""

from dataclasses import replace

import numpy as np
import pytest

import xsff_qc as xq
from xsff_qc.analysis import Plateaus, derive_constraints
from xsff_qc.planning._random_planner import RandomPlanner
from xsff_qc.workflow._setup import set_up

RANDOM = {"evolution.kind": "random"}


def potts_forecast(depth):
    setup = set_up(xq.make_protocol("s3-chain", RANDOM))
    planner, steps = RandomPlanner(setup.protocol, setup.symmetry, None), np.array([depth])
    return planner, planner.forecast(planner.window(steps), planner.pilot_run(steps))


def test_the_chance_is_that_of_the_analysis_deciding_every_entry():
    planner, forecast = potts_forecast(4)
    gram, rng = planner.mean.gram, np.random.default_rng(0)
    half = planner.budget(planner.shots, planner.needed(forecast, planner.shots) / 2)
    (stderr,), _, (chance,) = forecast.outlook(half)

    def matrix(entries):
        full, upper = np.zeros((3, 3)), np.triu_indices(3)
        full[upper] = full[upper[::-1]] = entries
        return full

    decided = []
    for _ in range(300):
        drawn = Plateaus(
            planner.symmetry.subgroup,
            planner.symmetry.benchmark,
            None,
            gram=gram + matrix(rng.normal(forecast.window.bias, stderr)),
            gram_stderr=matrix(stderr),
            gram_bias=matrix(forecast.bias),
        )
        decided.append(np.array_equal(derive_constraints(drawn).gram, gram))
    assert 0.2 < chance < 0.9
    assert np.mean(decided) == pytest.approx(chance, abs=0.12)


def test_systematic_errors_raise_the_budget_only_so_far():
    planner, forecast = potts_forecast(12)
    clean, some, more, hopeless = (
        planner.needed(replace(forecast, correction=np.full(6, error)), planner.shots)[0]
        for error in (0, 0.1, 0.24, 0.35)
    )
    assert clean < some < more <= 6 * clean
    assert hopeless == np.inf


def test_a_plateau_runs_late_times_are_refused_as_layers():
    late = xq.make_protocol("ising-chain", {"evolution.times": [10**6]})
    with pytest.raises(xq.InputError, match="too many"):
        xq.design_measurement(late)


def test_a_plan_for_a_device_recommends_a_protocol_that_decides_the_entries():
    made = xq.plan(
        xq.make_protocol("ising-chain", {"run.backend": "fake_manila", "model.sites": 2})
    )
    numbers = made.to_json()
    assert numbers["random"]
    assert numbers["recommended"]["window"] == [1, 1]
    assert (
        numbers["recommended"]["cost"]["qpu_seconds"] < numbers["as_written"]["cost"]["qpu_seconds"]
    )
    assert "Layers" in str(made)
    result = xq.run(made.recommended, workers=1)
    assert result.constraints.gram.tolist() == [[2]]
    predicted = numbers["recommended"]["error"]
    assert result.plateaus.gram_stderr[0, 0] == pytest.approx(predicted, rel=0.25)


def test_a_model_out_of_reach_is_refused_with_its_cost():
    large = xq.make_protocol("ising-chain", {"model.sites": 10, "run.method": "aer"})
    with pytest.raises(xq.InputError, match=r"needs about \de\+\d\d settings"):
        xq.run(large)
    assert xq.plan(large).recommended is None


def test_angles_that_barely_mix_are_refused_unless_a_depth_is_given():
    narrow = {"evolution.angles": {"uniform": [0, 1e-3]}, "run.method": "aer"}
    with pytest.raises(xq.InputError, match="mix too slowly"):
        xq.run(xq.make_protocol("ising-chain", narrow))
    asked = xq.make_protocol("ising-chain", narrow | {"evolution.times": [2]})
    assert xq.design_measurement(asked).protocol.evolution.window == (2, 2)


def test_a_window_alone_gets_depths_in_it_and_before_it():
    protocol = xq.make_protocol(
        "ising-chain", {"evolution.window": [8, 9], "measurement.settings": 9}
    )
    assert xq.design_measurement(protocol).protocol.evolution.times == (1, 2, 4, 8, 9)
