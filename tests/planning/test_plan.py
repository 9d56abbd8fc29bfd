from functools import cache

import numpy as np
import pytest

from benchmarks.plan_accuracy import TARGET, error_ratios, verdicts
from tests.planning.cases import line, xyz
from xsff_qc import (
    InputError,
    build_circuits,
    design_measurement,
    exact_correlators,
    find_plateaus,
    make_protocol,
    run,
)
from xsff_qc.devices._backends import get_backend
from xsff_qc.devices._limits import Demand
from xsff_qc.devices.costs._cost import estimate_cost
from xsff_qc.planning import _survey
from xsff_qc.planning._planner import PlateauPlanner
from xsff_qc.planning._windows import device_window
from xsff_qc.workflow._plan import plan
from xsff_qc.workflow._setup import set_up

SURVEYED = 128


@pytest.fixture(autouse=True)
def small_survey(monkeypatch):
    monkeypatch.setattr(_survey, "_MOST_REALIZATIONS", SURVEYED)


@cache
def noiseless():
    return plan(xyz())


@cache
def on_boston():
    return plan(
        xyz(run_backend="fake_boston", measurement_copies=1, measurement_gate_twirling=False)
    )


@pytest.mark.parametrize("backend", [None, pytest.param("fake_boston", marks=pytest.mark.slow)])
def test_the_predicted_error_is_the_one_obtained(backend):
    protocol = xyz(
        run_backend=backend, measurement_settings=30, measurement_shots=16, search_time_limit=0.1
    )
    ratios = error_ratios(protocol)
    assert 1 / TARGET < ratios.min() <= ratios.max() < TARGET


def test_the_recommendation_gives_a_verdict_and_a_tenth_of_it_does_not():
    best = noiseless().recommended
    assert verdicts(best, range(4)).count("hidden-symmetry") >= 3
    starved = make_protocol(best, {"measurement.settings": best.measurement.settings // 10})
    assert verdicts(starved, range(2)) == ["inconclusive"] * 2


def test_a_model_with_no_hidden_symmetry_and_no_times_is_planned():
    unset = {"evolution_times": None, "evolution_window": None, "measurement_settings": None}
    made = plan(xyz(2, fields=True, **unset))
    assert "no degeneracy beyond" in str(made)
    assert verdicts(made.recommended, range(4)).count("none-visible") >= 3


def test_a_higher_significance_costs_more():
    usual = noiseless().to_json()["recommended"]
    higher = plan(xyz(), significance=2 * usual["significance"]).to_json()["recommended"]
    assert higher["significance"] > 2 * usual["significance"]
    assert higher["cost"]["simulation_seconds"] > 2 * usual["cost"]["simulation_seconds"]


def test_the_bias_is_that_of_the_exact_curves():
    early = {"evolution_times": [1, 2], "evolution_window": [1, 2], "evolution_layers": 1}
    protocol = xyz(4, ensemble_realizations=SURVEYED, **early)
    window = find_plateaus(exact_correlators(protocol)).plateau
    limit = run(make_protocol(protocol, {"run.method": "exact"}), workers=1).plateaus
    bias = np.abs(window - limit.plateau).max() / 8
    written = plan(protocol).to_json()["as_written"]
    assert bias > 0.3
    assert written["bias"] == pytest.approx(bias, rel=0.1)
    assert written["chance"] < 0.05


def test_gates_layout_and_cost_are_those_of_the_circuits_that_would_be_sent():
    backend, numbers = get_backend("fake_boston"), on_boston().to_json()
    pubs = build_circuits(design_measurement(xyz(run_backend="fake_boston")))
    cost = estimate_cost([Demand(p.circuit, len(p.values), p.shots) for p in pubs], backend)
    planned = numbers["as_written"]["cost"]
    assert (planned["jobs"], planned["executions"]) == (cost.jobs, cost.executions)
    assert planned["qpu_seconds"] == pytest.approx(cost.qpu_seconds, rel=0.05)

    circuit = next(pub.circuit for pub in pubs if pub.key == "c0-0-t11")
    moment = next(moment for moment in numbers["times"] if moment["steps"] == 11)
    assert moment["two_qubit_gates"] == circuit.count_ops()["cz"]
    assert moment["depth"] == circuit.depth(lambda i: i.name == "cz")
    read = [circuit.find_bit(i.qubits[0]).index for i in circuit.data if i.name == "measure"]
    assert numbers["layout"] == read


def test_a_device_gets_fewer_shots_a_setting_than_a_simulator():
    assert on_boston().recommended.measurement.shots < noiseless().recommended.measurement.shots


def test_a_noisy_device_is_told_that_the_signal_would_not_survive():
    made = plan(xyz(), backend=line(0.15))
    assert made.recommended is None
    assert made.summary.startswith("The signal would not survive")
    moment = made.to_json()["times"][0]
    # A two-qubit gate's process infidelity is 5/4 of its average error.
    assert moment["fidelity"] == pytest.approx((1 - 0.15 * 1.25) ** moment["two_qubit_gates"])


def test_a_significance_that_the_correction_forbids_is_not_promised():
    made = plan(xyz(), backend=line(0.003), significance=500)
    assert made.recommended is None
    assert "but not at 500σ" in made.summary


def test_a_hamiltonian_on_a_device_is_pointed_to_floquet_circuits():
    unset = {"evolution_times": None, "evolution_window": None, "evolution_layers": None}
    protocol = xyz(evolution_kind="hamiltonian", evolution_step=0.01, **unset)
    made = plan(protocol, backend=line(0.003))
    assert made.recommended is None
    assert "would not survive" in made.summary
    assert "evolution.kind=floquet" in made.summary

    # Without noise it stays a Hamiltonian, with times that come back to the planned steps.
    made = plan(protocol)
    assert made.recommended.evolution.kind == "hamiltonian"
    steps = set_up(made.recommended).protocol.evolution.window
    assert list(steps) == made.to_json()["recommended"]["window"]
    assert steps[0] > 100


def test_a_model_too_large_to_measure_is_a_finding_and_a_bad_option_an_error():
    made = plan(xyz(13))
    assert made.recommended is None
    assert "out of reach" in str(made)
    on_device = plan(xyz(13), backend=line(0.001, 13))
    assert "would not survive" in on_device.summary
    assert on_device.to_json()["times"][-1]["two_qubit_gates"] == 4096 * 2 * 12 * 3
    with pytest.raises(InputError, match="twirl"):
        plan(make_protocol("s3-chain", {"measurement.twirl": 1}))


@pytest.mark.parametrize("significance", [0, -1, float("nan"), float("inf"), "5"])
def test_a_bad_significance_is_refused(significance):
    with pytest.raises(InputError, match="positive number"):
        plan(xyz(), significance=significance)


def test_the_window_for_a_backend_ends_before_the_signal_does():
    setup = set_up(xyz(evolution_times=None, evolution_window=None))
    evolution = device_window(PlateauPlanner(setup.protocol, setup.symmetry, line(0.003)))
    assert (1 - 0.003 * 1.25) ** (12 * evolution.window[1]) > 0.4
    assert evolution.times[0] < evolution.window[0] < evolution.window[1] == evolution.times[-1]
    with pytest.raises(InputError, match="would not survive"):
        device_window(PlateauPlanner(setup.protocol, setup.symmetry, line(0.15)))


def test_a_title_stays_text():
    made = plan(xyz(13, title="<script>[bold]x"))
    assert "<script>[bold]x" in str(made)
    assert "&lt;script&gt;" in made._repr_html_()
    assert "<script>" not in made._repr_html_()
    assert "Chance of a verdict" in noiseless()._repr_html_()
